"""Finding columns by the names that users type."""

import difflib
import fnmatch
import re
import unicodedata
from collections.abc import Iterable, Sequence

from kofdp._base.checks import shortlist


def loose(name: str) -> str:
    """`name` without what differs between two typings of it: case, spaces, inner hyphens, underscores."""
    return re.sub(r"\s+|(?<=\w)[_-](?=\w)", "", unicodedata.normalize("NFKC", name).casefold())


def find(name: str, columns: Sequence[str], source: str) -> str:
    """The one of `columns` that `name` stands for. An exact match comes first."""
    if name in columns:
        return name
    found = alike(name, columns)
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"In {source}, {name!r} could be {' or '.join(map(repr, found))}. Type it exactly.")
    near = " or ".join(map(repr, nearest(name, columns)))
    hint = f"Did you mean {near}?" if near else f"Its columns are {shortlist(map(repr, columns))}."
    raise ValueError(f"{source} has no column {name!r}. {hint}")


def nearest(name: str, columns: Sequence[str]) -> list[str]:
    """Up to three of `columns` that `name` could be a slip for."""
    by_key = {loose(column): column for column in columns}
    return [by_key[key] for key in difflib.get_close_matches(loose(name), by_key, n=3, cutoff=0.5)]


def match(patterns: Iterable[str], columns: Sequence[str], source: str) -> list[str]:
    """Those of `columns` that any pattern takes: a name, a glob, or several of them with commas between."""
    taken: set[str] = set()
    for pattern in patterns:
        for part in [pattern] if alike(pattern, columns) else pattern.split(","):
            if part.strip():
                taken.update(_match_one(part.strip(), columns, source))
    return [column for column in columns if column in taken]


def alike(name: str, columns: Sequence[str]) -> list[str]:
    """Those of `columns` that are typings of `name`."""
    key = loose(name)
    return [column for column in columns if loose(column) == key]


def _match_one(pattern: str, columns: Sequence[str], source: str) -> list[str]:
    if pattern in columns or not set("*?[") & set(pattern) or alike(pattern, columns):
        return [find(pattern, columns, source)]
    found = [column for column in columns if fnmatch.fnmatchcase(column, pattern)]
    found = found or [column for column in columns if fnmatch.fnmatchcase(column.lower(), pattern.lower())]
    if not found:
        raise ValueError(f"No column of {source} matches {pattern!r}, among {shortlist(map(repr, columns))}.")
    return found
