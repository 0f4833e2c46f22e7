"""Strata, matched sets, products of covariates, and rows that depend on each other unannounced."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.duration.survfunc import survdiff

from kofdp import AssociationSelector
from pipelines.validity.association_tables import SIMULATED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit(*data, response="auto", **given):
    return AssociationSelector(n_permutations=99, response=response, random_state=0).fit(*data, **given)


@pytest.mark.parametrize("name", ["matched sets", "strata with hazards of their own"])
def test_what_differs_only_between_strata_is_no_finding(name):
    study = SIMULATED[name](np.random.default_rng(0))
    within, across = (
        fit(study.X, study.y, clusters="none", strata=strata, **study.parameters)
        for strata in (study.strata, None)
    )
    assert within.get_support()[study.n_real :].sum() < 6 < 50 < across.get_support()[study.n_real :].sum()
    assert within.get_support()[: study.n_real].mean() > 0.7


@pytest.mark.parametrize("size", [3, 40])
def test_permutations_within_strata_are_exact(size):
    rng, strata = np.random.default_rng(0), np.arange(120) // size
    selector = fit(rng.normal(size=(120, 20)) + strata[:, None], np.arange(120) % 3 == 0, strata=strata)
    assert (selector.guarantee_, f"each of {120 // size} " in selector.assumptions_) == ("exact", True)


def test_strata_of_survival_give_about_the_stratified_log_rank_test():
    rng, strata = np.random.default_rng(0), np.arange(600) // 200
    x = (rng.random(600) < 0.2 + 0.3 * strata) * 1.0
    time, event = rng.exponential(np.exp(-strata - 0.25 * x)), rng.random(600) < 0.7
    p = fit(x[:, None], np.column_stack([time, event]), response="survival", strata=strata).pvalues_[0]
    np.testing.assert_allclose(stats.chi2.isf(p, 1), survdiff(time, event, x, strata=strata)[0], rtol=0.2)


def test_strata_of_clusters_compare_the_means_within_them():
    rng, cage = np.random.default_rng(0), np.arange(120) // 3
    X, y, room = rng.normal(size=(120, 5)), rng.normal(size=40)[cage], cage // 10
    means = pd.DataFrame({"x": X[:, 0], "y": y, "room": room}).groupby(cage).mean()
    expected = smf.ols("x ~ y + C(room)", means).fit().pvalues["y"]
    np.testing.assert_allclose(fit(X, y, clusters=cage, strata=room).pvalues_[0], expected)


def test_a_product_of_covariates_is_adjusted_for_only_where_it_acts():
    study = SIMULATED["age by sex"](np.random.default_rng(0))
    selector = fit(study.X, study.y, study.covariates)
    expected = smf.ols("x ~ y + age * group", study.covariates.assign(x=study.X[:, 0], y=study.y)).fit()
    np.testing.assert_allclose(selector.pvalues_[0], expected.pvalues["y"])
    assert selector.effects()["adjusted_for"][0] == "age; group; age by group"
    assert fit(study.X[:, 1::3], study.signal, study.covariates).effects()["adjusted_for"][0] == "age; group"


def test_replicates_that_nobody_declared_count_once():
    study = SIMULATED["undeclared replicates"](np.random.default_rng(0))
    found, declared = (fit(study.X, study.y, clusters=clusters) for clusters in (None, np.arange(60) // 3))
    np.testing.assert_allclose(found.pvalues_, declared.pvalues_)
    assert (found.guarantee_, declared.guarantee_) == ("approximate", "exact")
    assert fit(study.X, study.y, clusters="none").get_support().sum() > 3 * found.get_support().sum()


def test_many_covariates_that_act_along_straight_lines_get_no_further_terms():
    rng = np.random.default_rng(0)
    selector = fit(rng.normal(size=(100, 1000)), rng.normal(size=100), rng.normal(size=(100, 15)))
    assert "association.terms" not in [finding.code for finding in selector.findings_]
