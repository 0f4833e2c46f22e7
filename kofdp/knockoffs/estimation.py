"""The default estimate of the features' correlation, for model-X knockoffs.

Shrinking towards the identity weakens every correlation. A null feature then stands in for a neighbouring signal
better than its knockoff does, and the envelopes miss too often. So the sample correlation is shrunk towards a
model that keeps the strong correlations: common factors, plus a sparse regression of each feature on earlier ones.
"""

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.design.columns.standardized import Standardized
from kofdp.numerics.linalg import gram, product

_MAX_FACTORS = 20
_MAX_PARENTS = 10
_BATCH = 64  # features whose regressions advance together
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
    Q, formed = _leading_space(features, most + 11), vars(features).get("correlation")
    if formed is None:
        squares = gram(product(features.Z, Q))
    else:
        squares = product(Q.T, product(formed, Q)) * features.adjustment.dof
    values, axes = (part[..., : -most - 2 : -1] for part in linalg.eigh(squares, check_finite=False))
    variances = values / n
    noise_edge = (1 + np.sqrt(p / n)) ** 2  # of Marchenko and Pastur
    clear = (variances[:-1] > 2 * noise_edge) & (variances[:-1] > 1.5 * variances[1:])
    if not (k := np.flatnonzero(clear).max(initial=-1) + 1):
        return np.empty((n, 0)), np.empty((0, p))
    scores = product(features.Z, product(Q, axes[:, :k] / np.sqrt(values[:k])))
    return scores, product(scores.T, features.Z) / np.sqrt(features.adjustment.dof)


def _leading_space(features: Standardized, k: int) -> Array:
    """`k` orthonormal columns near the leading axes, by subspace iteration (Halko, Martinsson and Tropp, 2011)."""
    Z, formed = features.Z, vars(features).get("correlation")
    # A fixed start, so that the model depends on the data alone.
    Q = product(Z.T, np.random.RandomState(0).normal(size=(len(Z), k)).astype(Z.dtype))
    for _ in range(3):
        Q = linalg.qr(Q, mode="economic", check_finite=False)[0]
        Q = product(Z.T, product(Z, Q)) if formed is None else product(formed, Q).astype(Z.dtype)
    return linalg.qr(Q, mode="economic", check_finite=False)[0]


def _sparse_covariance(covariance: Array, dof: int) -> tuple[Array, float]:
    """The covariance under which each feature depends on few earlier ones, and the share of pairs it links."""
    p = len(covariance)
    whitening = _whitening(covariance, 2 * np.log(p) / dof)
    model, links = np.zeros((p, p)), 0
    for j, row in enumerate(whitening):
        parents = np.flatnonzero(row[:j] != 0)
        weights, links = row[parents] / -row[j], links + len(parents)
        model[j, :j] = model[:j, j] = weights @ model[parents, :j]
        model[j, j] = weights @ model[j, parents] + row[j] ** -2
    model[np.abs(model) < 1e-60] = 0  # far along a chain they turn subnormal, which is very slow
    return model, links / max(p * (p - 1) / 2, 1)


def _whitening(covariance: Array, least_gain: float) -> Array:
    """Row j turns the features into j's standardised residual on some of those before it.

    They are chosen by forward selection, while one explains a share `least_gain` of what is left.
    """
    p, variances = len(covariance), np.diag(covariance)
    whitening = np.zeros((p, p))
    for start in range(0, p, _BATCH):
        own = np.arange(start, min(start + _BATCH, p))
        earlier = covariance[: own[-1] + 1, : own[-1] + 1].T  # symmetric, with each row in one piece
        # For each feature that goes on: its covariances with the rest, and their variances, given its parents.
        links, left = earlier[own] * (np.arange(len(earlier)) < own[:, None]), variances[None, : len(earlier)]
        parents, rest = np.empty((len(own), 0), dtype=np.intp), variances[own]
        axes: list[Array] = []
        while len(own):
            gains = links**2 / np.maximum(left, _FLOOR)
            best, rows = gains.argmax(axis=1), np.arange(len(own))
            on = (gains[rows, best] >= least_gain * rest) & (parents.shape[1] < np.minimum(own, _MAX_PARENTS))
            done, theirs = own[~on, None], parents[~on]
            weights = np.linalg.solve(
                earlier[theirs[:, :, None], theirs[:, None]], earlier[done, theirs, None]
            )
            whitening[done, np.hstack([theirs, done])] = (
                np.hstack([-weights[..., 0], done**0]) / rest[~on, None] ** 0.5
            )
            own, best, links, rows = own[on], best[on], links[on], rows[: on.sum()]
            axes, parents = [axis[on] for axis in axes], np.column_stack([parents[on], best])
            new = earlier[best] - sum(axis * axis[rows, best, None] for axis in axes)
            new /= new[rows, best, None] ** 0.5
            along = new[rows, own]
            links -= along[:, None] * new * (np.arange(len(earlier)) < own[:, None])
            left, rest = (left[on] if axes else left) - new**2, rest[on] - along**2
            axes.append(new)
    return whitening
