"""Splitting the features into blocks of bounded size, cut where they are least correlated."""

from collections.abc import Callable

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit

_NEIGHBOURS = 8
_TILE = 512  # features, whose correlations with as many others stay in the cache

#: The correlations between two ranges of the features, column-major.
Correlations = Callable[[slice, slice], Array]


def weakly_linked_blocks(
    correlations: Correlations, p: int, max_size: int, groups: Indices | None = None, floor: float = 0
) -> list[Indices]:
    """Join features along their strongest `correlations` first, while a block stays within `max_size`.

    Correlations below `floor` join nothing. The members of a group are never parted, even if they alone exceed the
    size.
    """
    starts, ends, strengths = _strongest_links(correlations, p, floor)
    # Rounded, so that equal correlations are taken in the features' order and not in that of rounding errors.
    order = np.lexsort((ends, starts, -strengths.round(5)))
    leader = np.arange(p)
    if groups is not None:
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        leader = first[group]
    _join(leader, np.bincount(leader, minlength=p), starts[order], ends[order], max_size)
    members = np.argsort(leader, kind="stable")
    return np.split(members, np.flatnonzero(np.diff(leader[members])) + 1)


def _strongest_links(correlations: Correlations, p: int, floor: float) -> tuple[Indices, Indices, Array]:
    """Each feature's links to its few most correlated others, without holding all the correlations.

    Every pair is looked at. A search of only the likely ones would be faster, but a link that it missed would leave a
    null feature standing in for a signal.
    """
    ends, strengths = np.full((p, _NEIGHBOURS), -1), np.full((p, _NEIGHBOURS), floor, dtype=np.float32)
    weakest = strengths[:, 0].copy()
    for top in range(0, p, _TILE):
        for left in range(top, p, _TILE):
            tile = correlations(slice(left, left + _TILE), slice(top, top + _TILE)).T
            _scan(np.ascontiguousarray(tile, dtype=np.float32), top, left, ends, strengths, weakest)
    found = ends >= 0
    return np.nonzero(found)[0], ends[found], strengths[found]


@njit(cache=True, nogil=True)
def _scan(tile: Array, top: int, left: int, ends: Indices, strengths: Array, weakest: Array) -> None:
    """Keep each link in the `tile` that is stronger than the `weakest` that one of its two features has."""
    theirs = weakest[left:]
    for a in range(len(tile)):
        row, i, any_strong = tile[a], top + a, np.int32(0)
        own = weakest[i]
        for b in range(len(row)):  # most rows have none, and this loop takes vector instructions
            any_strong |= np.int32((abs(row[b]) > own) | (abs(row[b]) > theirs[b]))
        if any_strong:
            for b in range(max(i + 1 - left, 0), len(row)):
                strength = abs(row[b])
                if strength > weakest[i]:
                    weakest[i] = _insert(ends[i], strengths[i], left + b, strength)
                if strength > theirs[b]:
                    theirs[b] = _insert(ends[left + b], strengths[left + b], i, strength)


@njit(cache=True, nogil=True)
def _insert(ends: Indices, strengths: Array, end: int, strength: float) -> float:
    """Put a link in its place among those of one feature, the strongest first. Returns the weakest that is left."""
    k = len(ends) - 1
    while k and strengths[k - 1] < strength:
        ends[k], strengths[k] = ends[k - 1], strengths[k - 1]
        k -= 1
    ends[k], strengths[k] = end, strength
    return strengths[-1]


@njit(cache=True, nogil=True)
def _join(leader: Indices, sizes: Indices, starts: Indices, ends: Indices, max_size: int) -> None:
    """Merge blocks along the links in turn. Each feature's `leader` ends as the first member of its block."""
    for k in range(len(starts)):
        i, j = starts[k], ends[k]
        while leader[i] != i:
            i = leader[i]
        while leader[j] != j:
            j = leader[j]
        if i != j and sizes[i] + sizes[j] <= max_size:
            leader[max(i, j)], sizes[min(i, j)] = min(i, j), sizes[i] + sizes[j]
    for i in range(len(leader)):
        leader[i] = leader[leader[i]]
