"""A model's imputations are told from measured values."""

import numpy as np
import pytest
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from kofdp import KnockoffSelector, Refusal
from kofdp.design.gaps.modelled import are_shrunk, off_the_grid, regression_imputations
from kofdp.design.gaps.neighbour_means import check_neighbour_means
from kofdp.design.gaps.tally import ValueCounts
from pipelines.validity import gappy


def test_a_regressions_values_are_found_among_unrounded_ones(rng):
    gaps = np.isnan(X := gappy.at_random(rng, skewed="bystanders").X)
    found = regression_imputations(IterativeImputer().fit_transform(X))
    assert sorted(found) == np.flatnonzero(gaps.any(axis=0)).tolist()
    for j, rows in found.items():
        assert rows[gaps[:, j]].mean() > 0.95
        assert rows[~gaps[:, j]].mean() < 0.05


@pytest.mark.parametrize("draw", ["normal", "lognormal", "laplace", "standard_cauchy"])
def test_measured_values_are_not(rng, draw):
    X = getattr(rng, draw)(size=(600, 8)) @ np.triu(rng.normal(size=(8, 8)))
    assert regression_imputations(np.c_[X, X.sum(axis=1), np.ones(600)]) == {}


@pytest.mark.parametrize("digits", [2, 3, 5])
def test_rounding_to_significant_digits_makes_no_pile(rng, digits):
    X = np.char.mod(f"%.{digits}g", rng.normal(size=(1000, 100)) * rng.uniform(0.5, 5, 100)).astype(float)
    tallies = map(ValueCounts.of, X.T)
    assert not any(off_the_grid(each).any() and are_shrunk(each, off_the_grid(each)) for each in tallies)


def test_means_of_neighbours_are_shrunk_and_unrounded_answers_are_not(rng):
    X = (50 + 10 * gappy.at_random(rng).X).round()
    filled, answers = KNNImputer().fit_transform(X)[:, 0], rng.normal(50, 10, 600)
    answers = np.where(rng.random(600) < 0.75, answers.round(), answers.round(1))
    tallies = [ValueCounts.of(each) for each in (filled, answers)]
    assert [are_shrunk(each, off_the_grid(each)) for each in tallies] == [True, False]


def test_unrounded_means_of_neighbours_are_refused_if_a_correlate_could_stand_in(rng):
    study = gappy.at_random(rng)
    with pytest.raises(Refusal, match="as KNNImputer makes them"):
        KnockoffSelector().fit(KNNImputer().fit_transform(study.X), study.y)
    independent = np.where(np.isnan(study.X), np.nan, rng.normal(size=study.X.shape))
    assert not check_neighbour_means(KNNImputer().fit_transform(independent), list("abcdefghij"))


@pytest.mark.parametrize("visits", [1, 6, 12])
@pytest.mark.parametrize("within", ["the same", "even steps", "whole days", "four decimals"])
def test_values_that_repeat_or_lie_on_a_grid_are_not(rng, visits, within):
    subject, visit = np.divmod(np.arange(600), visits)
    X = np.cumsum(rng.normal(size=(600, 4)), axis=1)[subject]
    changes = {"even steps": visit[:, None] / 50, "whole days": rng.integers(40, size=X.shape) / 365}
    X = (
        (X + rng.normal(0, 0.1, X.shape)).round(4)
        if within == "four decimals"
        else X + changes.get(within, 0)
    )
    assert not check_neighbour_means(X, list("abcd"))
