"""Sites, years and seasons are found beside the clusters or above them, and cost no feature its finding."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score, homogeneity_score

from kofdp import KnockoffSelector
from kofdp.design.dependence import read_dependence
from pipelines.validity import gappy, grouped, ordinary

pytestmark = pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")


def found_in(study):
    return read_dependence(study.X, study.y, study.covariates, study.clusters)


def repairs(found):
    return [each.code for each in found.findings if each.action == "repaired"]


@pytest.mark.parametrize("rows", ["all", "some lost", "late entry", "sorted by year"])
def test_the_years_of_a_panel_are_recovered(rng, rows):
    study, (firm, year) = grouped.panel(rng), np.divmod(np.arange(800), 20)
    kept = {
        "all": np.arange(800),
        "some lost": np.flatnonzero(rng.random(800) > 0.1),
        "late entry": np.flatnonzero(year >= rng.integers(10, size=40)[firm]),
        "sorted by year": np.argsort(year, kind="stable"),
    }[rows]
    found = read_dependence(study.X[kept], study.y[kept], clusters=firm[kept])
    assert adjusted_rand_score(year[kept], found.recoding.covariates["wave"]) > 0.9
    assert (adjusted_rand_score(firm[kept], found.clusters), found.found) == (1, False)


def test_no_two_years_share_a_wave_though_no_firm_has_them_all(rng):
    study, (firm, year) = grouped.panel(rng), np.divmod(np.arange(800), 20)
    kept = np.argsort(rng.random((40, 20))).ravel() >= rng.integers(2, 6, 40)[firm]
    waves = read_dependence(study.X[kept], study.y[kept], clusters=firm[kept]).recoding.covariates["wave"]
    assert homogeneity_score(year[kept], waves) > 0.9


def test_sites_above_the_patients_are_recovered(rng):
    found = found_in(grouped.nested(rng))
    assert adjusted_rand_score(np.arange(720) // 60, found.recoding.covariates["stretch of rows"]) > 0.9


def test_clusters_that_a_column_groups_are_joined(rng):
    study, school = grouped.nested(rng, sites=40), np.arange(720) // 18
    rows = rng.permutation(720)
    X = pd.DataFrame(study.X).add_prefix("f").assign(school=school.astype(str)).iloc[rows]
    found = read_dependence(X.reset_index(drop=True), study.y[rows], clusters=study.clusters[rows])
    assert adjusted_rand_score(school[rows], found.clusters) == 1
    assert "240 clusters were joined into 40" in str(found.findings[0])


def test_a_short_cycle_is_a_covariate_and_a_long_one_gives_clusters(rng):
    months, subjects = (found_in(grouped.cycle(rng, period)) for period in (12, 120))
    assert adjusted_rand_score(np.arange(480) % 12, months.recoding.covariates["place in cycle"]) == 1
    assert months.clusters is None
    assert adjusted_rand_score(np.arange(480) % 120, subjects.clusters) == 1


def test_numbered_sites_give_the_fit_of_a_category(rng):
    study = grouped.numbered_sites(rng)
    X = pd.DataFrame(study.X).add_prefix("f")
    numbered, declared = (
        KnockoffSelector(random_state=0).fit(table, study.y) for table in (X, X.astype({"f20": "category"}))
    )
    assert "12 values of f20" in str(next(each for each in numbered.findings_ if each.code == "rows.codes"))
    np.testing.assert_allclose(numbered.summary().p_value, declared.summary().p_value)
    np.testing.assert_array_equal(numbered.transform(X), X.to_numpy()[:, numbered.get_support()])


def test_numbered_sites_void_a_known_covariance(rng):
    study = grouped.numbered_sites(rng)
    fit = KnockoffSelector(covariance=np.cov(study.X.T), random_state=0).fit(study.X, study.y)
    assert fit.guarantee_ == "void"
    assert any("A known covariance cannot describe" in str(each) for each in fit.findings_)


def test_sites_may_have_numbers_beyond_any_integer(rng):
    study = grouped.numbered_sites(rng)
    small, huge = (KnockoffSelector().fit(study.X * [*[1] * 20, unit], study.y) for unit in (1, 1e19))
    np.testing.assert_allclose(huge.summary().p_value, small.summary().p_value)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame, lambda A: pd.Series(A[:, 0])])
def test_a_grouping_joins_covariates_of_any_form(rng, form):
    study, age = grouped.cycle(rng, 12), rng.normal(size=(480, 1))
    found = KnockoffSelector().fit(study.X, study.y + age[:, 0], form(age))
    month = pd.DataFrame({"age": age[:, 0], "month": pd.Categorical(np.arange(480) % 12)})
    declared = KnockoffSelector().fit(study.X, study.y + age[:, 0], month)
    np.testing.assert_allclose(found.summary().p_value, declared.summary().p_value, rtol=1e-6)


def curved_in_time(rng):
    """The features and the outcome all follow a curve in the number of the visit, which is a feature."""
    study, visit = ordinary.visits(rng, size=8, signals=4), np.arange(400) % 8
    bend = np.sqrt(visit)
    X = np.c_[study.X[:, :20] + np.outer(bend, rng.normal(size=20)), visit]
    return ordinary.Study(X, study.y + bend, np.arange(21) < 20, clusters=study.clusters)


def sorted_within(rng):
    study = ordinary.visits(rng)
    rows = np.lexsort([study.y, study.clusters])
    return ordinary.Study(study.X[rows], study.y[rows], study.is_null, clusters=study.clusters[rows])


@pytest.mark.parametrize(
    "make",
    [
        ordinary.visits,
        grouped.diary,
        grouped.random_slopes,
        gappy.real_answers,
        curved_in_time,
        sorted_within,
    ],
)
def test_sound_tables_get_no_second_grouping(make):
    # At a rate of 2%, three of twelve have a chance of 0.002.
    assert sum(bool(repairs(found_in(make(rng)))) for rng in np.random.default_rng(0).spawn(12)) <= 2
