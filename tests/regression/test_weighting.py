"""Weights for the rows of a cluster, and the scores by which times can have them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from kofdp import KnockoffSelector
from kofdp.design.reading import read_design
from kofdp.regression.terms import Terms
from kofdp.regression.weighting import linear_scores
from pipelines.validity import weighting

pytestmark = pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")


def scores(study):
    design = read_design(study.X, study.y, None, study.clusters, "auto", None)
    return linear_scores(design, Terms.linear(design))


def test_a_times_score_is_the_mean_of_a_normal_over_its_part_of_the_survival_curve(rng):
    study = weighting.frail_subjects(rng)
    events, times = study.y.f0, np.round(study.y.f1, 2) + 0.01
    found = scores(replace(study, y=np.rec.fromarrays([events, times])))
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~events)).sf
    for row in range(0, 400, 16):
        before, after = curve.evaluate([times[row] - 0.001, times[row]])
        low, high = (after, before) if events[row] else (0, after)
        assert found[row] == pytest.approx(
            integrate.quad(stats.norm.ppf, low, high)[0] / (high - low), abs=1e-6
        )


def test_cox_stays_where_a_feature_censors_or_weights_gain_nothing(rng):
    assert scores(weighting.frail_subjects(rng, censor=1)) is None
    assert scores(weighting.frail_subjects(rng, spread=0)) is None


def test_effects_stay_hazard_ratios_and_the_result_says_how_times_were_tested(rng):
    study = weighting.frail_subjects(rng, subjects=200)
    fit = KnockoffSelector().fit(study.X, study.y, clusters=study.clusters)
    assert "models.linear_scores" in [each.code for each in fit.findings_]
    effects = fit.effects()
    assert set(effects.scale) == {"hazard ratio"}
    assert effects.ci_low[0] > 1 > effects.ci_high[6]
