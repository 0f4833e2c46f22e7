"""A few features that drift with the noise get a variance of their own, and the others keep their power."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp import AssociationSelector, KnockoffSelector, KofdpWarning
from kofdp.design.dependence import read_dependence
from pipelines.validity import drifting

pytestmark = [
    pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning"),
    pytest.mark.usefixtures("without_signal_sets"),
]


def trending(rng):
    """The first three features share a trend with the noise, and only the last acts on it."""
    X, course = rng.normal(size=(500, 50)), drifting.trend(rng, 500, 1)
    X[:, :3] += course
    return X, 0.5 * X[:, -1] + course[:, 0] + rng.normal(size=500)


def test_only_the_drifting_features_are_weakened(rng):
    X, y = trending(rng)
    with pytest.warns(KofdpWarning, match="in the outcome and in x0, x1, x2, so"):
        fit = KnockoffSelector(random_state=0).fit(X, y)
    plain = KnockoffSelector(random_state=0).fit(X, y, clusters="none")
    assert np.flatnonzero(plain.select(max_fdp=0)).tolist() == [0, 1, 2, 49]
    assert np.flatnonzero(fit.select(max_fdp=0)).tolist() == [49]
    own, others = (-stats.norm.ppf(each.summary().p_value.sort_index()[49]) for each in (fit, plain))
    assert own > 0.95 * others


@pytest.mark.parametrize("classes", [False, True])
def test_associate_weakens_them_too(rng, classes):
    """But not one that drifts only because the outcome acts on it."""
    X, y = trending(rng)
    X[:, -2] += 0.5 * y
    fit, plain = (
        AssociationSelector(random_state=0).fit(X, y > 0 if classes else y, clusters=each)
        for each in (None, "none")
    )
    assert np.flatnonzero(plain.select(max_fdp=0)).tolist() == [0, 1, 2, 48, 49]
    assert np.flatnonzero(fit.select(max_fdp=0)).tolist() == [48, 49]
    assert fit.guarantee_ == "approximate"
    effects, nothing = fit.effects().iloc[:3], 1.0 * classes
    assert ((effects.ci_low < nothing) & (nothing < effects.ci_high)).all()


def test_associations_through_the_column_by_which_a_table_is_sorted_stay(rng):
    """Only the last feature drifts by itself."""
    age, X = np.sort(rng.normal(size=600)), rng.normal(size=(600, 30))
    X[:, 0], X[:, 1], X[:, -1] = age, X[:, 1] + 0.7 * age, drifting.wandering(rng, 600, 1)[:, 0]
    fit = AssociationSelector(random_state=0).fit(X, age + drifting.wandering(rng, 600, 1, 0.5)[:, 0])
    assert "rows.drifting_features" in [each.code for each in fit.findings_]
    assert np.flatnonzero(fit.select(max_fdp=0)).tolist() == [0, 1]


def test_the_interval_of_a_drifting_features_effect_covers(rng):
    covered = []
    for _ in range(30):
        X = np.c_[drifting.wandering(rng, 400, 1), rng.normal(size=(400, 7))]
        effect = (
            KnockoffSelector().fit(X, X[:, 0] + drifting.wandering(rng, 400, 1, 0.8)[:, 0]).effects().iloc[0]
        )
        covered.append(effect.ci_low < 1 < effect.ci_high and effect.ci_low > 0)
    # The usual interval covers in under two thirds.
    assert stats.binomtest(sum(covered), 30, 0.95, "less").pvalue > 0.002


def test_named_knockoffs_are_void_where_the_average_feature_is_affected(rng):
    X, y = trending(rng)
    assert KnockoffSelector(procedure="knockoffs", random_state=0).fit(X, y).guarantee_ == "void"


@pytest.mark.parametrize("key", ["index", "date"])
def test_the_order_may_be_that_of_the_index_or_of_a_date(rng, key):
    (X, y), rows = trending(rng), rng.permutation(500)
    X[:, 1:3] = drifting.wandering(rng, 500, 2)
    X[:, 0], y = X[:, 1] + rng.normal(size=500), y + drifting.wandering(rng, 500, 1)[:, 0]
    table = pd.DataFrame(X[rows], index=rows).add_prefix("f")
    if key == "date":
        table = table.reset_index(drop=True).assign(
            date=pd.Timestamp(2020, 1, 1) + pd.to_timedelta(rows, "D")
        )
    drift = read_dependence(table, y[rows]).drift
    assert np.array_equal(drift.places, rows)
    assert set(table.columns[drift.features]) <= {"f0", "f1", "f2", "date"}


@pytest.mark.parametrize("order", ["own", "by y", "by a feature"])
def test_independent_noise_seldom_raises_an_alarm(order):
    alarms = 0
    for rng in np.random.default_rng(0).spawn(60):
        study = drifting.along(rng, drifting.wandering, features=1, noise=0, n=300, p=12)
        study = replace(study, y=study.y + (order == "by a feature") * study.X[:, 0] ** 2)
        rows = np.argsort({"own": np.arange(300), "by y": study.y, "by a feature": study.X[:, 0]}[order])
        alarms += read_dependence(study.X[rows], study.y[rows]).drift is not None
    assert stats.binomtest(alarms, 60, 0.05, "greater").pvalue > 0.002
