// Bessel functions, Tweedie's density, robust deviates, singular values and arrays of splines.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
  void show_parts(const dmatrix& matrix) {
    sing_val_decomp parts = singval_decomp(matrix);
    cout << parts.get_w() << endl << parts.get_u() << endl << parts.get_v() << endl;
  }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  cout << setprecision(5);
  dvector points("{0.01, 0.7, 3.9, 11, 40.5}");
  for (int order = 0; order <= 7; order += 1 + order)
    for (int i = 1; i <= 5; i++) {
      double x = points(i);
      cout << besselI(x, order) << " " << besselJ(x, order) << " " << besselK(x, order) << " " << besselY(x, order) << endl;
    }
  dvariable v = -2.5;
  show(besselI(v, 3)); show(besselJ(v, 1)); show(besselI(0.0, 0)); show(besselJ(0.0, 2));

  cout << setprecision(7);
  dvariable mean = 2.5, dispersion = 0.8, power = 1.3;
  for (int i = 1; i <= 5; i++) show(dtweedie(points(i), mean, dispersion, power, true));
  show(dtweedie(0, mean, dispersion, power, false));
  dispersion = 0.002; power = 1.95; show(dtweedie(2.6, mean, dispersion, power, true));
  dispersion = 1.1; power = 1.02; show(dtweedie(2.6, mean, dispersion, power, false));

  for (double x = -5.2; x < 6; x += 2.5) {
    v = x;
    cout << robust_normal_mixture_deviate(x) << " " << robust_normal_mixture_deviate(v, 5) << " "
         << robust_normal_logistic_mixture_deviate(x) << " " << robust_normal_logistic_mixture_deviate(x, 1.5) << endl;
  }
  show(inv_cumd_normal_mixture(0.3, 3)); show(inv_cumd_normal_logistic_mixture(0.99, 2));
  show(inv_cumd_exponential(0.2)); show(inv_cumd_exponential(0.9));

  cout << setprecision(5);
  random_number_generator generator(7);
  dmatrix tall(1, 5, 1, 3), square_one(1, 4, 1, 4), wide(1, 2, 1, 4), column_one(1, 2, 1, 1);
  tall.fill_randn(generator); square_one.fill_randu(generator); wide.fill_randn(generator);
  column_one.fill_randn(generator);
  show_parts(tall); show_parts(square_one); show_parts(column_one);
  show(1 + singval_decomp(wide).get_w());

  dvector knots("{0, 0.4, 0.7, 1}"), at("{0.1, 0.5, 0.95}");
  dvar_matrix heights = wide;
  vcubic_spline_function_array splines(1, 2, knots, heights);
  show(splines(at)); show(splines(2)(0.25));
  exit(0);
PROCEDURE_SECTION
  f = square(a);
