"""A table that has its features in rows, turned so that each sample is a row."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells, kinds, names
from kofdp.io.tables.table import Table

_SAMPLE = "sample"
_ENOUGH_ROWS = 10  # for a column of whole numbers among fractions to be no chance
_ROWS_COMPARED = 1000
HINT = (
    "If its features are in rows, pass --transpose, and name the table that holds the target with --samples."
)


class Transposed(Table):
    """Its messages name the places in the file as it was written, so its lines are those of its features."""

    def where(self, row: int, column: str | None = None) -> str:
        line = ""
        if self._lines is not None and column in self.columns[1:]:
            line = f", line {self._lines[self.columns.index(column) - 1]} ({column!r})"
        return f"{self.name}{line}, column {self._cells[_SAMPLE][self.rows[row]]!r}"

    def identifiers(self, columns: Iterable[str]) -> list[str]:
        """A row of numbers is a feature, whatever its name and its values."""
        return [n for n in super().identifiers(columns) if n == _SAMPLE or self._read(n).dtype == object]

    def _header_advice(self, name: str) -> str:
        if names.loose(name) in map(names.loose, self.text(_SAMPLE)):
            return " It was a column before transposing: if each row is a sample, leave out --transpose."
        return " With --transpose these are its rows. If the column is in another table, name that with --samples."


def transpose(table: Table) -> Table:
    """The samples are the columns of numbers. One column names the features, and other text is left out."""
    label, findings = _label_column(table), list(table.findings)
    samples = [column for column in map(table._calculated, table.columns) if column != label]
    if numbers := [column for column in _numbering_columns(table) if column != label]:
        findings.append(noted("samples.left_out", columns=numbers, being="identifiers"))
        samples = [column for column in samples if column not in numbers]
    text = {column for column in samples if not table.is_numeric(column)}
    if 0 < 2 * len(text) < len(samples):
        findings.append(noted("samples.left_out", columns=[c for c in samples if c in text], being="text"))
        samples = [column for column in samples if column not in text]
    if len(samples) < 2:
        raise ValueError(f"{table.name} has fewer than 2 columns of samples. Leave out --transpose.")
    features = _feature_names(table, label, findings)
    columns = [table._cells[sample] for sample in samples]
    if len({column.dtype.kind for column in columns}) > 1:
        columns = [table.text(sample).astype(cells.TEXT) for sample in samples]
    return Transposed(
        table.name,
        table.sha256,
        [*findings, noted("samples.transposed", n_features=len(features), n_samples=len(samples))],
        {_SAMPLE: np.array(samples, cells.TEXT), **dict(zip(features, np.stack(columns).T, strict=True))},
        table._lines,
        table._decimal,
    )


def looks_transposed(table: Table) -> bool:
    """Whether a column of names stands beside columns of numbers, which are fewer than the rows."""
    if not 2 < len(table.columns) < len(table):
        return False
    numeric = sum(table.is_numeric(column) for column in table.columns[1:100])
    is_named = kinds.is_mostly_distinct(table.head(table.columns[0])) and _label_column(table) is not None
    return is_named and numeric >= 0.7 * len(table.columns[1:100])


def names_of_features(table: Table, target: str) -> str | None:
    """A column that calls the rows features, if the `target` is on the scale of most columns, as a sample would be."""
    called = filter(kinds.is_called_features, table.columns)
    label = next((name for name in called if _could_name_rows(table.head(name))), None)
    if label is None or not 2 < len(table.columns) < len(table):
        return None
    target, top, spreads = table.find(target), table.take(np.arange(min(len(table), _ROWS_COMPARED))), {}
    others = [column for column in table.columns[:100] if column not in (label, target)]
    for column in [target, *others]:
        with suppress(ValueError):  # text
            numbers = pd.Series(top.numbers(column, allow_missing=True))
            spreads[column] = numbers.quantile([0, 0.5, 1]).to_numpy()
    if (own := spreads.pop(target, None)) is None:
        return None
    alike = sum(
        low <= own[1] <= high and own[0] <= median <= own[2] for low, median, high in spreads.values()
    )
    return label if 2 * alike >= len(others) else None


def _could_name_rows(written: Array) -> bool:
    """A column of fractions that is called "protein" is a measurement."""
    return kinds.is_distinct_text(written) or (
        _share_whole(written) == 1 and len(set(written)) == len(written)
    )


def _label_column(table: Table) -> str | None:
    first = table.columns[0]
    if kinds.is_called_features(first) or not table.is_numeric(first):
        return first
    called = [first] if table.is_called_identifier(first) else []
    return table.label_column() or next(iter(_numbering_columns(table) + called), None)


def _numbering_columns(table: Table) -> list[str]:
    """The columns of whole numbers that name the features: by their names or, for the first, beside fractions."""
    first, *others = table.columns
    measured = [table.head(column) for column in others[:10] if table.is_numeric(column)]
    stands_out = len(table) >= _ENOUGH_ROWS and max(map(_share_whole, measured), default=1) < 0.5
    is_called = table.is_called_identifier(first) or re.search("id$|entrez|gene|probe", first, re.IGNORECASE)
    suspects = ([first] if stands_out or is_called else []) + list(filter(kinds.is_called_features, others))
    heads = {column: table.head(column) for column in suspects}
    return [c for c, head in heads.items() if _share_whole(head) == 1 and kinds.is_mostly_distinct(head)]


def _share_whole(written: Array) -> float:
    present = [cell for cell in written if not cells.is_missing(cell)]
    return sum(map(str.isdecimal, present)) / max(len(present), 1)


def _feature_names(table: Table, label: str | None, findings: list[Finding]) -> list[str]:
    """A name that repeats, as a gene's does for each of its probes, gets the number of its row."""
    written = np.add("" if label else "row ", table.labels(label)[0], dtype=object)
    again = pd.Index([_SAMPLE, *written]).duplicated()[1:]
    if again.any():
        findings.append(noted("samples.renamed", names=list(dict.fromkeys(written[again].tolist()))))
        written[again] += np.array([f" (row {row + 1})" for row in table.rows[again]], dtype=object)
    return written.tolist()
