"""The columns that describe a study's samples, from the table of its features and from any joined to it."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.checks import shortlist
from kofdp.findings import noted
from kofdp.io.study import transposed
from kofdp.io.study.joining import Match, match_rows
from kofdp.io.tables import cells, names
from kofdp.io.tables.table import Table


class Samples:
    """The rows of `table` that all `others` have too, read like one `Table`. The others' columns come first.

    Attributes
    ----------
    table
        Those rows of the features' table.
    keys
        The columns that the tables were joined by.
    counts
        How many rows of the first table, and of the others, found no match.
    findings
        Those of every table, and of the joins.
    """

    def __init__(self, table: Table, others: Sequence[Table] = (), key: str | None = None) -> None:
        if key and not others:
            raise ValueError("--id names the column that joins tables. Pass --samples too, or leave it out.")
        if key and not any(each.called(key) for each in (table, *others)):
            others[0].find(key)
        matches = [match_rows(table, other, key) for other in others]
        kept = np.logical_and.reduce([np.ones(len(table), dtype=bool), *(m.rows >= 0 for m in matches)])
        if not kept.any():
            raise ValueError(f"No sample of {table.name} is in all of {shortlist(o.name for o in others)}.")
        self.table = table if kept.all() else table.take(kept)
        self.name = " with ".join(each.name for each in (table, *others))
        self.findings, self.keys = list(table.findings), {match.own for match in matches}
        self.counts = {"rows_unmatched": int((~kept).sum()), "samples_unmatched": 0}
        self._parts = [self.table]
        for other, match in zip(others, matches, strict=True):
            self._parts.insert(-1, other.take(match.rows[kept]))
            self._note(table, other, match)
        self._owner = {column: part for part in self._parts[::-1] for column in part.columns}
        self.columns = list(self._owner)

    def _note(self, table: Table, other: Table, match: Match) -> None:
        lacking, spare = match.rows < 0, ~np.isin(np.arange(len(other)), match.rows)
        self.counts["samples_unmatched"] += int(spare.sum())
        add, count = self.findings.append, int((~lacking).sum())
        for own in other.findings:
            add(noted("samples.in_file", file=other.name, code=own.code, values=own.values))
        add(noted("samples.joined", file=other.name, column=match.other, how=match.how, count=count))
        for each, mask, column in (table, lacking, match.own), (other, spare, match.other):
            if unmatched := each.text(column)[mask].tolist():
                add(noted("samples.unmatched", file=each.name, count=len(unmatched), first=unmatched[:3]))

    def __len__(self) -> int:
        return len(self.table)

    def find(self, name: str) -> str:
        return self.table.find(name) if len(self._parts) == 1 else names.find(name, self.columns, self.name)

    def find_target(self, name: str) -> str:
        """Like `find`, with a hint if the table seems to lie on its side."""
        try:
            return self.find(name)
        except ValueError as error:
            table, hint, is_slip = self.table, "", bool(names.nearest(name, self.columns))
            if len(self._parts) == 1 and not isinstance(table, transposed.Transposed):
                if names.loose(name) in map(names.loose, table.text(table.columns[0])):
                    hint = " But it has a row of that name. If its features are in rows, pass --transpose."
                elif not is_slip and transposed.looks_transposed(table):
                    hint = f" {transposed.HINT}"
                elif not is_slip or len(table.columns) > len(table):
                    hint = " If the target is in another table, name that with --samples."
            raise ValueError(f"{error}{hint}") from None

    def match(self, patterns: Iterable[str]) -> list[str]:
        return names.match(patterns, self.columns, self.name)

    def where(self, row: int, column: str) -> str:
        return self._owner[column].where(row, column)

    def text(self, column: str) -> Array:
        return self._owner[column].text(column)

    def codes(self, column: str) -> dict[str, str]:
        """The code behind each label, if the column has value labels."""
        labels = self._owner[column].value_labels.get(column, {})
        return {label.strip(): cells.written(code) for code, label in labels.items()}

    def holds_dates(self, column: str) -> bool:
        return self._owner[column].holds_dates(column)

    def variables(
        self,
        described: Sequence[str],
        features: Sequence[str],
        categorical: Collection[str],
        na: Collection[str],
    ) -> pd.DataFrame:
        """As `Table.variables`: the columns `described`, of any table and the outcome first, and the `features`."""
        frames = []
        for table in self._parts:
            columns = [column for column in described if self._owner[column] is table]
            columns += features if table is self.table else []
            declared = set(categorical) & set(columns)
            frames.append(table.variables(columns, declared, outcome=described[0], dated=True, na=na))
        return frames[0] if len(frames) == 1 else pd.concat(frames, axis=1)
