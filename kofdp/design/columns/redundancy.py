"""Finding the columns that others reproduce. No knockoff can differ from such a column."""

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from kofdp._base.arrays import Indices
from kofdp.design.columns.adjustment import EXPLAINED
from kofdp.design.columns.standardized import Standardized
from kofdp.numerics.linalg import Factored, product

_PANEL = 128


def duplicates(features: Standardized) -> dict[int, int]:
    """Each column that equals an earlier one, up to a shift and a scale, with the first such column.

    Equal columns have equal projections on any direction, so a few directions find the candidates.
    """
    Z, dof = features.Z, features.adjustment.dof
    directions = np.random.default_rng(0).standard_normal((len(Z), 6))
    sketch = np.abs(product(Z.T, directions)) / np.sqrt(dof)
    tree, reach = KDTree(sketch), 10 * np.sqrt(EXPLAINED)
    found: dict[int, int] = {}
    for j in np.flatnonzero(tree.query(sketch, k=2, distance_upper_bound=reach)[0][:, 1] <= reach).tolist():
        if j not in found:
            for k in tree.query_ball_point(sketch[j], reach):
                if k > j and 1 - (Z[:, j] @ Z[:, k] / dof) ** 2 <= EXPLAINED:
                    found.setdefault(k, j)
    return found


def combinations(whole: Factored) -> dict[int, Indices]:
    """Each column that is a linear combination of others, with those others. Earlier columns are kept."""
    correlation, kept = whole.matrix, _independent_of_earlier(whole)
    part = whole if len(kept) == len(correlation) else Factored(correlation[np.ix_(kept, kept)])
    # Columns can each add a little to the earlier ones and yet be nearly dependent as a whole.
    while part.inverse_diagonal.max() * EXPLAINED >= 10:
        kept = np.delete(kept, np.argmax(part.inverse_diagonal))
        part = Factored(correlation[np.ix_(kept, kept)])
    if part is whole:
        return {}
    rest = np.setdiff1d(np.arange(len(correlation)), kept)
    weights = np.abs(linalg.cho_solve((part.R, False), correlation[np.ix_(kept, rest)], check_finite=False))
    return {int(j): kept[w > 1e-3 * w.max()] for j, w in zip(rest, weights.T, strict=True)}


def _independent_of_earlier(whole: Factored) -> Indices:
    """A Cholesky factorisation that skips each column with nothing left."""
    correlation, R, p = whole.matrix, whole.R, len(whole.matrix)
    if R is not None and np.diag(R).min() ** 2 > EXPLAINED:
        return np.arange(p)
    L = np.zeros((p, p))
    for start in range(0, p, _PANEL):
        stop = min(start + _PANEL, p)
        panel = correlation[start:, start:stop] - L[start:, :start] @ L[start:stop, :start].T
        for j in range(start, stop):
            left = panel[j - start :, j - start] - L[j:, start:j] @ L[j, start:j]
            if left[0] > EXPLAINED:
                L[j:, j] = left / np.sqrt(left[0])
    return np.flatnonzero(np.diag(L))
