import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from kofdp import KnockoffSelector
from kofdp.datasets import linear_model

knockoff_selector = partial(KnockoffSelector, procedure="knockoffs")


@pytest.mark.parametrize(
    ("n", "c", "options", "kind", "guarantee", "reason"),
    [
        (81, 0, {}, "fixed-x", "exact", "Gaussian noise"),
        (80, 0, {}, "model-x", "approximate", "covariance is estimated"),
        (83, 2, {}, "fixed-x", "exact", "covariates"),
        (82, 2, {}, "model-x", "approximate", "given the covariates"),
        (82, 2, {"knockoffs": "fixed-x"}, "fixed-x", "approximate", "1 missing rows"),
        (30, 0, {"covariance": np.eye(40)}, "model-x", "exact", "stated covariance"),
        (300, 0, {"covariance": np.eye(40)}, "model-x", "exact", "stated covariance"),
        (300, 0, {"covariance": np.eye(40), "groups": "auto"}, "model-x", "approximate", "same data"),
    ],
)
def test_the_guarantee_is_exact_only_where_it_is(n, c, options, kind, guarantee, reason):
    study = linear_model(n, 40, 10, rho=0, random_state=0)
    covariates = np.random.default_rng(1).normal(size=(n, c))
    selector = knockoff_selector(**options, random_state=0).fit(study.X, study.y, covariates)
    assert (selector.knockoffs_, selector.guarantee_) == (kind, guarantee)
    assert reason in selector.assumptions_


@pytest.mark.filterwarnings("ignore:Nothing is selected")
def test_visible_departures_from_the_model_are_not_called_exact(study):
    coin = np.random.default_rng(1).random((300, 40)) < 0.5
    assert "few values" in knockoff_selector(covariance=np.eye(40) / 4).fit(coin, study.y).assumptions_
    assert knockoff_selector(response="continuous").fit(study.X, study.y > 0).knockoffs_ == "model-x"
    forced = knockoff_selector(knockoffs="fixed-x", response="continuous").fit(study.X, 1.0 * (study.y > 0))
    assert forced.guarantee_ == "approximate"


def test_a_skewed_response_is_not_called_exact_until_it_is_transformed(study):
    with pytest.warns(UserWarning, match="far from Gaussian.*logarithm|Nothing is selected") as caught:
        selector = knockoff_selector(knockoffs="fixed-x", random_state=0).fit(study.X, np.exp(study.y / 2))
    assert "Transform y" in str(caught[0].message)
    assert selector.guarantee_ == "void"
    assert selector.fit(study.X, study.y / 2).guarantee_ == "exact"


def test_by_default_a_skewed_response_gets_model_x_and_counts_by_its_ranks(study):
    first, second = (knockoff_selector(random_state=0).fit(study.X, np.exp(study.y / k)) for k in (1, 2))
    assert (first.knockoffs_, first.guarantee_) == ("model-x", "approximate")
    assert re.search("residuals of y are far from Gaussian.*normal scores", first.assumptions_)
    assert first.get_support()[~study.is_null].all()
    np.testing.assert_array_equal(first.W_, second.W_)
    scores = norm.ppf((pd.Series(study.y).rank() - 0.5) / len(study.y))
    given = knockoff_selector(knockoffs="model-x", n_copies="auto", random_state=0).fit(study.X, scores)
    np.testing.assert_allclose(first.W_, given.W_, atol=1e-8)


@pytest.mark.filterwarnings("ignore:Nothing is selected")
def test_a_declared_response_and_a_plug_in_keep_their_y(study):
    y, seen = np.exp(study.y), []

    def marginal(X, Xk, y):
        seen.append(y)
        return np.abs(y @ X) - np.abs(y @ Xk)

    for options in {"response": "continuous"}, {"statistic": marginal}:
        assert (
            "normal scores" not in knockoff_selector(**options, random_state=0).fit(study.X, y).assumptions_
        )
    np.testing.assert_array_equal(seen[0], y)


def test_skewed_features_alone_do_not_cost_fixed_x(study):
    X = np.exp(1.5 * study.X)
    selector = knockoff_selector(random_state=0).fit(X, X @ study.coef + study.y - study.X @ study.coef)
    assert (selector.knockoffs_, selector.guarantee_) == ("fixed-x", "exact")


def test_a_covariance_on_the_wrong_scale_is_noticed():
    study = linear_model(1000, 30, 15, 10, 0, 0)
    with pytest.warns(UserWarning, match="do not look Gaussian with the covariance that was passed"):
        selector = knockoff_selector(covariance=2 * np.eye(30), random_state=0).fit(study.X, study.y)
    assert selector.guarantee_ == "void"


def test_a_covariance_with_the_wrong_correlations_is_noticed():
    study = linear_model(1000, 30, 15, 10, 0.8, 0)
    with pytest.warns(UserWarning, match="do not match the features' correlations"):
        selector = knockoff_selector(covariance=np.eye(30), random_state=0).fit(study.X, study.y)
    assert selector.guarantee_ == "void"
    assert selector.diagnostics_.moment_error == pytest.approx(0.8, abs=0.1)


@pytest.mark.filterwarnings("ignore:Nothing is selected", "ignore:The features do not look Gaussian")
def test_the_order_of_the_rows_does_not_decide_whether_a_feature_is_discrete():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((400, 5)), rng.standard_normal(400)
    selector = knockoff_selector(covariance=np.eye(5), n_copies=1, missing_values="none", random_state=0)
    rounded = X.round(1)[np.argsort(X[:, 0])]
    assert "models.discrete_features" not in [finding.code for finding in selector.fit(rounded, y).findings_]
    X[150:, 0] = 0
    assert "models.discrete_features" in [finding.code for finding in selector.fit(X, y).findings_]
