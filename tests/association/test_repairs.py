"""The repairs of `associate`: each holds the error on a study that needs it, and leaves a sound one its power."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import kofdp
from kofdp import AssociationSelector
from kofdp.association.groups import levels_of
from pipelines.validity.association_repairs import FAULTY, SOUND, measured_once
from pipelines.validity.envelopes import misses

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STUDIES = 8


def fit(study, **parameters):
    selector = AssociationSelector(n_permutations=99, random_state=0, **study.parameters, **parameters)
    return selector.fit(study.X, study.y, study.covariates, study.clusters, strata=study.strata)


def draw(name, seed=0):
    return (FAULTY | SOUND)[name](np.random.default_rng(seed))


def codes(selector):
    return {finding.code for finding in selector.findings_}


@pytest.mark.simulation
@pytest.mark.usefixtures("_without_effects")
@pytest.mark.parametrize(
    ("name", "power"),
    [
        ("clinic, counted symptoms", 0.95),
        ("depth, logarithms of proportions", 0.95),
        ("depth, logarithms of proportions, one added", 0.95),
        ("depth, roots of proportions", 0.95),
        ("depth, filtered proportions", 0.95),
        ("sound: raw counts", 0.95),
        ("depth, centred log-ratios", 0.95),
        ("depth, filtered log-ratios", 0.95),
        ("depth, standardised logarithms", 0.6),
        ("measurements beside counts", 0.5),
        ("sound: counts that fall as the depth rises", 0.9),
        ("depth, proportions, gaps for zeros", 0.95),
        ("depth, standardised counts, a little deeper", 0.8),
        ("slopes by stratum", 0.95),
        ("slopes by stratum, 45 of them", 0.9),
        ("slopes by pair", 0.8),
        ("pile of unknowns", 0.9),
        ("pile under any label", 0.9),
        ("pile of zeros, two classes", 0.6),
        ("collider in a covariate", 0.9),
        ("collider in features", 0.65),
        ("collider in features, hidden", 0.65),
        ("drift, patient as covariate", 0.85),
        ("drift, patient as stratum", 0.85),
        ("measured once, a third", 0.9),
        ("measured once, all", 0.9),
        ("sound: proportions without zeros", 0.95),
        ("sound: proportions over lengths", 0.95),
        ("sound: a covariate's gaps follow it", 0.95),
    ],
)
def test_the_error_is_held_and_the_real_features_are_found(name, power):
    rows = []
    for seed in range(STUDIES):
        selector = fit(study := draw(name, seed))
        selected, is_null = selector.get_support(), np.arange(study.X.shape[1]) >= study.n_real
        fdp = selected[is_null].sum() / max(selected.sum(), 1)
        rows.append((fdp, selected[~is_null].mean(), misses(selector.envelope_, is_null)))
    means, errors = np.mean(rows, axis=0), stats.sem(rows)
    assert means[0] <= 0.1 + 3 * errors[0]
    assert means[1] >= power - 3 * errors[1]
    assert STUDIES * means[2] <= stats.binom.isf(0.001, STUDIES, 0.05)


@pytest.mark.parametrize(
    "name",
    ["clinic, grades", "sound: standardised grades", "sound: standardised symptoms beside vital signs"],
)
def test_a_clinical_table_is_tested_as_it_is(name):
    study = draw(name)
    np.testing.assert_array_equal(fit(study).pvalues_, fit(study, normalize=False).pvalues_)


@pytest.mark.parametrize("form", ["roots of counts", "gaps for zeros"])
def test_counts_in_another_form_are_tested_as_the_counts_are(form):
    found, expected = fit(draw(f"depth, {form}"), missing_values="none"), fit(draw("sound: raw counts"))
    np.testing.assert_allclose(found.pvalues_, expected.pvalues_)


@pytest.mark.parametrize("name", ["sound: raw counts", "sound: proportions without zeros"])
def test_standardised_proportions_are_refused_unless_they_are_to_stand(name):
    study = draw(name)
    shares = study.X / study.X.sum(axis=1, keepdims=True)
    study = replace(study, X=stats.zscore(shares[:, shares.any(axis=0)]))
    with pytest.raises(ValueError, match=r"rescaled proportions.*before they were standardised"):
        fit(study)
    assert "depth.as_given" in codes(fit(study, normalize=False))


def test_each_stratum_gets_its_own_slope_only_where_they_differ():
    for name, formula in (
        ("slopes by stratum", "age * C(site)"),
        ("sound: one slope at all sites", "age + C(site)"),
    ):
        study = draw(name)
        table = pd.DataFrame(
            {"x": study.X[:, 0], "y": study.y, "age": study.covariates, "site": study.strata}
        )
        expected = smf.ols(f"x ~ y + {formula}", table).fit().pvalues["y"]
        np.testing.assert_allclose(fit(study).pvalues_[0], expected)


def test_indicators_that_the_caller_made_are_levels_but_join_no_category():
    site = np.arange(12) % 3
    dummies, only_at_first = np.eye(3)[site, 1:], (site == 0) & (np.arange(12) < 6)
    np.testing.assert_array_equal(levels_of(dummies, ["b", "c"])[0], site)
    found = levels_of(np.column_stack([only_at_first, dummies]), ["flag", "site", "site"])
    assert {j: levels.tolist() for j, levels in found.items()} == {1: site.tolist()}


def test_only_slopes_that_features_share_are_taken_off_in_small_sets():
    assert "association.set_slopes" in codes(fit(draw("slopes by set of three")))
    assert "association.set_slopes" not in codes(fit(draw("sound: one slope in all pairs")))


def test_slopes_that_confound_but_are_too_many_to_fit_are_refused(monkeypatch):
    monkeypatch.setattr("kofdp.association.terms._MOST_SLOPES", 10)
    study = draw("slopes by stratum")
    with pytest.raises(ValueError, match="too many"):
        fit(study)
    assert fit(study, insist=True).guarantee_ == "void"


def test_a_pile_that_hides_values_is_left_out_unless_every_value_is_to_stand():
    study = draw("pile of zeros")
    rows = study.covariates["smoking"].to_numpy() > 0
    without = replace(study, X=study.X[rows], y=study.y[rows], covariates=study.covariates[rows])
    with pytest.warns(kofdp.KofdpWarning, match="smoking"):
        selector = fit(study)
    assert (selector.guarantee_, "association.piles" in codes(selector)) == ("approximate", True)
    np.testing.assert_array_less(0.999 * fit(without).pvalues_, selector.pvalues_)
    assert "association.piles" not in codes(fit(study, missing_values="none"))


@pytest.mark.parametrize("name", ["sound: a real unknown", "sound: real zeros", "sound: a real level"])
def test_a_real_pile_stays(name):
    assert "association.measured_rows" not in codes(fit(draw(name)))


@pytest.mark.simulation
@pytest.mark.usefixtures("_without_effects")
@pytest.mark.parametrize("name", ["pile of unknowns in half the rows", "pile of others in half the rows"])
def test_a_pile_in_doubt_costs_a_feature_only_the_bias_that_it_could_have(name):
    """The last feature is null, and follows the category. The first two are real, and do not."""
    rows = []
    for seed in range(2 * STUDIES):
        selector = fit(study := draw(name, seed))
        if "association.measured_rows" not in codes(selector):
            pvalues = selector.pvalues_, fit(study, missing_values="none").pvalues_
            z, plain = stats.norm.isf(np.divide(pvalues, 2))
            rows.append((z[-1], plain[-1], z[:2].sum() / plain[:2].sum()))
    means, errors, by_chance = np.mean(rows, axis=0), stats.sem(rows), stats.halfnorm.mean()
    assert means[0] - 3 * errors[0] < by_chance < means[1] - 3 * errors[1]
    # Half of the rows would keep this share of a z-score.
    assert means[2] - 3 * errors[2] > 0.5**0.5


def test_the_effect_that_a_collider_gives_is_taken_off():
    study = draw("collider in a covariate")
    table = pd.DataFrame({"frailty": study.X[:, -1], "y": study.y, "confounder": study.covariates})
    plain, selector = smf.ols("y ~ frailty + confounder", table).fit(), fit(study)
    effect = selector.effects().iloc[-1]
    assert plain.conf_int().loc["frailty", 1] < 0
    assert effect["ci_low"] < 0 < effect["ci_high"]
    assert "x199" in selector.explanation_


def test_patients_become_clusters_only_where_their_slopes_differ():
    study = draw("drift, patient as stratum")
    declared = fit(replace(study, clusters=study.strata, strata=None))
    np.testing.assert_allclose(fit(study).summary()["effect"], declared.summary()["effect"])
    assert "association.subjects" in codes(fit(study)) - codes(fit(replace(study, clusters="none")))
    assert "association.subjects" not in codes(fit(draw("sound: patients without drift")))


@pytest.mark.parametrize("share", [0.25, 0.75])
def test_features_that_a_subject_has_once_are_tested_on_the_means_beside_the_others(share):
    rng = np.random.default_rng(0)
    study, once = measured_once(rng, every=1, visits=2), np.arange(12) < 12 * share
    X = study.X[:, -12:] + rng.normal(size=(160, 12)) * ~once
    selector = fit(replace(study, X=X))
    means = study.y[::2] + study.y[1::2]
    expected = [stats.pearsonr(x, means).pvalue for x in X[::2, once].T]
    np.testing.assert_allclose(selector.pvalues_[once], expected)
    table = pd.DataFrame({"x": X[:, -1], "y": study.y, "subject": study.clusters})
    np.testing.assert_allclose(selector.pvalues_[-1], smf.ols("x ~ y + C(subject)", table).fit().pvalues["y"])
    assert (selector.guarantee_, selector.set_aside_) == ("approximate", {})
    assert selector.effects()["feature"].tolist() == [f"x{j}" for j in range(12)]
