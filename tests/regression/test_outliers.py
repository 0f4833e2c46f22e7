import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from kofdp import KnockoffSelector
from kofdp.numerics.families import Gaussian, regress
from kofdp.regression.outliers import winsorized
from pipelines.validity import weighting


@pytest.fixture
def X():
    return np.column_stack([np.ones(2000), np.random.default_rng(0).normal(size=(2000, 3))])


def test_gaussian_noise_is_all_but_left_alone(X):
    fit = regress(Gaussian(X[:, 1] + np.random.default_rng(1).normal(size=len(X))), X)
    assert np.corrcoef(fit.point.residual, winsorized(fit).point.residual)[0, 1] > 0.999


def test_heavy_tails_become_no_heavier_than_gaussian_and_keep_their_order(X):
    fit = regress(Gaussian(X[:, 1] + np.random.default_rng(1).standard_t(2, len(X))), X)
    before, after = fit.point.residual, winsorized(fit).point.residual
    assert stats.kurtosis(before) > 10
    assert stats.kurtosis(after) < 1.5
    assert np.array_equal(np.argsort(before)[-3:], np.argsort(after)[-3:])


def test_a_rare_feature_is_certain_although_its_effect_differs_among_its_carriers():
    rng = np.random.default_rng(0)
    X, effects = 1.0 * (rng.random((600, 80)) < 0.3), np.zeros(600)
    X[:, 1], effects[:14] = np.arange(600) < 14, [25, 20, *[3] * 12]
    X, y = X[order := rng.permutation(600)], (30 * X[:, 0] + effects + rng.normal(size=600))[order]
    assert sm.OLS(y, sm.add_constant(X[:, :2])).fit(cov_type="HC2").pvalues[2] > 0.05 / 80
    assert np.flatnonzero(KnockoffSelector().fit(X, y).select(max_fdp=0)).tolist() == [0, 1]


def test_a_response_that_is_called_continuous_keeps_its_outliers():
    study = weighting.heavy_tails(np.random.default_rng(0))
    for response, pulled in ("auto", True), ("continuous", False):
        fit = KnockoffSelector(procedure="tests", response=response).fit(study.X, study.y)
        assert any(finding.code == "models.winsorized" for finding in fit.findings_) == pulled


def test_skewed_noise_that_spreads_with_a_cause_credits_no_null_in_a_long_table():
    """Pulling a skewed tail in moves the mean with the spread, and the controls must follow that."""
    studies = [weighting.uneven_skew(rng, 30_000) for rng in np.random.default_rng(0).spawn(4)]
    p = [KnockoffSelector().fit(each.X, each.y).summary().p_value[each.is_null] for each in studies]
    assert stats.kstest(np.concatenate(p), "uniform", alternative="greater").pvalue > 0.01
