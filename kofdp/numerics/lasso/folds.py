"""Cross-validation: the folds, and the driver that chooses a lasso's penalty by them."""

from typing import Protocol

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask

_FOLDS = 5
PATH = 0.8 ** np.arange(1, 42)  # penalties, as shares of the one that keeps every coefficient at zero
_PATIENCE = 3  # steps past the best penalty before the path is left
PATH_TOL = 1e-2  # the path only has to rank the penalties
FINAL_TOL = 1e-5
# A gradient this small, in units of the root of the rows, means that the covariates explain all.
_NOTHING_LEFT = 1e-4


def draw_folds(
    n: int, rng: np.random.Generator, marked: Mask | None = None, clusters: Indices | None = None
) -> Indices:
    """Each row's fold. The `marked` rows, and the others, are spread evenly; a cluster stays in one fold.

    With fewer clusters than folds, each is a fold. A single cluster cannot be held out, so its rows are.
    """
    if clusters is None or clusters.min() == clusters.max():
        order = rng.permutation(n)
        return _in_turn(order if marked is None else order[np.argsort(marked[order], kind="stable")])
    cluster = np.unique(clusters, return_inverse=True)[1]
    sizes = np.bincount(cluster)
    order = rng.permutation(len(sizes))
    keys = [sizes[order]]
    if marked is not None:
        keys.append(np.bincount(cluster, marked if 2 * marked.sum() <= n else ~marked)[order])
    return _in_turn(order[np.lexsort(keys)])[cluster]


def _in_turn(order: Indices) -> Indices:
    fold = np.empty(len(order), dtype=np.intp)
    fold[order] = np.arange(len(order)) % _FOLDS
    return fold


def training_rows(fold: Indices) -> Mask:
    """A row for each fold, which leaves that fold out; and a last one for the whole fit."""
    return fold != np.append(np.unique(fold), -1)[:, None]


class FoldFits(Protocol):
    """A lasso for each of the `training_rows`."""

    def gradient(self) -> Array:
        """That of the whole fit, before any solving."""

    def held_out_loss(self, penalties: Array) -> float:
        """Of the folds, at a penalty for each fit."""

    def whole(self, path: Array) -> Array:
        """The whole fit's coefficients at the last penalty of the `path`."""


def tuned(fits: FoldFits, fold: Indices) -> Array:
    """Follow the path while the held-out loss falls, and solve the whole fit where it was least."""
    gradient = fits.gradient()
    if (top := float(np.abs(gradient).max())) < _NOTHING_LEFT * np.sqrt(len(fold)):
        return np.zeros(len(gradient))
    tops, losses = top * training_rows(fold).mean(axis=1), []
    for share in PATH:
        losses.append(fits.held_out_loss(tops * share))
        if len(losses) - 1 - np.argmin(losses) >= _PATIENCE:
            break
    return fits.whole(top * PATH[: np.argmin(losses) + 1])
