// Bounds, sharing and copying, ragged arrays, and the products.
DATA_SECTION
  ivector lengths(1,3)
 !! lengths.fill("{2,1,3}");
  matrix ragged(1,3,1,lengths)
  3darray cube(0,1,1,2,-1,0)
PARAMETER_SECTION
  init_number a
  vector v(-1,2)
  matrix M(1,2,1,3)
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  v.fill_seqadd(1, 0.5); show(v); show(v(-1)); show(v[2]); show(v.indexmin()); show(v.size());
  dvar_vector shares = v; shares(0) = 9; show(v);
  dvar_vector own(-1,2); own = v; own(0) = 1; show(v);
  dvar_vector later; later = v; later(1) = 7; show(v); show(allocated(later));
  dvector d = value(v); d(2) = 0; show(v);
  dvar_vector converted = d; converted(2) = 3; show(d);
  ++shares; show(shares.indexmin()); show(v.indexmin()); shares.shift(10); show(shares(10));
  v(0,1) = 4; show(v); v(0,1) *= 2; show(v); dvar_vector part = v(1,2); part(2) = -1; show(v);
  v.fill_seqadd(1, 1); v(0,2) = ++v(-1,1); show(v); v(0,2) += ++v(-1,1); show(v);
  v /= v(-1) + 1; show(v); v -= v(-1); show(v); v += 2; v *= v(-1); show(v);
  M(1).fill_seqadd(1, 1); M(2) = 2 * M(1); show(M); dvar_vector first = M(1); first(1) = 4; show(M[1][1]);
  dvar_vector second = row(M, 2); second(1) = 0; show(M(2)(1)); M(2)(2,3) = 0.5; show(M);
  M /= M(1,1); show(M); show(M.sub(2,2)); show(trans(M)); show(column(M, 2)); show(rowsum(M)); show(colsum(M));
  show(M * trans(M)); show(M * M(1)); show(column(M, 1) * M); show(M(1) * M(2)); show(outer_prod(M(1), v));
  show(1 - M); show(2 / M(1)); show(-M(1)); show(elem_div(M, M + 1)); show(elem_prod(M(1), M(2)));
  show(M.rowmin()); show(M.colmax()); show(size_count(M)); show(sum(M)); show(mean(M)); show(norm2(M));
  M.elem(1,2) = 3; show(M.elem(1).elem(2)); clear(v); show(v); moved(v); show(v.indexmin());
  ragged(3).fill_seqadd(1, 1); ragged(1) = 5; show(ragged); show(rowsum(ragged)); show(ragged(2).indexmax());
  cube.initialize(); cube(1,2,0) = 3; cube(0) = 1; cube(1)(1) = 2; show(cube); show(sum(cube)); show(cube.slicemin());
  show(cube.rowmax()); show(cube.colmin());
  d4_array four(1,2,1,1,1,1,1,2); four.initialize(); four(2,1,1,2) = 1; show(four);
  dmatrix lazy(1,2); lazy(1).allocate(0,1); lazy(2).allocate(1,3); lazy.initialize(); show(lazy);
  show(lengths + 0.5); show(lengths * 0.5); show(lengths / 2); show(sum(lengths) / 4); show(pow(lengths, 2));
  show(max(lengths)); show(dvector(lengths) / 2); show(ivector(d * 1.9)); dvector e("{5,3,9}"); show(e(lengths));
  ivector order(1,3); show(sort(e, order)); show(order); show(first_difference(e)); show(min(e)); show(var(e));
  show((e & d)); show(mean(lengths + 1) / 4);
  show(std_dev(e)); show(norm(e)); show(pow(e, 2)); show(pow(2., e)); show(pow(e, e / 9));
  dmatrix S(0,2,0,2); S(0).fill("{0,2,1}"); S(1).fill("{3,1,0}"); S(2).fill("{1,1,4}"); e.shift(0);
  show(det(S)); show(inv(S)); show(solve(S, e)); int sign; show(ln_det(S, sign)); show(sign); show(diagonal(S));
  show(choleski_decomp(S * trans(S))); show(sort(S, 0)); show(expm(S / 3)); show(identity_matrix(1,2));
  S.colfill(1, e); S.rowfill_seqadd(0, 1, 2); show(S); S.rowshift(5); S.colshift(1); show(S(7,3));
  exit(0);
PROCEDURE_SECTION
  f = square(a);
FUNCTION void clear(dvar_vector w)
  w = 0.25;
FUNCTION void moved(dvar_vector w)
  w.shift(100);
GLOBALS_SECTION
  #include <admodel.h>
  #define show(object) cout << #object " =" << endl << object << endl
