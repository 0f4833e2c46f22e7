"""Rows that share a name. They are copies of one test, or tests that may depend on each other in any way."""

import zlib

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Floats, Indices, Mask
from kofdp._base.seeds import generator
from kofdp.findings import Finding, repaired
from kofdp.io.tables import cells


def any_repeat(names: Array) -> bool:
    return not np.diff(np.sort(np.fromiter(map(hash, names), np.int64))).all()  # in less memory than a set


def check_copies(column: str, names: Array, p: Floats) -> tuple[Mask, list[Finding]]:
    """Mask of the rows that are copies of an earlier one, as joining a table of annotations leaves them."""
    rows = pd.DataFrame({"name": _numbered(names), "p": p})
    # Discrete tests tie by chance, so no other name may have the p-value.
    is_own = rows.groupby(["name", "p"]).p.transform("size") == rows.groupby("p").p.transform("size")
    copied = (rows.duplicated() & is_own).to_numpy()
    found = [repaired("pvalues.copies", count=int(copied.sum()), column=column)] if copied.any() else []
    return copied, found


def turns(names: Array) -> Indices:
    """For each row, how many earlier ones have its name."""
    codes = _numbered(names)
    return pd.Series(codes).groupby(codes).cumcount().to_numpy()


def random_turns(names: Array, p: Floats) -> Indices:
    """`turns` in a random order, since a table may be sorted by `p`. Sorting it otherwise changes nothing."""
    order = np.lexsort((names.astype(str), p))
    # With one seed for all tables, the smallest p-value would always get the same turn.
    order = generator(zlib.crc32(p[order].tobytes())).permutation(order)
    return turns(names[order])[np.argsort(order)]


def described(column: str, again: Array) -> dict[str, object]:
    """The values of a finding on the names that come `again` in a `column`."""
    repeated = pd.unique(again)
    return {"column": column, "names": repeated[:3].tolist(), "count": len(repeated)}


def are_many(distinct: int, rows: int) -> bool:
    """Whether so many different values are too many for kinds of test, such as tissues."""
    return distinct >= max(30, rows / 10)


class Seen:
    """The names of a pipe's `rows` so far, and those that came `again`."""

    def __init__(self) -> None:
        self._repeated: dict[str, bool] = {}
        self._is_later = bytearray()

    def extend(self, names: Array) -> None:
        for name in names:
            self._repeated[name] = name in self._repeated and not cells.is_missing(name)
            self._is_later.append(self._repeated[name])

    def latest(self, count: int) -> Mask:
        """Mask of the last so many rows: whether an earlier row had the name."""
        return np.array(self._is_later[self.rows - count :], dtype=bool)

    def are_many(self) -> bool:
        return are_many(len(self._repeated), self.rows)

    @property
    def rows(self) -> int:
        return len(self._is_later)

    @property
    def again(self) -> list[str]:
        return [name for name, is_repeated in self._repeated.items() if is_repeated]


def _numbered(names: Array) -> Indices:
    """Each gap gets a number of its own."""
    codes, distinct = pd.factorize(names)
    is_gap = np.fromiter(map(cells.is_missing, distinct), bool, len(distinct))[codes]
    return np.where(is_gap, -1 - np.arange(len(codes)), codes)
