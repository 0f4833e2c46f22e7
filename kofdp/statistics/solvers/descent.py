"""Coordinate descent for the lasso: a pass over a working set, on its Gram matrix or on its rows."""

import numpy as np
from numba import njit

from kofdp._base.arrays import Array, Indices

# Sums may be reordered, so that they use vector instructions.
_VECTORISE = {"reassoc", "contract"}


@njit(cache=True, nogil=True, inline="always")
def _coordinate(coef: float, gradient: float, curvature: float, penalty: float) -> float:
    """The best value of one coefficient, by soft thresholding."""
    target = coef * curvature + gradient
    return np.sign(target) * (abs(target) - penalty) / curvature if abs(target) > penalty else 0.0


@njit(cache=True, nogil=True, fastmath=_VECTORISE)
def _add_multiple(vector: Array, factor: float, other: Array) -> None:
    for i in range(len(vector)):
        vector[i] += factor * other[i]


@njit(cache=True, nogil=True)
def descend_gram(
    gram: Array, gradient: Array, coef: Array, working: Indices, penalty: float, tol: float, max_passes: int
) -> None:
    """Minimise over the `working` coefficients. `gradient` is kept at `products - gram @ coef`."""
    k = len(working)
    small = np.empty((k, k))
    for a in range(k):
        for b in range(k):
            small[a, b] = gram[working[a], working[b]]
    slope, values = gradient[working], coef[working]
    for _ in range(max_passes):
        largest = 0.0
        for a in range(k):
            change = _coordinate(values[a], slope[a], small[a, a], penalty) - values[a]
            if change != 0:
                values[a] += change
                _add_multiple(slope, -change, small[a])
                largest = max(largest, abs(change) * small[a, a])
        if largest <= tol * penalty:
            break
    for a in range(k):
        if values[a] != coef[working[a]]:
            _add_multiple(gradient, coef[working[a]] - values[a], gram[working[a]])
            coef[working[a]] = values[a]


@njit(cache=True, nogil=True, fastmath=_VECTORISE)
def _curvature(column: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(column)):
        total += weights[i] * column[i] * column[i]
    return total


@njit(cache=True, nogil=True, fastmath=_VECTORISE)
def _move(
    column: Array, weights: Array, residual: Array, coef: float, curvature: float, penalty: float
) -> float:
    """Move one coefficient to its best value, update the residual, and return the change."""
    gradient = 0.0
    for i in range(len(column)):
        gradient += weights[i] * residual[i] * column[i]
    change = _coordinate(coef, gradient, curvature, penalty) - coef
    if change != 0:
        _add_multiple(residual, -change, column)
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
    curvature = np.array([_curvature(columns[j], weights) for j in working])
    free_curvature = np.array([_curvature(column, weights) for column in free])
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
