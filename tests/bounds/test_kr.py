import numpy as np
import pytest
from scipy.special import powm1

from kofdp.bounds.kr import kr_bound, kru_best_a, kru_bound


def printed_slope(a, delta, B):
    """The constants as the paper prints them."""
    gain = np.log(1 / delta) / a if B == 0 else -powm1(delta, B / a) / B
    return np.log(1 / delta) / (a * np.log(1 + gain))


def printed_lines(a, x, delta, B):
    return printed_slope(a, delta / (np.pi**2 / 6 * a**2), B) * (a + x)


@pytest.mark.parametrize("B", [0, 0.01, 1, 9, 200])
@pytest.mark.parametrize("delta", [1e-100, 1e-6, 0.05, 0.25, 0.6, 0.9, 0.999999])
def test_kru_is_the_lowest_of_all_lines(delta, B):
    x = np.concatenate(([0], np.geomspace(0.01, 3000, 120)))
    a = np.arange(1.0, 20_000)
    heights = printed_lines(a, x[:, None], delta, B)
    assert heights.argmin(axis=1).max() < len(a) - 1
    np.testing.assert_allclose(kru_bound(x, delta, B), heights.min(axis=1), rtol=1e-9)
    np.testing.assert_array_equal(kru_best_a(x, delta, B), a[heights.argmin(axis=1)])
    np.testing.assert_allclose(kr_bound(x, delta, B), printed_slope(1, delta, B) * (1 + x), rtol=1e-9)


def test_order_and_shape_of_the_points_do_not_matter():
    x = np.random.default_rng(0).exponential(500, (20, 10))
    one_by_one = [float(kru_bound(point, 0.3, 2)) for point in x.flat]
    np.testing.assert_array_equal(kru_bound(x, 0.3, 2), np.reshape(one_by_one, x.shape))
    assert kru_bound([], 0.05).shape == (0,)


@pytest.mark.parametrize(("x", "B"), [(1e12, 0), (1e12, 1), (1e12, 1e9)])
def test_a_has_no_cap(x, B):
    a = float(kru_best_a(x, 0.05, B))
    assert a > 1e6
    assert (kru_bound(x, 0.05, B) < printed_lines(a * np.array([0.8, 1.25]), x, 0.05, B)).all()


def test_extreme_arguments_give_finite_bounds():
    assert kru_bound(1e300, 0.05) == pytest.approx(1e300)
    assert np.isfinite(kru_bound([0, 1e9], 5e-324, 1)).all()
    assert kru_bound(7, 0.05, 5e-324) == kru_bound(7, 0.05, 0)
