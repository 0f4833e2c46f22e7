"""Coordinate descent for the lasso: a pass over a working set, on its Gram matrix or on its rows."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import VECTORISE, njit


@njit(cache=True, nogil=True, inline="always")
def _coordinate(coef: float, gradient: float, curvature: float, penalty: float) -> float:
    """The best value of one coefficient, by soft thresholding."""
    target = coef * curvature + gradient
    if not abs(target) > penalty:
        return 0.0
    return (target - penalty if target > 0 else target + penalty) / curvature


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def add_multiple(vector: Array, factor: float | np.float32, other: Array) -> None:
    for i in range(len(vector)):
        vector[i] += factor * other[i]


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def dot(first: Array, second: Array) -> float:
    """The inner product, in the precision of `second`."""
    total = second.dtype.type(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@njit(cache=True, nogil=True)
def add_columns(vector: Array, columns: Array, chosen: Indices, factors: Array) -> None:
    for a in range(len(chosen)):
        if factors[a] != 0:
            add_multiple(vector, factors[a], columns[chosen[a]])


@njit(cache=True, nogil=True)
def descend_gram(
    gram: Array, gradient: Array, coef: Array, working: Indices, penalty: float, tol: float, max_passes: int
) -> int:
    """Minimise over the `working` coefficients, and return the passes it took.

    `gradient` is kept at `products - gram @ coef`.
    """
    k = len(working)
    small, slope, values = np.empty((k, k), gram.dtype), np.empty(k), np.empty(k)
    for a in range(k):  # loops compile far faster than indexing by arrays
        slope[a], values[a] = gradient[working[a]], coef[working[a]]
        row, own = gram[working[a]], small[a]
        for b in range(k):
            own[b] = row[np.uintp(working[b])]
    for passes in range(1, max_passes + 1):  # noqa: B007
        largest = 0.0
        for a in range(k):
            change = _coordinate(values[a], slope[a], small[a, a], penalty) - values[a]
            if change != 0:
                values[a] += change
                add_multiple(slope, -change, small[a])
                largest = max(largest, abs(change) * small[a, a])
        if largest <= tol * penalty:
            break
    for a in range(k):
        if values[a] != coef[working[a]]:
            add_multiple(gradient, coef[working[a]] - values[a], gram[working[a]])
            coef[working[a]] = values[a]
    return passes


@njit(cache=True, nogil=True)
def descend_root(
    root: Array,
    squares: Array,
    ridge: Array,
    gradient: Array,
    coef: Array,
    penalty: float,
    tol: float,
    max_passes: int,
) -> int:
    """As `descend_gram` for the matrix `root @ root.T + diag(ridge)`, without forming it or changing `gradient`.

    `squares` are the squared norms of the rows of `root`. Returns `max_passes + 1` if those were not enough.
    """
    moved, changes = np.zeros(root.shape[1], np.float32), np.zeros(len(coef))
    for passes in range(1, max_passes + 1):
        largest = 0.0
        for a in range(len(coef)):
            slope, curvature = (
                gradient[a] - dot(root[a], moved) - ridge[a] * changes[a],
                squares[a] + ridge[a],
            )
            change = _coordinate(coef[a], slope, curvature, penalty) - coef[a]
            if change != 0:
                coef[a] += change
                changes[a] += change
                add_multiple(moved, np.float32(change), root[a])
                largest = max(largest, abs(change) * curvature)
        if largest <= tol * penalty:
            return passes
    return max_passes + 1


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def _curvature(column: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(column)):
        total += weights[i] * column[i] * column[i]
    return total


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def _move(
    column: Array, weights: Array, residual: Array, coef: float, curvature: float, penalty: float
) -> float:
    """Move one coefficient to its best value, update the residual, and return the change."""
    gradient = 0.0
    for i in range(len(column)):
        gradient += weights[i] * residual[i] * column[i]
    change = _coordinate(coef, gradient, curvature, penalty) - coef
    if change != 0:
        add_multiple(residual, -change, column)
    return change


@njit(cache=True, nogil=True)
def descend_rows(
    columns: Array,
    free: Array,
    weights: Array,
    residual: Array,
    coef: Array,
    working: Indices,
    penalty: float,
    tol: float,
    max_passes: int,
) -> int:
    """Minimise weighted squares over the `working` coefficients, and return the passes it took.

    The rows of `columns` are the penalised features and those of `free` the unpenalised ones, whose coefficients
    live on in `residual` alone.
    """
    curvature, free_curvature = np.empty(len(working)), np.empty(len(free))
    for a in range(len(working)):
        curvature[a] = _curvature(columns[working[a]], weights)
    for a in range(len(free)):
        free_curvature[a] = _curvature(free[a], weights)
    for passes in range(1, max_passes + 1):  # noqa: B007
        largest = 0.0
        for a in range(len(free)):
            if free_curvature[a] > 1e-12:
                change = _move(free[a], weights, residual, 0.0, free_curvature[a], 0.0)
                largest = max(largest, abs(change) * free_curvature[a])
        for a, j in enumerate(working):
            change = _move(columns[j], weights, residual, coef[j], curvature[a], penalty)
            coef[j] += change
            largest = max(largest, abs(change) * curvature[a])
        if largest <= tol * penalty:
            break
    return passes
