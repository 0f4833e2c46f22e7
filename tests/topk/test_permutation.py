from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp import topk
from kofdp.topk.permutation import thresholds


def by_definition(p, permuted, delta):
    """The step-down of Blanchard, Neuvial and Roquain, by sorting."""
    rows, shape, left = np.vstack([p, permuted]), thresholds(len(p)), np.ones(len(p), dtype=bool)
    while True:
        pivots = (np.sort(rows[:, left]) / shape[: left.sum()]).min(axis=1)
        cuts = np.sort(pivots)[int(delta * len(rows))] * shape * (1 - 1e-9)
        if not (left & (p < cuts[0])).any():
            return cuts
        left &= p >= cuts[0]


def correlated(rng, shape, rho=0.5):
    return rho**0.5 * rng.normal(size=(*shape[:-1], 1)) + (1 - rho) ** 0.5 * rng.normal(size=shape)


@pytest.mark.parametrize("seed", range(4))
def test_every_subset_gets_the_bound_of_the_definition(seed):
    rng = np.random.default_rng(seed)
    z = correlated(rng, (100, 60))
    z[0, :25] += np.linspace(2, 7, 25)
    # Just under the powers of two, which the grid holds, so that rounding changes nothing.
    rounded = 2.0 ** np.minimum(np.ceil(np.log2(stats.norm.sf(z))), -1)
    envelope = topk.permutation_envelope(rounded[0] * 0.999, rounded[1:] * 0.999, delta=0.1)
    cuts = by_definition(rounded[0], rounded[1:], 0.1)
    for subset in rng.random((30, 60)) < rng.random((30, 1)):
        above = (rounded[0, subset] >= cuts[:, None]).sum(axis=1)
        most = min(subset.sum(), (above + np.arange(60)).min())
        assert round(envelope.bound(subset) * subset.sum()) == most
    assert envelope.select(0).any()


def test_over_all_relabellings_at_most_a_share_delta_miss():
    """With every permutation given, the guarantee is a count, with no sampling error."""
    X = correlated(np.random.default_rng(0), (8, 40)) ** 3
    cases = [np.isin(range(8), chosen) for chosen in combinations(range(8), 3)]
    p = np.array([stats.ttest_ind(X[case], X[~case]).pvalue for case in cases])
    envelopes = [topk.permutation_envelope(p[b], np.delete(p, b, axis=0), 0.2) for b in range(len(p))]
    assert 8 <= sum(envelope.bound(range(40)) < 1 for envelope in envelopes) <= 0.2 * len(p)


def test_stepping_down_sheds_the_tests_that_are_surely_real():
    permuted = np.random.default_rng(0).random((199, 1000))
    p = np.concatenate([np.full(950, 1e-12), np.linspace(1e-4, 1, 50)])
    assert topk.permutation_envelope(p, permuted).bound([950]) == 0
    assert topk.permutation_envelope(np.where(p < 1e-9, 0.5, p), permuted).bound([950]) == 1


def test_names_ties_zeros_and_an_unpermuted_first_row():
    permuted = np.random.default_rng(0).random((19, 4)).astype(np.float32)
    p = pd.Series([0, 1, 0, 0.9], list("abcd"))
    envelope = topk.permutation_envelope(p, permuted)
    assert (envelope.bound(["a", "c"]), envelope.size.tolist()) == (0, [2, 2, 3, 4])
    np.testing.assert_array_equal(topk.permutation_envelope(p, np.vstack([p, permuted])).fdp, envelope.fdp)
    assert topk.permutation_envelope([], np.empty((19, 0))).n_hypotheses == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:9], r"10 permutations.*at least 20.*raise delta to 0.1\."),
        (lambda rows: rows.T, "Transpose it"),
        (lambda rows: rows[0], "a row for each permutation"),
        (lambda rows: [rows[0], rows[1, :5]], "differ in length"),
        (lambda rows: np.sort(rows), "are sorted"),
        (lambda rows: rows * 2, "Row 0 of permuted must lie between 0 and 1"),
        (lambda rows: np.where(rows < 0.01, np.nan, rows), "contains NaN"),
        (lambda rows: pd.DataFrame(rows, columns=[f"g{j}" for j in range(30)][::-1]), "another order"),
    ],
)
def test_bad_permutations_name_their_cause(change, message):
    rows = np.random.default_rng(0).random((41, 30))
    with pytest.raises(ValueError, match=message):
        topk.permutation_envelope(pd.Series(rows[0], [f"g{j}" for j in range(30)]), change(rows[1:]))
