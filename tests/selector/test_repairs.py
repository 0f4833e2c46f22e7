"""Each kind of ordinary study gets its repair, or else a warning; a sound one gets neither."""

import re
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

from kofdp import KnockoffSelector, KofdpWarning
from kofdp.datasets import linear_model
from kofdp.report.text.wording import headline
from kofdp.selector.result import from_selector
from pipelines.validity import ordinary

knockoff_selector = partial(KnockoffSelector, procedure="knockoffs")

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is selected")


def fit(study, **options):
    selector = knockoff_selector(random_state=0, **options)
    return selector.fit(study.X, study.y, covariates=study.covariates, clusters=study.clusters)


def made(name):
    return ordinary.SIMULATED[name](np.random.default_rng(0))


@pytest.mark.filterwarnings("error:.*may fail")
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("read depth", "normal scores of its ranks"),
        ("sites", "variances of y and of the features differ"),
        ("sites, 15 as one-hot", "variances of y and of the features differ"),
        ("sites, two classes", "variances of y and of the features differ"),
        ("spread that grows with age", "variances of y and of the features differ"),
        ("raw abundances", "features were replaced by their normal scores"),
        ("raw abundances, two classes", "features were replaced by their normal scores"),
        ("curved age, a wave", "fitted by a spline"),
        ("curved age, two classes", "fitted by a spline"),
        ("visits, unequal and shuffled", "random intercept"),
        ("visits, survival, 4 signals", "likeness within the 100 clusters"),
    ],
)
def test_each_kind_is_repaired_and_not_called_exact(name, said):
    selector = fit(made(name))
    assert said in selector.assumptions_
    assert selector.guarantee_ == "approximate"


@pytest.mark.simulation
@pytest.mark.parametrize("name", ["read depth", "sites", "raw abundances", "curved age", "visits"])
@pytest.mark.usefixtures("without_signal_sets")
def test_nulls_win_no_more_often_than_they_lose(name):
    """Among the strongest few, where the bounds are decided."""
    wins, power = [], []
    for seed in range(20):
        study = ordinary.SIMULATED[name](np.random.default_rng(seed))
        selector = fit(study, n_copies=1)
        null = selector.W_[study.is_null]
        wins += list(null[np.argsort(-np.abs(null))[:8]] > 0)
        power.append(selector.get_support()[~study.is_null].mean())
    assert np.mean(wins) <= 0.5 + 2.5 * 0.5 / np.sqrt(len(wins))
    assert np.mean(power) > 0.25


@pytest.mark.simulation
@pytest.mark.usefixtures("without_signal_sets")
def test_sound_studies_stay_exact():
    exact = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        X, covariates = rng.lognormal(size=(120, 12)), np.c_[rng.normal(size=120), rng.integers(3, size=120)]
        y = X[:, :4].sum(axis=1) + covariates.sum(axis=1) + rng.normal(size=120)
        with warnings.catch_warnings(action="ignore"):
            exact.append(
                knockoff_selector(n_copies=1, random_state=0).fit(X, y, covariates).guarantee_ == "exact"
            )
    assert np.mean(exact) >= 0.98 - 2 * np.sqrt(0.02 / 100)


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("sites", {"knockoffs": "fixed-x"}, "y is noisiest in the rows where the features vary most"),
        ("raw abundances", {"knockoffs": "fixed-x"}, "y is curved in skewed features"),
        ("raw abundances", {"response": "continuous"}, "y is curved in skewed features"),
    ],
)
def test_a_named_choice_is_kept_and_its_guarantee_is_void(name, options, said):
    with pytest.warns(UserWarning, match="may fail") as raised:
        selector = fit(made(name), **options)
    assert any(said in str(warning.message) for warning in raised)
    assert selector.knockoffs_ == options.get("knockoffs", "model-x")
    assert "normal scores" not in selector.assumptions_
    assert selector.guarantee_ == "void"
    assert "confidence" not in headline(from_selector(selector)) + selector.explanation_


@pytest.mark.parametrize("shuffled", [False, True])
def test_visits_that_are_not_declared_are_noticed(shuffled):
    rng = np.random.default_rng(0)
    subject = rng.permutation(400) // 4 if shuffled else np.arange(400) // 4
    data = rng.normal(size=(100, 31))[subject] + 0.5 * rng.normal(size=(400, 31))
    study = ordinary.Study(data[:, 1:], data[:, 0], np.ones(30, bool))
    with pytest.warns(KofdpWarning, match="--cluster"):
        assert "clusters are independent" in from_selector(fit(study)).condition
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*may fail")
        assert "clusters are independent" in from_selector(fit(replace(study, clusters=subject))).condition


