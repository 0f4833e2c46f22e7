"""Censored times in Python get the checks that the commands make."""

import numpy as np
import pandas as pd
import pytest

from kofdp import AssociationSelector, KnockoffSelector, Refusal
from kofdp.design.outcome.follow_up import check_survival, may_mark_censoring

RNG = np.random.default_rng(0)
DIED, DAYS, X = RNG.random(200) < 0.6, RNG.integers(1, 300, 200), RNG.normal(size=(200, 3))


@pytest.fixture(params=[KnockoffSelector, AssociationSelector])
def selector(request):
    return request.param(response="survival", random_state=0)


@pytest.mark.parametrize(
    "y",
    [
        np.rec.fromarrays([~DIED, DAYS], names="censored,time"),
        np.rec.fromarrays([DAYS, 1 - DIED], names="days,CNSR"),
        pd.DataFrame({"time": DAYS, "is_alive": 1 - DIED}),
        pd.DataFrame({"still_active": ~DIED, "time": DAYS}),
    ],
)
def test_a_flag_that_may_mark_censoring_is_refused(selector, y):
    with pytest.raises(ValueError, match="may mark the rows without an event"):
        selector.fit(X, y)


def test_names_of_events_and_of_times_pass():
    assert not any(
        map(may_mark_censoring, ["status", "event", "license_revoked", "inactive", "fstat", "died"])
    )
    assert check_survival(pd.DataFrame({"survival": DAYS, "died": DIED}), None, seek_codes=True) == []


@pytest.mark.parametrize("filler", [np.nan, 0, -1, 9999])
def test_survivors_without_a_time_are_refused(selector, filler):
    with pytest.raises(Refusal, match=f"{(~DIED).sum()} censored rows.*Merge the times"):
        selector.fit(X, np.c_[np.where(DIED, DAYS, filler), DIED])


def test_so_are_survivors_who_leave_as_they_enter(selector):
    entry = 40 + 20 * X[:, 0] ** 2
    with pytest.raises(Refusal, match="censored rows"):
        selector.fit(X, np.c_[entry + DAYS * DIED, DIED], entry=entry)


def test_so_are_blank_events_and_codes_among_the_times(selector):
    with pytest.raises(Refusal, match="Write 0 for a censored row"):
        selector.fit(X, np.c_[DAYS, np.where(DIED, 1, np.nan)])
    coded = np.c_[np.where(X[:, 0] > 1, 9999, DAYS), DIED]
    with pytest.raises(Refusal, match="code for a missing value: 9999"):
        selector.fit(X, coded)
    assert check_survival(coded, None, seek_codes=False) == []


def test_a_study_that_ends_on_one_day_passes():
    assert check_survival(np.c_[np.where(DIED, DAYS, 365), DIED], None, seek_codes=True) == []
