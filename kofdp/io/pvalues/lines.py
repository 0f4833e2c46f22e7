"""The lines of a pipe as p-values, once its layout is known."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kofdp._base.words import counted
from kofdp.findings import Finding, noted
from kofdp.io.pvalues import scale
from kofdp.io.pvalues.rows import Conditions, matches
from kofdp.io.tables import cells
from kofdp.io.tables.formats import delimited
from kofdp.io.tables.layout import extent, is_data, is_totals
from kofdp.online.run import Batch

STANDARD_INPUT = "standard input"


@dataclass
class LineParser:
    """Reads the rest of a stream in the layout of its first lines."""

    columns: list[str]
    column: str
    label: str | None
    separator: str
    skip: int
    row_names: bool
    decimal: str | None
    log10: bool
    conditions: Conditions
    n_lines: int = 0
    n_rows: int = 0
    seen: array = field(default_factory=lambda: array("d"))

    @property
    def findings(self) -> list[Finding]:
        kept = noted("pvalues.where", kept=len(self.seen), rows=self.n_rows, conditions=self.conditions)
        return [kept] if len(self.seen) < self.n_rows else []

    def batches(self, text: bytes) -> Iterator[Batch]:
        """The rows in `text`. Those before a bad one come out first, as if they had arrived earlier."""
        p: list[float] = []
        names: list[str] = []
        fault: ValueError | None = None
        value_at, name_at = self.columns.index(self.column), self.columns.index(self.label or self.column)
        rows = delimited.rows(
            text, self.separator, self.skip, STANDARD_INPUT, row_names=self.row_names, before=self.n_lines
        )
        try:
            for line, row in rows:
                if not is_data(row, len(self.columns)):
                    continue
                self._check(row, where := f"{STANDARD_INPUT}, line {line}")
                self.n_rows += 1
                if all(matches(row[self.columns.index(c)], values) for c, values in self.conditions.items()):
                    p.append(self._number(row[value_at], where))
                    names.append(row[name_at].strip() or f"row {self.n_rows}")
        except ValueError as error:
            fault = error
        self.skip, self.n_lines = 0, self.n_lines + text.count(b"\n")
        values = scale.from_log10(np.array(p)) if self.log10 else np.array(p)
        self.seen.extend(values.tolist())
        yield Batch(values, np.array(names, dtype=object) if self.label else None, last=False)
        if fault is not None:
            raise fault

    def _check(self, row: list[str], where: str) -> None:
        width = len(self.columns)
        if not extent(row) <= width <= len(row):
            raise ValueError(
                f"{where}: expected {counted(width, 'cell')} as in earlier lines, found {len(row)}."
            )
        if is_totals(row):  # a file leaves out its last row, but a pipe does not say which that is
            raise ValueError(
                f"{where}: this looks like a row of totals. Remove it, or rename it if it is a test."
            )

    def _number(self, cell: str, where: str) -> float:
        if self.decimal is None and ("," in cell or "." in cell):
            self.decimal = "." if "." in cell else ","
        return cells.parse_pvalue(cell, where, self.decimal or ".", log10=self.log10)
