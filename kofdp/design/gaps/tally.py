"""The distinct values of a column with their counts, and the columns in which one value piles up."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask

ROUNDING = 1e-6  # in standard deviations; single precision passes
_FALSE_ALARM = 1e-3  # for a whole table
_UNEVEN = 1.5
_CHUNK = 2**17  # values, which stay in the cache


@dataclass(frozen=True)
class ValueCounts:
    """A column's distinct `values` in rising order, without its gaps, and their `counts`."""

    values: Array
    counts: Indices

    @classmethod
    def of(cls, column: Array) -> Self:
        return cls(*np.unique(column[np.isfinite(column)], return_counts=True))

    def __len__(self) -> int:
        return len(self.values)

    def only(self, kept: Mask | slice) -> "ValueCounts":
        return ValueCounts(self.values[kept], self.counts[kept])

    def without(self, k: int) -> "ValueCounts":
        return self.only(np.arange(len(self)) != k)

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(self.values @ (self.counts / self.size))

    @property
    def deviation(self) -> float:
        return float(np.hypot.reduce((self.values - self.mean) * np.sqrt(self.counts / self.size)))

    @property
    def is_whole(self) -> Mask:
        return self.values == np.round(self.values)

    def lone_pile(self, n_columns: int) -> int | None:
        """The position of the value that is far commoner than any other between the ends, if it is the only heap.

        People who round make many heaps: 10, 20 and 40 cigarettes a day. A code or an imputer makes one.
        """
        if len(self) < 4:
            return None
        k = 1 + int(np.argmax(self.counts[1:-1]))
        others = np.delete(self.counts, k)
        if not dwarfs(self.counts[k], others[1:-1].max(), _FALSE_ALARM / n_columns):
            return None
        neighbours = np.maximum(others[:-2], others[2:])
        return None if dwarfs(others[1:-1], neighbours, _FALSE_ALARM / len(self)).any() else k


def dwarfs(count: Indices, rival: Indices, level: float) -> Mask:
    """Whether a `count` is twice its `rival` or more, and by more than chance. Real counts are never quite smooth."""
    return (count >= 2 * rival) & (special.pdtrc(count - 1, _UNEVEN * rival) <= level)


def tied_columns(A: Array) -> Iterator[tuple[int, ValueCounts]]:
    """The columns in which a value between the ends may be a pile, or a repeated mean."""
    step = max(_CHUNK // len(A), 16)
    tied, piled = np.hstack([_ties(A[:, start : start + step]) for start in range(0, A.shape[1], step)])
    for part in np.split(np.flatnonzero(tied), range(step, np.count_nonzero(tied), step)):
        chunk = np.ascontiguousarray(A.T[part])
        at_mean = _repeats_mean(chunk)
        if not len(columns := np.flatnonzero(at_mean | piled[part])):
            continue
        ordered = np.sort(chunk[columns], axis=1)
        # Each gap differs from its neighbour, so it counts as a value that is never repeated.
        owner, starts = np.nonzero(np.c_[np.ones(len(columns), bool), ordered[:, 1:] != ordered[:, :-1]])
        counts, values = np.diff(owner * len(A) + starts, append=ordered.size), ordered[owner, starts]
        counts[(starts == 0) | (values == np.fmax.reduce(ordered, axis=1)[owner])] = 0
        top = np.zeros(len(columns), np.intp)
        np.maximum.at(top, owner, counts)
        rivals = np.bincount(owner, 2 * counts > top[owner], len(columns)) > 1
        fractions = np.bincount(owner, np.abs(values - np.round(values)) > 0, len(columns))
        suspect = (top > 1) & (at_mean[columns] | (fractions == 1) | ((top > 4) & ~rivals))
        yield from ((int(part[j]), ValueCounts.of(chunk[j])) for j in columns[suspect])


def _ties(A: Array) -> Mask:
    """Which columns may have a value twice, and which five times. Single precision sorts twice as fast."""
    with np.errstate(over="ignore"):
        keys = A.T.astype(np.float32, order="C")
    keys.sort(axis=1)
    return np.array([(keys[:, lag:] == keys[:, :-lag]).any(axis=1) for lag in (1, 4)])


def _repeats_mean(rows: Array) -> Mask:
    with np.errstate(all="ignore"):
        known = ~np.isnan(rows)
        mean = np.sum(rows, axis=1, where=known) / known.sum(axis=1)
        reach = ROUNDING * (np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1))
        return np.count_nonzero(np.abs(rows - mean[:, None]) <= reach[:, None], axis=1) > 1
