"""Against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from kofdp.numerics.families import Binomial, Gaussian, Hazard, regress
from kofdp.regression.score_test import ScoreTest

N = 300


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    return np.column_stack([np.ones(N), rng.normal(size=(N, 4)) + rng.normal(size=(N, 1))])


def against(family, X, k, clusters=None, even=False):
    return ScoreTest(regress(family, X[:, :k]), clusters, even)


def test_with_even_noise_it_is_the_f_test(X):
    y = 0.15 * X[:, 3] + X[:, 1] + np.random.default_rng(1).normal(size=N)
    fit, family = sm.OLS(y, X).fit(), Gaussian(y)
    test = against(family, X, 3, even=True)
    assert test.p_value(X[:, 3:]) == pytest.approx(fit.f_test(np.eye(5)[3:]).pvalue, rel=0.1)
    np.testing.assert_allclose(np.array(test.effects(X[:, 3:])) * family.unit, [fit.params[3:], fit.bse[3:]])


def test_uneven_noise_gets_the_hc2_error(X):
    y = np.random.default_rng(1).normal(size=N) * X[:, 4]
    fit, family = sm.OLS(y, X).fit(cov_type="HC2"), Gaussian(y)
    test = against(family, X, 4)
    assert test.effects(X[:, 4:])[1] * family.unit == pytest.approx(fit.bse[4])
    assert fit.bse[4] > 1.2 * sm.OLS(y, X).fit().bse[4]


def test_clusters_get_a_little_more_than_the_plain_cluster_error(X):
    rng, clusters = np.random.default_rng(1), np.arange(N) // 10
    X[:, 4] = rng.normal(size=30)[clusters]
    y = rng.normal(size=30)[clusters] + rng.normal(size=N)
    plain, family = sm.OLS(y, X).fit(cov_type="cluster", cov_kwds={"groups": clusters}), Gaussian(y)
    assert 1 < against(family, X, 4, clusters).effects(X[:, 4:])[1] * family.unit / plain.bse[4] < 1.15


def test_a_feature_that_marks_the_clusters_cannot_be_tested(X):
    clusters = np.arange(N) // 30
    y = np.random.default_rng(1).normal(size=N) + 3 * (clusters % 2)
    assert against(Gaussian(y), X, 5, clusters).p_value(np.eye(10)[clusters][:, 1:]) == 1


def test_the_logistic_score_test_and_effect(X):
    y = X[:, 1] + 0.3 * X[:, 4] > np.random.default_rng(1).logistic(size=N)
    test, binomial = against(Binomial(y, np.arange(N)), X, 4, even=True), sm.families.Binomial()
    expected = sm.GLM(1.0 * y, X[:, :4], binomial).fit().score_test(exog_extra=X[:, 4:])[1][0]
    assert expected * 0.999 <= test.p_value(X[:, 4:]) <= expected * 1.1
    fit = sm.GLM(1.0 * y, X, binomial).fit()
    np.testing.assert_allclose(test.effects(X[:, 4:]), [fit.params[4:], fit.bse[4:]], rtol=1e-3)


@pytest.mark.parametrize("late", [False, True])
def test_the_cox_effect(X, late):
    rng = np.random.default_rng(1)
    times, events = rng.exponential(np.exp(-0.5 * X[:, 1] - 0.3 * X[:, 4])), rng.random(N) < 0.7
    entry = times * rng.uniform(0, 0.3, N) if late else None
    fit = sm.PHReg(times, X[:, 1:], events, entry=entry, ties="efron").fit()
    effect, error = against(Hazard(times, events, entry), X, 4, even=True).effects(X[:, 4:])
    assert effect == pytest.approx(fit.params[3], rel=1e-3)
    # With late entry the information is an upper bound.
    assert error == pytest.approx(fit.bse[3], rel=0.1 if late else 1e-3)
