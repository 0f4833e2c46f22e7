"""What the checks make of skewed, correlated features, and of rows that are in some order."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

from kofdp import KnockoffSelector
from kofdp.report.text.wording import headline
from kofdp.selector.result import from_selector
from pipelines.validity.curved import curved_study
from pipelines.validity.knockoffs import knockoff_errors

knockoff_selector = partial(KnockoffSelector, procedure="knockoffs")


def fit(X, y, **options):
    with warnings.catch_warnings(action="ignore"):
        return knockoff_selector(n_copies=1, random_state=0, **options).fit(X, y)


def caution(X, y, **options):
    return from_selector(fit(X, y, **options)).caution


@pytest.mark.simulation
@pytest.mark.usefixtures("without_signal_sets")
def test_heavy_tailed_noise_does_not_get_a_straight_outcome_ranked_and_bent():
    rng, shape = np.random.default_rng(0), "straight, t(4) noise"
    runs = [knockoff_errors(rng, curved_study(rng, "tumours", shape)) for _ in range(30)]
    assert stats.binomtest(sum(run["miss"] for run in runs), 30, 0.05, "greater").pvalue > 0.01
    assert np.mean([run["power"] for run in runs]) > 0.6
    assert sum(run["void"] for run in runs) <= 2
    study = curved_study(rng, "tumours", shape)
    assert "normal scores" not in fit(study.X, study.y).assumptions_


@pytest.mark.parametrize(
    ("design", "shape"), [("tumours", "hinges"), ("tumours", "counts"), ("digits", "hinges")]
)
@pytest.mark.usefixtures("without_signal_sets")
def test_a_curve_in_correlated_skewed_features_is_in_the_headline(design, shape):
    studies = [curved_study(np.random.default_rng(seed), design, shape) for seed in range(6)]
    said = [headline(from_selector(fit(study.X, study.y))) for study in studies]
    assert sum("y is curved" in line and "confidence" not in line for line in said) >= 5


@pytest.mark.parametrize("features", ["Gaussian", "independent"])
def test_a_curve_that_no_null_can_stand_in_for_gets_no_caution(features):
    rng = np.random.default_rng(0)
    X = (
        rng.normal(size=(500, 30)) + rng.normal(size=(500, 1))
        if features == "Gaussian"
        else rng.poisson(0.3, (500, 30))
    )
    assert not caution(X, X[:, 0] + X[:, 1] + X[:, 0] * X[:, 1] / 2 + rng.normal(size=500))


def test_ranking_looks_at_y_alone_and_so_stays_exact_with_a_known_covariance():
    X = np.random.default_rng(0).normal(size=(300, 21))
    selector = fit(X[:, 1:], np.exp(X[:, 0] + X[:, 1]), covariance=np.eye(20))
    assert "normal scores of its ranks" in selector.assumptions_
    assert selector.guarantee_ == "exact"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("outcome", ["survival", "event", "time"])
def test_independent_patients_sorted_by_their_time_are_not_taken_for_dependent(outcome, order):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 5))
    death, end = rng.exponential(np.exp(-X.sum(axis=1))), rng.uniform(1, 3, 300)
    time, rows = np.minimum(death, end), np.argsort(order * np.minimum(death, end))
    y = {"survival": np.rec.fromarrays([death < end, time]), "event": death < end, "time": time}[outcome]
    assert "the rows are independent" in from_selector(fit(X[rows], y[rows])).condition


def test_a_curve_in_few_features_is_not_taken_for_dependent_rows_and_visits_still_are():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 5))
    assert (
        "the rows are independent"
        in from_selector(fit(X, X[:, 0] * X[:, 1] + rng.normal(size=400))).condition
    )
    data = rng.normal(size=(100, 6))[rng.permutation(400) // 4] + 0.1 * rng.normal(size=(400, 6))
    assert "the clusters are independent" in from_selector(fit(data[:, 1:], data[:, 0])).condition
