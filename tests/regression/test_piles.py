"""Piles of equal values in a cause: those that hide values, and real ones."""

import numpy as np
import pandas as pd
import pytest

from kofdp import KnockoffSelector, KofdpWarning, datasets
from pipelines.validity import gappy

pytestmark = pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")


def hiding(fit):
    return [name for each in fit.findings_ if each.code == "gaps.piles" for name in each.values["names"]]


def test_zeros_that_hide_values_are_named_unless_all_are_to_stand():
    study = gappy.piled(np.random.default_rng(0), "inside", causes=2)
    with pytest.warns(KofdpWarning, match="In x0, x1, some values"):
        fit = KnockoffSelector().fit(study.X, study.y)
    assert fit.select(max_fdp=0).tolist() == [True, True, False, False]
    plain = KnockoffSelector(missing_values="none").fit(study.X, study.y)
    assert not hiding(plain)
    assert plain.select(max_fdp=0).all()


@pytest.mark.parametrize("share", [0.25, 0.5])
@pytest.mark.parametrize("as_covariate", [False, True])
def test_a_level_called_unknown_credits_no_correlate(share, as_covariate):
    """At a share of a half, it is the level that has no column of its own."""
    rng = np.random.default_rng(0)
    grade = rng.integers(3, size=1500)
    X = pd.DataFrame({"size": grade + rng.normal(size=1500), "age": rng.normal(size=1500)})
    labels = pd.Series(np.array(["low", "middle", "high"])[grade], name="grade")
    labels, y = labels.mask(rng.random(1500) < share, "Not reported"), grade + X.age + rng.normal(size=1500)
    if as_covariate:
        fit = KnockoffSelector().fit(X, y, covariates=labels.to_frame())
    else:
        fit = KnockoffSelector().fit(X.assign(grade=labels), y)
    assert hiding(fit) == ["grade"]
    assert fit.summary().p_value[0] > 0.01 > fit.summary().p_value[1]


def test_a_product_with_an_indicator_hides_nothing():
    rng = np.random.default_rng(0)
    smokes, age = rng.random(800) < 0.5, rng.normal(50, 10, 800)
    X = np.column_stack([smokes, age, smokes * age])
    fit = KnockoffSelector().fit(X, X @ [3, 0.1, 0.1] + rng.normal(size=800))
    assert not hiding(fit)
    assert fit.select(max_fdp=0)[1]


def test_values_that_were_carried_forward_are_avoided_in_every_cause(rng):
    """In the first cause they happen to be right, so that it shows no harm of its own."""
    study = gappy.refilled(rng, "carried")
    rest = gappy.bystanders(np.random.default_rng(0))
    is_carried = study.X[:, 0] != rest.X[:, 0]
    y = study.y + study.X[:, 0] - rest.X[:, 0] - 0.3 * is_carried * study.X[:, 5]
    assert hiding(KnockoffSelector().fit(study.X, y)) == ["x0", "x1", "x2", "x3", "x4"]


def test_real_zeros_seldom_raise_an_alarm():
    studies = [gappy.real_zeros(rng) for rng in np.random.default_rng(0).spawn(20)]
    assert sum(bool(hiding(KnockoffSelector().fit(each.X, each.y))) for each in studies) <= 4


def test_knockoffs_do_not_select_where_a_pile_may_hide_values():
    study = datasets.linear_model(900, 100, 40, 7, 0.3, 0)
    assert KnockoffSelector(random_state=0).fit(study.X, study.y).procedure_ == "knockoffs"
    floored = np.maximum(study.X, [-1.5, *[-np.inf] * 99])
    assert KnockoffSelector(random_state=0).fit(floored, study.y).procedure_ == "tests"


@pytest.mark.parametrize("label", ["99", "-9", "no"])
def test_a_category_with_a_code_or_its_mode_for_gaps_credits_no_correlate(rng, label):
    grade = rng.integers(3, size=1500)
    labels = pd.Series(np.array(["no", "some", "much"])[grade]).mask(rng.random(1500) < 0.25, label)
    X = pd.DataFrame({"size": grade + rng.normal(size=1500), "grade": labels})
    fit = KnockoffSelector().fit(X, grade + rng.normal(size=1500))
    assert hiding(fit) == ["grade"]
    assert fit.select(max_fdp=0).tolist() == [False, True]


@pytest.mark.parametrize("make", [gappy.real_answers, gappy.real_heaps])
def test_real_answers_seldom_raise_an_alarm(make):
    studies = [make(rng) for rng in np.random.default_rng(0).spawn(20)]
    assert sum(bool(hiding(KnockoffSelector().fit(each.X, each.y))) for each in studies) <= 2


def test_knockoffs_select_among_answers_unless_some_were_filled(rng):
    X = np.clip(np.round(3 + datasets.linear_model(1500, 100, 0, 0, 0.6, 0).X), 1, 5)
    y = X[:, ::2] @ rng.choice([-0.3, 0.3], 50) + rng.normal(size=1500)
    assert KnockoffSelector(random_state=0).fit(X, y).procedure_ == "knockoffs"
    filled = KnockoffSelector(random_state=0).fit(np.where(rng.random(X.shape) < 0.2, 3, X), y)
    assert (filled.procedure_, bool(hiding(filled))) == ("tests", True)
