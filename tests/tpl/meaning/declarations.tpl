// Every kind of declaration, read from a data file and fitted over three phases.
DATA_SECTION
  init_adstring title
  init_int n; init_number scale
  init_ivector lengths(1,n)
  init_matrix ragged(1,n,0,lengths)
  init_3darray cube(1,2,1,1,0,1)
  init_int has_extra
 !! if (has_extra) {
  init_vector extra(1,2)
 !! }
 LOCAL_CALCS
  *(ad_comm::global_datafile) >> other_name;
  streampos place = ad_comm::change_datafile_name(other_name);
 END_CALCS
  init_matrix limits(1,2,1,3)
  init_vector one_limit(1,3)
 !! ad_comm::change_datafile_name("declarations.dat", place);
  init_int last
  ivector phases(1,2)
 !! phases(1) = 2; phases(2) = -1;
  vector low(1,2)
 !! low.fill_seqadd(-3, 1);
  ivector widths(1,2)
 !! widths.fill_seqadd(1, 1);
INITIALIZATION_SECTION
  plain 1.5
  each low
  rows 0.25
PARAMETER_SECTION
  init_number plain
  init_bounded_number packed(one_limit)
  init_bounded_number_vector table(limits)
  init_bounded_number_vector each(1,2,-5,5,phases)
  init_bounded_vector_vector rows(1,2,1,widths,low,4,phases)
  init_matrix_vector sheets(1,2,1,1,1,2,3)
  init_matrix uneven(1,2,1,widths)
  init_bounded_dev_vector devs(0,2,-9,9,2)
  init_vector nothing(1,0)
  init_number handed(3)
  init_3darray solid(1,1,1,2,1,1)
  sdreport_matrix product(1,2,1,2)
  likeprof_number doubled
  number penalty
  objective_function_value f
 !! plain.set_scalefactor(10);
PRELIMINARY_CALCS_SECTION
  cout << active(plain) << last_phase() << current_phase() << endl;
  cout << title << " " << scale << endl << ragged << endl << cube << endl << last << endl;
  cout << plain << " " << packed << table << each << endl << rows(2) << " " << packed.get_minb() << endl;
BETWEEN_PHASES_SECTION
  cout << "phase " << current_phase() << " of " << initial_params::max_number_phases << ": " << last_phase()
       << active(plain) << active(each(1)) << active(each(2)) << active(rows(1)) << active(handed)
       << " " << initial_params::nvarcalc() << endl;
PROCEDURE_SECTION
  if (!active(handed)) handed = 2;
  penalty = 0;
  f = square(plain - scale) + square(packed - 1) + square(table(1) - 0.3) + square(table(2) - 2);
  f += square(each(1) - each(2)) + norm2(rows(1) - 1) + norm2(sheets(1) - 2) + norm2(sheets(2) + 1);
  f += norm2(uneven - 3) + norm2(solid - 1) + square(square(handed) - 9);
  for (int i = 0; i <= 2; i++) f += square(devs(i) - i * i);
  f += square(posfun(plain - 5, 0.1, penalty)) + penalty;
  doubled = 2 * plain;
  if (sd_phase()) product = outer_prod(devs(1,2), uneven(2));
REPORT_SECTION
  report << setprecision(3) << "devs" << devs << endl << "handed " << handed << endl;
FINAL_SECTION
  dvector all(1, initial_params::nvarcalc()); int next = 1;
  initial_params::copy_all_values(all, next);
  cout << setprecision(3) << next << all(1,6) << endl;
  for (int i = 0; i < initial_params::num_initial_params; i++)
    if (withinbound(0, initial_params::varsptr[i]->phase_start, 2))
      cout << initial_params::varsptr[i]->label() << ":" << initial_params::varsptr[i]->size_count() << " ";
  cout << endl;
  cout << setprecision(3) << doubled.sd << endl << product.sd << endl << product.sd(2,1) << endl;
GLOBALS_SECTION
  #include <admodel.h>
  adstring other_name;
