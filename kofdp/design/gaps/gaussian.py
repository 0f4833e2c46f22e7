"""The conditional means of missing values under a Gaussian model, fitted by EM (Dempster, Laird and Rubin, 1977).

For other distributions these are the best linear predictions. What they leave is then still uncorrelated with the
observed values, which is all that a linear model needs to keep its coefficients.
"""

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp._base.kernels import njit
from kofdp.numerics.linalg import invert_in_place

_RIDGE = 1e-9  # lets columns be linearly dependent
_TOLERANCE = 2e-3  # the root mean square of a step's changes, in standard deviations
_MAX_STEPS = 100
_ROWS_TO_START = 2000


def conditional_means(Z: Array, missing: Mask) -> tuple[Array, Array]:
    """`Z` with its `missing` cells filled, and for each column the mean of their conditional variances.

    The columns of `Z` are standardised, with zeros in the gaps.
    """
    Z, unseen, _, _ = _fit(Z, missing)
    return Z, np.diag(unseen) / np.maximum(missing.sum(axis=0), 1)


def _fit(Z: Array, missing: Mask) -> tuple[Array, Array, Array, Array]:
    """The filled table, the sum of its gaps' conditional covariances, and the model's mean and covariance."""
    mean, identity = np.zeros(Z.shape[1]), np.eye(Z.shape[1])
    covariance, count = identity, np.count_nonzero(missing)
    if (stride := len(Z) // _ROWS_TO_START) > 1:  # most steps can be taken on a part of a long table
        _, _, mean, covariance = _fit(Z[::stride], missing[::stride])
        covariance = covariance + identity / _ROWS_TO_START
    Z, missing = np.array(Z, order="C"), np.ascontiguousarray(missing)
    for step in range(_MAX_STEPS):
        unseen, change = _expect(Z, missing, mean, np.linalg.inv(covariance))
        mean = np.full(len(Z), 1 / len(Z)) @ Z
        covariance = (Z.T @ Z + unseen) / len(Z) - np.outer(mean, mean) + _RIDGE * identity
        if step and change <= _TOLERANCE**2 * count:
            break
    return Z, unseen, mean, covariance


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _expect(Z: Array, missing: Mask, mean: Array, precision: Array) -> tuple[Array, float]:
    """Move each gap to its conditional mean. Returns the sum of the conditional covariances, and of squared moves."""
    d = len(mean)
    unseen, change = np.zeros((d, d)), 0.0
    gaps, pull, block = np.empty(d, np.intp), np.empty(d), np.empty((d, d))
    for i in range(len(Z)):
        m = 0
        for j in range(d):
            if missing[i, j]:
                gaps[m] = j
                m += 1
        for a in range(m):
            total = 0.0
            for j in range(d):
                total += precision[gaps[a], j] * (Z[i, j] - mean[j])
            pull[a] = total
            for b in range(m):
                block[a, b] = precision[gaps[a], gaps[b]]
        invert_in_place(block, m)
        for a in range(m):
            move = 0.0
            for b in range(m):
                move += block[a, b] * pull[b]
                unseen[gaps[a], gaps[b]] += block[a, b]
            Z[i, gaps[a]] -= move
            change += move * move
    return unseen, change
