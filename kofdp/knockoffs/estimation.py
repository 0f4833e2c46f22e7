"""The default estimate of the features' correlation, for model-X knockoffs.

Shrinking towards the identity weakens every correlation. A null feature then stands in for a neighbouring signal
better than its knockoff does, and the envelopes miss too often. So the sample correlation is shrunk towards a
model that keeps the strong correlations: common factors, plus a sparse regression of each feature on earlier ones.
"""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.design.columns.standardized import Standardized
from kofdp.numerics.components import principal_axes
from kofdp.numerics.linalg import gram, product
from kofdp.numerics.small_selections import earlier_predictors

_MAX_FACTORS = 20
_MAX_PARENTS = 10
_FLOOR = 1e-4  # of a variance: exactly dependent columns would leave no inverse


def estimate_correlation(features: Standardized) -> Array:
    """The sample correlation, shrunk towards the model by the share of their distance that noise explains."""
    sample, dof = features.correlation, features.adjustment.dof
    loadings = common_factors(features)[1]
    common = gram(loadings) if loadings.size else 0.0
    own = sample - common
    own[np.diag_indices_from(own)] += _FLOOR
    change, fitted_share = _sparse_covariance(own, dof)
    change = change.T  # it is symmetric, and now laid out as the sample is
    change += common
    shrink = np.diag(change) ** -0.5
    change *= shrink
    change *= shrink[:, None]
    change -= sample
    # The sampling variance of the correlations, less what the model has fitted and so shares with the sample.
    variances, squares = np.diag(own).copy(), np.square(own, out=own)
    spread = variances.sum() ** 2 - 2 * squares.sum()
    spread += np.einsum("ij,i->j", np.square(squares, out=squares), 1 / variances) @ (1 / variances)
    noise, distance = (1 - fitted_share) * spread / dof, np.einsum("ij,ij->", change, change)
    change *= noise / distance if distance > noise else 1
    estimate = np.add(change, sample, out=change)
    estimate *= 1 - _FLOOR
    np.fill_diagonal(estimate, 1)
    return estimate


def common_factors(features: Standardized) -> tuple[Array, Array]:
    """The leading principal components that stand clear of the noise and of the rest.

    Returns their scores, a column for each, and their correlations with the features, a row for each.
    """
    n, p = features.Z.shape
    most = min(_MAX_FACTORS, n // 10, p // 10)
    if most == 0:
        return np.empty((n, 0)), np.empty((0, p))
    values, axes = principal_axes(features.Z, most + 1)
    variances = values / n
    noise_edge = (1 + np.sqrt(p / n)) ** 2  # of Marchenko and Pastur
    clear = (variances[:-1] > 2 * noise_edge) & (variances[:-1] > 1.5 * variances[1:])
    if not (k := np.flatnonzero(clear).max(initial=-1) + 1):
        return np.empty((n, 0)), np.empty((0, p))
    scores = product(features.Z, axes[:, :k] / np.sqrt(values[:k]))
    return scores, product(scores.T, features.Z) / np.sqrt(features.adjustment.dof)


def _sparse_covariance(covariance: Array, dof: int) -> tuple[Array, float]:
    """The covariance under which each feature depends on few earlier ones, and the share of pairs it links."""
    p, rows = len(covariance), np.ascontiguousarray(covariance.T)
    parents, weights, rest = earlier_predictors(rows, 2 * np.log(p) / dof, _MAX_PARENTS, _FLOOR)
    return _implied_covariance(parents, weights, rest), np.count_nonzero(parents >= 0) / max(
        p * (p - 1) / 2, 1
    )


@njit(cache=True, nogil=True)
def _implied_covariance(parents: Indices, weights: Array, rest: Array) -> Array:
    """Of variables that are each a sum of earlier `parents` with these `weights`, plus noise of variance `rest`."""
    model = np.zeros((len(rest), len(rest)))
    for j in range(len(rest)):
        row, count = model[j], np.sum(parents[j] >= 0)
        for a in range(count):
            weight, theirs = weights[j, a], model[parents[j, a]]
            for i in range(j):
                row[i] += weight * theirs[i]
        for i in range(j):
            if abs(row[i]) < 1e-60:  # far along a chain they turn subnormal, which is very slow
                row[i] = 0
            model[i, j] = row[i]
        row[j] = rest[j]
        for a in range(count):
            row[j] += weights[j, a] * row[parents[j, a]]
    return model
