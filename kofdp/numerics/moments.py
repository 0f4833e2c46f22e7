"""Sums of powers of a table's columns. NumPy would write a copy of the table for each power."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.kernels import VECTORISE, njit


def central_moments(A: Array) -> Array:
    """The second, third and fourth moments about the mean, of a vector or of each column."""
    return _central_moments(_as_rows(A.reshape(len(A), -1))).reshape(3, *A.shape[1:])


def centred_squares(A: Array, vector: Array) -> Array:
    """For each column's squares less their mean: the product with a `vector`, and the norm."""
    return _centred_squares(_as_rows(A), np.ascontiguousarray(vector, dtype=np.float64))


def _as_rows(A: Array) -> Array:
    return np.ascontiguousarray(A.T, dtype=np.float64)


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def _central_moments(columns: Array) -> Array:
    out, n = np.empty((3, len(columns))), columns.shape[1]
    for j in range(len(columns)):
        mean = second = third = fourth = 0.0
        for i in range(n):
            mean += columns[j, i]
        mean /= n
        for i in range(n):
            centred = columns[j, i] - mean
            square = centred * centred
            second, third, fourth = second + square, third + square * centred, fourth + square * square
        out[0, j], out[1, j], out[2, j] = second / n, third / n, fourth / n
    return out


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def _centred_squares(columns: Array, vector: Array) -> Array:
    out, n = np.empty((2, len(columns))), columns.shape[1]
    for j in range(len(columns)):
        mean = along = spread = 0.0
        for i in range(n):
            mean += columns[j, i] * columns[j, i]
        mean /= n
        for i in range(n):
            centred = columns[j, i] * columns[j, i] - mean
            along, spread = along + centred * vector[i], spread + centred * centred
        out[0, j], out[1, j] = along, np.sqrt(spread)
    return out
