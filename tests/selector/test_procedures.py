"""The tests of each feature, and the choice between them and knockoffs."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_diabetes

from kofdp import KnockoffSelector, topk
from kofdp.cli import main
from kofdp.datasets import linear_model
from kofdp.filter.candidates import Pilot
from kofdp.filter.choice import expected_wins
from pipelines.validity.regression import replicate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def few(n=300, p=100):
    return linear_model(n, p, 3, 12, 0.3, 0, random_signs=True)


def test_few_signals_get_the_tests_and_keep_the_knockoffs_own_results():
    study = few()
    fit, own = (
        KnockoffSelector(procedure=k, random_state=0).fit(study.X, study.y) for k in ("auto", "knockoffs")
    )
    table = fit.summary()
    assert (fit.procedure_, own.procedure_, fit.guarantee_) == ("tests", "knockoffs", "approximate")
    assert fit.select(max_fdp=0)[~study.is_null].all()
    np.testing.assert_array_equal(fit.get_support(), topk.benjamini_hochberg(table.p_value, 0.1))
    np.testing.assert_array_equal(fit.select(alpha=0.3), table.q_value <= 0.3)
    assert fit.envelope_.method == "tests"
    np.testing.assert_array_equal(
        fit.envelopes_["simes"].max_false, topk.closed_envelope(table.p_value).max_false
    )
    np.testing.assert_array_equal(fit.W_, own.W_)
    assert (fit.threshold_, fit.n_copies_) == (own.threshold_, own.n_copies_)
    np.testing.assert_array_equal(fit.envelopes_["kr-u"].fdp, own.envelopes_["kr-u"].fdp)
    assert "KR-U" not in fit._repr_mimebundle_()["text/html"]
    assert np.isfinite(table[["p_value", "effect", "effect_se"]]).all(axis=None)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).summary(), table)


def test_exact_knockoffs_select_a_long_list_and_share_their_bound_with_least_squares():
    study = linear_model(500, 100, 25, 8, 0.3, 0)
    fit, own = (
        KnockoffSelector(procedure=k, random_state=0).fit(study.X, study.y) for k in ("auto", "knockoffs")
    )
    table, plain = fit.summary(), sm.OLS(study.y, sm.add_constant(study.X)).fit()
    assert (fit.procedure_, fit.guarantee_, fit.envelope_.method) == ("knockoffs", "exact", "joint")
    assert (own.envelope_.method, own.summary().p_value.isna().all()) == ("calibrated", True)
    pd.testing.assert_frame_equal(
        table[["W", "selected", "q_value"]], own.summary()[["W", "selected", "q_value"]]
    )
    np.testing.assert_allclose(
        table[["p_value", "effect", "effect_se"]].T,
        [plain.pvalues[1:], plain.params[1:], plain.bse[1:]],
        rtol=1e-6,
    )
    assert [part.delta for part in fit.envelope_.parts] == pytest.approx([0.045, 0.005])
    assert fit.select(max_fdp=0)[~study.is_null].sum() >= 20 > own.select(max_fdp=0.1).sum()
    assert "KR-U" in fit._repr_mimebundle_()["text/html"]
    stored = pickle.loads(pickle.dumps(fit))
    assert stored.envelope_.bound(fit.get_support()) == fit.fdp_bound_


@pytest.mark.parametrize(("signals", "procedure"), [(25, "tests"), (130, "knockoffs")])
def test_knockoffs_that_are_not_exact_need_a_far_longer_list(signals, procedure):
    study = linear_model(800, 420, signals, 9, 0, 0, random_signs=True)
    first, second = (KnockoffSelector(random_state=seed).fit(study.X, study.y) for seed in (0, 1))
    assert (first.procedure_, first.guarantee_) == (procedure, "approximate")
    np.testing.assert_array_equal(first.summary().p_value, second.summary().p_value)
    assert first.select(max_fdp=0)[~study.is_null].mean() > 0.9
    if procedure == "tests":
        pd.testing.assert_frame_equal(first.summary().drop(columns="W"), second.summary().drop(columns="W"))


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"knockoffs": "model-x"}, "knockoffs='model-x'"),
        ({"n_copies": 1}, "n_copies=1"),
        ({"statistic": lambda X, Xk, y: np.abs(y @ X) - np.abs(y @ Xk)}, "the statistic that was passed"),
    ],
)
def test_an_option_that_keeps_one_knockoff_is_named_when_nothing_is_selected(option, named):
    study = few(p=8)
    fit = KnockoffSelector(random_state=0, **option).fit(study.X, study.y)
    assert fit.procedure_ == "knockoffs"
    assert f"because of {named}" in fit.explanation_


@given(st.lists(st.tuples(*[st.floats(0, 6)] * 2, st.floats(0, 1)), min_size=1, max_size=30))
def test_more_evidence_only_moves_the_choice_towards_knockoffs(rows):
    z, more, separation = np.array(rows).T
    before, after = (expected_wins(Pilot(each, separation, np.ones(len(z), int))) for each in (z, z + more))
    assert after >= before - 1e-9


def test_the_seed_and_the_units_have_no_say_on_a_small_table():
    X, y = load_diabetes(return_X_y=True, scaled=False)
    first, second = (
        KnockoffSelector(random_state=0).fit(X, y),
        KnockoffSelector(random_state=1).fit(7 * X, y / 3),
    )
    np.testing.assert_allclose(first.summary().p_value, second.summary().p_value, rtol=1e-5)
    np.testing.assert_allclose(first.summary().effect, 21 * second.summary().effect, rtol=1e-5)


def test_effects_are_given_the_other_features():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 3)) + 2 * rng.normal(size=(500, 1))
    y = X @ [2, -0.5, 0] + rng.normal(size=500)
    table, plain = KnockoffSelector().fit(X, y).summary(), sm.OLS(y, sm.add_constant(X)).fit()
    assert np.corrcoef(X[:, 1], y)[0, 1] > 0 > table.direction[1]
    np.testing.assert_allclose(table.effect, plain.params[1:], atol=plain.bse.min() / 2)
    np.testing.assert_allclose(table.effect_se, plain.bse[1:], rtol=0.1)


@pytest.mark.parametrize("procedure", ["tests", "knockoffs"])
@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_feature_of_two_levels_has_the_effect_of_the_later_one(procedure, share):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(400, 5)), columns=list("abcde"))
    X["sex"], X["site"] = np.where(rng.random(400) < share, "male", "female"), rng.choice(list("xyz"), 400)
    y = X.a + X.b - 2 * (X.sex == "male") + 2 * (X.site == "y") + rng.normal(size=400)
    table = KnockoffSelector(0.3, procedure=procedure, random_state=0).fit(X, y).summary().set_index("name")
    sex, site = table.loc["sex"], table.loc["site"]
    assert (sex.contrast, sex.direction, site.selected, site.direction) == (
        "male against female",
        -1,
        True,
        0,
    )
    assert abs(sex.effect + 2) < 3 * sex.effect_se < 0.5
    assert np.isnan(site.effect)


OUTCOMES = {
    "counts": lambda rng, m: rng.poisson(np.exp(m / 2)),
    "skewed": lambda rng, m: np.exp(m + rng.normal(size=len(m))),
    "two classes": lambda rng, m: 1.5 * m > rng.logistic(size=len(m)),
    "three classes": lambda rng, m: np.array(list("bca"))[
        np.digitize(2 * m + rng.logistic(size=len(m)), [-1, 1])
    ],
    "survival": lambda rng, m: np.rec.fromarrays([rng.random(len(m)) < 0.7, rng.exponential(np.exp(-m))]),
}


@pytest.mark.simulation
@pytest.mark.parametrize("kind", OUTCOMES)
@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.usefixtures("without_signal_sets")
def test_each_kind_of_outcome_has_fair_p_values_and_power(kind, clustered):
    p_values = []
    for rng in np.random.default_rng(0).spawn(6):
        rows = np.arange(300) // (3 if clustered else 1)
        X, age = rng.normal(size=(300, 26))[rows] + 0.5 * rng.normal(size=(300, 26)), rng.normal(size=300)
        y = OUTCOMES[kind](rng, X[:, 0] + age / 2 + 0.7 * rng.normal(size=300)[rows])
        fit = KnockoffSelector(n_copies=1, procedure="tests", random_state=0).fit(
            X + age[:, None], y, age, rows
        )
        p_values.append(fit.summary().p_value)
    real, nulls = np.array(p_values)[:, 0], np.array(p_values)[:, 1:]
    assert real.max() < 1e-3
    assert np.mean(nulls < 0.1) <= 0.1 + 3 * np.sqrt(0.09 / nulls.size)


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("study", "count", "least_power"),
    [("sparse: 200 by 12, 4 of 4", 100, 0.75), ("tumours: hinges", 25, 0.75), ("tumours: counts", 25, 0.5)],
)
def test_fdr_coverage_and_power(study, count, least_power):
    rows = pd.DataFrame(replicate(rng, study, None) for rng in np.random.default_rng(0).spawn(count))
    assert rows.fdp.mean() <= 0.1 + 3 * rows.fdp.sem()
    assert rows[["miss", "false_set"]].mean().max() <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / count)
    assert rows.power.mean() + 3 * rows.power.sem() >= least_power
    assert study.startswith("sparse") or rows.plain_miss.mean() > 0.5


def test_more_features_than_rows():
    study = linear_model(100, 600, 3, 12, 0.5, 0)
    fit = KnockoffSelector(random_state=0).fit(study.X, study.y)
    assert fit.procedure_ == "tests"
    np.testing.assert_array_equal(fit.select(max_fdp=0), ~study.is_null)


def test_the_command_says_what_selected_and_marks_what_is_certain():
    X, y = load_diabetes(return_X_y=True, as_frame=True)

    def run(*flags):
        return (
            CliRunner().invoke(main, ["select", "-", "--target", "y", *flags], X.assign(y=y).to_csv()).stdout
        )

    assert "A regression test of each feature made the selection" in run()
    assert "Freedman" not in run()
    assert {"bmi", "bp", "s5"} <= set(json.loads(run("--json"))["certain"])
    assert json.loads(run("--json", "--procedure", "knockoffs"))["procedure"] == "knockoffs"


def test_an_unknown_procedure_is_refused(study):
    with pytest.raises(ValueError, match=r"procedure.*tests"):
        KnockoffSelector(procedure="test").fit(study.X, study.y)
