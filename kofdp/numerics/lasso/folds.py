"""The folds of a cross-validation."""

import numpy as np

from kofdp._base.arrays import Indices, Mask

_FOLDS = 5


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
