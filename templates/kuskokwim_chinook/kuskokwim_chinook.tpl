// Kuskokwim River Chinook salmon: the department's run reconstruction, as used for 2022.
// The twin of model.py, which explains the equations.

DATA_SECTION
  init_int nyear
  init_int nweek
  init_int nweir
  init_int nair
  init_matrix testf(1,nyear,1,nweek)   // each week's share of the run
  init_matrix ceff(1,nyear,1,nweek)    // commercial effort, catch and net code
  init_matrix ccat(1,nyear,1,nweek)
  init_matrix creg(1,nyear,1,nweek)
  init_vector inriv(1,nyear)           // in every series, 0 stands for no observation
  init_vector inriv_sd(1,nyear)
  init_vector tcatch(1,nyear)
  init_matrix esc_w(1,nyear,1,nweir)
  init_matrix esc_a(1,nyear,1,nair)
  init_vector minesc(1,nyear)
  init_vector minrun(1,nyear)
  init_vector ubrun(1,nyear)

  // By gear, unrestricted mesh and monofilament: the year's catch rates summed, per share of the run fished.
  matrix cpue(1,nyear,1,2)
 LOCAL_CALCS
  cpue.initialize();
  for (int year = 1; year <= nyear; year++)
  {
    dvector share(1,2);
    share.initialize();
    for (int week = 1; week <= nweek; week++)
    {
      int net = int(creg(year,week));
      if (net != 1 && net != 3 && net != 5) continue;
      int gear = net == 1 ? 1 : 2;
      cpue(year,gear) += ccat(year,week) / ceff(year,week);
      share(gear) += testf(year,week);
    }
    for (int gear = 1; gear <= 2; gear++)
      if (share(gear) > 0) cpue(year,gear) /= share(gear);
  }
 END_CALCS

INITIALIZATION_SECTION
  log_trun 12.5
  log_wesc 5
  log_aesc 4
  log_q -11

PARAMETER_SECTION
  init_bounded_number_vector log_trun(1,nyear,minrun,ubrun,1)
  init_bounded_vector log_wesc(1,nweir,0,7,1)
  init_bounded_vector log_aesc(1,nair,0,7,1)
  init_bounded_vector log_q(1,2,-12,-9,1)
  init_bounded_number log_cvw(-10,1,1)
  init_bounded_number log_cva(-10,1,1)
  init_bounded_number log_cvq(-10,1,1)

  vector ln_run(1,nyear)
  vector escapement(1,nyear)
  vector tfc(1,3)
  number tft
  number tfa
  number tfw
  objective_function_value f

PROCEDURE_SECTION
  tft = 0;
  for (int year = 1; year <= nyear; year++)
  {
    ln_run(year) = log_trun(year);
    if (inriv(year) <= 0) continue;
    double cv = inriv_sd(year) / inriv(year);
    tft += 0.5 * square(log(inriv(year)) - ln_run(year)) / log(1 + cv * cv);
  }
  escapement = exp(ln_run) - tcatch;
  dvar_vector ln_escapement = log(escapement);
  tfw = lognormal(esc_w, ln_escapement, -log_wesc, log_cvw);
  tfa = lognormal(esc_a, ln_escapement, -log_aesc, log_cva);
  tfc(1) = lognormal(cpue, ln_run, log_q(1,1), log_cvq);
  tfc(2) = 0;
  tfc(3) = lognormal(cpue, ln_run, log_q(2,2), log_cvq);
  f = tft + tfw + tfa + sum(tfc);

FUNCTION dvariable lognormal(const dmatrix& seen, const dvar_vector& ln_fish, const dvar_vector& ln_share, dvariable ln_cv)
  // Over the columns of `seen` for which `ln_share` has an element.
  dvariable squares = 0.0;
  int counted = 0;
  for (int year = 1; year <= nyear; year++)
    for (int project = ln_share.indexmin(); project <= ln_share.indexmax(); project++)
    {
      if (seen(year,project) <= 0) continue;
      squares += square(log(seen(year,project)) - ln_fish(year) - ln_share(project));
      counted++;
    }
  dvariable variance = log(1 + exp(2 * ln_cv));
  dvariable total = 0.5 * (counted * log(variance) + squares / variance);
  return total;

REPORT_SECTION
  SHOW("Total Run", exp(ln_run));
  SHOW("ObjFunc", f);
  SHOW("tfc", tfc);
  SHOW("tft", tft);
  SHOW("tfa", tfa);
  SHOW("tfw", tfw);
  SHOW("cvw", exp(log_cvw));
  SHOW("cva", exp(log_cva));
  SHOW("q", exp(log_q));
  SHOW("wesc", exp(log_wesc));
  SHOW("aesc", exp(log_aesc));
  SHOW("tcatch", tcatch);
  SHOW("TotalEscapement", escapement);

GLOBALS_SECTION
  #include <admodel.h>
  #define SHOW(label, object) report << label << endl << object << endl
