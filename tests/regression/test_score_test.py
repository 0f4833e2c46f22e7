"""Against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from kofdp.numerics.families import Binomial, Gaussian, regress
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


def test_a_feature_that_marks_the_clusters_cannot_be_tested(X):
    clusters = np.arange(N) // 30
    y = np.random.default_rng(1).normal(size=N) + 3 * (clusters % 2)
    assert against(Gaussian(y), X, 5, clusters).p_value(np.eye(10)[clusters][:, 1:]) == 1


def test_the_logistic_score_test(X):
    y = X[:, 1] + 0.3 * X[:, 4] > np.random.default_rng(1).logistic(size=N)
    test, binomial = against(Binomial(y, np.arange(N)), X, 4, even=True), sm.families.Binomial()
    expected = sm.GLM(1.0 * y, X[:, :4], binomial).fit().score_test(exog_extra=X[:, 4:])[1][0]
    assert expected * 0.999 <= test.p_value(X[:, 4:]) <= expected * 1.1
