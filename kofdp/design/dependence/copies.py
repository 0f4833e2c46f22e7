"""Rows that are copies or near copies of each other, wherever they stand and with no label to say so."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.rows import Rows, unit_rows

_NEIGHBOURS = 30  # and so the largest group
_GLANCE = 4  # columns
_QUERIES = 50  # rows, on which it is decided whether to look at all of them
_SURE, _LIKELY = 1e-3, 0.1  # p-values for a row's void
_SHARE = 0.3  # of the rows, that must surely have copies
_SHARED = 1.6  # a void that chance gives one row in five, and that most rows have after the same number of neighbours
_FEWEST, _EQUAL = 5, 0.1  # features, and the share of the rows that may equal another
_FINE = (
    0.02  # of one feature's variance: the least difference between rows that counts, if all are continuous
)
_CELL, _ROUNDS = 1000, 8  # rows that are compared with each other at once, and how often the cells are drawn


def duplicates(rows: Rows) -> Indices | None:
    """Groups of rows with equal numbers, unless the numbers are so few that chance explains it."""
    numbers = rows.X.numbers
    if len(rows.X.compared) < 2 or not _repeats(_keys(numbers[:, rows.X.compared[:_GLANCE]])):
        return None
    halves = np.array_split(rows.X.compared, 2)
    first, second = (_keys(numbers[:, half], seed) for seed, half in enumerate(halves))
    groups, repeats = pd.factorize(first + second)[0], _repeats(first + second)
    # Rows that agree by chance do so more often in half of the features, and as often with another row's other half.
    by_chance = min(_repeats(first), _repeats(second)) - repeats
    by_chance += _repeats(first + np.random.default_rng(0).permutation(second))
    return groups if repeats > 4 * by_chance and np.bincount(groups).max() <= _NEIGHBOURS else None


def _keys(numbers: Array, seed: int = 0) -> Array:
    """A hash of each row."""
    bits = np.ascontiguousarray(numbers + 0.0).view(np.uint64)
    odd = 2 * np.random.default_rng(seed).integers(2**62, size=bits.shape[1], dtype=np.uint64) + 1
    return (bits ^ (bits >> 32)) @ odd


def _repeats(keys: Array) -> int:
    return len(keys) - len(pd.unique(keys))


def _often_equal(rows: Rows) -> bool:
    """Whether many rows equal another. A glance at a few columns mostly shows that they do not."""
    samples = map(rows.X.sampled, (rows.X.compared[:_GLANCE], rows.X.compared))
    return all(_repeats(_keys(some)) > _EQUAL * len(some) for some in samples)


def near_copies(rows: Rows) -> Indices | None:
    """Groups of rows around which there is a void, if many rows have one."""
    rng = np.random.default_rng(0)
    # With few features, or few patterns of them, independent rows have voids too.
    if len(rows.X.compared) < _FEWEST or _often_equal(rows):
        return None
    queries = rng.choice(rows.n, min(_QUERIES, rows.n), replace=False)
    # Where features take few values, rows that differ in one of them are as near as equal ones.
    is_coarse = rows.Z.shape[1] > len(rows.X.compared) or (rows.X.ties > 0.5).any()
    floor = (1.0 if is_coarse else _FINE) / (2 * rows.Z.shape[1])
    # A constant column keeps each row's length in its direction. Without it, one strong factor makes two tight bunches.
    unit = unit_rows(np.c_[rows.Z, np.full(rows.n, np.sqrt(rows.Z.shape[1]), np.float32)])
    logs = _nearest(unit, queries, floor)[1]
    reach = _reach(logs)
    if reach == -np.inf and np.mean(_inside_voids(logs, _SURE) > 0) < _SHARE:
        return None
    edges = []
    # In a long table, only the rows that are nearest to the same one of some random rows are compared.
    for _ in range(1 if rows.n <= 5 * _CELL else _ROUNDS):
        anchors = unit[rng.choice(rows.n, 1 if rows.n <= 5 * _CELL else rows.n // _CELL)]
        cells = np.concatenate([np.argmax(part @ anchors.T, axis=1) for part in _parts(unit)])
        for cell in range(len(anchors)):
            members = np.flatnonzero(cells == cell)
            for part in _parts(np.arange(len(members))) if len(members) > 10 else ():
                nearest, logs = _nearest(unit[members], part, floor)
                is_copy = (np.arange(logs.shape[1]) < _inside_voids(logs, _LIKELY)[:, None]) | (logs < reach)
                edges.append([members[part[np.nonzero(is_copy)[0]]], members[nearest[is_copy]]])
    first, second = np.hstack(edges)
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(rows.n, rows.n))
    groups = connected_components(graph.multiply(graph.T), directed=False)[1].astype(np.intp)
    return groups if np.bincount(groups).max() <= rows.n / 3 else None


def _parts(A: Array) -> list[Array]:
    return np.array_split(A, len(A) // _CELL + 1)


def _nearest(unit: Array, queries: Indices, floor: float) -> tuple[Indices, Array]:
    """The nearest rows to each of the `queries`, and the logarithms of their distances over that of the farthest.

    Squared distances below the `floor` count as equal.
    """
    count = min(_NEIGHBOURS, len(unit) // 2)
    likeness = unit[queries] @ unit.T
    likeness[np.arange(len(queries)), queries] = -np.inf
    nearest = np.argpartition(likeness, -count - 1, axis=1)[:, -count - 1 :]
    likeness = np.take_along_axis(likeness, nearest, axis=1)
    order = np.argsort(-likeness, axis=1)
    nearest, likeness = (np.take_along_axis(A, order, axis=1) for A in (nearest, likeness))
    logs = np.log(np.maximum(1 - likeness, 0) + floor) / 2
    return nearest, logs - logs[:, -1:]


def _voids(logs: Array) -> Array:
    """The steps between the neighbours at these `logs`, on a scale that makes them standard exponential by chance.

    Among independent rows in `d` dimensions, that holds of `d k log(r[k + 1] / r[k])`, where `r[k]` is the distance to
    the `k`-th nearest. It also gives `d`, from the farther ones (Levina and Bickel, 2004).
    """
    voids = np.diff(logs, axis=1) * np.arange(1, logs.shape[1])
    return voids / max(np.sort(voids, axis=1)[:, :-1].mean(), 1e-6)


def _inside_voids(logs: Array, level: float) -> Indices:
    """How many of each row's neighbours lie inside a void that is significant at `level`."""
    jumps = np.diff(logs, axis=1) * (_voids(logs) > np.log((logs.shape[1] - 1) / level))
    return np.where(jumps.any(axis=1), np.argmax(jumps, axis=1) + 1, 0)


def _reach(logs: Array) -> float:
    """The middle of a void that most rows share, though it may be too slight to show in one, as among siblings."""
    k = int(np.argmax(usual := np.median(_voids(logs), axis=0)))
    return float(np.median(logs[:, k] + logs[:, k + 1]) / 2) if usual[k] > _SHARED else -np.inf
