"""Finding the row of each sample in another table, by an identifier that both have."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import shortlist
from kofdp.io.study.transposed import Transposed
from kofdp.io.tables import cells, kinds, names
from kofdp.io.tables.table import Table

_FIRST, _MOST = 3, 200  # columns that are tried whatever their name: of the features' table, and of the other
_SEARCHED, _MOST_WORDS = 2000, 30  # names in which to look for a prefix or suffix, and the words in one


@dataclass(frozen=True)
class Match:
    """For each sample, its row in the other table, or -1; by their columns `own` and `other`.

    `repeated` are the matched names that the other table has more than once. `how` is "" if they matched as written,
    and otherwise what was ignored: "spelling" or "affixes".
    """

    rows: Indices
    repeated: list[str]
    how: str
    own: str = ""
    other: str = ""

    @property
    def count(self) -> int:
        return len(np.unique(self.rows[self.rows >= 0]))

    @property
    def merit(self) -> tuple[int, bool, bool, bool]:
        return self.count, not self.repeated, self.own == self.other, not self.how


def find_rows(wanted: Iterable[str], present: Iterable[str], *, affixes: bool = True) -> Match:
    """As written, unless more match once R's and spreadsheets' respellings are undone, and no two names merge.

    If nothing matches, one side may have `affixes`: a prefix or a suffix that its names share.

    >>> find_rows(["data/C1.bam", "data/C2.bam", "Length"], ["c2", "c1"]).rows
    array([ 1,  0, -1])
    """
    wanted, present = list(wanted), ["" if cells.is_missing(name) else name for name in present]
    best = _match(wanted, present, present, "")
    if (best.rows >= 0).all():
        return best
    left, right = list(map(_plain, wanted)), list(map(_plain, present))
    if (len(set(left)), len(set(right))) != (len(set(wanted)), len(set(present))):
        return best
    found = [best, _match(left, right, present, "spelling")]
    if affixes and max(match.count for match in found) < 2:
        found.append(_match(_bare(left, right, wanted), right, present, "affixes"))
        found.append(_match(left, _bare(right, left, present), present, "affixes"))
    return max(found, key=lambda match: match.merit)


def match_rows(table: Table, other: Table, key: str | None) -> Match:
    """By the two columns that have most identifiers in common. `key` names one of them, or both."""
    shared = {names.loose(column) for column in other.columns} & set(map(names.loose, table.columns))
    own, theirs = _keys(table, key, shared, _FIRST), _keys(other, key, shared, _MOST)
    for affixes in False, True:
        found = [
            replace(find_rows(own[a], theirs[b], affixes=affixes), own=a, other=b)
            for a, b in product(own, theirs)
        ]
        if found := sorted((m for m in found if m.count > 1), key=lambda match: match.merit, reverse=True):
            break
    else:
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


def _keys(table: Table, key: str | None, shared: set[str], first: int) -> dict[str, Array]:
    """The columns that may identify the samples. Row numbers do not: they would join by position."""
    if key and table.called(key):
        return {table.find(key): table.text(key)}
    called = [column for column in table.columns[first:] if kinds.has_identifier_name(column)]
    keys = {}
    for column in table.columns[:first] + called[:10]:
        is_shared = column == table.columns[0] and names.loose(column) in shared
        is_called = (is_shared or table.is_called_identifier(column)) and not table.counts_rows(column)
        if is_called or not table.is_numeric(column):
            keys[column] = table.text(column)
    return keys


def _match(left: Sequence[str], right: Sequence[str], written: Sequence[str], how: str) -> Match:
    place = {name: row for row, name in enumerate(right) if name}
    rows = np.array([place.get(name, -1) for name in left], dtype=np.intp)
    again = pd.Index(right).duplicated() & np.isin([place.get(name, -2) for name in right], rows)
    return Match(rows, list(dict.fromkeys(written[row] for row in np.flatnonzero(again).tolist())), how)


def _plain(cell: str) -> str:
    """An identifier without its case, its kind of punctuation, R's X before a digit, or a number's padding.

    >>> _plain("X01.A") == _plain("01-a"), _plain("007") == _plain("7.0"), _plain("1-11") == _plain("11-1")
    (True, True, False)
    """
    cell = re.sub(r"^x(?=\d)", "", unicodedata.normalize("NFKC", cell).casefold())
    number = re.fullmatch(r"0*(\d+)(?:\.0+)?", cell)
    return number[1] if number else re.sub(r"[\W_]", ".", cell)


def _bare(long: list[str], short: list[str], written: list[str]) -> list[str]:
    """The plain `long` names without the whole words around a `short` one that most of them share; else ""."""
    known, sharing, example = set(short) - {""}, Counter[tuple[str, str]](), dict[tuple[str, str], str]()
    for name, shown in dict(zip(long[:_SEARCHED], written, strict=False)).items():
        words = name.split(".", _MOST_WORDS)
        for i, j in combinations(range(len(words) + 1), 2):
            if _plain(".".join(words[i:j])) in known:
                affixes = ".".join([*words[:i], ""]), ".".join(["", *words[j:]])
                sharing[affixes] += 1
                example.setdefault(affixes, shown)
    least = max(2, min(len(known), len(set(long[:_SEARCHED]))) / 2)
    if max(sharing.values(), default=0) < least:
        return [""] * len(long)
    (prefix, suffix), *rivals = (affixes for affixes, count in sharing.most_common(2) if count > 1)
    if rivals:
        raise ValueError(
            f"Samples are named in several ways, as in {example[prefix, suffix]!r} and {example[rivals[0]]!r}, and "
            "either could be meant. Write their names in full in both tables."
        )
    fits = re.compile(f"{re.escape(prefix)}(.+){re.escape(suffix)}")
    return [_plain(m[1]) if (m := fits.fullmatch(name)) else "" for name in long]


def _no_match(table: Table, other: Table, own: dict[str, Array], theirs: dict[str, Array]) -> str:
    if any(find_rows(table.columns, text).count > 1 for text in theirs.values()):
        remedy = "Leave out" if isinstance(table, Transposed) else "Its features seem to be in rows: pass"
        return f"The samples of {other.name} are not the rows of {table.name}, but its columns. {remedy} --transpose."
    seen = [
        f"{t.name} has {shortlist(map(repr, next(iter(keys.values()))[:3])) if keys else 'none'}"
        for t, keys in ((table, own), (other, theirs))
    ]
    return (
        f"No identifiers join {table.name} to {other.name}: {' and '.join(seen)}. Give both a column that names "
        f"the samples alike, or name that column with --id.{''.join(f' {finding}' for finding in table.findings)}"
    )
