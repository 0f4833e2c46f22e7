"""Finding the row of each sample in another table, by an identifier that both have."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import shortlist
from kofdp.io.study.transposed import Transposed
from kofdp.io.tables import cells, kinds, names
from kofdp.io.tables.table import Table

_FIRST, _MOST = 3, 200  # columns that are tried whatever their name: of the features' table, and of the other


@dataclass(frozen=True)
class Match:
    """For each row of one table, its row in the other, or -1; by their columns `own` and `other`."""

    rows: Indices
    own: str
    other: str
    repeated: list[str]
    respelled: bool

    @property
    def merit(self) -> tuple[int, bool, bool, bool]:
        count = len(np.unique(self.rows[self.rows >= 0]))
        return count, not self.repeated, self.own == self.other, not self.respelled


def match_rows(table: Table, other: Table, key: str | None) -> Match:
    """By the two columns that have most identifiers in common. `key` names one of them, or both."""
    shared = {names.loose(column) for column in other.columns} & set(map(names.loose, table.columns))
    own, theirs = _keys(table, key, shared, _FIRST), _keys(other, key, shared, _MOST)
    found = [_match(a, own[a], b, theirs[b]) for a in own for b in theirs]
    found.sort(key=lambda match: match.merit, reverse=True)
    if not found or found[0].merit[0] < 2:
        raise ValueError(_no_match(table, other, own, theirs))
    best = found[0]
    if best.repeated:
        raise ValueError(
            f"In {other.name}, the column {best.other!r} has {shortlist(map(repr, best.repeated), 3)} in more than "
            f"one row, so it cannot be joined to {best.own!r} of {table.name}. Keep one row for each sample, or "
            "name the column that tells them apart with --id."
        )
    for rival in found[1:]:
        if rival.merit == best.merit and not np.array_equal(rival.rows, best.rows):
            raise ValueError(
                f"{table.name} and {other.name} can be joined by {best.own!r} and {best.other!r}, or by "
                f"{rival.own!r} and {rival.other!r}. Name the identifier with --id."
            )
    return best


def named(table: Table, key: str | None) -> str | None:
    """The column of `table` that --id stands for, if it has one."""
    is_there = key is not None and names.loose(key) in map(names.loose, table.columns)
    return table.find(key) if key and is_there else None


def _keys(table: Table, key: str | None, shared: set[str], first: int) -> dict[str, Array]:
    """The columns that may identify the samples. Row numbers do not: they would join by position."""
    if column := named(table, key):
        return {column: table.text(column)}
    called = [column for column in table.columns[first:] if kinds.has_identifier_name(column)]
    keys = {}
    for column in table.columns[:first] + called[:10]:
        text = table.text(column)
        if kinds.is_numeric(text[:100]):
            counts = any(np.array_equal(text, (start + np.arange(len(text))).astype(str)) for start in (0, 1))
            is_shared = column == table.columns[0] and names.loose(column) in shared
            if (counts and table._is_row_names(column)) or not (
                table._is_called_identifier(column) or is_shared
            ):
                continue
        keys[column] = text
    return keys


def _match(own: str, wanted: Array, other: str, present: Array) -> Match:
    """As written, unless more match once R's and spreadsheets' respellings are undone, and none merge."""
    options = [(wanted, present)]
    plain = tuple(np.array([_plain(cell) for cell in text], dtype=object) for text in options[0])
    if all(len(set(new)) == len(set(old)) for new, old in zip(plain, options[0], strict=True)):
        options.append((plain[0], plain[1]))
    found = []
    for respelled, (left, right) in enumerate(options):
        place = {cell: row for row, cell in enumerate(right) if not cells.is_missing(present[row])}
        rows = np.array([place.get(cell, -1) for cell in left], dtype=np.intp)
        again = pd.Index(right).duplicated() & np.isin([place.get(cell, -2) for cell in right], rows)
        found.append(Match(rows, own, other, list(dict.fromkeys(present[again])), bool(respelled)))
    return max(found, key=lambda match: match.merit)


def _plain(cell: str) -> str:
    """An identifier without its case, its kind of punctuation, R's X before a digit, or a number's padding.

    >>> _plain("X01.A") == _plain("01-a"), _plain("007") == _plain("7.0"), _plain("1-11") == _plain("11-1")
    (True, True, False)
    """
    cell = re.sub(r"^x(?=\d)", "", unicodedata.normalize("NFKC", cell).casefold())
    number = re.fullmatch(r"0*(\d+)(?:\.0+)?", cell)
    return number[1] if number else re.sub(r"[\W_]", ".", cell)


def _no_match(table: Table, other: Table, own: dict[str, Array], theirs: dict[str, Array]) -> str:
    header = set(map(_plain, table.columns))
    if any(len(header & set(map(_plain, text))) > 1 for text in theirs.values()):
        remedy = "Leave out" if isinstance(table, Transposed) else "Its features seem to be in rows: pass"
        return f"The samples of {other.name} are not the rows of {table.name}, but its columns. {remedy} --transpose."
    seen = [
        f"{t.name} has {shortlist(map(repr, next(iter(keys.values()))[:3]))}"
        if keys
        else f"{t.name} has none"
        for t, keys in ((table, own), (other, theirs))
    ]
    return (
        f"No identifiers join {table.name} to {other.name}: {' and '.join(seen)}. Give both a column that names "
        f"the samples alike, or name that column with --id.{''.join(f' {note}' for note in table.notes)}"
    )
