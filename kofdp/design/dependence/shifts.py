"""Whether the features and the outcome shift together between some groups of rows, such as sites, years or batches.

Such groups are too few to be clusters, or cut across them. Each gets a level of its own instead.
"""

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.dependence.columns import FEW_LEVELS, tamed
from kofdp.design.dependence.rows import Rows, less, orthonormal, unit_rows
from kofdp.design.dependence.sharing import ALARM, LEAST_LIKENESS, MATTERS, feature_likeness
from kofdp.design.outcome.clusters import cluster_means

_TAKEN = (
    0.8  # the share of a column's variance between the groups, from which it is as good as a function of them
)
_DEGREE, _VALUES_PER_DEGREE = 6, 4  # of a curve that a test's own terms can follow


def freed(rows: Rows, groups: Indices) -> Array:
    """The features, less what follows the outcome within the `groups`. `rows.Z` lacks any shift that both share."""
    y = rows.fit(0)[0].astype(np.float32)
    within = y - cluster_means(y, groups)[groups]
    return rows.Z - np.outer(y, within @ rows.Z / max(float(within @ within), 1e-3 * rows.n))


def likeness(rows: Rows, Z: Array, groups: Indices) -> float:
    """Of the rows within the `groups`; or 0 if it is slight, or chance explains it."""
    # Uncentred, skewed features would make any two rows alike, or any two of one stratum.
    unit = rows.centred(unit_rows(Z))
    unit -= unit.mean(axis=0)
    found = feature_likeness(unit, groups)
    return found if found >= LEAST_LIKENESS else 0.0


def are_taken(columns: Array, groups: Indices) -> Mask:
    """Which centred `columns` the `groups` nearly determine."""
    between = np.bincount(groups) @ cluster_means(columns, groups) ** 2
    return between > _TAKEN * np.einsum("ij,ij->j", columns, columns)


def all_columns(rows: Rows) -> Array:
    return np.hstack([tamed(rows.X.numbers), tamed(rows.X.indicators(FEW_LEVELS))])


def shift(rows: Rows, groups: Indices, *, jumps: bool = False) -> bool:
    """Whether the `groups` differ in both, beyond a curve in any column that they fix, or for `jumps` in order."""
    if not likeness(rows, Z := freed(rows, groups), groups) or are_taken(rows.fit(0)[0][:, None], groups)[0]:
        return False
    taken = np.flatnonzero(are_taken(columns := all_columns(rows), groups))
    given = np.hstack([rows.X.numbers, columns[:, rows.X.numbers.shape[1] :]])[:, taken[:FEW_LEVELS]]
    given = np.c_[given, groups] if jumps else given
    curves = rows.centred(np.hstack([given[:, :0], *map(_curve, given.T)]))
    Z = less(Z, curves := orthonormal(np.c_[np.ones(rows.n), curves]))
    return matter(rows, Z, groups, likeness(rows, Z, groups), curves)


def _curve(values: Array) -> Array:
    """Polynomials in the order of the `values`. Gaps and the two ends stand apart, since a code or a pile may."""
    codes = pd.factorize(values, sort=True)[0]
    last = max(codes.max(), 1)
    degree = int(np.clip((last + 1) // _VALUES_PER_DEGREE, 1, _DEGREE))
    return np.c_[legendre.legvander(2 * codes / last - 1, degree), codes[:, None] == [-1, 0, last]]


def matter(rows: Rows, Z: Array, groups: Indices, alike: float, known: Array | None = None) -> bool:
    """Whether Moulton's factor is large and unlikely by chance, beyond any `known` terms.

    Each course over the `groups` counts by its share in the features. Or else a drift, which is one, would drown.
    """
    if not alike:
        return False
    sizes = np.sqrt(np.bincount(groups))[:, None]
    courses, values, _ = np.linalg.svd(sizes * cluster_means(Z, groups), full_matrices=False)
    shares = np.maximum(values**2 - np.einsum("ij,ij->", Z, Z) / rows.dof, 0)  # beyond chance
    # Features that follow the groups take up most of their effect, so they must come out of both sides.
    residuals, basis = rows.fit(rows.dof // 8, lax=True)
    if known is not None:
        residuals = less(residuals, basis := orthonormal(np.hstack([basis, known])))
    left = less(rows.centred((courses / sizes)[groups]), basis)
    noise = max(residuals @ residuals / max(rows.dof - basis.shape[1], 1), 1e-6)
    squared_z = (residuals @ left) ** 2 / np.maximum(np.sum(left**2, axis=0), 1e-3) / noise
    if alike * (shares @ (squared_z - 1)) <= (MATTERS - 1) * shares.sum():
        return False
    weights = (
        shares * shares.sum() / (shares @ shares)
    )  # Satterthwaite's, so that the sum is about chi-square
    return bool(special.chdtrc(weights.sum(), weights @ squared_z) < ALARM)
