"""Against statsmodels, and against leaving each cluster out."""

import numpy as np
import pytest
import statsmodels.api as sm

from kofdp.numerics.families import Binomial, Gaussian, Hazard
from kofdp.regression.estimates import Estimates

N = 300


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    return np.column_stack([np.ones(N), rng.normal(size=(N, 4)) + rng.normal(size=(N, 1))])


def last(family, X, clusters=None):
    return Estimates(family, X, clusters).of(np.array([X.shape[1] - 1]), np.ones(1))


def test_least_squares(X):
    y = 0.15 * X[:, 4] + X[:, 1] + np.random.default_rng(1).normal(size=N)
    fit, own = sm.OLS(y, X).fit(), last(Gaussian(y), X)
    np.testing.assert_allclose(
        [own.value, own.error, own.low, own.high], [fit.params[4], fit.bse[4], *fit.conf_int()[4]]
    )


def test_uneven_noise_gets_the_hc2_error(X):
    y = np.random.default_rng(1).normal(size=N) * X[:, 4]
    fit = sm.OLS(y, X).fit(cov_type="HC2")
    assert last(Gaussian(y), X).error == pytest.approx(fit.bse[4])
    assert fit.bse[4] > 1.2 * sm.OLS(y, X).fit().bse[4]


def test_clusters_get_the_error_of_leaving_each_out(X):
    rng, clusters = np.random.default_rng(1), np.arange(N) // 20
    X[:, 3:] += 2 * rng.normal(size=(15, 2))[clusters]
    y = rng.normal(size=15)[clusters] + rng.normal(size=N)
    left_out = [np.linalg.lstsq(X[clusters != g], y[clusters != g])[0][4] for g in range(15)]
    own = last(Gaussian(y), X, clusters)
    assert own.error == pytest.approx(np.linalg.norm(np.subtract(left_out, own.value)), rel=0.005)
    assert own.high - own.value > 2.14 * own.error  # at most 14 degrees of freedom


def test_the_logistic_effect(X):
    y = X[:, 1] + 0.3 * X[:, 4] > np.random.default_rng(1).logistic(size=N)
    fit, own = sm.Logit(y, X).fit(disp=0), last(Binomial(y, np.arange(N)), X)
    np.testing.assert_allclose([own.value, own.error], [fit.params[4], fit.bse[4]], rtol=1e-3)


@pytest.mark.parametrize("late", [False, True])
def test_the_cox_effect(X, late):
    rng = np.random.default_rng(1)
    times, events = rng.exponential(np.exp(-0.5 * X[:, 1] - 0.3 * X[:, 4])), rng.random(N) < 0.7
    entry = times * rng.uniform(0, 0.3, N) if late else None
    fit = sm.PHReg(times, X[:, 1:], events, entry=entry, ties="efron").fit()
    own = last(Hazard(times, events, entry), X)
    np.testing.assert_allclose([own.value, own.error], [fit.params[3], fit.bse[3]], rtol=2e-3)
