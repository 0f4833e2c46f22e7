"""Unrounded values that a nearest-neighbour imputer made. Each is exactly the mean of five values in nearby rows.

Only some of them can be traced, since the imputer measured nearness without its own values. So there is no repair.
"""

from functools import cache
from itertools import combinations

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.gaps.modelled import standardized, unrounded
from kofdp.findings import Finding, refused

_DONORS, _NEAREST = (
    5,
    12,
)  # the rows that scikit-learn's KNNImputer averages; and those among which they are sought
_BATCH, _BATCHES, _COLUMNS, _MOST_ROWS = 40, 8, 20, 20_000
_EXACT = 1e-11  # in standard deviations
_LEVEL = 1e-6
_LINKED = 0.2  # the correlation from which another feature could stand in for a filled one


def check_neighbour_means(A: Array, names: list[str]) -> list[Finding]:
    """A refusal, if columns of `A` hold such means and have correlates."""
    if not _BATCH <= len(A) <= _MOST_ROWS or not len(columns := unrounded(A)):
        return []
    columns = columns[:: -(-len(columns) // _COLUMNS)]
    values, counts = standardized(A[:, columns]), np.zeros((3, len(columns)), dtype=np.intp)
    for rows in np.array_split(np.random.default_rng(0).permutation(len(A)), len(A) // _BATCH)[:_BATCHES]:
        around = values[_nearest(A, rows)] - values[rows, None]
        counts[0] += _count_means(around, _DONORS)
        if not counts.any():
            return []
        # Values that repeat or lie on a grid are as often the mean of four others, or of six.
        counts[1:] += [_count_means(around, count) for count in (_DONORS - 1, _DONORS + 1)]
        if counts[1:].sum() >= counts[0].sum():
            return []
    if special.bdtr(counts[1:].sum(), counts.sum(), 0.5) > _LEVEL:
        return []
    found, Z = columns[counts[0] > 0], standardized(A)
    are_linked = np.sum(np.abs(Z[:, found].T @ Z) > _LINKED * len(A), axis=1) > 1
    return [refused("gaps.neighbour_means", names=[names[j] for j in found])] if are_linked.any() else []


def _nearest(A: Array, rows: Indices) -> Indices:
    A = A / np.abs(A).max()
    A -= A.mean(axis=0)
    distances = np.einsum("ij,ij->i", A, A) - 2 * A[rows] @ A.T
    distances[np.arange(len(rows)), rows] = np.inf
    return np.argpartition(distances, _NEAREST, axis=1)[:, :_NEAREST]


def _count_means(around: Array, count: int) -> Indices:
    """For each column, the rows in which so many of the differences `around` them sum to 0."""
    return np.asarray((np.abs(_choices(count) @ around) < _EXACT).any(axis=1).sum(axis=0))


@cache
def _choices(count: int) -> Array:
    return np.eye(_NEAREST)[list(combinations(range(_NEAREST), count)), :].sum(axis=1)
