"""Each feature on the rows that have it, against fits to those rows alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp import AssociationSelector
from kofdp.association import resampling
from kofdp.association.layout import ModelLayout
from kofdp.association.samples import StudySamples
from kofdp.association.testing.blocks import block_of
from kofdp.association.testing.linear import FScores
from kofdp.association.testing.welch import Welch, WelchBootstrap, WelchScores
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.outcome.response import read_response

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 60
AGE = np.random.default_rng(2).normal(size=N)


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(N, 6)) * np.arange(1, 7) + 5
    X[:, 1:][rng.random((N, 5)) < 0.25] = np.nan
    return X


def fit(*data, **parameters):
    return AssociationSelector(**{"n_permutations": 39, "random_state": 0} | parameters).fit(*data)


def layout_of(X, y, covariates):
    return ModelLayout.of(
        X, StudySamples(read_response(y, "auto", None, Adjustment(covariates[:, :0])), covariates)
    )


def scores(scorer, X, layout, residuals=False):
    block = block_of(layout, X)
    columns = np.ascontiguousarray(block.residuals if residuals else block.Z, dtype=np.float32)
    return np.vstack([part for _, part in scorer.scores(columns, block)])


@pytest.mark.parametrize(
    ("y", "covariates", "clusters"),
    [
        (np.arange(N) < 25, None, None),
        (np.arange(N) < 25, AGE, None),
        (np.arange(N) % 3, AGE, None),
        (np.sin(np.arange(N)), AGE, None),
        (np.sin(np.arange(N)), AGE, np.arange(N) // 4),
        (np.arange(N) < 27, None, np.arange(N) // 3),
    ],
)
def test_a_feature_gets_the_test_and_the_effect_of_its_own_rows(X, y, covariates, clusters):
    table = fit(X, y, covariates, clusters).summary()
    for j, rows in enumerate(~np.isnan(X.T)):
        own = (None if part is None else part[rows] for part in (X[:, [j]], y, covariates, clusters))
        np.testing.assert_allclose(
            table[["p", "effect"]].iloc[j], fit(*own).summary()[["p", "effect"]].iloc[0]
        )


def test_a_pair_counts_only_if_both_have_a_value(X):
    expected = stats.ttest_rel(X[::2], X[1::2], nan_policy="omit").pvalue
    np.testing.assert_allclose(fit(X, np.arange(N) % 2, None, np.arange(N) // 2).pvalues_, expected)


def test_a_category_with_gaps_is_tested_on_its_own_rows():
    level = pd.Series(np.array(list("abc"))[np.arange(N) % 3]).mask(np.arange(N) % 7 == 0)
    y = AGE + (level == "a")
    expected = stats.f_oneway(*(y[level == name] for name in "abc")).pvalue
    np.testing.assert_allclose(fit(pd.DataFrame({"level": level}), y).pvalues_, expected)


def test_a_permuted_outcome_scores_as_a_regression_on_the_own_rows(X):
    layout = layout_of(X, np.arange(N) % 3, AGE[:, None])
    outcomes = resampling.permutations(layout, layout.base_strata, 3, np.random.default_rng(0))
    for directions, row in zip(outcomes.directions, scores(FScores(outcomes), X, layout), strict=True):
        for x, score in zip(X.T, row, strict=True):
            terms, x = np.column_stack([np.ones(N), AGE, directions.T])[~np.isnan(x)], x[~np.isnan(x)]
            small, large = np.linalg.lstsq(terms, x)[1], np.linalg.lstsq(terms[:, :2], x)[1]
            np.testing.assert_allclose(score, (large - small) / small * (len(x) - 4), rtol=1e-3, atol=1e-4)


def test_resamples_of_two_groups_score_as_welch_on_the_own_rows(X):
    layout, rng = layout_of(X, np.arange(N) < 25, X[:, :0]), np.random.default_rng(0)
    test, outcomes = Welch(layout), resampling.permutations(layout, layout.base_strata, 5, rng)
    found = scores(WelchScores(test, outcomes, permuted=True), X, layout)
    expected = [
        stats.ttest_ind(X[v == 0], X[v == 1], equal_var=False, nan_policy="omit")[0] for v in outcomes.values
    ]
    np.testing.assert_allclose(found, np.square(expected), rtol=0.08, atol=1e-4)

    bootstrap, residuals = (
        WelchBootstrap(test, resampling.bootstrap(layout, 5, rng)),
        block_of(layout, X).residuals + 0 * X,
    )
    drawn = [
        [np.repeat(residuals, times, axis=0) for times in draws] for draws in bootstrap._draws.astype(int)
    ]
    expected = [stats.ttest_ind(*parts, equal_var=False, nan_policy="omit")[0] for parts in drawn]
    np.testing.assert_allclose(scores(bootstrap, X, layout, True), np.square(expected), rtol=0.1, atol=1e-4)


def test_gaps_at_random_keep_the_guarantee_and_pass_through(X):
    y = np.arange(N) < 25
    X[y, 1] += 10
    selector = fit(X, y)
    assert (selector.guarantee_, selector.envelope_.bound([1])) == ("exact", 0)
    np.testing.assert_array_equal(selector.transform(X), X[:, selector.get_support()])
    with pytest.raises(ValueError, match="NaN in column 'x"):
        fit(X, y, missing="refuse")


@pytest.mark.parametrize("missing", ["auto", "impute"])
def test_a_feature_that_is_absent_from_one_group_is_named(X, missing):
    y = np.arange(N) < 25
    X[y, 2], X[~y, 3] = np.nan, np.nan
    with pytest.warns(UserWarning, match="gaps in x2, x3 follow the outcome"):
        selector = fit(X, y, missing=missing)
    assert (sorted(selector.set_aside_), selector.pvalues_[[2, 3]].tolist()) == (["x2", "x3"], [1, 1])
    assert "gaps.follow_outcome" in [finding.code for finding in selector.findings_]


def test_a_nearly_empty_feature_is_set_aside_unless_it_is_asked_for(X):
    X[np.arange(N) % 10 > 0, 0] = np.nan
    assert fit(X, AGE).set_aside_ == {"x0": "missing in 54 of 60 rows"}
    kept = fit(X, AGE, missing="impute").pvalues_[0]
    np.testing.assert_allclose(kept, stats.pearsonr(X[::10, 0], AGE[::10]).pvalue)


def test_a_covariate_is_filled_only_if_it_has_no_link_with_the_outcome(X):
    y, site = np.arange(N) % 2, pd.Series(list("ab") * 15 + list("ba") * 15).mask(np.arange(N) < 5)
    assert "were filled" in fit(X, y, site).assumptions_
    confounder, rows = np.where(np.arange(N) < 9, np.nan, AGE + 2 * y), slice(9, None)
    selector = fit(X, y, confounder)
    np.testing.assert_allclose(selector.pvalues_, fit(X[rows], y[rows], confounder[rows]).pvalues_)
    assert "9 of 60 rows" in selector.explanation_


def test_codes_and_imputed_means_are_gaps(X):
    y = np.arange(N) % 2
    expected = fit(X, y).pvalues_
    for filled, codes in (np.nanmean(X, axis=0), None), (999, None), (3.25, 3.25):
        found = fit(np.where(np.isnan(X), filled, X), y, missing_values=codes).pvalues_
        np.testing.assert_allclose(found, expected)


def test_without_entry_times_what_goes_with_age_at_entry_seems_to_protect():
    rng = np.random.default_rng(0)
    entry = rng.uniform(40, 75, 400)
    X, death = rng.normal(size=(400, 8)) + stats.zscore(entry)[:, None], entry + rng.exponential(10, 400)
    y, selector = (
        np.column_stack([death, np.ones(400)]),
        AssociationSelector(response="survival", random_state=0),
    )
    assert selector.fit(X, y).get_support().all()
    assert selector.fit(X, y, entry=entry).pvalues_.min() > 0.005
    assert "entered at different times" in selector.assumptions_
