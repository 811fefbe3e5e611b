// What ADMB does first in making a model_data.

void _reopen_data(int argc, char* argv[]) {
  int at = option_match(argc, argv, "-ind");
  ad_comm::change_datafile_name(at > -1 ? adstring(argv[at + 1]) : ad_comm::adprogram_name + ".dat");
}
