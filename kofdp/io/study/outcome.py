"""The columns of a study's outcome: its target, and its events, entry times or reference class."""

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp._base.words import counted, shown
from kofdp.io.study.gaps import is_category, without_rows
from kofdp.io.study.samples import Samples
from kofdp.io.tables import cells, kinds

_LISTED = 12


def split_event(flag: str, samples: Samples) -> tuple[str, list[str]]:
    """The column and the values of --event COL or COL=VALUE,VALUE."""
    if "=" not in flag or flag in samples.columns:
        return samples.find(flag), []
    column, _, values = flag.partition("=")
    return samples.find(column.strip()), [value.strip() for value in values.split(",") if value.strip()]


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
    return without_rows(frame, ~known, f"with no {' or no '.join(lacking)}", table.notes)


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
    return without_rows(frame, negative, f"whose {time} is negative", table.notes)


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
    return without_rows(frame, at_once, f"with no time between {entry} and {time}", table.notes)


def read_events(column: pd.Series, wanted: list[str]) -> pd.Series:
    """1 where the `column`, which has no gaps, holds one of the values `wanted`; by default 1, TRUE or yes."""
    name, found = column.name, column.unique().tolist()
    if not wanted and not set(found) <= {0, 1}:
        several = f" Several may count, as in --event {name}=VALUE,VALUE." * (len(found) > 2)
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


def with_reference(y: pd.Series, word: str) -> pd.Series:
    """`y` as ordered classes, of which the first is the one that `word` names."""
    found = sorted(y.unique().tolist())
    first = [value for value in found if value == word] or [value for value in found if _is(value, word)]
    if len(first) != 1:
        raise ValueError(f"--reference must name one class of {y.name!r}, got {word!r}. It holds {tally(y)}.")
    order = [*first, *(value for value in found if value != first[0])]
    return pd.Series(pd.Categorical(y.to_numpy(), order, ordered=True), y.index, name=y.name)


def tally(column: pd.Series) -> str:
    """Each value with its count."""
    counts = column.value_counts().sort_index()
    return shortlist((f"{shown(value)} in {counted(n, 'row')}" for value, n in counts.items() if n), _LISTED)


def _is(value: object, word: str) -> bool:
    if not isinstance(value, float):
        return str(value).casefold() == word.casefold()
    truth = kinds.as_truth([word])
    return value == (cells.to_number(word) if truth is None else truth[0])
