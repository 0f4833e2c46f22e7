"""Identifiers that repeat, values that a subject has once, and tables in the long layout."""

import numpy as np
import pandas as pd
import pytest

from kofdp import Refusal
from kofdp.design.study.reading import read_study
from kofdp.io.tables.reader import parse_table

ROW = np.arange(240)


def study(target="y", flags=None, **columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"y": rng.normal(size=240), "x": rng.normal(size=240), **columns})
    return read_study(parse_table("t", frame.to_csv(index=False).encode()), target, **flags or {})


@pytest.mark.parametrize(
    ("columns", "name", "count"),
    [
        ({"mouse": ROW // 40}, "mouse", 6),
        ({"subject": ROW // 30, "item_id": ROW % 30}, "subject", 8),
        ({"patient": ROW // 2, "family_id": ROW // 6}, "family_id", 40),
        ({"patient": ROW // 2, "site_id": ROW // 60}, "patient", 120),
        ({"cage": ROW // 40, "y": ROW // 120}, "cage", 6),
        ({"bio_rep": ROW // 30 % 4, "y": np.where(ROW < 120, "WT", "KO")}, "bio_rep", 8),
        ({"patient": np.where(ROW < 200, ROW // 2, np.nan)}, "patient", 140),
    ],
    ids=["few subjects", "crossed", "nested", "in sites", "treated by cage", "numbered afresh", "with gaps"],
)
def test_the_rows_are_clustered_on_the_label_that_holds_the_dependence(columns, name, count):
    result = study(**columns)
    assert (result.clusters.name, result.clusters.nunique(), name in result.X) == (name, count, False)
    assert "--cluster none" in str(result.findings[-1])


def test_a_handful_of_labels_are_a_category_unless_they_give_the_target_away():
    result = study(site_id=ROW % 6, household=ROW % 7 + 1, class_id=ROW % 2, y=np.where(ROW % 2, "a", "b"))
    assert "class_id" not in result.X
    result = study(site_id=ROW % 6, household=ROW % 7 + 1)
    assert (result.clusters, result.X["site_id"].dtype, result.X["household"].dtype) == (
        None,
        "category",
        float,
    )


def test_clusters_of_one_row_each_do_not_hide_an_identifier_that_repeats():
    assert study(flags={"cluster": "tube"}, tube=ROW, patient=ROW // 2).clusters.name == "patient"


AGE, PULSE = 20 + ROW // 3 * 7 % 53, np.random.default_rng(1).normal(size=240).round(3)


@pytest.mark.parametrize("flags", [{}, {"cluster": "record_id"}, {"covariates": ["age"]}])
@pytest.mark.parametrize(("place", "has_target"), [(0, False), (2, False), (0, True)])
def test_what_a_subject_has_once_holds_for_all_its_rows(flags, place, has_target):
    own = place == ROW % 3
    visits = has_target | ~own
    age, sex = np.where(own, AGE, np.nan), np.where(own, np.where(ROW % 2, "f", "m"), "")
    result = study(flags=flags, record_id=ROW // 3, age=age, sex=sex, y=np.where(visits, PULSE, np.nan))
    read = result.X.join(result.covariates)
    assert (read["age"].tolist(), read["sex"].notna().all()) == (AGE[visits].tolist(), True)


def test_an_outcome_on_a_row_of_its_own_moves_to_the_visits():
    own = ROW % 3 == 0
    result = study(record_id=ROW // 3, y=np.where(own, AGE, np.nan), x=np.where(own, np.nan, PULSE))
    assert (result.y.tolist(), result.X["x"].tolist()) == (AGE[~own].tolist(), PULSE[~own].tolist())


def test_a_measurement_at_any_one_visit_keeps_its_gaps():
    visit = np.random.default_rng(2).integers(3, size=80).repeat(3)
    assert study(record_id=ROW // 3, scan=np.where(visit == ROW % 3, PULSE, np.nan)).X["scan"].count() == 80


@pytest.mark.parametrize(("name", "count"), [("Assay", 12), ("gene", 6), ("variable", 8), ("what", 24)])
@pytest.mark.parametrize("flags", [{}, {"cluster": "sample"}])
def test_a_row_for_each_sample_and_thing_measured_is_refused(name, count, flags):
    columns = {"sample": ROW // count, name: [f"P{k}" for k in ROW % count], "y": ROW // count % 2}
    with pytest.raises(Refusal, match=f"long layout.*a column for each {name}"):
        study(flags=flags, **columns)
    assert "voided" in [f.action for f in study(flags={**flags, "insist": True}, **columns).findings]


def test_visits_and_trials_are_no_long_layout():
    visits = study(subject=ROW // 6, visit=[f"V{k}" for k in ROW % 6], y=ROW // 6 % 2)
    trials = study(subject=ROW // 24, word=[f"w{k}" for k in ROW % 24])
    assert (visits.clusters.nunique(), trials.clusters.nunique()) == (40, 10)
