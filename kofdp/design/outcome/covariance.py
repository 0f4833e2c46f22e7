"""A working model of the noise within clusters: a shared level, a memory from row to row, and slopes that vary.

It only weights the rows, for power. The tests' variances do not rest on it (Liang and Zeger, 1986).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, sparse, stats

from kofdp._base.arrays import Array, Indices
from kofdp.design.outcome.clusters import places

_BLOCK = 50  # rows. A larger cluster is weighted in pieces.
_MEMORIES = (0.5, 0.85)  # correlations of neighbouring rows, whose mixtures stand for any other
_MOST_SLOPES = 3
_SCORINGS = 5
_FITTED_CELLS = (
    100_000  # pairs of rows of one size of block, beyond which more add nothing to so few parameters
)
_ORDERED = 0.01  # the level for a trend along the rows. A false alarm only costs power.
_LEAST_OWN = 0.01  # the share of the variance that each row is taken to have for itself


@dataclass(frozen=True)
class WorkingCovariance:
    """A sum of covariances within the `clusters`, with these `weights`.

    The first two are a row's own noise and the cluster's level. Then come the memories, and a random slope on each
    column of `times`.
    """

    clusters: Indices
    times: Array
    weights: Array

    @classmethod
    def fit(
        cls, clusters: Indices, residuals: Array, covariates: Array, *, level_only: bool = False
    ) -> "WorkingCovariance":
        """By maximum likelihood, with Fisher's scoring. The slopes are on the `covariates` that vary most within."""
        times = _times(clusters, covariates)
        count = 2 if level_only else 2 + len(_MEMORIES) + times.shape[1]
        model, e = cls(clusters, times, np.eye(count)[0]), residuals / (residuals.std() or 1)
        for _ in range(_SCORINGS):
            information, scores = np.zeros((count, count)), np.zeros(count)
            for rows in model._blocks():
                rows = rows[: _FITTED_CELLS // rows.shape[1] ** 2]
                parts = model._parts(rows)
                precision = np.linalg.inv(np.tensordot(model.weights, parts, 1))
                weighted, turned = np.einsum("bij,bj->bi", precision, e[rows]), precision @ parts
                information += np.einsum("kbij,lbji->kl", turned, turned)
                scores += np.einsum("bi,kbij,bj->k", weighted, parts, weighted)
            root = np.linalg.cholesky(information + 1e-8 * np.trace(information) * np.eye(count))
            weights = optimize.nnls(root.T, np.linalg.solve(root, scores), maxiter=100 * count)[0]
            weights[0] = max(weights[0], _LEAST_OWN * weights.sum(), 1e-8)
            model = replace(model, weights=weights)
        return model

    def on(self, rows: Indices) -> "WorkingCovariance":
        return replace(self, clusters=self.clusters[rows], times=self.times[rows])

    def whiten(self, A: Array) -> Array:
        """By the symmetric map that gives the rows independent noise of one variance."""
        return np.asarray(self._whitening @ A)

    @cached_property
    def _whitening(self) -> sparse.csr_array:
        values, left, right = [], [], []
        for rows in self._blocks():
            variances, axes = np.linalg.eigh(np.tensordot(self.weights, self._parts(rows), 1))
            values.append(((axes / np.sqrt(variances[:, None, :])) @ axes.transpose(0, 2, 1)).ravel())
            left.append(np.repeat(rows, rows.shape[1]))
            right.append(np.tile(rows, rows.shape[1]).ravel())
        return sparse.csr_array((np.concatenate(values), (np.concatenate(left), np.concatenate(right))))

    def deviance(self, residuals: Array) -> float:
        """Minus twice the log likelihood, up to a constant and at the best scale."""
        whitened = self.whiten(residuals)
        logs = (
            np.linalg.slogdet(np.tensordot(self.weights, self._parts(rows), 1))[1] for rows in self._blocks()
        )
        return float(sum(map(np.sum, logs)) + len(residuals) * np.log(whitened @ whitened))

    def _blocks(self) -> Iterator[Indices]:
        """For each size of block, the rows of all blocks of that size: one block to a line."""
        order = np.argsort(self.clusters, kind="stable")
        ordered = self.clusters[order]
        starts = np.flatnonzero((np.arange(len(order)) - np.searchsorted(ordered, ordered)) % _BLOCK == 0)
        sizes = np.diff(starts, append=len(order))
        for size in np.unique(sizes):
            yield order[starts[sizes == size, None] + np.arange(size)]

    def _parts(self, rows: Indices) -> Array:
        """Each of the covariances that are summed, for each block."""
        lags = np.abs(np.subtract.outer(*[np.arange(rows.shape[1])] * 2))
        parts = [memory**lags for memory in (0.0, 1.0, *_MEMORIES)]
        parts += [time[rows][:, :, None] * time[rows][:, None, :] for time in self.times.T]
        return np.array(
            [np.broadcast_to(part, (len(rows), *lags.shape)) for part in parts[: len(self.weights)]]
        )


def follows_order(clusters: Indices, residuals: Array) -> bool:
    """Whether the residuals rise or fall along most clusters' rows, as in a table that is sorted by its outcome.

    That order then shows the noise, and weights that used it would shrink every effect.
    """
    counts = np.bincount(clusters)
    centred = places(clusters) - (counts[clusters] - 1) / 2
    trends = (np.bincount(clusters, centred * residuals) / np.maximum(counts, 1) ** 2)[counts > 1]
    if len(trends) < 3:
        return True
    return bool(abs(trends.mean()) > stats.t.isf(_ORDERED / 2, len(trends) - 1) * stats.sem(trends))


def _times(clusters: Indices, covariates: Array) -> Array:
    """The covariates that vary most within the clusters, standardised; or, with none, each row's place in its own."""
    counts, place = np.bincount(clusters), places(clusters)
    candidates = np.column_stack([covariates / np.maximum(np.abs(covariates).max(axis=0), 1e-300), place])
    candidates = (candidates - candidates.mean(axis=0)) / np.maximum(candidates.std(axis=0), 1e-12)
    between = [np.bincount(clusters, column) ** 2 @ (1 / np.maximum(counts, 1)) for column in candidates.T]
    within = np.mean(candidates**2, axis=0) - np.array(between) / len(clusters)
    best = np.argsort(-within[:-1], kind="stable")[:_MOST_SLOPES]
    best = best[within[best] > 1e-6]
    return candidates[:, best if len(best) else [-1]]
