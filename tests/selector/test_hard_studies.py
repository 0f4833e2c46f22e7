"""Gaps, dependent rows and shapes: the defaults hold their levels with power, and named knockoffs are void."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp import KnockoffSelector
from pipelines.validity import hard, ordinary
from pipelines.validity.regression import replicate

pytestmark = pytest.mark.usefixtures("without_signal_sets")


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("study", "count", "least_power"),
    [
        ("gaps: beside skewed features", 15, 0.95),
        ("gaps: below detection", 15, 0.95),
        ("gaps: mostly empty", 15, 0.95),
        ("gaps: coded 999", 10, 0.95),
        ("classes: below detection", 10, 0.9),
        ("classes: filled with means", 6, 0.9),
        ("times: following y", 8, 0.9),
        ("gaps: filled with zeros", 12, 0.95),
        ("gaps: half a limit of detection", 12, 0.95),
        ("classes: filled with zeros inside the range", 10, 0.9),
        ("gaps: half a limit in one cause", 60, 0.95),
        ("gaps: carried forward", 8, 0.95),
        ("gaps: interpolated", 8, 0.95),
        ("gaps: filled with the means of groups", 8, 0.95),
        ("gaps: answers filled with the median", 8, 0.95),
        ("gaps: answers coded 0", 8, 0.95),
        ("gaps: answers coded 8", 15, 0.95),
        ("classes: filled by class", 12, 0),
        ("gaps: real zeros", 12, 0.85),
        ("gaps: following y and a null", 15, 0.95),
        ("gaps: following y and a null, in covariates", 12, 0.95),
        ("classes: following y and against a null", 10, 0.95),
        ("times: following y and against a null", 8, 0.95),
        ("clusters: a diary", 8, 0.85),
        ("clusters: random slopes", 8, 0.6),
        ("clusters: undeclared visits", 8, 0.6),
        ("clusters: a drift", 15, 0.9),
        ("clusters: years beside firms, some lost", 8, 0.9),
        ("clusters: twelve sites above patients", 8, 0.9),
        ("clusters: numbered sites", 10, 0.9),
        ("clusters: a series, shuffled with its index", 8, 0.8),
        ("clusters: changes in a noisy series", 10, 0.9),
        ("clusters: places on a map", 10, 0.6),
        ("clusters: twelve series, sorted by time", 8, 0.9),
        ("clusters: three series among 40 features", 8, 0.9),
        ("clusters: three trends", 12, 0.9),
        ("clusters: three seasonal features", 12, 0.9),
        ("clusters: three series across subjects", 6, 0.9),
        ("clusters: scattered siblings", 8, 0.9),
        ("gaps: filled from neighbours", 8, 0.95),
        ("clusters: three of 40 features once a subject", 10, 0.9),
        ("gaps: filled by regression", 8, 0.95),
        ("times: a diary", 6, 0.85),
        ("times: undeclared visits", 6, 0.4),
        ("frail: a null censors a little", 10, 0.45),
        ("times: eight batches", 10, 0.8),
        ("clusters: cases sampled more", 20, 0),
        ("classes: a diary", 8, 0.6),
        ("prone: 150 subjects", 20, 0.6),
        ("outliers: heavy tails", 20, 0.78),
        ("shapes: two Us, correlated at 0.8", 15, 0.85),
        ("shapes: Friedman's first function", 10, 0.99),
        ("shapes: logarithms of 80 abundances", 12, 0.85),
        ("sparse: 600 by 300, 25 of 5", 12, 0.8),
    ],
)
def test_the_levels_hold_with_power(study, count, least_power):
    rows = pd.DataFrame(replicate(rng, study, None) for rng in np.random.default_rng(0).spawn(count))
    assert rows.fdp.mean() <= 0.1 + 3 * rows.fdp.sem()
    assert stats.binomtest(rows.miss.sum(), count, 0.05, "greater").pvalue > 0.002
    assert rows.power.mean() + 2 * rows.power.sem() >= least_power


@pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")
@pytest.mark.parametrize(
    "name",
    [
        "gaps: beside skewed features",
        "clusters: a diary",
        "clusters: random slopes",
        "clusters: cases sampled more",
    ],
)
def test_named_knockoffs_that_cannot_bear_a_fault_are_void(name):
    study = hard.studies()[name](np.random.default_rng(0))
    selector = KnockoffSelector(procedure="knockoffs", random_state=0)
    assert selector.fit(study.X, study.y, study.covariates, study.clusters).guarantee_ == "void"
    assert "confidence" not in selector.explanation_


def test_uneven_noise_in_a_wide_table_does_not_thicken_the_nulls_tail():
    """Features are commoner where the noise is larger, and nothing records the site."""
    tails, powers = [], []
    for seed in range(60):
        study = ordinary.sites(np.random.default_rng(seed), coding="none")
        fit = KnockoffSelector(procedure="tests", random_state=0).fit(study.X, study.y)
        tails.append(np.mean(fit.summary().p_value.to_numpy()[study.is_null] < 0.01))
        powers.append(fit.get_support()[~study.is_null].mean())
    assert np.mean(tails) < 0.01 + 3 * stats.sem(tails)
    assert np.mean(powers) > 0.95


def by_stratum(rng, kind):
    """Age acts differently in each of four strata, on the outcome and on the features. The first one is real."""
    age, strata = rng.normal(size=600), rng.integers(4, size=600)
    bend = age * np.array([-0.6, 0, 0.3, 0.6])[strata]
    X = rng.normal(size=(600, 10)) + np.outer(bend, rng.normal(0, 0.7, 10))
    risk = bend + 0.3 * X[:, 0]
    times = np.rec.fromarrays([rng.random(600) < 0.8, rng.exponential(size=600) * np.exp(-risk)])
    return X, times if kind == "times" else risk + rng.normal(size=600), {"covariates": age, "strata": strata}


def ordered_in_strata(rng, _):
    """The first feature is measured more where the outcome or the second is high. Strata differ much in level."""
    X, strata = rng.normal(size=(4000, 3)), rng.integers(10, size=4000)
    y = X[:, 0] + rng.normal(size=4000)
    X[rng.logistic(size=4000) < y + 1.5 * X[:, 1], 0] = np.nan
    return X, y + 3 * rng.normal(size=10)[strata], {"strata": strata}


@pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")
@pytest.mark.parametrize(
    ("make", "kind"), [(by_stratum, "numbers"), (by_stratum, "times"), (ordered_in_strata, "numbers")]
)
def test_what_differs_between_strata_makes_no_null_certain(make, kind):
    tables = [make(rng, kind) for rng in np.random.default_rng(0).spawn(25)]
    certain = np.array([KnockoffSelector().fit(X, y, **beside).select(max_fdp=0) for X, y, beside in tables])
    assert stats.binomtest(certain[:, 1:].any(axis=1).sum(), 25, 0.05, "greater").pvalue > 0.002
    assert certain[:, 0].mean() > 0.9


def test_many_covariates_do_not_inflate_an_odds_ratio():
    logs = []
    for rng in np.random.default_rng(0).spawn(12):
        X, covariates = rng.normal(size=(300, 2)), rng.normal(size=(300, 45))
        fit = KnockoffSelector().fit(X, rng.logistic(size=300) < X[:, 0], covariates)
        logs.append(np.log(fit.effects().estimate[0]))
    assert abs(np.mean(logs) - 1) < 3 * stats.sem(logs)
    assert "matching.corrected" in [each.code for each in fit.findings_]
