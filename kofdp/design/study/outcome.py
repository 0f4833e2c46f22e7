"""The columns of a study's outcome: its target, and its events, entry times or reference class."""

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp._base.words import counted, shown
from kofdp.design.gaps.codes import usual_codes
from kofdp.design.outcome import follow_up
from kofdp.design.study.gaps import is_category, without_rows
from kofdp.findings import Finding, noted, repaired
from kofdp.io.study.samples import Samples
from kofdp.io.tables import cells, kinds

_LISTED = 12


def split_event(flag: str, samples: Samples) -> tuple[str, list[str]]:
    """The column and the values of --event COL or COL=VALUE,VALUE. A labelled value may be given by its code."""
    if "=" not in flag or flag in samples.columns:
        return samples.find(flag), []
    column, _, values = flag.partition("=")
    column, words = (
        samples.find(column.strip()),
        [value.strip() for value in values.split(",") if value.strip()],
    )
    labels = {code: label for label, code in samples.codes(column).items() if label in samples.text(column)}
    return column, [labels.get(word, word) for word in words]


def as_numbers(target: pd.Series, response: str, samples: Samples) -> pd.Series:
    """Categories for a `response` that needs numbers: the codes behind their labels, or 1 and 0 for yes and no."""
    codes = samples.codes(str(target.name))
    numbers = {level: _number(codes.get(level, level)) for level in target.cat.categories}
    if np.isnan(list(numbers.values())).any():
        raise ValueError(f"--response {response} needs numbers, but {target.name!r} holds categories.")
    return target.map(numbers).astype(float)


def blank_codes(frame: pd.DataFrame, target: str, table: Samples, *, is_time: bool) -> None:
    """Make gaps of the target's codes for one, such as 99 on a scale to 25."""
    values = frame[target]
    if values.dtype.kind != "f" or not values.count():
        return
    codes = follow_up.time_codes(values) if is_time else usual_codes(values.dropna().to_numpy())
    if count := int(values.isin(codes).sum()):
        frame[target] = values.mask(values.isin(codes))
        table.findings.append(repaired("study.outcome_codes", column=target, codes=codes, count=count))


def check_follow_up(frame: pd.DataFrame, outcome: list[str], wanted: list[str]) -> list[Finding]:
    """Refuse if the rows that lack a time or an event are mostly of one fate. `outcome` names those, and any entry."""
    time, event = outcome[:2]
    if frame[time].dtype.kind != "f" or not frame[time].count() or not frame[event].count():
        return []
    known = frame[frame[event].notna()]
    entry = known[outcome[2]] if outcome[2:] and known[outcome[2]].dtype.kind == "f" else None
    happened = read_events(known[event], wanted) == 1
    return [
        *follow_up.blank_events(frame[time], frame[event]),
        *follow_up.lost_times(known[time], happened, entry, known.drop(columns=outcome)),
    ]


def with_outcome(frame: pd.DataFrame, outcome: list[str], table: Samples) -> pd.DataFrame:
    """The rows that have all of the `outcome`: the target, and any event and entry time."""
    target, known = outcome[0], frame[outcome].notna().all(axis=1)
    for column, flag in zip(outcome, ("--target", "--event", "--entry"), strict=False):
        if frame[column].isna().all() or (column == outcome[-1] and not known.any()):
            raise ValueError(f"{table.name} has no value in the column {column!r}. Choose another {flag}.")
    for column in outcome[::2] if len(outcome) > 1 else ():
        if table.holds_dates(column):
            raise ValueError(
                f"{column!r} holds dates. Give the time since each row's origin, such as birth or diagnosis."
            )
    if is_category(frame[target]) and kinds.is_mostly_distinct(frame[target][known]) and known.sum() > 4:
        raise ValueError(
            f"The target {target!r} is neither numbers nor a few classes: it has "
            f"{frame[target].nunique():,} different values, such as {frame[target][known].iloc[0]!r}."
        )
    lacking = [column for column in outcome if frame[column].isna().any()]
    return without_rows(frame, ~known, table, "study.rows_lacking", columns=lacking)


def logarithm(y: pd.Series, table: Samples) -> pd.Series:
    if is_category(y):
        raise ValueError(f"--log-target needs numbers, but {y.name!r} holds categories.")
    if len(rows := y.index[y <= 0]):
        raise ValueError(
            f"{table.where(rows[0], str(y.name))}: --log-target needs values above 0, but this is "
            f"{y[rows[0]]:g}. Is the column a logarithm already?"
        )
    return np.log(y)


