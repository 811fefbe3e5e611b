// Every call of admb2r.
GLOBALS_SECTION
  #include <admodel.h>
  #include "admb2r.cpp"
DATA_SECTION
  vector seen(2001,2004)
  imatrix counts(1,2,0,2)
  ivector ages(0,2)
 LOCAL_CALCS
  seen.fill_seqadd(1.25, 1); seen(2002) = -99999; seen(2004) = -99999.02;
  counts.fill_seqadd(1, 1); ages.fill_seqadd(3, 2);
 END_CALCS
PARAMETER_SECTION
  init_number a
  matrix rates(2001,2002,1,3)
  objective_function_value f
PROCEDURE_SECTION
  f = square(a - 4);
  rates.fill_seqadd(0.123456789, 1); rates *= a;
REPORT_SECTION
  open_r_file("to_r.rdat", 4, -99999);
  wrt_r_comment("A comment");
  open_r_info_list("info", false);
    wrt_r_item("title", "Two words"); wrt_r_item("a", a); wrt_r_item("count", 3); wrt_r_item("done", true);
    wrt_r_item("absent"); wrt_r_item("code", -99999.);
  close_r_info_list();
  open_r_vector("parts"); wrt_r_item("x", 1.5); wrt_r_item("y", "2"); wrt_r_item("z"); close_r_vector();
  open_r_list("inner");
    wrt_r_complete_vector("plain", seen);
    wrt_r_complete_vector("named", rates(2001), ages);
    open_r_list("innermost");
      open_r_matrix("bare"); wrt_r_matrix(counts); close_r_matrix();
    close_r_list();
    open_r_matrix("indexed"); wrt_r_matrix(rates, 1, 1); close_r_matrix();
  close_r_list();
  imatrix marks(1,2,0,2); marks = 0; marks(2,1) = 1;
  open_r_matrix("given"); wrt_r_matrix(counts, 2, 2, true, marks);
    wrt_r_namevector(10, 20, 10); wrt_r_namevector(ages);
  close_r_matrix();
  open_r_matrix("columns"); wrt_r_matrix(rates, 0, 2); wrt_r_namevector(dvector(ages) + 0.5); close_r_matrix();
  open_r_df("years", 2000, 2004, 2); wrt_r_namevector(2000, 2004);
    wrt_r_df_col("year", 2000, 2004); wrt_r_df_col("short", 1, 6, 2); wrt_r_df_col("seen", seen);
    wrt_r_df_col("moved", ages, 2003); wrt_r_df_col("rate", column(rates, 2));
  close_r_df();
  open_r_df("unnamed"); wrt_r_df_col("age", ages); wrt_r_df_col("count", counts(2)); close_r_df();
  open_r_df("numbered", 1, 2, 1); wrt_r_df_col("age", ages); close_r_df();
  imatrix tall(1,25,1,2); tall = 7; ivector many(1,27); many.fill_seqadd(1, 1);
  open_r_matrix("tall"); wrt_r_matrix(tall, 0, 1); close_r_matrix();
  wrt_r_complete_vector("many", many, many);
  open_r_df("long", 1, 27, 1); wrt_r_df_col("n", many); close_r_df();
  open_r_info_list("columns.too", false); wrt_r_df_col("seen", seen); wrt_r_item("n", 4); close_r_info_list();
  open_r_df("items.too"); wrt_r_df_col("age", ages); wrt_r_item("n", 3); close_r_df();
  close_r_file();
