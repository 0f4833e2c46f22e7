"""A covariate whose slope differs between sets that are too small to get a slope each, as pairs are.

The features that follow it then share a factor, whose variance in a set grows in step with the covariate's. What that
factor has in common with the outcome may be confounding.
"""

import numpy as np
from scipy import sparse, stats

from kofdp._base.arrays import Array, Indices
from kofdp.association.groups import unit_within
from kofdp.association.layout import ModelLayout, without_gaps
from kofdp.association.samples import StudySamples
from kofdp.association.shifts import carried_by
from kofdp.association.terms import leading_covariates
from kofdp.design.columns.adjustment import EXPLAINED
from kofdp.design.least_squares import beyond

_LEAST_SETS, _LARGEST = 20, 5  # and their mean size
_FEATURES_CHECKED, _MOST_FACTORS, _SETS_PER_FACTOR = 300, 10, 10
_SHUFFLES = 199  # all of which the growth must pass
_LEAST_GROWTH = 0.3  # of the squared slopes, beyond what noise gives


def shift_by_set_slopes(X: Array, samples: StudySamples, layout: ModelLayout) -> Array:
    """For each column of `X`, the part of its z-score that any such factors carry."""
    found = np.zeros(X.shape[1])
    if not samples.covariates.shape[1] or len(layout.outcome) < len(X):
        return found
    for groups in samples.groupings.values():
        count = int(np.sum(np.bincount(groups) > 1))
        if count >= _LEAST_SETS and len(groups) <= _LARGEST * (groups.max() + 1):
            Z = layout.standardize(without_gaps(X[:, :: -(-X.shape[1] // _FEATURES_CHECKED)]))[0]
            count = min(count // _SETS_PER_FACTOR, _MOST_FACTORS)
            noise = _noise(Z, count, groups)[:, None]
            covariates = samples.covariates[:, leading_covariates(samples.covariates, samples.outcome)]
            if (growing := _growing(_components(Z / noise, count), covariates, groups)).size:
                factors = beyond(layout.adjustment.basis, growing * noise)
                found += carried_by(factors, factors.T @ layout.directions, X, layout, apart=False)
    return found


def _components(Z: Array, count: int) -> Array:
    """The first principal components, at norm 1."""
    variances, axes = (each[..., -count:] for each in np.linalg.eigh(Z.T @ Z))
    return np.asarray(Z @ axes[:, variances > EXPLAINED] / np.sqrt(variances[variances > EXPLAINED]))


def _noise(Z: Array, count: int, groups: Indices) -> Array:
    """For each row, the spread in its set of what so many components leave. Few features say little of it, and give 1.

    Features that each drift in their own way have more noise where a covariate such as time varies more. That is no
    shared slope. The components are found with all sets at one size, or they would fit the noisiest.
    """
    sizes = np.sqrt(np.bincount(groups, np.sum(Z**2, axis=1)) + EXPLAINED)[groups, None]
    factors = _components(Z / sizes, count)
    left = Z - sizes * (factors @ (factors.T @ (Z / sizes)))
    variances = np.bincount(groups, np.sum(left**2, axis=1)) / np.maximum(np.bincount(groups) - 1, 1)
    weight = max(1 - count / Z.shape[1], 0)
    return np.asarray(np.sqrt(weight * variances / max(variances.mean(), EXPLAINED) + 1 - weight)[groups])


def _growing(factors: Array, covariates: Array, groups: Indices) -> Array:
    """Orthonormal combinations of the `factors` whose slopes by set, on one of the `covariates`, exceed noise.

    Each set's squared slopes, in standard errors, are weighted by the rank of the covariate's spread in it. The
    eigenvalues of their sum are set against the largest that chance gives, when sets of one size exchange their
    covariates. Those shuffles come from a fixed stream.
    """
    units = np.transpose([unit_within(column, groups) for column in covariates.T])
    if not (factors.size and units.any()):
        return factors[:, :0]
    order, sizes = np.lexsort((groups, np.bincount(groups)[groups])), np.bincount(groups)
    sums = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    spreads = np.abs(sums @ (units * covariates))
    weights = (stats.rankdata(spreads, axis=0) * (spreads > 0)).T / len(sizes)
    unit = np.sqrt(len(groups) - len(sizes))
    alike = [order[sizes[groups[order]] == size].reshape(-1, size) for size in np.unique(sizes)]
    rng = np.random.default_rng(0)

    def squares(shuffle: bool) -> Array:
        rows = np.empty_like(order)
        for sets in alike:
            rows[sets] = rng.permutation(sets) if shuffle else sets
        slopes = sums @ (units[:, :, None] * factors[rows, None]).reshape(len(rows), -1)
        slopes = unit * slopes.reshape(len(sizes), len(weights), -1)
        return np.asarray(slopes.transpose(1, 2, 0) * weights[:, None] @ slopes.transpose(1, 0, 2))

    shuffled = np.array([squares(True) for _ in range(_SHUFFLES)])
    typical = shuffled.mean(axis=0)
    values, axes = np.linalg.eigh(squares(False) - typical)
    is_clear = values > np.linalg.eigvalsh(shuffled - typical).max()
    is_large = values > _LEAST_GROWTH * weights.sum(axis=1, keepdims=True)
    return factors @ np.linalg.qr(axes.mT[is_clear & is_large].T)[0]
