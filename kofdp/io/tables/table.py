"""A table whose columns are read on demand, as numbers, p-values, text or categories."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._base.checks import shortlist
from kofdp.io.tables import cells, dates, kinds, names
from kofdp.io.tables.formats.sheets import Lines, Marks
from kofdp.io.tables.grid import Grid
from kofdp.io.tables.numbers import Decimal, read_column

_ROWS_JUDGED = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """What `read_table` returns. Every error names the file, the line and the column.

    Methods take a column's name as the user typed it: see `find`. Each call passes over the whole table, so
    read many columns with one call of `variables`.

    Attributes
    ----------
    name, sha256
        The file's name, for messages, and the checksum of its bytes as stored.
    columns
        The columns' names, trimmed. One without a name is called by its place: "column1", "column2".
    notes
        Sentences for the user on whatever was skipped or guessed.
    """

    name: str
    sha256: str
    columns: list[str]
    notes: list[str]
    _grid: Grid
    _decimal: Decimal
    _has_header: bool
    _has_row_names: bool
    _hint: str = ""  # ends an error about a value, if the names may be on the wrong columns
    _marks: Marks = field(default_factory=Marks)
    _has_lines: bool = True
    _categorical: frozenset[str] = frozenset()  # the columns that the file itself declares to be categories
    _rows: NDArray[np.intp] | None = None

    def __len__(self) -> int:
        return len(self._grid.lines)

    @property
    def sheet(self) -> str:
        """The title of the sheet that it is from, if it is from a workbook."""
        return self._marks.title

    @property
    def rows(self) -> NDArray[np.intp]:
        """The place of each row among the file's data, from 0."""
        return np.arange(len(self)) if self._rows is None else self._rows

    def take(self, kept: NDArray[np.bool_], note: str) -> "Table":
        """The rows of a mask. They keep their numbers, in messages and as names."""
        return replace(self, notes=[*self.notes, note], _grid=self._grid.take(kept), _rows=self.rows[kept])

    def head(self, name: str) -> NDArray[np.object_]:
        """The first cells of a column, enough to judge it by."""
        return self._heads[name]

    def holds_dates(self, name: str) -> bool:
        position = self._positions[name]
        return dates.are_dates(self._grid.text([position], limit=_ROWS_JUDGED)[position])

    def find(self, name: str) -> str:
        """The column that `name` stands for, whatever its case and spaces. An error lists the nearest."""
        if name in self._positions:
            return name
        if not self._has_header and len(self.columns) == 1:
            return self.columns[0]
        try:
            return names.find(name, self.columns, self.name)
        except ValueError as error:
            raise ValueError(f"{error}{self._header_advice(name)}") from None

    def match(self, patterns: Iterable[str]) -> list[str]:
        """The columns for a flag such as --covariates, in the table's order.

        Each of `patterns` is a name, a glob, or several of them with commas between.
        """
        return names.match(patterns, self.columns, self.name)

    def where(self, row: int, column: str | None = None) -> str:
        """The place of a row (counted from 0) in the file, to start a message with."""
        named = f", column {column!r}" if column else ""
        if not self._has_lines:
            return f"{self.name}, row {self.rows[row] + 1}{named}"
        return f"{self.name}, line {self._grid.lines[row]} (data row {self.rows[row] + 1}){named}"

    def copies(self, name: str) -> NDArray[np.bool_]:
        """Mask of the rows in which a column only repeats a merged cell of the row above."""
        return self._marked(self._marks.copies, self.find(name))

    def text(self, name: str) -> NDArray[np.object_]:
        """A column as it was written, trimmed: "007" stays "007", and "NA" stays "NA"."""
        position = self._positions[self._calculated(name)]
        return self._grid.text([position])[position]

    def numbers(self, name: str, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `allow_missing`, a missing value is NaN."""
        name = self._calculated(name)
        values = self._finite(name, self._as_numbers(name, self._read([name])[name]))
        missing = np.isnan(values)
        if missing.all():
            raise ValueError(f"{self.name} has no numbers in the column {name!r}: every value is missing.")
        if missing.any() and not allow_missing:
            raise ValueError(
                f"{self.where(int(missing.argmax()), name)}: the value is missing "
                f"({missing.sum():,} in all). "
                "Fill in or remove such rows."
            )
        return values

    def pvalues(self, name: str, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """A column of numbers between 0 and 1."""
        p = self.numbers(name, allow_missing=allow_missing)
        if len(outside := np.flatnonzero((p < 0) | (p > 1))):
            row = int(outside[0])
            cause = cells.why_not_a_pvalue(float(p[row]))
            raise ValueError(f"{self.where(row, self.find(name))}: {cause}{self._hint}")
        return p

    def variables(
        self,
        columns: Iterable[str],
        categorical: Collection[str] = (),
        *,
        outcome: str | None = None,
        dated: bool = False,
    ) -> pd.DataFrame:
        """Columns for a model: floats, or pandas categories for text and for those named in `categorical`.

        Missing values are NaN, and TRUE and FALSE or yes and no are 1 and 0. A few dates are batches, and more
        are days since 1970 or, if `dated`, dates. A numeric column with stray words is an error, never a category.
        `outcome` names the response, for `cells.gaps`.
        """
        declared = {self.find(name) for name in categorical} | self._categorical
        out: dict[str, object] = {}
        for name, column in self._read(
            [self._calculated(name) for name in columns], as_text=declared
        ).items():
            if name in declared:
                out[name] = kinds.as_categories(column, outcome=name == outcome)
            elif column.dtype == object and dates.are_dates(column):
                if name == outcome or dates.are_batches(column):
                    out[name] = kinds.as_categories(column, outcome=name == outcome)
                else:
                    days = dates.as_days(column, partial(self.where, column=name))
                    out[name] = (days * 86400).round().astype("datetime64[s]") if dated else days
            elif column.dtype != object or kinds.is_numeric(column):
                advice = " If the column holds categories, pass --categorical."
                out[name] = self._finite(name, self._as_numbers(name, column, advice))
            else:
                truth = kinds.as_truth(column)
                out[name] = kinds.as_categories(column, outcome=name == outcome) if truth is None else truth
        return pd.DataFrame(out, index=pd.RangeIndex(len(self)))

    def identifiers(self, columns: Iterable[str]) -> list[str]:
        """Those of `columns` that name the rows and measure nothing.

        They are row names, columns called ID or the like, numbers that count the rows, and text with too
        many different values to be categories.
        """
        return [
            name
            for name, column in self._read([self.find(name) for name in columns]).items()
            if self._is_called_identifier(name)
            or (column.dtype != object and kinds.counts_rows(column))
            or (
                column.dtype == object and self._is_distinct_text(column) and not kinds.has_few_levels(column)
            )
        ]

    def numeric_column(self, name: str | None, *, besides: Collection[str] = ()) -> str:
        """The column for --column: `name` if it is given, else the only numeric one but those `besides`."""
        if name:
            return self.find(name)
        if len(self.columns) == 1:
            return self.columns[0]
        numeric = [column for column, head in self._heads.items() if kinds.is_numeric(head)]
        taken = {*self.identifiers(numeric), *map(self.find, besides)}
        candidates = [column for column in numeric if column not in taken]
        if len(candidates) == 1:
            return candidates[0]
        raise ValueError(
            f"Say with --column which column of {self.name} to use: "
            f"{shortlist(map(repr, candidates or self.columns))}."
        )

    def labels(
        self, name: str | None = None, *, besides: Collection[str] = ()
    ) -> tuple[NDArray[np.object_], str]:
        """A name for each row, and a sentence for the user on where the names are from.

        They are the column `name` (--id); else the first identifier column, other than those `besides`;
        else the rows' numbers from 1. Names may repeat, and a row that lacks one gets "row" and its number.
        """
        name = self.find(name) if name else self.label_column(besides=besides)
        if name is None:
            numbers = np.array([str(row) for row in (self.rows + 1).tolist()], dtype=object)
            return numbers, "Names are the numbers of the data rows, from 1; --id takes them from a column."
        labels = self.text(name)
        blank = labels == ""
        labels[blank] = [f"row {row + 1}" for row in self.rows[blank]]
        origin = "the row names" if self._is_row_names(name) else f"the column {name!r}"
        return labels, f"Names are from {origin}."

    def label_column(self, *, besides: Collection[str] = ()) -> str | None:
        """The column that names the rows best: text before numbers, and never row names that only count."""
        taken = set(map(self.find, besides))
        heads = {name: head for name, head in self._heads.items() if name not in taken}
        for name, head in heads.items():
            if self._is_distinct_text(head):
                return name
        for name, head in heads.items():
            counts = head[0] in ("0", "1") and all(c == str(i + int(head[0])) for i, c in enumerate(head))
            useful = kinds.is_mostly_distinct(head) and not (counts and self._is_row_names(name))
            if self._is_called_identifier(name) and useful:
                return name
        return None

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.columns)}

    @cached_property
    def _heads(self) -> dict[str, NDArray[np.object_]]:
        heads = self._grid.text(range(len(self.columns)), limit=_ROWS_JUDGED)
        return {name: heads[j] for j, name in enumerate(self.columns)}

    def _marked(self, lines: Lines, name: str) -> NDArray[np.bool_]:
        return np.isin(self._grid.lines, lines.get(self._positions[name], []))

    def _calculated(self, name: str) -> str:
        """`find`, for a column that is about to be used. It must not hold formulas without a result."""
        name = self.find(name)
        if self._marks.uncalculated and (lacking := self._marked(self._marks.uncalculated, name)).any():
            raise ValueError(
                f"{self.where(int(lacking.argmax()), name)}: the formula was never calculated, so the workbook "
                f"holds 0 or nothing in its place ({lacking.sum():,} in this column). Open the "
                "workbook in a spreadsheet program, recalculate it and save it; or write values, not formulas."
            )
        return name

    def _read(self, columns: Sequence[str], as_text: Collection[str] = ()) -> dict[str, NDArray]:
        """Each column as floats if it plainly holds numbers, else as text."""
        positions = {name: self._positions[name] for name in columns}
        read: dict[int, NDArray] = {}
        if self._decimal.mark:
            typed = [j for name, j in positions.items() if name not in as_text]
            read |= self._grid.floats(typed, self._decimal.mark)
        read |= self._grid.text([j for j in positions.values() if j not in read])
        return {name: read[j] for name, j in positions.items()}

    def _as_numbers(self, name: str, column: NDArray, advice: str = "") -> NDArray[np.float64]:
        if column.dtype != object:
            return column
        return read_column(column, self._decimal, lambda row: self.where(row, name), advice + self._hint)

    def _finite(self, name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if len(infinite := np.flatnonzero(np.isinf(values))):
            raise ValueError(
                f"{self.where(infinite[0], name)}: the value is infinite. Correct it, or write NA."
            )
        return values

    def _is_row_names(self, name: str) -> bool:
        return (self._has_row_names and name == self.columns[0]) or kinds.is_row_names(name)

    def _is_called_identifier(self, name: str) -> bool:
        return self._is_row_names(name) or kinds.has_identifier_name(name)

    @staticmethod
    def _is_distinct_text(written: NDArray[np.object_]) -> bool:
        return kinds.is_mostly_distinct(written) and (
            dates.are_dates(written) or not kinds.is_numeric(written)
        )

    def _header_advice(self, name: str) -> str:
        """Why a name may be lacking: the header is on another line, or a guess in `notes` was wrong."""
        for head in self._grid.text(range(min(len(self.columns), 1000) * self._has_lines), limit=20).values():
            for row, cell in enumerate(head):
                if names.loose(cell) == names.loose(name):
                    line = self._grid.lines[row]
                    return f" If line {line} is the header, pass --skip-lines {line - 1} --header."
        return "".join(f" {note}" for note in self.notes)
