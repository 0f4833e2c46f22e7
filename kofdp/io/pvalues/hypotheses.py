"""From a table to named hypotheses, each with a p-value or a statistic."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._base.checks import shortlist
from kofdp.io.pvalues import rows, scale
from kofdp.io.tables import cells, kinds
from kofdp.io.tables.reader import read_table
from kofdp.io.tables.table import Table

_TESTED_THING = re.compile(
    r"(?:gene|probe(?:set)?|snp|variant|marker|protein|transcript|feature|metabolite|symbol)s?"
    r"(?:[ ._-]?(?:name|symbol))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Hypotheses:
    """The `values` of a `column`, their `names`, the file's `rows` that hold them, and `notes`.

    `label` is the column of the names, if there is one. `table` has the rows that --where keeps, and `used` says
    which of those are hypotheses.
    """

    column: str
    values: NDArray[np.float64]
    names: NDArray[np.object_]
    rows: NDArray[np.intp]
    notes: list[str]
    label: str | None
    table: Table
    used: NDArray[np.intp]


@dataclass(frozen=True)
class Source:
    """A command's TABLE, its --column, --id, --log10 and --where, and the keywords for `reading` it."""

    path: str
    column: str | None = None
    id_column: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    log10: bool = False
    where: Sequence[str] = ()

    def read(self, *, pvalues: bool, besides: Collection[str] = ()) -> Hypotheses:
        return read_hypotheses(read_table(self.path, **self.reading), self, pvalues=pvalues, besides=besides)


def read_hypotheses(
    table: Table, source: Source, *, pvalues: bool, besides: Collection[str] = (), allow_missing: bool = True
) -> Hypotheses:
    """Read what the `source` asks for, from its `table`.

    A row with no value was not tested: it is dropped and counted. So is one that shares a merged cell with the
    row above. The columns `besides` have another use, and give neither the values nor the names.
    """
    asked = rows.conditions(table, source.where) if pvalues else {}
    table = rows.keep(table, asked)
    if pvalues:
        column = pvalue_column(table, source.column, [*besides, *asked], log10=source.log10)
        values = scale.read_pvalues(table, column, log10=source.log10, allow_missing=allow_missing)
    else:
        column = table.numeric_column(source.column, besides=besides)
        values = table.numbers(column, allow_missing=allow_missing)
    label = label_column(table, source.id_column, [column, *besides])
    names, origin = table.labels(label, besides=[column, *besides])
    used = np.flatnonzero(~np.isnan(values) & ~table.copies(column))
    notes = [*table.notes, str(origin)]
    if lacking := len(table) - len(used):
        notes.append(f"Dropped {lacking:,} of {len(table):,} rows, which have no {column}.")
    if pvalues and (naming := label or _repeating_label(table, [column, *besides, *asked])):
        _warn_of_repeats(naming, (names if label else table.text(naming))[used])
    return Hypotheses(column, values[used], names[used], table.rows[used], notes, label, table, used)


def pvalue_column(table: Table, name: str | None, besides: Collection[str], *, log10: bool) -> str:
    """The column for --column. With `log10` it need not be named, if only one is called a logarithm."""
    if log10 and not name and len(named := list(filter(scale.is_logarithm, table.columns))) == 1:
        return named[0]
    try:
        return table.numeric_column(name, besides=besides)
    except ValueError as error:
        raise ValueError(f"{error}{scale.advice(table)}") from None


def label_column(table: Table, name: str | None, besides: Collection[str]) -> str | None:
    """The column for --id."""
    if name:
        return table.find(name)
    variants = rows.variant_column(table)
    if variants and not all(map(cells.is_missing, table.head(variants))):
        return variants
    return table.label_column(besides=besides)


def _repeating_label(table: Table, besides: Collection[str]) -> str | None:
    """A column that would name the rows, if its names did not repeat so often."""
    taken = set(map(table.find, besides))
    for name in (name for name in table.columns if name not in taken):
        head = table.head(name)
        if kinds.has_identifier_name(name) and not kinds.is_row_names(name) and len(set(head)) > 1:
            return name
        is_many = len(set(head)) >= max(30, len(head) / 10)
        if (_TESTED_THING.fullmatch(name) or is_many) and not kinds.is_numeric(head):
            return name
    return None


def _warn_of_repeats(column: str, names: NDArray[np.object_]) -> None:
    again = dict.fromkeys(names[pd.Index(names, dtype=object).duplicated()])
    if repeated := [name for name in again if not cells.is_missing(name)]:
        warnings.warn(
            f"Names in the column {column!r} repeat: {shortlist(map(repr, repeated), 3)}. Each row counts as an "
            "independent test. If the rows are several terms, contrasts or copies of one test, keep one kind "
            "with --where COL=VALUE; if another column names them, pass --id.",
            stacklevel=1,
        )
