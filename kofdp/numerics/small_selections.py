"""Thousands of small forward selections at once, compiled.

`stepwise.Sweep` is the one to use for anything else. On so few terms its time goes to Python. It takes 14
times as long as `earlier_predictors` for 500 variables, and 180 times as long as `group_predictors` for groups of 8
(`pipelines.benchmarks.versions`).
"""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})
def earlier_predictors(
    covariance: Array, least_gain: float, most: int, floor: float
) -> tuple[Array, Array, Array]:
    """Regress each variable on up to `most` of those before it, while one explains a share `least_gain` of the rest.

    Returns a row of predictors for each, padded with -1; their coefficients; and the variance that they leave. No
    candidate's own variance counts as less than `floor`.
    """
    p = len(covariance)
    chosen, weights, rest = np.full((p, most), -1), np.zeros((p, most)), np.empty(p)
    axes, links, left, variances = np.empty((most, p)), np.empty(p), np.empty(p), np.empty(p)
    for j in range(p):
        variances[j] = rest[j] = covariance[j, j]
        for i in range(j):
            links[i], left[i] = covariance[j, i], variances[i]
        k = 0
        while k < min(most, j):
            best, top = 0, 0.0
            for i in range(j):
                if links[i] ** 2 > top * max(left[i], floor):
                    best, top = i, links[i] ** 2 / max(left[i], floor)
            if top < least_gain * rest[j] or top == 0:
                break
            axis, norm = axes[k], np.sqrt(left[best])  # a row of the Cholesky factor
            for i in range(j):
                axis[i] = covariance[best, i] / norm
            for a in range(k):
                factor = axes[a, best] / norm
                for i in range(j):
                    axis[i] -= factor * axes[a, i]
            along = links[best] / norm
            for i in range(j):
                links[i] -= along * axis[i]
                left[i] -= axis[i] ** 2
            chosen[j, k], weights[j, k], rest[j] = best, along, rest[j] - along**2
            k += 1
        for a in range(k - 1, -1, -1):
            for b in range(a + 1, k):
                weights[j, a] -= axes[a, chosen[j, b]] * weights[j, b]
            weights[j, a] /= axes[a, chosen[j, a]]
    return chosen, weights, rest


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})
def group_predictors(
    correlation: Array, order: Indices, sizes: Indices, of_all: float, of_each: Array, tie: float
) -> Mask:
    """In each group, choose members until they explain a share `of_all` of the group, and `of_each` of every member.

    The groups each have an `of_each` and one of the `sizes`, and follow each other in `order`. Of gains within
    `tie`, the first is taken.
    """
    start, width = 0, sizes.max()
    chosen, left, gain = np.zeros(len(order), np.bool_), np.empty((width, width)), np.empty(width)
    for group, size in enumerate(sizes):
        for i in range(size):
            for j in range(size):
                left[i, j] = correlation[order[start + i], order[start + j]]
        while True:
            total, any_unexplained, most = 0.0, False, 0.0
            for i in range(size):
                total, squares = total + left[i, i], 0.0
                any_unexplained |= left[i, i] > 1 - of_each[group]
                for j in range(size):
                    squares += left[i, j] * left[i, j]
                gain[i] = squares / left[i, i] if left[i, i] > tie else 0.0
                most = gain[i] if gain[i] > most else most
            if not (any_unexplained or total > size * (1 - of_all)):
                break
            best = 0
            while gain[best] < most - tie:
                best += 1
            chosen[order[start + best]] = True
            for j in range(size):
                gain[j] = left[best, j]
            for i in range(size):
                slope = gain[i] / gain[best]
                for j in range(size):
                    left[i, j] -= slope * gain[j]
        start += size
    return chosen
