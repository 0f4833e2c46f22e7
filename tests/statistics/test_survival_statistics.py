import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

from kofdp.design.columns.adjustment import Adjustment
from kofdp.knockoffs.pairs import RowPair
from kofdp.numerics.families import Hazard, regress
from kofdp.statistics.choose import choose_statistic
from kofdp.statistics.pilot import pilot_scores
from kofdp.statistics.swap import score_swapped

N, P = 250, 12


def marginal(X, Xk, y):
    return np.abs(X.T @ y) - np.abs(Xk.T @ y)


class CoxPath(BaseEstimator):
    """Takes `y` and gives `coef_` as scikit-survival's CoxnetSurvivalAnalysis does."""

    __module__ = "sksurv.linear_model"

    def fit(self, X, y):
        assert y.dtype[0].kind == "b"
        events, times = (y[name] for name in y.dtype.names)
        self.coef_ = np.outer(regress(Hazard(times, events, None), X).coef, [0, 1])
        return self


def study(rng, n_copies=1):
    """Independent features, so that further ones are their copies. The first raises the hazard, the third lowers it.

    Follow-up is longer where the last feature is high, which a statistic of the times alone takes for an effect.
    """
    age, columns = rng.normal(size=(N, 1)), rng.normal(size=(N, (n_copies + 1) * P))
    times = rng.exponential(np.exp(columns[:, 2] - columns[:, 0] - age[:, 0]))
    ends, adjustment = rng.exponential(np.exp(2 * columns[:, P - 1])), Adjustment(age)
    seen = np.minimum(times, ends).round(2)
    return RowPair(
        adjustment.standardize(columns)[0], seen, None, adjustment.basis, n_copies, events=times < ends
    )


@pytest.mark.parametrize(
    "statistic", ["lasso-coef", "lasso-signed-max", Ridge(), make_pipeline(CoxPath()), marginal]
)
@pytest.mark.parametrize("groups", [np.arange(P), np.arange(P) // 2], ids=["features", "groups"])
def test_signals_win_with_their_signs_and_a_swap_flips_them(statistic, groups):
    pair, score = study(np.random.default_rng(0)), choose_statistic(statistic).score
    scores = score(pair, groups, np.random.default_rng(2))
    assert set(np.argsort(-scores.W)[:2]) == set(groups[[0, 2]])
    assert scores.effects is None or scores.effects[0] > 0 > scores.effects[2]
    flipped = np.arange(groups.max() + 1) % 3 == 0
    order = (np.arange(2 * P) + P * np.tile(flipped[groups], 2)) % (2 * P)
    swapped = score(pair.reordered(order), groups, np.random.default_rng(2)).W
    np.testing.assert_allclose(swapped, np.where(flipped, -scores.W, scores.W), atol=1e-3 * scores.W.max())


def test_among_copies_signals_always_win_and_nulls_win_their_share():
    rng, score = np.random.default_rng(1), choose_statistic("lasso-coef").score
    W = np.array([score_swapped(score, study(rng, 3), np.arange(P), rng).W for _ in range(30)])
    assert (W[:, [0, 2]] > 0).all()
    for nulls in W[:, 3:-1], W[:, -1]:
        assert stats.binomtest(int(np.sum(nulls > 0)), np.count_nonzero(nulls), 1 / 4).pvalue > 1e-3


def test_the_pilot_sees_the_signals():
    z = pilot_scores(study(np.random.default_rng(0), 0), np.arange(P))
    assert np.flatnonzero(z > 4).tolist() == [0, 2]


def test_a_classifier_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=r"LogisticRegression is a classifier.*pass a regressor"):
        choose_statistic(LogisticRegression()).score(study(rng), np.arange(P), rng)
