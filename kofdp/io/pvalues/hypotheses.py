"""From a table to named hypotheses, each with a p-value or a statistic."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp.findings import Finding, noted, repaired
from kofdp.io.pvalues import grid, repeats, rows, scale
from kofdp.io.tables import cells, kinds
from kofdp.io.tables.reader import read_table
from kofdp.io.tables.table import Table


@dataclass(frozen=True)
class TestedRows:
    """The hypotheses that a table lists: the `values` of a `column`, and their `names`.

    Attributes
    ----------
    label
        The column of the names, if there is one.
    whole, table, used
        The file's table; the rows that --where keeps; and which of those are hypotheses.
    naming
        A column that says what each row tested, though its names may repeat; or None.
    """

    column: str
    values: NDArray[np.float64]
    names: NDArray[np.object_]
    findings: list[Finding]
    label: str | None
    whole: Table
    table: Table
    used: NDArray[np.intp]
    naming: str | None

    @property
    def rows(self) -> NDArray[np.intp]:
        """Their places among the file's data."""
        return self.table.rows[self.used]

    def repeated_names(self) -> NDArray[np.object_] | None:
        """What each row tested, if any two rows tested the same."""
        if self.naming is None:
            return None
        names = self.names if self.label else self.table.text(self.naming)[self.used]
        return names if repeats.any_repeat(names) else None

    def copies(self) -> tuple[NDArray[np.bool_], list[Finding]]:
        """Mask of the rows that are copies of an earlier one."""
        if self.naming is None or (names := self.repeated_names()) is None:
            return np.zeros(len(self.names), dtype=bool), []
        return repeats.check_copies(self.naming, names, self.values)

    def layers(
        self, sequence: NDArray[np.intp] | None = None
    ) -> tuple[NDArray[np.intp] | None, list[Finding]]:
        """Each row's turn among those of its name, or None if no name repeats.

        The rows are taken in a prior `sequence`, as the result is; or else they take their turns at random.
        """
        if self.naming is None or (names := self.repeated_names()) is None:
            return None, []
        names = names if sequence is None else names[sequence]
        turns = repeats.random_turns(names, self.values) if sequence is None else repeats.turns(names)
        if not turns.any():  # only gaps repeat
            return None, []
        again = np.sort(names[turns > 0])
        return turns, [repaired("pvalues.layers", **repeats.described(self.naming, again))]


@dataclass(frozen=True)
class Source:
    """A command's TABLE, the flags of `cli.options.pvalues`, and the keywords for `reading` it."""

    path: str
    column: str | None = None
    id_column: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    log10: bool = False
    where: Sequence[str] = ()
    permutations: int | None = None
    independent_rows: bool = False

    def read(self, *, pvalues: bool, besides: Collection[str] = ()) -> TestedRows:
        """Of `pvalues`, each test comes once, and counts of permutations become valid p-values."""
        rows = read_hypotheses(read_table(self.path, **self.reading), self, pvalues=pvalues, besides=besides)
        if not pvalues:
            return rows
        (copied, found), (size, zeros) = rows.copies(), grid.check_zeros(rows.values, self.permutations)
        kept = ~copied if copied.any() else slice(None)  # a slice takes no memory
        p, findings = grid.counted_from(rows.values[kept], size), [*rows.findings, *found, *zeros]
        return replace(rows, values=p, names=rows.names[kept], used=rows.used[kept], findings=findings)


def read_hypotheses(
    whole: Table, source: Source, *, pvalues: bool, besides: Collection[str] = (), allow_missing: bool = True
) -> TestedRows:
    """Read what the `source` asks for, from its table.

    A row with no value was not tested: it is dropped and counted. So is one that shares a merged cell with the
    row above. The columns `besides` have another use, and give neither the values nor the names.
    """
    asked = rows.conditions(whole, source.where) if pvalues else {}
    table, findings = rows.keep(whole, asked), list[Finding]()
    if pvalues:
        column = pvalue_column(table, source, [*besides, *asked], findings)
        values = scale.read_pvalues(table, column, log10=source.log10, allow_missing=allow_missing)
    else:
        column = table.numeric_column(source.column, besides=besides)
        values = table.numbers(column, allow_missing=allow_missing)
    label = label_column(table, source.id_column, [column, *besides])
    names, origin = table.labels(label)
    used = np.flatnonzero(~np.isnan(values) & ~table.copies(column))
    findings = [*table.findings, *findings]
    if label or allow_missing:  # a stream numbers its tests, and not the rows
        findings.append(origin)
    if lacking := len(table) - len(used):
        findings.append(noted("pvalues.untested", count=lacking, rows=len(table), column=column))
    naming = label or _repeating_label(table, [column, *besides, *asked])
    return TestedRows(column, values[used], names[used], findings, label, whole, table, used, naming)


def pvalue_column(table: Table, source: Source, besides: Collection[str], findings: list[Finding]) -> str:
    """The column for --column. It need not be named if only one has a usual name, which adds to the `findings`."""
    if not source.column and len(table.columns) > 1:
        is_usual = scale.is_logarithm if source.log10 else scale.is_pvalue
        taken = set(map(table.find, besides))
        if len(named := [name for name in table.columns if is_usual(name) and name not in taken]) == 1:
            if len(table.columns) > 2:
                findings.append(noted("pvalues.column", name=named[0]))
            return named[0]
    return table.numeric_column(source.column, besides=besides, advice=scale.advice(table))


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
        is_many = repeats.are_many(len(set(head)), len(head))
        if (kinds.is_called_features(name) or is_many) and not kinds.is_numeric(head):
            return name
    return None
