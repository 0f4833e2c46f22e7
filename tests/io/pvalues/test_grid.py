import numpy as np
import pytest
from scipy import stats

from kofdp import topk
from kofdp.io.pvalues.grid import check_zeros, counted_from, grid_size


def written(p, form):
    return np.char.mod(form, p).astype(float)


@pytest.mark.parametrize("form", ["%.17g", "%.6g", "%.3g", "%.5f"])
@pytest.mark.parametrize("size", [100, 252, 999, 1000, 5000])
def test_the_number_of_permutations_is_found(size, form):
    counts = np.random.default_rng(0).integers(0, size + 1, 2000)
    assert grid_size(written(counts / size, form)) == pytest.approx(size, rel=0.01)


def test_rounding_is_a_grid_and_underflow_is_none():
    p = 2 * stats.norm.sf(abs(np.random.default_rng(0).normal(np.linspace(0, 6, 3000))))
    assert [grid_size(p.round(decimals)) for decimals in (2, 4, 8)] == [100, 10**4, 10**8]
    assert grid_size(p) == grid_size(p[:50]) == grid_size(np.append(written(p, "%.3g"), 1e-200)) == 0


def test_each_row_may_have_its_own_number():
    rng = np.random.default_rng(0)
    sizes = rng.integers(400, 600, 1000)
    assert 200 < grid_size(written(rng.integers(0, sizes + 1) / sizes, "%.8g")) < 500


@pytest.mark.simulation
@pytest.mark.parametrize(("m", "size"), [(30, 100), (2000, 1000)])
def test_the_bound_holds_on_null_counts(m, size):
    rng, missed = np.random.default_rng(0), []
    for _ in range(200):
        p = rng.integers(0, size + 1, m) / size
        missed.append(
            [topk.envelope(x).select(0).any() for x in (p, counted_from(p, check_zeros(p, None)[0]))]
        )
    before, after = np.mean(missed, axis=0)
    assert after <= 0.05 + 2 * (0.05 * 0.95 / 200) ** 0.5 < before
