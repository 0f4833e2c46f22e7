"""Rare, mostly zero and skewed features: p-values against exact and simulated permutations, and the error rates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp import AssociationSelector
from pipelines.validity.association_tables import SIMULATED
from pipelines.validity.envelopes import misses

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit(*data, **parameters):
    return AssociationSelector(**{"n_permutations": 39, "random_state": 0} | parameters).fit(
        *data, clusters="none"
    )


def permuted_correlations(x, y, count=100_000):
    rng, carriers = np.random.default_rng(0), np.flatnonzero(x)
    drawn = rng.integers(len(y), size=(2 * count, len(carriers)))
    drawn = drawn[(np.diff(np.sort(drawn), axis=1) > 0).all(axis=1)][:count]
    return np.abs((y - y.mean())[drawn] @ x[carriers])


@pytest.mark.parametrize(("cases", "n"), [(15, 200), (50, 200), (100, 200), (200, 2000)])
def test_carriers_get_about_the_exact_tail_and_never_much_less(cases, n):
    y, tables = np.arange(n) < cases, [(a, k) for k in (1, 2, 3, 6, 12, 20) for a in range(min(k, 7) + 1)]
    X = np.zeros((n, len(tables)))
    for j, (a, k) in enumerate(tables):
        X[:a, j], X[n - k + a :, j] = 1, 1
    for p, (a, k) in zip(fit(X, y).pvalues_, tables, strict=True):
        distance = np.abs(np.arange(k + 1) - k * cases / n)
        exact = stats.hypergeom.pmf(np.arange(k + 1), n, cases, k)[distance >= distance[a] - 1e-9].sum()
        assert 0.75 * exact <= p, (a, k)
        assert exact > 0.05 or p <= (2.5 if exact > 1e-3 else 8) * exact, (a, k)


def test_a_mutation_that_is_absent_from_a_small_group_is_no_finding():
    y = np.arange(200) < 20
    X = np.column_stack([np.arange(200) >= 182, np.arange(200) < 6]) * 1.0
    assert stats.ttest_ind(X[y, 0], X[~y, 0], equal_var=False).pvalue < 1e-4
    selector = fit(X, y, n_permutations=199)
    assert selector.pvalues_[0] > 0.1
    assert selector.select(max_fdp=0).tolist() == selector.get_support().tolist() == [False, True]


@pytest.mark.parametrize("amounts", [np.ones(3), np.array([5.0, 1, 2, 0.5])])
@pytest.mark.parametrize("outcome", ["skewed", "class"])
def test_mostly_zero_features_get_the_tail_of_simulated_permutations(amounts, outcome):
    y = np.exp(stats.norm.ppf(np.linspace(0.003, 0.997, 300)))[::-1]
    y = y if outcome == "skewed" else (np.arange(300) < 30) * 1.0
    x = np.zeros(300)
    x[[1, 8, 100, 200][: len(amounts)]] = amounts
    chance = np.mean(permuted_correlations(x, y) >= abs(x @ (y - y.mean())) - 1e-9)
    assert stats.pearsonr(x, y).pvalue < chance / 10
    assert 0.6 * chance < fit(x[:, None], y).pvalues_[0] < 2.5 * chance


def test_two_carriers_in_a_small_class_are_not_enough():
    y, x = np.repeat([0, 1, 2], [10, 90, 100]), (np.arange(200) < 2) * 1.0
    assert stats.f_oneway(*(x[y == k] for k in range(3))).pvalue < 1e-8
    level = np.select([x == 1, np.arange(200) % 2 == 0], ["rare", "a"], "b")
    p = fit(pd.DataFrame({"x": x, "level": level}), y).pvalues_
    assert (p > 0.75 * stats.hypergeom.pmf(2, 200, 10, 2)).all()
    assert (p < 0.05).all()


def test_against_a_normal_outcome_a_rare_feature_keeps_its_t_test():
    rng = np.random.default_rng(0)
    X, y = (rng.random((200, 20)) < 0.04) * 1.0, rng.normal(size=200)
    np.testing.assert_allclose(fit(X, y).pvalues_, stats.pearsonr(X, y[:, None]).pvalue)


def test_skewed_features_in_unequal_groups_get_the_larger_of_two_pvalues():
    X, y = np.random.default_rng(0).lognormal(size=(60, 100)), np.arange(60) < 15
    welch, student = (stats.ttest_ind(X[y], X[~y], equal_var=pooled).pvalue for pooled in (False, True))
    np.testing.assert_allclose(fit(X, y).pvalues_, np.maximum(welch, student))


def test_unequal_skew_is_named_and_not_called_exact():
    study = SIMULATED["opposite skews"](np.random.default_rng(0))
    with pytest.warns(UserWarning, match="skew differs with the outcome.*Logarithms"):
        assert fit(study.X, study.y).guarantee_ == "approximate"


@pytest.mark.parametrize("sizes", [(10, 60), (10, 30, 30)])
def test_a_feature_that_lacks_its_outliers_is_judged_by_those_that_have_them(sizes):
    rng, y = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(70, 200))
    X[:10, 0] -= 2.2
    alone = fit(X, y, n_permutations=199)
    assert (alone.guarantee_, alone.envelope_.bound([0])) == ("exact", 0)

    X[:10, -15:] = 3 * (np.exp(X[:10, -15:]) - np.exp(0.5))
    among = fit(X, y, n_permutations=199)
    assert (among.guarantee_, among.envelope_.bound([0])) == ("approximate", 1)
    assert among.pvalues_[0] > 5 * alone.pvalues_[0]
    assert "association.unequal_skew" in [finding.code for finding in among.findings_]


@pytest.mark.parametrize("odd", ["skewed features", "one value", "one sample", "plain effects"])
def test_outliers_that_do_not_gather_in_a_class_cost_nothing(odd):
    rng, y = np.random.default_rng(0), np.arange(70) < 10
    X = rng.normal(size=(70, 200))
    if odd == "skewed features":
        X[:, -15:] = np.exp(X[:, -15:])
    elif odd == "plain effects":
        X[y, :2] += 10
    else:
        X[0, : 1 if odd == "one value" else 5] = 100
    assert fit(X, y, n_permutations=199).guarantee_ == "exact"


@pytest.mark.simulation
@pytest.mark.usefixtures("_without_effects")
@pytest.mark.parametrize(
    ("name", "power"),
    [
        ("mutations, 15 and 185", 0.7),
        ("mutations, three classes", 0.7),
        ("mutations, few deaths", 0.7),
        ("sparse taxa", 0.6),
        ("unequal visits", 0.7),
        ("unequal gammas, 15 and 45", 0.7),
        ("log-normal, each with a skew of its own", 0.7),
        ("gaps, confounded by age", 0.7),
        ("late entry", 0.7),
        ("skew in a twentieth, 10 and 60", 0.6),
        ("gammas in a twentieth, with covariates", 0.55),
        ("wide skew in a twentieth, 10 and 60", 0.35),
        ("age by sex", 0.4),
    ],
)
def test_the_levels_hold(name, power):
    rng, runs, rows = np.random.default_rng(0), 30, []
    for _ in range(runs):
        study = SIMULATED[name](rng)
        selector = AssociationSelector(n_permutations=59, random_state=rng, **study.parameters)
        clusters = "none" if study.clusters is None else study.clusters
        selected = selector.fit(study.X, study.y, study.covariates, clusters, entry=study.entry).get_support()
        is_null = np.arange(len(selected)) >= study.n_real
        fdp = (selected & is_null).sum() / max(selected.sum(), 1)
        rows.append((misses(selector.envelope_, is_null), fdp, selected[~is_null].mean()))
    missed, fdp, found = np.transpose(rows)
    assert missed.mean() <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs)
    assert fdp.mean() <= 0.1 + 3 * stats.sem(fdp)
    assert found.mean() > power
