"""A table whose columns are read on demand, as numbers, p-values, text or categories."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp.io import cells, names


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """What `read_table` returns. Every error names the file, the line and the column.

    Methods take a column's name as the user typed it: see `find`.

    Attributes
    ----------
    name, sha256
        The file's name, for messages, and the checksum of its bytes as stored.
    columns
        The columns' names, trimmed. Without a header they are "column1", "column2" and so on.
    notes
        Sentences for the user on whatever was skipped or guessed.
    """

    name: str
    sha256: str
    columns: list[str]
    notes: list[str]
    _frame: pd.DataFrame  # as pandas typed it, with the columns in the order of `columns`
    _lines: NDArray[np.int64]
    _cells: Callable[[Sequence[int]], pd.DataFrame]  # some columns again, as they were written
    _decimal: str
    _positions: dict[str, int] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_positions", {name: j for j, name in enumerate(self.columns)})

    def __len__(self) -> int:
        return len(self._lines)

    def find(self, name: str) -> str:
        """The column that `name` stands for, whatever its case and spaces. An error lists the nearest."""
        return name if name in self._positions else names.find(name, self.columns, self.name)

    def match(self, patterns: Iterable[str]) -> list[str]:
        """The columns for flags such as --covariates: each of `patterns` is a name, a glob or a list with
        commas. They come in the table's order."""
        return names.match(patterns, self.columns, self.name)

    def where(self, row: int, column: str | None = None) -> str:
        """The place of a row (counted from 0) in the file, to start a message with."""
        return f"{self.name}, line {self._lines[row]}" + (f", column {column!r}" if column else "")

    def text(self, name: str) -> NDArray[np.object_]:
        """A column as it was written, trimmed: "007" stays "007", and "NA" stays "NA"."""
        written = self._cells([self._positions[self.find(name)]]).iloc[:, 0]
        return written.str.strip().to_numpy(dtype=object)

    def numbers(self, name: str, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. With `allow_missing`, a missing value is NaN."""
        name = self.find(name)
        column = self._frame.iloc[:, self._positions[name]]
        if column.dtype.kind in "iuf":
            return column.to_numpy(dtype=np.float64, copy=True)
        written = self.text(name)
        values, bad = cells.to_numbers(written, self._decimal)
        if bad.any():
            row = int(np.argmax(bad))
            raise ValueError(f"{self.where(row, name)}: {cells.why_not_a_number(written[row])}")
        return values

    def pvalues(self, name: str, *, allow_missing: bool = False) -> NDArray[np.float64]:
        """A column of numbers between 0 and 1."""
        return self.numbers(name, allow_missing=allow_missing)

    def variables(self, columns: Iterable[str], categorical: Collection[str] = ()) -> pd.DataFrame:
        """Columns for a model: floats, or pandas categories for text and for those named in `categorical`.

        Missing values are NaN. A numeric column with stray words is an error, never a category.
        """
        out: dict[str, object] = {}
        for name in map(self.find, columns):
            try:
                out[name] = self.numbers(name, allow_missing=True)
            except ValueError:
                out[name] = pd.Categorical([None if cells.is_missing(c) else c for c in self.text(name)])
        return pd.DataFrame(out)

    def numeric_column(self, name: str | None) -> str:
        """The column for --column: `name` if it is given, else the table's only numeric column."""
        return self.find(name) if name else self.columns[-1]

    def labels(
        self, name: str | None = None, *, besides: Collection[str] = ()
    ) -> tuple[NDArray[np.object_], str]:
        """A name for each row, and a sentence for the user on where the names are from.

        They are the column `name` (--id); else the first identifier column, other than those `besides`;
        else the rows' numbers from 1. Names may repeat.
        """
        if name:
            return self.text(name), f"Names are from the column {self.find(name)!r}."
        return np.arange(1, len(self) + 1).astype(str).astype(object), "Names are row numbers, from 1."
