"""Rows that an oversampler made up, each on the line between two real ones (SMOTE; Chawla et al., 2002)."""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.dependence.rows import Rows

_QUERIES, _NEIGHBOURS = 40, 30  # rows of each class, and those near one among which its parents are sought
_SHARE = 0.15  # of a class's rows
_EVEN = 1.5  # the most by which an oversampled class outnumbers the untouched one, as after a split
_FEWEST = 4  # features, in which a row differs from its parents
_STRAIGHT = 1e-8  # the most by which the cosine of a straight angle may be off
_MOST_CLASSES, _MOST_CELLS = 10, 10**6


def are_oversampled(rows: Rows, classes: Indices) -> bool:
    """Whether many rows of some class lie between two others, and none of another class do that is about as large.

    A subject's rows may lie on a line too, as its age and other clocks run, but its rare events do not outnumber them.
    """
    if len(rows.X.compared) < _FEWEST or classes.max() >= _MOST_CLASSES:
        return False
    columns = rows.X.compared[:: -(-rows.n * len(rows.X.compared) // _MOST_CELLS)]
    numbers = rows.X.numbers[:, columns if len(columns) >= _FEWEST else rows.X.compared[:_FEWEST]]
    numbers = np.nan_to_num(numbers - np.fmin.reduce(numbers))
    numbers /= np.maximum(numbers.max(axis=0), 1e-300)
    labels, sizes = np.unique(classes, return_counts=True)
    shares = np.array([_are_between(numbers[classes == k]).mean() for k in labels])
    return bool((sizes[shares > _SHARE] < _EVEN * sizes[shares == 0].max(initial=0)).any())


def _are_between(A: Array) -> Mask:
    """For some of the rows. One that is just halfway is not counted, since designed experiments have those."""
    queries = A[:: -(-len(A) // _QUERIES)]
    distances = np.einsum("ij,ij->i", A, A) - 2 * queries @ A.T
    count = min(_NEIGHBOURS, len(A) - 1)
    steps = A[np.argpartition(distances, count, axis=1)[:, : count + 1]] - queries[:, None]
    lengths = np.where(np.count_nonzero(steps, axis=2) >= _FEWEST, np.linalg.norm(steps, axis=2), np.inf)
    directions = steps / lengths[:, :, None]
    query, one, other = np.nonzero(directions @ directions.mT < _STRAIGHT - 1)
    return np.isin(np.arange(len(queries)), query[~np.isclose(lengths[query, one], lengths[query, other])])
