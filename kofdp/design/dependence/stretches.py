"""Batches, or a drift, along the rows: too few stretches to be clusters, but enough to compare rows within them."""

import numpy as np
from scipy import special

from kofdp._base.arrays import Indices
from kofdp.design.dependence.order import is_ordered, segments
from kofdp.design.dependence.rows import FEW_LEVELS, Rows, indicators, less, orthonormal, tamed
from kofdp.design.dependence.sharing import LEAST_LIKENESS, MATTERS, feature_likeness
from kofdp.design.outcome.clusters import cluster_means

_LENGTH = 20  # rows for each stretch, at least
_TAKEN = 0.8  # the share of a column's variance between the stretches, from which the table is as good as sorted by it
_LEVEL = 0.1  # for the outcome. It is lax, since a false alarm costs little power.


def stretches(rows: Rows) -> Indices | None:
    """Each row's stretch, if both the features and what they leave of the outcome differ between stretches.

    The features alone place the cuts. A table that is sorted by one of its columns has none, since they would take up
    that column's effect.
    """
    if (count := min(FEW_LEVELS, rows.n // _LENGTH)) < 2:
        return None
    unit = rows.unit - rows.unit.mean(axis=0)  # or else skewed features make any two rows alike
    likeness = feature_likeness(unit, np.arange(rows.n) * count // rows.n)
    if likeness < LEAST_LIKENESS or is_ordered(rows):
        return None
    groups = segments(rows.Z, count)
    columns = np.hstack(
        [rows.fit(0)[0][:, None], tamed(rows.X.numbers), tamed(rows.X.indicators(FEW_LEVELS))]
    )
    between = np.bincount(groups) @ cluster_means(columns, groups) ** 2
    if (between > _TAKEN * np.einsum("ij,ij->j", columns, columns)).any():
        return None
    # Features that follow the stretches take up most of their effect, so they must come out of both sides.
    residuals, basis = rows.fit(rows.n // 8, lax=True)
    left = less(indicators(groups) / np.sqrt(np.bincount(groups), dtype=np.float32), basis)
    if np.sum(left**2) < 0.01:
        return None
    added = orthonormal(left)
    share = min(np.sum((residuals @ added) ** 2) / max(residuals @ residuals, 1e-6 * rows.n), 1)
    dof = rows.n - basis.shape[1] - added.shape[1]
    if dof < 1 or special.betainc(dof / 2, added.shape[1] / 2, 1 - share) > _LEVEL:
        return None
    ratio = share / max(1 - share, 1e-6) * dof / added.shape[1]  # F, less 1, is Moulton's (m - 1) r_e
    return groups if 1 + likeness * (ratio - 1) > MATTERS else None
