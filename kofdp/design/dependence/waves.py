"""Which year or visit each of a cluster's rows belongs to, where no column says so."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.design.dependence.columns import sample
from kofdp.design.outcome.clusters import cluster_means, places

_LEAST = 4  # rows in a wave
_ROUNDS = 30
_SETTLED = 0.02  # the share of the rows that still move
_SKIP = 3.0  # the log odds against a cluster's missing some waves before its next row
_MOST_CELLS = 10**7  # rows times waves


def counted(clusters: Indices, *, backwards: bool) -> Indices:
    """Each row's place in its cluster, from the first row or back from the last. Those that few reach are one."""
    own = places(clusters[::-1])[::-1] if backwards else places(clusters)
    own = np.minimum(own, last := max(int(np.count_nonzero(np.bincount(own) >= _LEAST)) - 1, 0))
    return last - own if backwards else own


def aligned(Z: Array, clusters: Indices, waves: Indices) -> Indices:
    """The `waves`, with each cluster's rows moved, in their order, to those whose mean features `Z` they match best.

    That mends the count after a missed visit (Viterbi, 1967).
    """
    sizes, order = np.bincount(clusters), np.argsort(clusters, kind="stable")
    if len(Z) * waves.max() > _MOST_CELLS:
        return waves
    for step in range(_ROUNDS if np.ptp(sizes) else 0):
        means = cluster_means(Z, waves)
        noise = max(float(np.mean((Z - means[waves]) ** 2)), 1e-12)
        fits = (Z[order] @ means.T - np.sum(means**2, axis=1) / 2).astype(np.float64) / noise
        moved = waves.copy()
        moved[order] = _best_paths(fits, np.r_[0, np.cumsum(sizes)], waves[order])
        moved = np.unique(moved, return_inverse=True)[1]
        if np.mean(moved != waves) < _SETTLED and step < _ROUNDS // 2 and moved.any():
            moved = _parted(Z, moved)
        if np.array_equal(moved, waves):
            break
        waves = moved
    return waves


def _parted(Z: Array, waves: Indices) -> Indices:
    """With each wave that holds two kinds of rows cut in two. Where few clusters are whole, some years get no wave."""
    means, parted = cluster_means(Z, waves), 2 * waves
    left, onward = Z - means[waves], np.gradient(means, axis=0)
    variances = np.linalg.eigvalsh((some := left[sample(len(left))]).T @ some / len(some))
    for wave in np.flatnonzero(np.bincount(waves) >= 2 * _LEAST):
        own = left[rows := np.flatnonzero(waves == wave)]
        axis = np.linalg.eigh(own.T @ own)[1][:, -1]
        along = own @ axis * np.sign(axis @ onward[wave])  # the later rows are more like the next wave's
        order, before = np.argsort(along), np.arange(1, len(rows))
        between = np.cumsum(along[order])[:-1] ** 2 * len(rows) / before / before[::-1]
        # Chance leaves no direction with a larger sum of squares than this (Gordon, 1985).
        if between.max() > (np.sqrt(len(rows) * variances[-1]) + np.sqrt(variances.sum())) ** 2:
            parted[rows[order[np.argmax(between) + 1 :]]] += 1
    return np.unique(parted, return_inverse=True)[1]


@njit(cache=True, nogil=True)
def _best_paths(fits: Array, ends: Indices, waves: Indices) -> Indices:
    """Rising waves for the rows between each two `ends`, with the largest sum of their log likelihoods `fits`."""
    count, found = fits.shape[1], waves.copy()
    for k in range(len(ends) - 1):
        own = fits[ends[k] : ends[k + 1]]
        if len(own) >= count:
            continue
        totals, before = np.full(own.shape, -np.inf), np.zeros(own.shape, np.intp)
        totals[0] = own[0] - _SKIP * (np.arange(count) != waves[ends[k]])
        for i in range(1, len(own)):
            best = 0
            for wave in range(1, count):
                best = wave - 1 if totals[i - 1, wave - 1] > totals[i - 1, best] else best
                skips = totals[i - 1, best] - _SKIP > totals[i - 1, wave - 1]
                before[i, wave] = best if skips else wave - 1
                totals[i, wave] = totals[i - 1, before[i, wave]] - _SKIP * skips + own[i, wave]
        wave = int(np.argmax(totals[-1]))
        for i in range(len(own) - 1, -1, -1):
            found[ends[k] + i], wave = wave, before[i, wave]
    return found
