"""Gaps, late entry and other kinds of input, from the selector's side."""

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import has_fit_parameter

from kofdp import KnockoffSelector

pytestmark = [
    pytest.mark.filterwarnings("ignore:Nothing is selected", "ignore:No features were selected"),
    pytest.mark.usefixtures("without_signal_sets"),
]


def causes_with_gaps(seed, n=600, k=10):
    """Each cause lacks a quarter of its values, and has a complete bystander."""
    rng = np.random.default_rng(seed)
    causes = rng.normal(size=(n, k))
    bystanders, y = 0.7 * causes + 0.714 * rng.normal(size=(n, k)), causes.sum(axis=1) + rng.normal(size=n)
    causes[rng.random((n, k)) < 0.25] = np.nan
    return pd.DataFrame(np.hstack([causes, bystanders])).add_prefix("f"), y


@pytest.mark.simulation
@pytest.mark.filterwarnings("ignore")
def test_bystanders_do_not_take_the_effects_of_causes_with_gaps():
    fits = [KnockoffSelector(random_state=seed).fit(*causes_with_gaps(seed)) for seed in range(30)]
    selected = np.array([fit.get_support() for fit in fits])
    fdp = selected[:, 10:].sum(axis=1) / np.maximum(selected.sum(axis=1), 1)
    assert fdp.mean() <= 0.1 + 3 * fdp.std() / np.sqrt(len(fdp))
    assert selected[:, :10].mean() >= 0.95
    assert all(fit.guarantee_ == "approximate" and "were measured" in fit.assumptions_ for fit in fits)


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_transform_passes_gaps_through_in_every_type_of_column(output):
    X, y = causes_with_gaps(0)
    X["f1"] = pd.Timestamp("2020-01-01") + pd.to_timedelta((100 * X.f1).round(), unit="D")
    X["f2"] = (10 * X.f2).round().astype("Int64")
    X["f3"] = pd.cut(X.f3, [-9, -0.5, 0.5, 9], labels=["low", "mid", "high"])
    X["f4"] = (X.f4 > 0).astype("boolean").mask(X.f4.isna())
    selector = KnockoffSelector(random_state=0).set_output(transform=output).fit(X, y)
    assert selector.get_support()[:10].all()
    assert selector.summary().effect[1] == pytest.approx(0.01, rel=0.4)
    np.testing.assert_array_equal(pd.isna(selector.transform(X)), X.isna().loc[:, selector.get_support()])


@pytest.mark.parametrize("strategy", ["mean", "median"])
@pytest.mark.filterwarnings("ignore:Values that an imputer")
def test_an_imputer_ahead_of_the_selector_is_undone(strategy):
    X, y = causes_with_gaps(0)
    pipeline = make_pipeline(
        SimpleImputer(strategy=strategy), StandardScaler(), KnockoffSelector(random_state=0)
    )
    support = pipeline.fit(X, y)[-1].get_support()
    assert support[:10].all()
    assert support[10:].sum() <= 2


def test_empty_columns_and_gaps_that_follow_y_are_named():
    X, y = causes_with_gaps(0)
    X.loc[:592, "f10"] = X.loc[y > 3, "f11"] = np.nan
    with pytest.warns(UserWarning, match="mostly empty|follow the outcome") as raised:
        selector = KnockoffSelector(random_state=0).fit(X, y)
    assert selector.set_aside_ == {"f10": "missing in 593 of 600 rows"}
    assert [each.values["names"] for each in selector.findings_ if each.code == "gaps.follow_outcome"] == [
        ["f11"]
    ]
    assert {warning.filename for warning in raised} == {__file__}


def late_entries(seed):
    """Twelve features rise with the age at entry, and twelve others raise the hazard."""
    rng = np.random.default_rng(seed)
    entry, X = rng.uniform(40, 80, 500), rng.normal(size=(500, 24))
    X[:, :12] += (entry[:, None] - 60) / 20
    wait = rng.exponential(10 * np.exp(-0.4 * X[:, 12:].sum(axis=1)))
    return X, np.c_[entry + np.minimum(wait, 10), wait < 10], entry


@pytest.mark.simulation
@pytest.mark.filterwarnings("ignore")
def test_with_entry_times_what_goes_with_age_is_not_taken_for_a_hazard():
    tables = [
        KnockoffSelector(random_state=seed).fit(X, y, entry=entry).summary()
        for seed, (X, y, entry) in enumerate(map(late_entries, range(12)))
    ]
    fdp = np.array([table.selected[:12].sum() / table.selected.sum() for table in tables])
    assert fdp.mean() <= 0.1 + 3 * fdp.std() / np.sqrt(len(fdp))
    assert np.mean([table.effect[12:] for table in tables]) == pytest.approx(0.4, abs=0.04)
    X, y, _ = late_entries(0)
    assert KnockoffSelector(response="survival", random_state=0).fit(X, y).get_support()[:12].sum() >= 8


@pytest.mark.parametrize("statistic", ["lasso-coef", LogisticRegression()])
def test_effects_are_of_case_against_control(statistic):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 6))
    y = np.where(X[:, 0] + rng.normal(size=400) > 0, "case", "control")
    assert KnockoffSelector(statistic=statistic, random_state=0).fit(X, y).summary().direction[0] == 1


class Annotated:
    """What the selector uses of AnnData."""

    obs_names = var_names = None

    def __init__(self, frame):
        self.X, self.shape, self._frame = frame.to_numpy(), frame.shape, frame

    def to_df(self):
        return self._frame


def test_an_annotated_matrix_fits_as_its_table_does():
    X, y = causes_with_gaps(0)
    selector = KnockoffSelector(random_state=0).fit(Annotated(X), y)
    pd.testing.assert_frame_equal(selector.summary(), KnockoffSelector(random_state=0).fit(X, y).summary())
    np.testing.assert_array_equal(selector.transform(Annotated(X)), selector.transform(X))


def test_weights_are_refused_with_the_reason():
    X, y = causes_with_gaps(0)
    assert not has_fit_parameter(KnockoffSelector(), "sample_weight")
    with pytest.raises(ValueError, match="all rows count alike"):
        make_pipeline(KnockoffSelector()).fit(X, y, knockoffselector__sample_weight=np.abs(y))
