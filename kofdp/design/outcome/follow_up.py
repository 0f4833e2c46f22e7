"""Layouts of censored times that would turn a result around. The commands and the selectors share these checks."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from kofdp._base.words import shown
from kofdp.design.columns.frames import as_numbers, plain_column, to_pandas
from kofdp.design.gaps.codes import usual_codes
from kofdp.design.outcome.survival import has_two_columns, time_and_event
from kofdp.findings import Finding, refused

_NOT_THE_EVENT = re.compile(
    r"(?<!li)cens(?!us)|cnsr|alive|living|surviv(?:e[ds]?|or|al|ing)$|free$|lost|ongoing|retained"
    r"|(?:\b|_|is|still)active|(?:\b|_)no[nt]?.?(?:event|dea[dt])",
    re.IGNORECASE,
)
_PILE = 5  # rows
_LOST_SHARE, _LEVEL = 0.1, 0.001  # of the censored rows or the events; and the p-value beside the other kind


def may_mark_censoring(name: object) -> bool:
    """Whether, by its name, a flag may be 1 where there was no event. Data sets use `cens` in both senses."""
    return bool(_NOT_THE_EVENT.search(str(name)))


def time_codes(times: pd.Series) -> list[float]:
    """The codes for a gap among the `times`. A lone time of 999 days may be real."""
    codes = usual_codes(times.dropna().to_numpy()) if times.count() else []
    return codes if times.isin(codes).sum() >= _PILE else []


def blank_events(times: pd.Series, events: pd.Series) -> list[Finding]:
    """Refuse `events` that are either one value or missing."""
    count = int((events.isna() & times.notna()).sum())
    if events.nunique() != 1 or count <= _LOST_SHARE * len(events):
        return []
    value = shown(events.dropna().iloc[0])
    return [refused("study.blank_events", event=str(events.name), value=value, count=count)]


def lost_times(
    times: pd.Series, happened: pd.Series, entry: pd.Series | None, others: pd.DataFrame | None = None
) -> list[Finding]:
    """Refuse if the rows that lack a time are mostly of one fate: dropping them chooses by outcome.

    One of the `others` columns may hold those times.
    """
    start = 0 if entry is None else entry.fillna(0)
    # A row that is censored as it enters is as good as dropped.
    lost = times.isna() | (times < 0) | (~happened & (times == start))
    findings = []
    for rows, censored in (~happened, True), (happened, False):
        count, rest = int(lost[rows].sum()), int(lost[~rows].sum())
        # The chance that so many of the lost rows are of this kind, were they lost at random.
        if count and count >= _LOST_SHARE * rows.sum() and betainc(count, rest + 1, rows.mean()) <= _LEVEL:
            names = {"time": str(times.name), "event": str(happened.name), "other": _holder(lost, others)}
            findings.append(
                refused("study.lost_times", censored=censored, count=count, total=int(rows.sum()), **names)
            )
    return findings


def _holder(lost: pd.Series, others: pd.DataFrame | None) -> str | None:
    """The emptiest column of numbers that has a value in each `lost` row."""
    if others is None:
        return None
    held = others.select_dtypes("number").notna()
    return min(held.columns[held[lost].all() & ~held.all()], key=lambda name: held[name].sum(), default=None)


def check_survival(y: Any, entry: Any, *, seek_codes: bool) -> list[Finding]:
    """The same checks for a fit's `y`, if that is a time and an event. What cannot be read is left to the reader."""
    if not has_two_columns(y := to_pandas(y)):
        return []
    time, event = (plain_column(column).reset_index(drop=True) for column in time_and_event(y))
    if time.dtype.kind not in "iufm":
        return []
    time_name, event_name = (
        column.name if isinstance(column.name, str) else default
        for column, default in ((time, "time"), (event, "event"))
    )
    times, event = pd.Series(as_numbers(time), name=time_name), event.rename(event_name)
    findings, known = blank_events(times, event), event.notna()
    if set(event[known]) != {0, 1}:
        return findings
    if may_mark_censoring(event_name):
        raise ValueError(
            f"By its name, {event_name!r} in y may mark the rows without an event. If 1 or True means censored, pass "
            "its opposite under the name 'event'. If it means the event, only rename it."
        )
    codes = time_codes(times) if seek_codes else []
    coded, start = times.isin(codes), _entry_times(entry, len(times))
    findings += lost_times(
        times.mask(coded)[known], event[known] == 1, None if start is None else start[known]
    )
    if codes and not findings:
        findings.append(refused("gaps.in_outcome", codes=codes, count=int(coded.sum())))
    return findings


def _entry_times(entry: Any, n: int) -> pd.Series | None:
    if np.shape(entry := to_pandas(entry)) not in ((n,), (n, 1)):
        return None
    column = plain_column(pd.DataFrame(entry).iloc[:, 0])
    return pd.Series(as_numbers(column)) if column.dtype.kind in "iufm" else None
