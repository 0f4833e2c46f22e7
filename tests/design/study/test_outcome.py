"""Censored times whose layout would turn the result around."""

import numpy as np
import pandas as pd
import pytest

from kofdp import Refusal
from kofdp.design.study.reading import read_study
from kofdp.io.tables.reader import parse_table, read_table

RNG = np.random.default_rng(0)
DIED, DAYS, X = RNG.random(200) < 0.6, RNG.integers(1, 900, 200), RNG.normal(size=200)


def study(event, flags=None, **columns):
    text = pd.DataFrame({"x": X, "days": DAYS, **columns}).to_csv(index=False)
    return read_study(parse_table("t", text.encode()), "days", event=event, **flags or {})


@pytest.mark.parametrize("filler", ["", "[Not Applicable]", 0, -1, 99999])
def test_survivors_without_a_time_are_refused(filler):
    columns = {"died": DIED, "days": np.where(DIED, DAYS, filler), "seen": np.where(DIED, np.nan, DAYS)}
    with pytest.raises(Refusal, match=f"{(~DIED).sum()} censored rows.*Merge days and seen"):
        study("died", {"drop_negative_times": True}, **columns)


def test_so_are_many_of_them_or_the_events_and_insisting_voids_the_guarantee():
    for lost in ~DIED & (X > 0), DIED & (X > 0):
        with pytest.raises(Refusal, match="have no days"):
            study("died", died=DIED, days=np.where(lost, np.nan, DAYS))
        result = study("died", {"insist": True}, died=DIED, days=np.where(lost, np.nan, DAYS))
        assert (len(result.y), result.findings[0].action) == ((~lost).sum(), "voided")


def test_times_that_are_lost_at_random_only_cost_their_rows():
    assert len(study("died", died=DIED, days=np.where(X > 0.5, np.nan, DAYS)).y) == (X <= 0.5).sum()


def test_an_event_column_that_is_blank_for_the_censored_is_refused():
    with pytest.raises(Refusal, match="Write 0 for a censored row"):
        study("died", died=np.where(DIED, "yes", ""))


@pytest.mark.parametrize("name", ["censorship", "Censored", "CNSR", "is_alive", "survived", "relapse_free"])
def test_a_flag_that_may_mark_censoring_needs_its_value_named(name):
    with pytest.raises(ValueError, match=f"--event {name}=0"):
        study(name, **{name: 1 - DIED})
    assert study(f"{name}=0", **{name: 1 - DIED}).y["event"].tolist() == DIED.tolist()


def test_yes_and_no_mark_the_event_where_they_are_categories_too():
    result = study("died", {"categorical": ["died"]}, died=np.where(DIED, "Yes", "No"))
    assert result.y["event"].tolist() == DIED.tolist()


def test_labelled_values_answer_to_their_labels_and_to_their_codes(tmp_path):
    frame = pd.DataFrame({"x": X, "days": DAYS, "status": 1.0 + DIED, "pain": 1.0 + DAYS % 3})
    labels = {"status": {1: "Alive", 2: "Dead"}, "pain": {1: "none", 2: "mild", 3: "bad"}}
    pytest.importorskip("pyreadstat").write_sav(frame, tmp_path / "t.sav", variable_value_labels=labels)
    table = read_table(tmp_path / "t.sav")
    for event in "status=dead", "status=2":
        assert read_study(table, "days", event=event).y["event"].tolist() == DIED.tolist()
    assert set(read_study(table, "pain").y) == {"none", "mild", "bad"}
    assert read_study(table, "pain", response="continuous").y.tolist() == frame["pain"].tolist()


def test_a_ceiling_and_a_lone_long_time_are_no_codes():
    for days in np.where(DIED, DAYS % 30 + 1, 365), np.r_[999, DAYS[1:] % 200 + 1]:
        assert study("died", died=DIED, days=days).y["time"].tolist() == days.tolist()