def test_rows_sorted_by_y_are_not_taken_for_dependent(study):
    order = np.argsort(study.y)
    selector = knockoff_selector(random_state=0).fit(study.X[order], study.y[order])
    assert selector.guarantee_ == "exact"
    assert "if the linear model holds and the rows are independent" in headline(from_selector(selector))


@pytest.mark.parametrize("outcome", [lambda y: y, lambda y: np.where(y > 0, "ill", "well")])
def test_an_outcome_of_whole_clusters_is_fitted_on_their_means(study, outcome):
    subject = np.random.default_rng(0).permutation(900) // 3
    X = study.X[subject] + np.random.default_rng(1).normal(size=(900, 40))
    means = pd.DataFrame(X).groupby(subject, sort=False).mean()
    repeated = knockoff_selector(random_state=0).fit(X, outcome(study.y)[subject], clusters=subject)
    once = knockoff_selector(random_state=0).fit(means.to_numpy(), outcome(study.y)[means.index])
    np.testing.assert_allclose(repeated.W_, once.W_, atol=1e-4)
    assert "each was averaged" in repeated.assumptions_


def test_effects_stay_in_the_callers_units_after_ranking():
    study = made("skewed features")
    table = fit(study).summary()
    chosen = table.selected.to_numpy()
    expected = np.linalg.lstsq(np.c_[study.X[:, chosen], np.ones(1000)], study.y)[0][:-1]
    np.testing.assert_allclose(table.effect[chosen], expected, atol=1e-8)


@pytest.mark.parametrize(
    "estimate",
    [lambda X: np.cov(X.T), lambda X: np.cov(X.T, ddof=0), lambda X: LedoitWolf().fit(X).covariance_],
)
def test_a_covariance_from_the_sample_is_not_called_exact(estimate):
    study = linear_model(300, 30, 15, 10, 0.5, 0)
    selector = knockoff_selector(covariance=estimate(study.X), random_state=0).fit(study.X, study.y)
    assert selector.guarantee_ == "approximate"
    assert "the sample's own" in selector.assumptions_
    selector.set_params(covariance=0.5 ** np.abs(np.subtract.outer(range(30), range(30))))
    assert selector.fit(study.X, study.y).guarantee_ == "exact"


@pytest.mark.filterwarnings("error:.*may fail", "ignore:Set aside")
def test_rare_features_alone_raise_no_alarm():
    rng = np.random.default_rng(0)
    X = 1.0 * (rng.random((600, 200)) < 0.004)
    selector = knockoff_selector(knockoffs="model-x", random_state=0).fit(X, rng.normal(size=600))
    assert 0.4 < selector.diagnostics_.moment_error < selector.diagnostics_.moment_tolerance


@pytest.mark.parametrize(
    ("levels", "width", "shuffled"), [(5, 40, False), (5, 40, True), (2, 40, True), (5, 400, False)]
)
def test_the_levels_of_a_one_hot_factor_are_tested_together(levels, width, shuffled):
    rng = np.random.default_rng(0)
    site = rng.integers(levels, size=300)
    X = pd.DataFrame(rng.normal(size=(300, width))).add_prefix("f").join(pd.get_dummies(site, prefix="site"))
    y = 3 * (site == levels - 1) + X.iloc[:, :12].sum(axis=1) + rng.normal(size=300)
    with pytest.warns(UserWarning, match="tested together"):
        selector = knockoff_selector(n_copies=1, random_state=0).fit(
            X.sample(frac=1, axis=1, random_state=0) if shuffled else X, y
        )
    rows = selector.summary().query("name.str.startswith('site')")
    assert (rows.selected.all(), rows.group.nunique(), rows.effect.count()) == (True, 1, 0)
    assert selector.envelope_.n_hypotheses == width + 1
    assert sorted(rows.name) in map(sorted, from_selector(selector).members)


def test_proportions_are_explained():
    rng = np.random.default_rng(0)
    X = 100 * rng.dirichlet(np.full(6, 20), 200)
    with pytest.warns(UserWarning, match="x5 .*proportions and stand in for it"):
        selector = knockoff_selector(random_state=0).fit(X, X[:, 5] + rng.normal(size=200))
    assert "the rest stand in for x5" in selector.assumptions_
    with warnings.catch_warnings(action="ignore"):
        assert "are proportions" in selector.fit(X.round(2), X[:, 5] + rng.normal(size=200)).assumptions_


def test_nothing_among_more_features_than_rows_points_to_association():
    X = np.random.default_rng(0).normal(size=(30, 61))
    wide, long = (
        knockoff_selector(0.01, n_copies=1, random_state=0).fit(X[:, 1:p], X[:, 0]) for p in (61, 11)
    )
    assert re.search("given all the others.*kofdp associate", wide.explanation_)
    assert "associate" not in long.explanation_
