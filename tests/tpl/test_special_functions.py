"""The library's special functions and their derivatives, against SciPy and closed forms."""

import numpy as np
import pytest
from autograd import grad
from scipy import special, stats

from admbpy.files.par import read_par
from admbpy.tpl import v1
from admbpy.tpl.runtime.arrays import made


@pytest.mark.parametrize("kind", "IJKY")
def test_bessel_functions_are_exact_and_so_are_their_slopes(kind):
    ours, exact, slope = (
        getattr(v1, f"bessel{kind}"),
        *(getattr(special, kind.lower() + end) for end in ("v", "vp")),
    )
    generator = np.random.default_rng(1)
    for x, order in zip(10 ** generator.uniform(-6, 2.7, 60), generator.integers(0, 25, 60), strict=True):
        assert ours(float(x), int(order)) == pytest.approx(exact(order, x), rel=1e-10, abs=0)
    for x, order in [(0.3, 0), (5.0, 2)]:
        assert grad(ours)(x, order) == pytest.approx(slope(order, x), rel=1e-10)


def test_tweedies_density_is_a_poisson_mixture_of_gamma_densities():
    generator, counts = np.random.default_rng(2), np.arange(1, 20_000)
    for _ in range(20):
        y, mean, dispersion = 10 ** generator.uniform(-1.5, 1.5, 3)
        power = generator.uniform(1.02, 1.98)
        events = stats.poisson.logpmf(counts, mean ** (2 - power) / (dispersion * (2 - power)))
        shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
        expected = special.logsumexp(events + stats.gamma.logpdf(y, counts * shape, scale=scale))
        assert v1.dtweedie(y, mean, dispersion, power, True) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_singular_values_rebuild_a_matrix_of_any_shape_and_rank():
    generator = np.random.default_rng(3)
    for _ in range(60):
        rows, columns, rank = generator.integers(1, 7, 3).tolist()
        given = generator.integers(-1, 2, (rows, rank)) @ generator.integers(-2, 3, (rank, columns)) + 0.0
        u, w, v = v1.matrix(1, rows, 1, columns), v1.vector(1, columns), v1.matrix(1, columns, 1, columns)
        v1.decompose_into(made([made(row, 1) for row in given.tolist()], 1, 2), u, w, v)
        left, right = (np.reshape(part.flat(), (-1, columns)) for part in (u, v))
        assert left * w.items() @ right.T == pytest.approx(given, abs=1e-12)
        assert sorted(w)[::-1][:rows] == pytest.approx(np.linalg.svd(given)[1], abs=1e-12)


def test_a_von_mises_fit_gives_scipys_concentration(template, command):
    angles = np.random.default_rng(4).vonmises(0, 3, 20)
    procedure = "f = 20 * log(besselI(exp(a), 0)) - exp(a) * sum(cos(x));"
    assert (
        command("run", template(procedure, "init_vector x(1,20)", dat=" ".join(map(str, angles)))).code == 0
    )
    concentration = np.exp(read_par("m.par").values["a"])
    assert special.i1(concentration) / special.i0(concentration) == pytest.approx(np.cos(angles).mean())


def test_an_integral_has_the_derivatives_of_its_limits_and_its_integrand():
    def area(a):
        return v1.adaptive_integral(lambda x: v1.exp(-a * x), a, np.inf)

    assert area(0.7) == pytest.approx(np.exp(-0.49) / 0.7, rel=1e-10)
    assert grad(area)(0.7) == pytest.approx(-np.exp(-0.49) * (2 + 1 / 0.49), rel=1e-8)