def with_times(frame: pd.DataFrame, time: str, drop: bool, table: Samples) -> pd.DataFrame:
    if is_category(frame[time]):
        raise ValueError(
            f"With --event, --target is the time, but {time!r} holds categories. Are the two swapped?"
        )
    negative = frame[time] < 0
    if negative.all() or (negative.any() and not drop):
        row = negative.idxmax()
        raise ValueError(
            f"{table.where(row, time)}: the time is negative ({frame[time][row]:g}), as it is in "
            f"{negative.sum():,} of {len(frame):,} rows. --target must be the time since follow-up began. If such "
            "values are errors, or codes for a missing time, pass --drop-negative-times."
        )
    return without_rows(frame, negative, table, "study.negative_times", time=time)


def at_risk(frame: pd.DataFrame, time: str, entry: str, table: Samples) -> pd.DataFrame:
    """The rows that leave after they enter."""
    if is_category(frame[entry]):
        raise ValueError(f"--entry needs times, but {entry!r} holds categories.")
    late, at_once = frame[entry] > frame[time], frame[entry] == frame[time]
    if late.any() or at_once.all():
        row = late.idxmax()
        raise ValueError(
            f"{table.where(row, entry)}: the entry ({frame[entry][row]:g}) is not before {time} "
            f"({frame[time][row]:g}). It is later in {late.sum():,} of {len(frame):,} rows. --entry and --target must "
            "be on one scale, such as the ages at entry and at exit."
        )
    return without_rows(frame, at_once, table, "study.never_at_risk", time=time, entry=entry)


def read_events(column: pd.Series, wanted: list[str]) -> pd.Series:
    """1 where the `column`, which has no gaps, holds one of the values `wanted`; by default 1, TRUE or yes."""
    name, found = column.name, column.unique().tolist()
    if not wanted and follow_up.may_mark_censoring(name) and len(found) == 2:
        raise ValueError(
            f"By its name, the column {name!r} may mark the rows without an event. It holds {tally(column)}. Say which "
            f"value marks the event: --event {name}=0 if 1 is censored, or else --event {name}=1."
        )
    if not wanted and not all(_is(value, "0") or _is(value, "1") for value in found):
        several = f" Several may count, as in --event {name}=VALUE,VALUE." if len(found) > 2 else ""
        raise ValueError(
            f"The event column {name!r} has {counted(len(found), 'value')} ({tally(column)}), not just 0 and 1. Say "
            f"which marks the event, with --event {name}=VALUE; the other rows are then censored.{several}"
        )
    hits = {word: [value for value in found if _is(value, word)] for word in wanted or ["1"]}
    if unseen := [word for word, values in hits.items() if not values]:
        none = "No" if any(hits.values()) else "There are no events: no"
        raise ValueError(
            f"{none} row has {unseen[0]} in the column {name!r}, which holds {tally(column)}. Say which value marks "
            f"the event, with --event {name}=VALUE, or name another column."
        )
    return column.isin([value for values in hits.values() for value in values]).astype(float)


def event_codes(column: pd.Series, happened: pd.Series) -> Finding:
    """Which of a column's several values counted as an event, and which as censored."""
    events, censored = _counts(column[happened]), _counts(column[~happened])
    return noted("study.events", column=column.name, happened=events, censored=censored)


def with_reference(y: pd.Series, word: str) -> pd.Series:
    """`y` as ordered classes, of which the first is the one that `word` names."""
    found = sorted(y.unique().tolist())
    first = [value for value in found if value == word] or [value for value in found if _is(value, word)]
    if len(first) != 1:
        raise ValueError(f"--reference must name one class of {y.name!r}, got {word!r}. It holds {tally(y)}.")
    order = [*first, *(value for value in found if value != first[0])]
    return pd.Series(pd.Categorical(y.to_numpy(), order, ordered=True), y.index, name=y.name)


def _counts(column: pd.Series) -> dict[str, int]:
    return {shown(value): int(n) for value, n in column.value_counts().sort_index().items() if n}


def tally(column: pd.Series) -> str:
    """Each value with its count."""
    return shortlist((f"{value} in {counted(n, 'row')}" for value, n in _counts(column).items()), _LISTED)


def _is(value: object, word: str) -> bool:
    """Whether the user's `word` names a `value`: in any case, as a number, or with yes and TRUE for 1."""
    return str(value).casefold() == word.casefold() or _number(str(value)) == _number(word)


def _number(word: str) -> float:
    number = kinds.TRUTH.get(word.lower(), cells.to_number(word))
    return np.nan if number is None else number
