"""A table whose columns are read on demand, as numbers, p-values, text or categories."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._base.checks import shortlist
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells, dates, kinds, names
from kofdp.io.tables.grid import Grid
from kofdp.io.tables.numbers import Decimal, plain_numbers, read_column

_ROWS_JUDGED = 1000
_UNCALCULATED = (
    "the formula was never calculated, so the workbook holds 0 or nothing in its place ({count} in this column). "
    "Open it in a spreadsheet program, recalculate it and save it; or write values, not formulas."
)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """What `read_table` returns. Every error names the file, the line and the column.

    Methods take a column's name as the user typed it: see `find`. A column is held as floats or as text,
    and text becomes numbers once, when they are first asked for.

    Attributes
    ----------
    name, sha256
        The file's name, for messages, and the checksum of its bytes as stored.
    findings
        Whatever was skipped or guessed.
    value_labels
        In the file of a statistics package: for each labelled column, the label of each code.
    sheet
        The title of the sheet, if the table is from a workbook.
    """

    name: str
    sha256: str
    findings: list[Finding]
    _cells: dict[str, NDArray]
    _lines: NDArray[np.int64] | None = None  # of each row in the file, if that has lines
    _decimal: Decimal = field(default=Decimal("."))
    value_labels: dict[str, dict[object, str]] = field(default_factory=dict)
    sheet: str = ""
    _has_header: bool = True
    _has_row_names: bool = False
    _categorical: frozenset[str] = frozenset()  # the columns that the file itself declares to be categories
    _split: Callable[[bytes, int, list[Finding]], Grid] | None = None  # reads more lines of a text file
    _before: int = 0  # the rows in earlier pieces of the file
    _rows: NDArray[np.intp] | None = None
    _floats: dict[str, NDArray | None] = field(default_factory=dict)  # None where there is other text

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def columns(self) -> list[str]:
        """The names, trimmed. A column without one is called by its place: "column1", "column2"."""
        return list(self._cells)

    @cached_property
    def rows(self) -> NDArray[np.intp]:
        """The place of each row among the data that were read, from 0."""
        return np.arange(len(self._cells[self.columns[0]])) if self._rows is None else self._rows

    def take(self, kept: NDArray, *findings: Finding) -> "Table":
        """The rows of a mask, or those at some positions. They keep their numbers, in messages and as names."""
        return replace(self, findings=[*self.findings, *findings], _rows=self.rows[kept])

    def followed_by(self, text: bytes, before: int) -> "Table":
        """The next piece of a text file, laid out as this one is. Its UTF-8 `text` follows `before` lines."""
        assert self._split is not None
        grid, lines = self._split(text, before, findings := list[Finding]())
        piece = replace(self, findings=findings, _before=self._before + len(self), _rows=None, _floats={})
        return replace(piece, _cells=dict(zip(self.columns, grid.T, strict=True)), _lines=lines)

    def head(self, name: str) -> NDArray[np.object_]:
        """The first cells of a column, enough to judge it by."""
        return self._written(name, self.rows[:_ROWS_JUDGED])

    def is_numeric(self, name: str) -> bool:
        """Whether the first cells of a column are numbers, but for strays."""
        head = self._cells[name][:_ROWS_JUDGED]
        return plain_numbers(head, ".") is not None or kinds.is_numeric(self.head(name))

    def called(self, *usual: str) -> str | None:
        """The column with the first of the `usual` names that one has, whatever its case and spaces."""
        return next((column for name in usual for column in names.alike(name, self.columns)), None)

    def holds_dates(self, name: str) -> bool:
        return dates.are_dates(self.head(name))

    def find(self, name: str) -> str:
        """The column that `name` stands for, whatever its case and spaces. An error lists the nearest."""
        if name in self._cells:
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
        named, number = f", column {column!r}" if column else "", self._before + self.rows[row] + 1
        if self._lines is None:
            return f"{self.name}, row {number}{named}"
        return f"{self.name}, line {self._lines[self.rows[row]]} (data row {number}){named}"

    def refuse(self, name: str, wrong: NDArray[np.bool_], fault: str, advice: str = "") -> None:
        """Stop at the first `wrong` row of a column. The `fault` may speak of its {cell}, and of the {count}."""
        if wrong.any():
            row = int(wrong.argmax())
            fault = fault.format(cell=self._written(name, self.rows)[row], count=f"{wrong.sum():,}")
            raise ValueError(f"{self.where(row, name)}: {fault}{advice}")

    def copies(self, name: str) -> NDArray[np.bool_]:
        """Mask of the rows in which a column only repeats a merged cell of the row above."""
        return self._marked(self.find(name), cells.COPIED)

    def text(self, name: str) -> NDArray[np.object_]:
        """A column as it was written, trimmed: "007" stays "007", and "NA" stays "NA"."""
        return self._written(self._calculated(name), self.rows)

    def floats(self, name: str) -> NDArray[np.float64]:
        """A column of numbers, which may be infinite, with NaN for gaps."""
        name = self._calculated(name)
        return self._parsed(name, self._read(name))

    def numbers(self, name: str, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `allow_missing`, a missing value is NaN."""
        values = self._finite(name := self.find(name), self.floats(name))
        if not allow_missing:
            fault = "the value is missing ({count} in all). Fill in or remove such rows."
            self.refuse(name, np.isnan(values), fault)
        elif np.isnan(values).all():
            raise ValueError(f"{self.name} has no numbers in the column {name!r}: every value is missing.")
        return values

    def pvalues(self, name: str, *, allow_missing: bool = False, advice: str = "") -> NDArray[np.float64]:
        """A column of numbers between 0 and 1. `advice` ends the error about a larger one."""
        p = self.numbers(name := self.find(name), allow_missing=allow_missing)
        fault = "{cell} is not a p-value, which lies between 0 and 1. Is this the right column?"
        self.refuse(name, (p < 0) | (p > 1), fault, "" if (p < 0).any() else advice)
        return p

    def variables(
        self,
        columns: Iterable[str],
        categorical: Collection[str] = (),
        *,
        outcome: str | None = None,
        dated: bool = False,
        na: Collection[str] = (),
    ) -> pd.DataFrame:
        """Columns for a model: floats, or pandas categories for text and for those named in `categorical`.

        Missing values, and the words or numbers in `na`, are NaN. TRUE and FALSE are 1 and 0. A few
        dates are batches, and more are days since 1970 or, if `dated`, dates. A numeric column with stray words is
        an error, never a category. `outcome` names the response, for `cells.gaps`.
        """
        declared = {self.find(name) for name in categorical} | self._categorical
        out = {}
        for name in map(self._calculated, columns):
            column = kinds.without_codes(self.text(name) if name in declared else self._read(name), na)
            if name in declared:
                out[name] = kinds.as_categories(column, outcome=name == outcome)
            elif column.dtype != object:
                out[name] = self._finite(name, column)
            else:
                out[name] = self._meaning(name, column, name == outcome, dated)
        return pd.DataFrame(out, index=pd.RangeIndex(len(self)))

    def identifiers(self, columns: Iterable[str]) -> list[str]:
        """Those of `columns` that name the rows and measure nothing.

        They are row names, columns called ID or the like, numbers that count the rows, and text with too
        many different values to be categories.
        """
        return [name for name in columns if self.is_called_identifier(name) or self._names_rows(name)]

    def numeric_column(self, name: str | None, *, besides: Collection[str] = (), advice: str = "") -> str:
        """The column for --column: `name` if it is given, else the only numeric one but those `besides`."""
        if name or len(self.columns) == 1:
            return self.find(name or self.columns[0])
        numeric = [column for column in self.columns if self.is_numeric(column)]
        taken = {*self.identifiers(numeric), *map(self.find, besides)}
        candidates = [column for column in numeric if column not in taken]
        if len(candidates) == 1:
            return candidates[0]
        listed = shortlist(map(repr, candidates or self.columns))
        raise ValueError(f"Say with --column which column of {self.name} to use: {listed}.{advice}")

    def labels(self, name: str | None) -> tuple[NDArray[np.object_], Finding]:
        """A name for each row, and where the names are from: the column `name`, or else the rows' numbers from 1.

        Names may repeat, and a row that lacks one gets "row" and its number.
        """
        if name is None:
            numbers = np.array([str(row) for row in (self.rows + 1).tolist()], dtype=object)
            return numbers, noted("tables.numbered")
        labels = self.text(name)
        blank = labels == ""
        labels[blank] = [f"row {self._before + row + 1}" for row in self.rows[blank]]
        return labels, noted("tables.named", column=None if self.is_row_names(name) else name)

    def label_column(self, *, besides: Collection[str] = ()) -> str | None:
        """The column that names the rows best: text before numbers, and never row names that only count."""
        taken = set(map(self.find, besides))
        free = [name for name in self.columns if name not in taken]
        text = (name for name in free if kinds.is_distinct_text(self.head(name)))
        called = (name for name in free if self.is_called_identifier(name) and not self.counts_rows(name))
        return next(chain(text, (name for name in called if kinds.is_mostly_distinct(self.head(name)))), None)

    def counts_rows(self, name: str) -> bool:
        """Whether a column holds the row names that R and pandas make up: numbers that only count."""
        return self.is_row_names(name) and self.is_numeric(name) and self._names_rows(name)

    def is_row_names(self, name: str) -> bool:
        return (self._has_row_names and name == self.columns[0]) or kinds.is_row_names(name)

    def is_called_identifier(self, name: str) -> bool:
        return self.is_row_names(name) or kinds.has_identifier_name(name)

    def _marked(self, name: str, mark: str) -> NDArray[np.bool_]:
        if not self.sheet:
            return np.zeros(len(self), dtype=bool)
        return np.strings.find(self._cells[name], mark)[self.rows] >= 0

    def _calculated(self, name: str) -> str:
        """`find`, for a column that is about to be used. It must not hold formulas without a result."""
        self.refuse(name := self.find(name), self._marked(name, cells.UNCALCULATED), _UNCALCULATED)
        return name

    def _written(self, name: str, rows: NDArray[np.intp]) -> NDArray[np.object_]:
        column = self._cells[name][: rows.max(initial=0) + 1]
        if column.dtype == np.float64:
            return np.array(list(map(cells.written, column[rows].tolist())), dtype=object)
        trimmed = np.fromiter((cell.replace("\xa0", " ").strip() for cell in column), object, len(column))
        return trimmed if self._rows is None else trimmed[rows]

    def _read(self, name: str) -> NDArray:
        """The column as floats if it plainly holds numbers, else as text."""
        if name not in self._floats:
            self._floats[name] = plain_numbers(self._cells[name], self._decimal.mark)
        if (floats := self._floats[name]) is None:
            return self._written(name, self.rows)
        return floats if self._rows is None else floats[self.rows]

    def _meaning(self, name: str, written: NDArray[np.object_], is_outcome: bool, dated: bool) -> object:
        """A column of text as dates, numbers or categories."""
        if dates.are_dates(written):
            if not is_outcome and not kinds.has_few_levels(written):
                times = dates.read_dates(written, partial(self.where, column=name))
                return times if dated else (times - np.datetime64(0, "s")) / np.timedelta64(1, "D")
        elif not kinds.is_numeric(written):
            if {cell.lower() for cell in set(written) - cells.gaps(written)} <= {"true", "false"}:
                return np.array([kinds.TRUTH.get(cell.lower(), np.nan) for cell in written])
        elif not kinds.are_bands(written) and (
            self._decimal == Decimal(",", stated=True) or not kinds.are_choices(written)
        ):
            advice = " Pass --categorical if it holds categories, or --na with a word that marks a gap."
            return self._finite(name, self._parsed(name, written, advice))
        return kinds.as_categories(written, outcome=is_outcome)

    def _parsed(self, name: str, column: NDArray, advice: str = "") -> NDArray[np.float64]:
        where = partial(self.where, column=name)
        return read_column(column, self._decimal, where, advice) if column.dtype == object else column

    def _finite(self, name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
        self.refuse(name, np.isinf(values), "the value is infinite. Correct it, or write NA.")
        return values

    def _names_rows(self, name: str) -> bool:
        """Whether a column is distinct text, or whole numbers that go up by one from each row to the next."""
        if (column := self._read(name)).dtype == object:
            return kinds.is_distinct_text(column)
        return len(column) > 2 and column[0].is_integer() and bool((np.diff(column) == 1).all())

    def _header_advice(self, name: str) -> str:
        """Why a name may be lacking: the header is on another line, or a guess in `findings` was wrong."""
        for column in self.columns[:1000]:
            for row, cell in enumerate(self._written(column, self.rows[:20])):
                if self._lines is not None and names.loose(cell) == names.loose(name):
                    line = self._lines[self.rows[row]]
                    return f" If line {line} is the header, pass --skip-lines {line - 1} --header."
        return "".join(f" {finding}" for finding in self.findings)
