import math

import mpmath
import numpy as np
import pytest

from kofdp.bounds.wellner import h_inverse, wellner_band

KAPPA = math.pi**2 / 6


def exact_h_inverse(y):
    with mpmath.workdps(80):
        return float(mpmath.exp(1 + mpmath.lambertw((mpmath.mpf(y) - 1) / mpmath.e)))


def test_h_inverse_is_exact_to_rounding_over_the_whole_range():
    y = np.concatenate((np.geomspace(1e-40, 1e305, 300), np.geomspace(1e-13, 1e4, 200)))
    np.testing.assert_allclose(h_inverse(y), [exact_h_inverse(one) for one in y], rtol=1e-15)
    assert h_inverse(0) == 1


@pytest.mark.parametrize("t", [1e-300, 1e-9, 0.001, 0.125, 0.126, 0.3, 0.5, 0.9])
def test_both_bands_are_the_printed_formulas(t):
    n, delta = 500, 0.1
    j = math.ceil(math.log2(1 / t))
    sharp = (math.log(KAPPA / delta) + 2 * math.log(j)) / (n * 2.0**-j / (1 - 2.0**-j))
    simple = (2 * math.log(KAPPA / delta) + 4 * math.log(1 + math.log2(1 / t))) / (n * t)
    assert wellner_band(t, n, delta, "sharp") == pytest.approx(t * exact_h_inverse(sharp), rel=1e-12)
    assert wellner_band(t, n, delta, "simple") == pytest.approx(t * exact_h_inverse(simple), rel=1e-12)


@pytest.mark.parametrize("n", [1, 10**9])
def test_the_sharp_band_lies_between_the_diagonal_and_the_simple_one(n):
    t = np.concatenate(([0, 5e-324], np.geomspace(1e-310, 1, 500)))
    sharp, simple = wellner_band(t, n, form="sharp"), wellner_band(t, n)
    assert np.isfinite(simple).all()
    assert (t <= sharp).all()
    assert (sharp <= simple).all()
    assert simple[0] == 0


@pytest.mark.simulation
def test_the_sharp_band_covers_and_a_much_narrower_one_does_not():
    runs, n, delta = 2000, 200, 0.3
    t = np.sort(np.random.default_rng(0).random((runs, n)))
    excess, width = np.arange(1, n + 1) / n - t, wellner_band(t, n, delta, "sharp") - t
    assert (excess > width).any(axis=1).mean() <= delta + 3 * math.sqrt(delta * (1 - delta) / runs)
    assert (excess > width / 3).any(axis=1).mean() > delta


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1.5, 10), "t must lie"),
        ((0.5, 0), "n must"),
        ((0.5, 10, 1), "delta"),
        ((0.5, 10, 0.1, "x"), "sharp"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        wellner_band(*arguments)
