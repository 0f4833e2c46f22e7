"""The table of effects against statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

from kofdp import AssociationSelector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 240
ENDS = ["estimate", "ci_low", "ci_high"]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    grade = rng.choice(["low", "mid", "high"], N, p=[0.25, 0.5, 0.25])
    table = pd.DataFrame(
        {
            "marker": rng.normal(50, 10, N),
            "gappy": np.where(rng.random(N) < 0.2, np.nan, rng.normal(size=N)),
            "grade": pd.Categorical(grade, ["low", "mid", "high"], ordered=True),
            "age": rng.normal(size=N),
            "site": rng.integers(4, size=N),
        }
    )
    risk = 0.05 * (table["marker"] - 50) + 0.8 * (grade == "high") + 0.5 * table["age"]
    return table.assign(
        size=risk + rng.normal(size=N),
        case=(rng.random(N) < special.expit(risk)) * 1,
        visits=rng.negative_binomial(2, 2 / (2 + np.exp(risk))),
        time=np.ceil(20 * rng.exponential(np.exp(-risk))),
        event=(rng.random(N) < 0.7) * 1,
    )


def fit(X, y, response="auto", **given):
    return AssociationSelector(n_permutations=19, response=response, random_state=0).fit(X, y, **given)


def ends(model, terms):
    return np.column_stack([model.params, model.conf_int()])[terms]


MODELS = {
    "difference": ("size", "auto", lambda formula, data: smf.ols(formula, data).fit()),
    "odds ratio": ("case", "auto", lambda formula, data: smf.logit(formula, data).fit(disp=0)),
    "rate ratio": (
        "visits",
        "counts",
        lambda formula, data: smf.poisson(formula, data).fit(disp=0, cov_type="HC0"),
    ),
}


@pytest.mark.parametrize("scale", MODELS)
def test_each_feature_and_level_gets_its_own_regression(data, scale):
    outcome, kind, model = MODELS[scale]
    table = fit(data[["marker", "gappy", "grade"]], data[outcome], kind, covariates=data[["age"]]).effects()
    expected = np.vstack(
        [ends(model(f"{outcome} ~ {x} + age", data), slice(1, -1)) for x in data.columns[:3]]
    )
    np.testing.assert_allclose(
        table[ENDS], expected if scale == "difference" else np.exp(expected), rtol=1e-3
    )
    assert table["feature"].tolist() == ["marker", "gappy", "grade", "grade"]
    assert table[["level", "reference"]][2:].to_numpy().tolist() == [["mid", "low"], ["high", "low"]]
    assert (set(table["scale"]), set(table["adjusted_for"])) == ({scale}, {"age"})


@pytest.mark.parametrize("stratified", [False, True])
def test_hazard_ratios_are_those_of_cox(data, stratified):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(N, 300))).add_prefix("x")
    X, strata = data[["marker"]].join(noise), data["site"] if stratified else None
    table = fit(X, data[["time", "event"]], "survival", covariates=data["age"], strata=strata).effects()
    assert set(table["scale"]) == {"hazard ratio"}
    for j in range(8):
        terms = np.column_stack([X.iloc[:, j], data["age"]])
        cox = sm.PHReg(data["time"], terms, data["event"], strata=strata, ties="efron").fit()
        np.testing.assert_allclose(table[ENDS].iloc[j], np.exp(ends(cox, 0)), rtol=5e-3 if j else 1e-4)


@pytest.mark.parametrize("argument", ["strata", "clusters"])
def test_matched_sets_get_conditional_odds_ratios(argument):
    rng, sets, case = np.random.default_rng(0), np.arange(N) // 3, (np.arange(N) % 3 == 0) * 1
    X = rng.normal(size=(N, 2)) + 3 * rng.normal(size=(N // 3, 2))[sets] + 0.8 * case[:, None]
    selector = fit(X[:, :1], case, covariates=X[:, 1], **{argument: sets})
    expected = ends(ConditionalLogit(case, X, groups=sets).fit(disp=0), 0)
    np.testing.assert_allclose(selector.effects()[ENDS].iloc[0], np.exp(expected), rtol=2e-3)
    assert "80 matched sets" in selector.assumptions_


def test_clusters_widen_the_interval_as_a_sandwich_does():
    rng, who = np.random.default_rng(0), np.arange(N) // 4
    case = (np.arange(N // 4) % 2)[who]
    x = rng.normal(size=N // 4)[who] + rng.normal(size=N) / 3 + case
    robust = sm.Logit(case, sm.add_constant(x)).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": who}, use_t=True
    )
    np.testing.assert_allclose(
        fit(x[:, None], case, clusters=who).effects()[ENDS].iloc[0], np.exp(ends(robust, 1)), rtol=0.01
    )


def test_a_feature_that_separates_the_outcome_gets_a_finite_estimate_and_no_null_in_its_interval(data):
    carrier = (np.arange(N) < 25) * 1.0
    y = np.column_stack([data["time"], data["event"] * (1 - carrier)])
    hazard = fit(carrier[:, None], y, "survival").effects().iloc[0]
    odds = fit(carrier[:, None], data["case"] * (1 - carrier)).effects().iloc[0]
    for row in hazard, odds:
        assert 1e-3 < row["estimate"] < row["ci_high"] < 1


def test_separation_beside_many_covariates_gets_an_interval_without_a_profile(rng):
    carrier = (np.arange(600) < 60) * 1.0
    case, covariates = (rng.random(600) < 0.5) * (1 - carrier), rng.normal(size=(600, 45))
    row = fit(carrier[:, None], case, covariates=covariates).effects().iloc[0]
    # Firth's estimate for a table with an empty cell adds a half to each.
    assert row["ci_low"] < 0.5 / 60.5 * (540.5 - case.sum()) / (case.sum() + 0.5) < row["ci_high"] < 1
    assert row["estimate"] == pytest.approx((row["ci_low"] * row["ci_high"]) ** 0.5)


def test_an_omics_table_gets_differences_of_means():
    X, y = np.random.default_rng(0).normal(size=(20, 50)), np.repeat(["control", "treated"], 10)
    X[0, :25] = np.nan
    table = fit(X, y).effects()
    welch = stats.ttest_ind(X[10:], X[:10], equal_var=False, nan_policy="omit").confidence_interval()
    np.testing.assert_allclose(table[["ci_low", "ci_high"]], np.transpose(welch))
    assert set(map(tuple, table[["level", "reference", "scale"]].to_numpy())) == {
        ("treated", "control", "difference")
    }


def test_several_classes_are_each_compared_with_the_reference(data):
    table = fit(data[["size", "gappy"]], data["grade"], covariates=data["age"]).effects()
    expected = [ends(smf.ols(f"{x} ~ grade + age", data).fit(), slice(1, 3)) for x in ("size", "gappy")]
    np.testing.assert_allclose(table[ENDS], np.vstack(expected))
    assert table["level"].tolist() == ["mid", "high"] * 2
