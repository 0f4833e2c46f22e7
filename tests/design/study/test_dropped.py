"""Rows that are dropped by both the outcome and a feature link the two."""

import numpy as np
import pandas as pd
import pytest

from kofdp.design.study.dropped import dropped_rows
from kofdp.design.study.reading import read_study
from kofdp.io.tables.reader import parse_table

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(1500, 4)), columns=["lab", "cause", "age", "other"])
TABLE["y"] = TABLE.lab + TABLE.cause + RNG.normal(size=1500)
BY_BOTH = (TABLE.y > 1) | (TABLE.age > 0.6)


def faults(table, kind="auto", marginal=False, **flags):
    study = read_study(parse_table("t", table.round(4).to_csv(index=False).encode()), "y", **flags)
    found = dropped_rows(study, kind, marginal=marginal)
    return [(each.action, each.values["name"]) for each in found if each.action != "warned" and str(each)]


@pytest.mark.parametrize("marginal", [False, True])
@pytest.mark.parametrize(
    ("changes", "flags"),
    [
        ({}, {}),
        ({}, {"covariates": ["lab"]}),
        ({"y": np.where(TABLE.y > 1, "case", "control")}, {}),
        ({"y": pd.cut(TABLE.y, [-9, -1, 1, 9], labels=["low", "mid", "high"])}, {}),
        ({"age": np.where(TABLE.age > 0.6, "old", "young")}, {}),
        ({"y": np.exp(-TABLE.y), "died": TABLE.index % 4 > 0}, {"event": "died", "kind": "survival"}),
        ({"lab": TABLE.lab, "cage": (TABLE.index // 2).where(BY_BOTH)}, {"cluster": "cage"}),
    ],
)
def test_dropping_such_rows_on_request_voids_the_guarantee(changes, flags, marginal):
    table = TABLE.assign(lab=TABLE.lab.where(BY_BOTH)).assign(**changes)
    assert faults(table, marginal=marginal, missing="drop-rows", **flags) == [("voided", "age")]


@pytest.mark.parametrize(
    "kept", [TABLE.index % 3 > 0, TABLE.y > 0, TABLE.cause + TABLE.age > 0, TABLE.lab > 0]
)
def test_rows_that_are_chosen_by_the_outcome_or_by_the_features_do_no_harm(kept):
    assert faults(TABLE.assign(lab=TABLE.lab.where(kept)), missing="drop-rows") == []


def test_an_outcome_that_is_missing_by_two_features_harms_only_a_test_of_each_alone():
    table = TABLE.assign(y=TABLE.y.where(TABLE.cause + TABLE.age > 0))
    assert faults(table, marginal=True) == [("refused", "age")]
    assert faults(table) == faults(table, marginal=True, covariates=["age"]) == []
    assert faults(TABLE.assign(y=TABLE.y.where(TABLE.age + TABLE.other > 0)), marginal=True) == []


def test_entry_times_that_are_missing_by_the_event_and_a_feature_are_refused():
    died = TABLE.y > 0
    start = pd.Series(0.01 * TABLE.other.abs()).where(died | (TABLE.age > 0))
    table = TABLE.assign(y=1 + np.exp(-TABLE.y).clip(upper=1), died=died, start=start)
    assert faults(table, "survival", event="died", entry="start") == [("refused", "age")]
