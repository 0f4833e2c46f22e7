"""The columns of a study that name its rows: clusters, running numbers, and identifiers that repeat."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.checks import shortlist
from kofdp.io.study.samples import Samples
from kofdp.io.tables import cells, dates, kinds, names

_UNITS = re.compile(r"(?:donor|animal|mouse|cage|litter|family|household|individual|person)(?:no|number)?")
_LEAST_UNITS = 5
_NOT_A_LABEL = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}(?:[ T].*)?|(?:\S+ +){3}.*")  # a date, or a remark
# Some of these also abbreviate a diagnosis, so the values must agree.
_SHORT_NAMES = re.compile(
    r"(?:[prsu]|pt|pat|u?subj|case|study|person|hh|fam)id|(?:pt|pat|subj|case|rec|obs|row|id)\.?(?:no|nr|num|number)"
    r"|seqn|mrn|subj"
)
_MANY_LABELS = 10
_TIES_EXPECTED = 10  # if so many pairs of measurements would tie, numbers of which none do were handed out
_HARMLESS = 1.05  # the most by which repeats could inflate a variance, and still need no caution


def read_labels(samples: Samples, column: str) -> Array:
    """A column of identifiers, with None for gaps."""
    return np.array([None if cells.is_missing(cell) else cell for cell in samples.text(column)], dtype=object)


def read_clusters(samples: Samples, column: str) -> pd.Series:
    """Labels that differ only in case or spaces are one. Joining two clusters in error costs only some power."""
    labels = pd.Series(read_labels(samples, column), name=column, dtype=object)
    first: dict[str, str] = {}
    spelling = {
        label: first.setdefault("".join(label.casefold().split()), label) for label in labels.dropna()
    }
    if joined := [f"{label!r} and {kept!r}" for label, kept in spelling.items() if label != kept]:
        samples.notes.append(
            f"Labels that differ only in case or spaces are one cluster: {shortlist(joined, 3)}."
        )
    return labels.map(spelling)


def running_numbers(frame: pd.DataFrame, candidates: Iterable[str]) -> list[str]:
    """The columns that number the rows or their subjects, in any order and with any numbers left out."""
    called, dense = [], []
    for name in candidates:
        values = frame[name].to_numpy()
        is_numeric = values.dtype != object
        if values.dtype.kind == "M" or (is_numeric and ((values % 1 > 0) | (values < 0)).any()):
            continue
        values = values[~pd.isna(values)]
        count = len(pd.unique(values))
        if _SHORT_NAMES.fullmatch(names.loose(name)) and count >= min(_MANY_LABELS, len(frame)):
            called.append(name)
        elif is_numeric and count == len(values) > 2 and "rank" not in name.lower():
            dense += [name] * bool(count * (count - 1) / 2 >= _TIES_EXPECTED * np.ptp(values))
    return called + dense * (len(dense) <= 2)  # more of them are a table of ranks


def repeating_identifier(
    samples: Samples, identifiers: Iterable[str], rows: Array, besides: Collection[str]
) -> tuple[str, int] | None:
    """The identifier that best groups the `rows`, if one repeats there enough to matter; and its number of values.

    Columns are judged by their names, and `identifiers` are those that were recognised by what they hold.
    """
    called = [column for column in samples.columns if kinds.has_identifier_name(column)]
    loose = {column: names.loose(column) for column in samples.columns}
    least = {column: _LEAST_UNITS for column, name in loose.items() if _UNITS.fullmatch(name)}
    least |= {column: _MANY_LABELS for column, name in loose.items() if _SHORT_NAMES.fullmatch(name)}
    found, few = [], []
    for column in [c for c in dict.fromkeys([*called, *least, *identifiers]) if c not in besides][:20]:
        labels = pd.Series(read_labels(samples, column)[rows]).dropna()
        sizes = labels.value_counts().to_numpy()
        if least.get(column, 2) <= len(sizes) < len(labels) and _are_labels(labels, column in called):
            if 1 + sizes @ (sizes - 1) / len(rows) > _HARMLESS:
                found.append((column in called or column in least, len(sizes), column))
            else:
                few.append(f"{column} ({len(sizes):,} values in {len(labels):,} rows)")
    if few and not found:
        samples.notes.append(
            f"Too few identifiers repeat to matter: {shortlist(few)}. --cluster would allow for them."
        )
    return (max(found)[2], max(found)[1]) if found else None


def _are_labels(labels: pd.Series, is_called_so: bool) -> bool:
    is_measured = any(map(cells.mark_shown, labels[:50])) and not labels[:50].str.endswith(".0").all()
    is_other = any(map(_NOT_A_LABEL.fullmatch, labels)) or dates.are_dates(labels.to_numpy())
    return not is_measured and (is_called_so or not is_other)
