"""Batches, or a drift, along the rows: too few stretches to be clusters, but enough to compare rows within them."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.order import is_ordered, segments
from kofdp.design.dependence.rows import FEW_LEVELS, Rows, less, tamed, unit_rows
from kofdp.design.dependence.sharing import LEAST_LIKENESS, MATTERS, feature_likeness
from kofdp.design.outcome.clusters import cluster_means

_LENGTH = 20  # rows for each stretch, at least
_TAKEN = 0.8  # the share of a column's variance between the stretches, from which the table is as good as sorted by it


def stretches(rows: Rows) -> Indices | None:
    """Each row's stretch, if both the features and what they leave of the outcome differ between stretches.

    The features place the cuts. A table that is sorted by one of its columns has none, since they would take up
    that column's effect.
    """
    if (count := min(FEW_LEVELS, rows.n // _LENGTH)) < 2:
        return None
    even, y = np.arange(rows.n) * count // rows.n, rows.fit(0)[0].astype(np.float32)
    # `rows.Z` lacks all that follows y, the shared drift too. So put back all but what follows y within stretches.
    within = y - cluster_means(y, even)[even]
    Z = rows.Z - np.outer(y, within @ rows.Z / max(float(within @ within), 1e-3 * rows.n))
    unit = unit_rows(Z)
    unit -= unit.mean(axis=0)  # or else skewed features make any two rows alike
    likeness = feature_likeness(unit, even)
    if likeness < LEAST_LIKENESS or is_ordered(rows):
        return None
    groups = segments(Z, count)
    columns = np.hstack([y[:, None], tamed(rows.X.numbers), tamed(rows.X.indicators(FEW_LEVELS))])
    between = np.bincount(groups) @ cluster_means(columns, groups) ** 2
    if (between > _TAKEN * np.einsum("ij,ij->j", columns, columns)).any():
        return None
    return groups if _matter(rows, Z, groups, likeness) else None


def _matter(rows: Rows, Z: Array, groups: Indices, likeness: float) -> bool:
    """Whether Moulton's factor is large. It needs no test, since a false alarm costs little power.

    Each course over the `groups` counts by its share in the features. Or else a drift, which is one, would drown.
    """
    sizes = np.sqrt(np.bincount(groups))[:, None]
    courses, values, _ = np.linalg.svd(sizes * cluster_means(Z, groups), full_matrices=False)
    shares = np.maximum(values**2 - Z.shape[1], 0)  # chance gives each column 1
    # Features that follow the stretches take up most of their effect, so they must come out of both sides.
    residuals, basis = rows.fit(rows.n // 8, lax=True)
    left = less((courses / sizes)[groups], basis)
    noise = max(residuals @ residuals / max(rows.n - basis.shape[1], 1), 1e-6)
    squared_z = (residuals @ left) ** 2 / np.maximum(np.sum(left**2, axis=0), 1e-3) / noise
    return bool(likeness * (shares @ (squared_z - 1)) > (MATTERS - 1) * shares.sum())
