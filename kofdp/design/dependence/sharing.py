"""Whether the features and the outcome's residuals are both alike within some groups of rows."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.columns import sample
from kofdp.design.dependence.rows import Rows
from kofdp.design.outcome.clusters import group_sums, is_constant_within

CLEAR = 5.0  # the z-score from which the features count as alike. Several groupings are tried
# For the residuals. They are lax, since only rows whose features are alike get this far.
LEVEL, TRACE = 0.01, 0.25
ALARM = (
    0.05  # the same, for a repair that costs power only to the features that follow the groups or the order
)
# The correlation of neighbouring rows' features, below which their order is taken to say nothing.
LEAST_LIKENESS = 0.05
MATTERS = 1.1  # times the variance that a null feature's score is taken to have


@dataclass(frozen=True)
class Sharing:
    """Attributes
    ----------
    groups
        Each row's group.
    features
        The correlation between the features of two rows in one group.
    inflation
        The factor by which a null feature's score varies more than it would among independent rows (Moulton, 1986).
    """

    groups: Indices
    features: float
    inflation: float


def sharing(rows: Rows, groups: Indices, unit: Array | None = None) -> Sharing | None:
    """What the `groups` share, if it is beyond chance and would matter. `unit` stands in for that of the `rows`."""
    if not (features := feature_likeness(rows.unit if unit is None else unit, groups)):
        return None
    # Features that are alike in a group can fit whatever it shares, so there must be far fewer of them than groups.
    most = 0 if is_constant_within(rows.outcome, groups) else int(groups.max() + 1) // 2
    # A signal that is left out passes for shared noise, and a null that enters takes some of that noise away. So a
    # strict fit must show the dependence, and a lax one must leave a trace of it.
    residuals = _residual_correlation(*rows.fit(most), groups, LEVEL)
    inflation = 1 + _pairs(groups) / rows.n * features * residuals
    if inflation > MATTERS and _residual_correlation(*rows.fit(most, lax=True), groups, TRACE):
        return Sharing(groups, features, inflation)
    return None


def feature_likeness(unit: Array, groups: Indices) -> float:
    """The correlation between the features of two rows in one group; or 0 if chance explains it."""
    if not (pairs := _pairs(groups)):
        return 0.0
    likeness = (_squares(group_sums(unit, groups)) - _squares(unit)) / pairs
    return likeness if likeness > 0 and likeness * np.sqrt(pairs / 2) > CLEAR * chance_likeness(unit) else 0.0


def chance_likeness(unit: Array) -> float:
    """The root mean square of the product of two rows, at random."""
    some = unit[sample(len(unit))]
    gram = some.T @ some if len(some) > some.shape[1] else some @ some.T
    between = _squares(gram) - np.sum(np.einsum("ij,ij->i", some, some) ** 2)
    return float(np.sqrt(max(between, 1e-6) / (len(some) * (len(some) - 1))))


def _pairs(groups: Indices) -> int:
    """Ordered pairs of rows that are in one group."""
    sizes = np.bincount(groups)
    return int(sizes @ (sizes - 1))


def _squares(A: Array) -> float:
    return float(np.einsum("ij,ij->i", A, A).sum(dtype=np.float64))


def _residual_correlation(residuals: Array, basis: Array, groups: Indices, level: float) -> float:
    """Within the groups, beyond what the fit on `basis` gives independent rows; or 0 if chance explains it.

    This is an analysis of variance. Its beta distribution has the exact mean and variance under Gaussian noise.
    """
    n, sizes = len(groups), np.bincount(groups)
    dof, total, fitted = (
        n - basis.shape[1],
        residuals @ residuals,
        group_sums(basis.astype(np.float64), groups),
    )
    trace = n - _squares(fitted)
    if total < 1e-6 * n or trace < 1e-3 * n:
        return 0.0
    between_dof = trace**2 / (
        sizes @ sizes - 2 * sizes @ np.sum(fitted**2, axis=1) + _squares(fitted.T @ fitted)
    )
    ratio = np.sum(np.bincount(groups, residuals) ** 2) / total * dof / trace
    share = min(ratio * between_dof / dof, 1)
    if between_dof >= dof or special.betainc((dof - between_dof) / 2, between_dof / 2, 1 - share) > level:
        return 0.0
    return float(min((ratio - 1) * n / _pairs(groups), 1))
