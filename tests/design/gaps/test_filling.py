import numpy as np
import pandas as pd
import pytest

from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.gaps.completed import complete
from kofdp.design.outcome.response import read_response
from kofdp.design.reading import read_design


def holed(rng, A, share=0.2):
    return np.where(rng.random(A.shape) < share, np.nan, A)


def design(X, y, covariates=None, clusters=None, missing="auto"):
    return read_design(X, y, covariates, clusters, "auto", None, missing=missing)


def following(X, y, clusters=None):
    response = read_response(y, "auto", None, Adjustment(np.empty((len(X), 0))))
    return [
        name
        for each in complete(X, None, "auto").following(response, clusters)
        for name in each.values["names"]
    ]


def chain(rng, n, p, rho=0.8):
    covariance = rho ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    return rng.normal(size=(n, p)) @ np.linalg.cholesky(covariance).T, covariance


@pytest.mark.parametrize(("n", "p", "short"), [(2000, 8, 0.01), (4500, 4, 0.01), (150, 300, 0.1)])
def test_gaps_get_nearly_the_true_conditional_means(rng, n, p, short):
    full, covariance = chain(rng, n, p)
    X, precision = holed(rng, full), np.linalg.inv(covariance)
    best, gaps = X.copy(), np.isnan(X)
    for row, m in zip(best, gaps, strict=True):
        row[m] = -np.linalg.solve(precision[np.ix_(m, m)], precision[np.ix_(m, ~m)] @ row[~m])
    filled = complete(X, None, "auto").table.values
    np.testing.assert_array_equal(filled[~gaps], X[~gaps])
    ours, most = (np.sum(full[gaps] ** 2) - np.sum((fills - full) ** 2) for fills in (filled, best))
    assert ours > (1 - short) * most


def test_a_panel_that_some_rows_lack_is_filled_from_the_columns_that_they_have(rng):
    level = rng.normal(size=200)
    X = rng.normal(size=(200, 300))
    X[:, :100] = level[:, None] + 0.2 * X[:, :100]
    X[:, 100] = 0.8 * level + 0.6 * X[:, 100]
    X[:50, :100] = np.nan
    filled = complete(X, None, "auto").table.values
    assert np.polyfit(X[:50, 100], filled[:50, :100].mean(axis=1), 1)[0] == pytest.approx(0.8, abs=0.15)


def test_with_one_incomplete_column_it_is_least_squares(rng):
    X = chain(rng, 300, 3)[0]
    X[X[:, 1] > 0.8, 0] = np.nan
    seen, terms = ~np.isnan(X[:, 0]), np.c_[np.ones(300), X[:, 1:]]
    expected = terms[~seen] @ np.linalg.lstsq(terms[seen], X[seen, 0])[0]
    np.testing.assert_allclose(complete(X, None, "auto").table.values[~seen, 0], expected, atol=0.1)


@pytest.mark.parametrize("p", [5, 60])
def test_the_fills_depend_on_neither_y_nor_the_units_nor_the_order_of_rows(rng, p):
    X, order = holed(rng, chain(rng, 100, p)[0]), rng.permutation(100)
    first = design(X, rng.normal(size=100))
    np.testing.assert_array_equal(first.measured, ~np.isnan(X))
    other = design(1e200 * (X[order] + 5), np.nansum(X[order], axis=1))
    np.testing.assert_allclose(other.X / 1e200 - 5, first.X[order], atol=1e-6)


def test_categories_and_covariates_are_filled_from_the_features(rng):
    site = rng.integers(3, size=400)
    X = pd.DataFrame(np.eye(3)[site][:, 1:] + 0.05 * rng.normal(size=(400, 2)), columns=["a", "b"])
    X["site"] = pd.Series(np.array(["p", "q", "r"])[site]).mask(np.arange(400) < 40)
    age = (50 + 10 * X["a"]).rename("age")
    found = design(X, rng.normal(size=400), age.mask(np.arange(400) >= 370) + rng.normal(size=400))
    assert found.filling[0].values["counts"] == {"site": 40, "age": 30}
    for column, level in found.usable.table.levels.items():
        np.testing.assert_allclose(found.X[:, column], site == "pqr".index(level), atol=0.3)
    np.testing.assert_allclose(found.covariates[370:, 0], age[370:], atol=1)


def test_one_hot_columns_with_gaps_are_still_one_factor(rng):
    levels = np.eye(3)[rng.integers(3, size=200)]
    levels[:20] = np.nan
    found = design(np.c_[holed(rng, rng.integers(2, size=(200, 2))), levels], rng.normal(size=200))
    assert [factor.tolist() for factor in found.usable.factors] == [[2, 3, 4]]


def test_only_a_feature_that_is_too_empty_to_test_is_set_aside(rng):
    X, y = rng.normal(size=(100, 4)), rng.normal(size=100)
    X[:93, 1] = X[:, 2] = X[:80, 3] = np.nan
    data = complete(X, None, "auto")
    assert data.set_aside == {"x1": "missing in 93 of 100 rows", "x2": "missing in 100 of 100 rows"}
    assert "x1 (7 values), x2 (0 values)" in str(data.findings[0])
    assert "Filled 80 missing values" in str(data.filling()[0])
    assert list(complete(X, None, "impute").set_aside) == ["x2"]
    with pytest.raises(ValueError, match="NaN in column 'x1'"):
        design(X, y, missing="refuse")
    with pytest.raises(ValueError, match="Every feature lacks"):
        design(X[:, 1:3], y)
    with pytest.raises(ValueError, match="'covariate 0' has no values"):
        design(X, y, X[:, 2])


@pytest.mark.parametrize("kind", ["numbers", "classes", "survival"])
def test_gaps_that_follow_the_outcome_are_named(rng, kind):
    X, score = holed(rng, rng.normal(size=(200, 20)), 0.1), rng.normal(size=200)
    X[score > 0.8, 3] = np.nan
    y = {
        "numbers": score,
        "classes": np.digitize(score, [-0.5, 0.5]),
        "survival": np.rec.fromarrays([rng.random(200) < 0.8, np.exp(score)]),
    }[kind]
    assert following(X, y) == ["x3"]


def test_gaps_that_whole_subjects_share_are_not_taken_to_follow_the_outcome(rng):
    subject = np.arange(300) // 10
    X, y = holed(rng, rng.normal(size=(30, 20)))[subject], rng.normal(size=30)[subject]
    assert following(X, y)
    assert not following(X, y, subject)


def test_knockoffs_cannot_bear_gaps_beside_skew_or_in_most_rows(rng):
    causes = rng.normal(size=(400, 2))
    bystanders, y = 0.7 * causes + 0.7 * rng.normal(size=(400, 2)), rng.normal(size=400)
    response = design(causes, y).response
    assert complete(np.c_[holed(rng, causes), bystanders], None, "auto").knockoff_faults(response, None) == []
    X = np.c_[holed(rng, causes[:, :1]), holed(rng, causes[:, 1:], 0.6), np.exp(bystanders[:, 0])]
    (fault,) = complete(X, None, "auto").knockoff_faults(response, None)
    assert fault.values == {"following": [], "mostly_empty": ["x1"], "skewed": ["x0"]}
    assert "most values of x1 are missing" in str(fault)
