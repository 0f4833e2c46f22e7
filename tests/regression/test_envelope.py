"""The tests' envelope, on p-values whose joint distribution is known."""

import numpy as np
import pytest
from scipy import special
from statsmodels.stats.multitest import multipletests

from kofdp import topk
from kofdp.design.columns.standardized import Standardized
from kofdp.regression.envelope import calibrated_envelope
from kofdp.regression.null_scores import NullScores

DELTA = 0.2  # so that few replicates measure it


class Kept(NullScores):
    """Scores whose draws are made once for each set of hypotheses, as the stream is fixed."""

    drawn = None

    def order_statistics(self, count, ranks, floor, some):
        if len(some) < self.n_hypotheses or self.drawn is None:
            found = super().order_statistics(count, ranks, floor, some)
            if len(some) < self.n_hypotheses:
                return found
            object.__setattr__(self, "drawn", found)
        return self.drawn


def misses(envelope, is_null):
    return (np.cumsum(is_null[envelope.order])[envelope.size - 1] > envelope.max_false).any()


@pytest.mark.simulation
@pytest.mark.parametrize("shared", [0, 0.3])
def test_the_level_is_held_and_nearly_reached_by_t_and_f_tests(shared):
    """Twenty single columns and ten pairs, with 8 degrees of freedom for the noise."""
    rng, groups, count = np.random.default_rng(0), np.append(np.arange(20), 20 + np.arange(20) // 2), 1200
    loadings = np.hstack([np.full((40, 1), shared**0.5), np.eye(40) * (1 - shared) ** 0.5])
    nulls, sizes = Kept.of(loadings, groups, 8), np.bincount(groups)
    precision = [np.linalg.inv(loadings[groups == g] @ loadings[groups == g].T) for g in range(30)]
    missed = 0
    for z in rng.normal(size=(count, 41)) @ loadings.T:
        squares = np.array([z[groups == g] @ precision[g] @ z[groups == g] for g in range(30)])
        p_values = special.fdtrc(sizes, 8, squares / sizes / (rng.chisquare(8) / 8))
        missed += misses(calibrated_envelope(p_values, DELTA, nulls, 0.1), np.ones(30, dtype=bool))
    assert 0.65 * DELTA < missed / count <= DELTA + 3 * np.sqrt(DELTA * (1 - DELTA) / count)


@pytest.mark.simulation
def test_the_step_down_holds_where_most_are_signals():
    rng, is_null, count = np.random.default_rng(0), np.arange(40) >= 25, 400
    nulls = NullScores.of(np.eye(40), np.arange(40))
    p_values = 2 * special.ndtr(-np.abs(rng.normal(size=(count, 40)) + 5 * ~is_null))
    missed = np.mean([misses(calibrated_envelope(p, DELTA, nulls, 0.5), is_null) for p in p_values])
    assert DELTA / 2 < missed <= DELTA + 3 * np.sqrt(DELTA * (1 - DELTA) / count)


def test_the_bound_on_a_growing_list_falls_towards_alpha_and_that_of_simes_does_not():
    rng, own, simes = np.random.default_rng(0), [], []
    for m in 200, 2000:
        p_values = 2 * special.ndtr(-np.abs(rng.normal(size=m) + 3.5 * (np.arange(m) < m // 4)))
        selected = topk.benjamini_hochberg(p_values, 0.1)
        own.append(
            calibrated_envelope(p_values, 0.05, NullScores.of(np.eye(m), np.arange(m)), 0.85).bound(selected)
        )
        simes.append(topk.closed_envelope(p_values).bound(selected))
    assert own[1] - 0.1 < (own[0] - 0.1) / 2
    assert simes[1] > 0.2


@pytest.mark.parametrize("delta", [0.05, 1e-5])
def test_what_holm_rejects_at_the_first_share_is_certain(delta):
    p_values = np.random.default_rng(0).random(50) ** 25
    envelope = calibrated_envelope(p_values, delta, NullScores.of(np.eye(50), np.arange(50)), 0.85)
    holm = multipletests(p_values, 0.85 * delta, "holm")[0]
    assert holm.any()
    assert envelope.select(0)[holm].all()


def test_p_values_above_the_ceiling_certify_nothing():
    p_values, nulls = np.full(30, 0.01), NullScores.of(np.eye(30), np.arange(30))
    assert calibrated_envelope(p_values, 0.05, nulls, 0.85).max_false[-1] < 10
    assert calibrated_envelope(p_values, 0.05, nulls, 0.85, ceiling=0.01).max_false[-1] == 30


@pytest.mark.parametrize("n", [50, 200])
def test_twins_have_scores_that_are_all_but_the_same(n):
    """Each is tested given the other, so their residuals are opposite."""
    X = np.random.default_rng(0).normal(size=(n, 30))
    X[:, 1] = X[:, 0] + 0.1 * X[:, 1]
    loadings = NullScores.of_residuals(Standardized.of(X, np.empty((n, 0))), np.arange(30)).loadings
    correlation = np.abs(loadings @ loadings.T)
    assert correlation[0, 1] > 0.97
    assert np.median(correlation) < 0.2
