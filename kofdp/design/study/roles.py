"""Which columns of a table are features, and which only name or date its rows."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kofdp._base.arrays import Indices
from kofdp.design.checks.labels import label_ranks
from kofdp.design.study import subjects
from kofdp.findings import noted
from kofdp.io.study.samples import Samples
from kofdp.io.study.transposed import Transposed
from kofdp.io.tables import dates, kinds
from kofdp.io.tables.names import loose

_ORDERS = 3
_TIES_EXPECTED = 10  # if so many pairs of measurements would tie, numbers of which none do were handed out


@dataclass(frozen=True)
class Variables:
    """A `frame` of the outcome, covariates and `features`, some of them `named` in full.

    The `identifiers`, and the dates that name the rows, are left out. `places` has each row's rank by the first few.
    """

    frame: pd.DataFrame
    features: list[str]
    named: list[str]
    identifiers: list[str]
    places: pd.DataFrame


def read_variables(
    samples: Samples,
    outcome: list[str],
    covariates: list[str],
    patterns: Sequence[str],
    taken: set[str],
    declared: list[str],
    na: Sequence[str],
) -> Variables:
    """The features are the columns that the `patterns` match, or all, less those `taken` for another use.

    Only a column's full name among the `patterns` overrules the judgement that it is an identifier.
    """
    table = samples.table
    names = [name for name in (table.match(patterns) if patterns else table.columns) if name not in taken]
    typed = {loose(part) for pattern in patterns for part in (pattern, *pattern.split(","))}
    judged = [name for name in names if name not in declared and loose(name) not in typed]
    left_out = set(table.identifiers(judged))
    sites = [name for name in judged if name in left_out and _names_sites(samples, name, outcome[0])]
    left_out -= set(sites)
    kept = [name for name in names if name not in left_out]
    frame = samples.variables([*outcome, *covariates], kept, [*declared, *sites], na)
    if not isinstance(table, Transposed):
        numbers = _running_numbers(frame, [name for name in judged if name not in left_out])
        frame, left_out = frame.drop(columns=numbers), left_out | set(numbers)
    for name in covariates:
        if subjects.numbers_a_group(frame[name]):
            frame[name] = kinds.as_categories(kinds.without_codes(samples.text(name), na))
    days = [name for name in names if name in left_out and table.holds_dates(name)]
    identifiers = [name for name in names if name in left_out and name not in days]
    for code, columns in ("study.identifiers", identifiers), ("study.dates_left_out", days):
        if columns:
            samples.findings.append(noted(code, columns=columns))
    named = [name for name in names if loose(name) in typed] if typed else []
    places = pd.DataFrame(
        {name: _places(samples, name) for name in [*days, *identifiers][:_ORDERS]}, frame.index
    )
    return Variables(frame, [name for name in names if name not in left_out], named, identifiers, places)


def _places(samples: Samples, name: str) -> Indices:
    """Each row's rank by a column of dates, numbers or text. Equal ones keep the order of the file."""
    keys = text = samples.text(name)
    if samples.holds_dates(name):
        with suppress(ValueError):  # a column that is left out need not be well formed
            keys = dates.read_dates(text, str)
    elif np.isfinite(numbers := pd.to_numeric(text, errors="coerce")).mean() > 0.5:
        keys = numbers
    return np.argsort(np.argsort(label_ranks(keys), kind="stable"))


def _names_sites(samples: Samples, name: str, target: str) -> bool:
    """Whether an identifier is a category like any other, as site_id is. One that gives the target away is not."""
    text = pd.Series(samples.text(name))
    if not 1 < text.nunique() <= len(text) / 2 or not subjects.is_handful(text) or subjects.is_subject(name):
        return False
    return not subjects.is_within(text, pd.Series(samples.text(target)))


def _running_numbers(frame: pd.DataFrame, candidates: Iterable[str]) -> list[str]:
    """The columns that number the rows or their subjects, in any order and with any numbers left out."""
    first, called, dense = frame.iloc[:5].select_dtypes("number"), [], []
    measured = set(first.columns[(first % 1 > 0).any()])
    for name in (name for name in candidates if name not in measured):
        values = frame[name].to_numpy()
        is_numeric = values.dtype != object
        if values.dtype.kind == "M" or (is_numeric and ((values % 1 > 0) | (values < 0)).any()):
            continue
        values = values[~pd.isna(values)]
        count = len(pd.unique(values))
        if subjects.has_short_name(name, count, len(frame)):
            called.append(name)
        elif is_numeric and count == len(values) > 2 and "rank" not in name.lower() and _is_dense(values):
            dense.append(name)
    return called + dense if len(dense) <= 2 else called  # more of them are a table of ranks


def _is_dense(values: np.ndarray) -> bool:
    return bool(len(values) * (len(values) - 1) / 2 >= _TIES_EXPECTED * np.ptp(values))
