"""A model's imputations are told from measured values."""

import numpy as np
import pytest
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from kofdp.design.gaps.modelled import are_shrunk, off_the_grid, regression_imputations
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
