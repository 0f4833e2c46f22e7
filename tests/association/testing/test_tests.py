"""The p-values and effects against SciPy and least squares, and the resamples against refitting."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp import AssociationSelector, topk
from kofdp.association import resampling
from kofdp.association.layout import ModelLayout
from kofdp.association.samples import StudySamples
from kofdp.association.testing.blocks import FeatureBlock, block_of
from kofdp.association.testing.linear import FBootstrap, FScores
from kofdp.association.testing.welch import Welch, WelchBootstrap, WelchScores, fits_welch
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.outcome.response import read_response

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 48


@pytest.fixture
def X():
    return np.random.default_rng(0).normal(size=(N, 30)) * np.arange(1, 31) + 5


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def fit(*data, **given):
    return AssociationSelector(n_permutations=39, random_state=0).fit(*data, **given)


def nested(X, tested, rest):
    """The F test of the `tested` columns, and their coefficients."""
    full = np.column_stack([tested, rest])
    (coef, *_), (null, *_) = np.linalg.lstsq(full, X), np.linalg.lstsq(rest, X)
    small, large = ((X - full @ coef) ** 2).sum(axis=0), ((X - rest @ null) ** 2).sum(axis=0)
    q, dof = full.shape[1] - rest.shape[1], len(X) - np.linalg.matrix_rank(full)
    return stats.f.sf((large - small) / q / (small / dof), q, dof), coef[:q]


def layout_of(X, y, covariates):
    return ModelLayout.of(X, StudySamples(read_response(y, "auto", None, Adjustment(covariates)), covariates))


def scores_of(layout, outcomes, X):
    block = block_of(layout, X)
    scorer = WelchScores(Welch(layout), outcomes, permuted=True) if fits_welch(layout) else FScores(outcomes)
    return np.vstack([part for _, part in scorer.scores(np.ascontiguousarray(block.Z, np.float32), block)])


def test_two_classes_get_welch_and_the_difference_of_means(X):
    y = np.where(np.arange(N) < 11, "treated", "control")
    X[:11] *= 3
    table = fit(X, y).summary()
    np.testing.assert_allclose(table["p"], stats.ttest_ind(X[:11], X[11:], equal_var=False).pvalue, rtol=1e-9)
    np.testing.assert_allclose(table["effect"], X[:11].mean(axis=0) - X[11:].mean(axis=0))
    np.testing.assert_allclose(table["q_value"], stats.false_discovery_control(table["p"]))
    np.testing.assert_array_equal(table["direction"], np.sign(table["effect"]))


def test_several_classes_get_the_analysis_of_variance(X):
    y = np.arange(N) % 5 % 3
    selector, parts = fit(X, y), [X[y == k] for k in range(3)]
    np.testing.assert_allclose(selector.pvalues_, stats.f_oneway(*parts).pvalue)
    np.testing.assert_allclose(selector.summary()["effect"], np.ptp([p.mean(axis=0) for p in parts], axis=0))


def test_a_continuous_outcome_with_covariates_is_a_regression(X, rng):
    covariates = pd.DataFrame({"age": rng.normal(size=N), "site": np.tile(list("abc"), N // 3)})
    y = covariates["age"] + rng.normal(size=N)
    p, coef = nested(X, y, pd.get_dummies(covariates).to_numpy(dtype=float))
    selector = fit(X, y, covariates)
    np.testing.assert_allclose(selector.pvalues_, p)
    np.testing.assert_allclose(selector.summary()["effect"], coef[0])


def test_an_outcome_that_varies_within_clusters_is_tested_there(X, rng):
    pairs = fit(X, np.arange(N) % 2, clusters=np.arange(N) // 2)
    np.testing.assert_allclose(pairs.pvalues_, stats.ttest_rel(X[::2], X[1::2]).pvalue)
    subject, y, dose = np.sort(rng.integers(12, size=N)), rng.normal(size=N), rng.normal(size=N)
    X[:, 0] = subject / 7
    selector = fit(X, y, dose, clusters=subject)
    p, _ = nested(X[:, 1:], y, np.column_stack([dose, pd.get_dummies(subject)]))
    means = pd.DataFrame({"x": X[:, 0], "y": y, "dose": dose, "one": 1.0}).groupby(subject).mean()
    between, _ = nested(*(means[names].to_numpy() for names in (["x"], "y", ["dose", "one"])))
    np.testing.assert_allclose(selector.pvalues_, np.append(between, p))
    level = y - pd.Series(y).groupby(subject).transform("mean").to_numpy()
    assert fit(X, level, dose, clusters=subject).set_aside_ == {
        "x0": "constant within clusters, given the covariates"
    }


def test_an_outcome_that_is_constant_in_clusters_is_tested_on_their_means(X):
    cage = np.arange(N) // 3
    means = pd.DataFrame(X).groupby(cage).mean().to_numpy()
    selector = fit(X, cage < 6, clusters=cage)
    np.testing.assert_allclose(
        selector.pvalues_, stats.ttest_ind(means[:6], means[6:], equal_var=False).pvalue
    )
    assert (selector.guarantee_, "means of 16 clusters" in selector.assumptions_) == ("exact", True)


def test_a_categorical_feature_is_one_test(X, rng):
    genotype, y = rng.choice(["AA", "AB", "BB"], N), rng.normal(size=N)
    y += 3 * (genotype == "AB")
    selector = fit(pd.DataFrame({"a": X[:, 0], "genotype": genotype, "b": X[:, 1]}), y)
    expected = stats.f_oneway(*(y[genotype == level] for level in ("AA", "AB", "BB"))).pvalue
    np.testing.assert_allclose(
        selector.pvalues_[1:], [expected, stats.pearsonr(X[:, 1], y).pvalue], rtol=1e-6
    )
    assert (selector.envelope_.bound(["genotype"]), np.isnan(selector.summary()["effect"][1])) == (0, True)


def test_censored_times_are_tested_by_their_log_rank_scores(X, rng):
    time, event = rng.exponential(np.exp(-2 * stats.zscore(X[:, 3]))), rng.random(N) < 0.8
    selector = AssociationSelector(response="survival", random_state=0).fit(X, np.column_stack([time, event]))
    assert (selector.envelope_.bound([3]), selector.summary()["direction"][3]) == (0, 1)


@pytest.mark.parametrize("y", [np.arange(N) % 3 == 0, np.arange(N) % 3, np.linspace(0, 1, N) ** 2])
def test_a_permutation_within_strata_scores_as_a_fit_to_the_permuted_outcome(X, rng, y):
    """This is what makes the guarantee exact with categorical covariates."""
    covariates = (rng.random((N, 2)) < 0.5).astype(float)
    layout = layout_of(X, y, covariates)
    strata = resampling.choose_strata(layout, 0.05)
    outcomes = resampling.permutations(layout, strata, 4, rng)
    assert strata.max() == 3
    X[:, :5], X[:, 5:10] = X[:, :5] > 5.5, np.maximum(X[:, 5:10], 5)
    for values, row in zip(outcomes.values, scores_of(layout, outcomes, X), strict=True):
        assert sorted(zip(strata, values, strict=True)) == sorted(zip(strata, layout.values, strict=True))
        again = layout_of(X, np.unique(y)[values], covariates)
        refit = scores_of(again, resampling.permutations(again, strata, 1, rng), X)[0]
        np.testing.assert_allclose(row, refit, rtol=1e-3, atol=1e-5)


def test_the_bootstrap_scores_as_welch_on_its_draws(X, rng):
    y = np.arange(N) < 20
    X[y] *= 3
    layout = layout_of(X, y, X[:, :0])
    block, bootstrap = (
        FeatureBlock(layout, X),
        WelchBootstrap(Welch(layout), resampling.bootstrap(layout, 2, rng)),
    )
    ((_, scores),) = bootstrap.scores(block.residuals.astype(np.float32), block)
    for draws, row in zip(bootstrap._draws[1:].astype(int), scores[1:], strict=True):
        drawn = [np.repeat(block.residuals, times, axis=0) for times in draws]
        assert [len(part) for part in drawn] == [20, 28]
        np.testing.assert_allclose(row, stats.ttest_ind(*drawn, equal_var=False).statistic ** 2, 1e-3, 1e-5)


def test_the_bootstrap_of_several_classes_scores_as_the_analysis_of_variance(X, rng):
    y = np.arange(N) % 5 % 3
    layout = layout_of(X, y, X[:, :0])
    block, draws = FeatureBlock(layout, X), resampling.bootstrap(layout, 1, rng)
    ((_, scores),) = FBootstrap(layout, draws).scores(block.residuals.astype(np.float32), block)
    drawn = np.repeat(block.residuals, draws[1].astype(int), axis=0)
    parts = [drawn[np.repeat(y, draws[1].astype(int)) == k] for k in range(3)]
    # It leaves the sample's overall mean in the residuals, which is one dimension of 46.
    left = sum(np.sum((part - part.mean(axis=0)) ** 2, axis=0) for part in parts)
    expected = 2 * stats.f_oneway(*parts).statistic * left / (left + N * drawn.mean(axis=0) ** 2)
    np.testing.assert_allclose(scores[1], expected, rtol=1e-3)


def test_the_envelope_is_never_bolder_than_that_of_all_permutations(rng):
    X, y = rng.normal(size=(10, 200)) + rng.normal(size=(10, 1)), np.arange(10) < 5
    X[y, :40] += np.linspace(4, 12, 40)
    selector = AssociationSelector(random_state=0).fit(X, y)
    labels = [case for b in range(1024) if (case := (b >> np.arange(10)) % 2 == 1).sum() == 5]
    p = np.array([stats.ttest_ind(X[case], X[~case]).pvalue for case in labels])
    plain = topk.permutation_envelope(p[0], p)
    assert selector.n_permutations_ == len(labels) - 1
    assert 30 <= selector.select(max_fdp=0.1).sum() <= plain.select(0.1).sum()
