"""Gaps in one column that follow both `y` and another column, as where a test is ordered for the old and the sick.

Among the measured rows that other column then seems to act on `y`. The shift is the same with the incomplete column
in the regression as without it, and without it all rows can be compared.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.outcome.clusters import cluster_means
from kofdp.design.selection_bias import error_without, residuals
from kofdp.numerics.families import Gaussian
from kofdp.regression.controls import ALSO_FOR_Y, Chosen, Controls
from kofdp.regression.estimates import Estimate
from kofdp.regression.terms import Kind

_EXPLAINED = 1e-9  # the share of a sum of squares below which the controls are taken to reproduce a column


@dataclass(frozen=True)
class _Slopes:
    """The `coef` of some columns, the `products` of what their controls leave of them, and the `noise` variance."""

    coef: Array
    products: Array
    noise: float

    @classmethod
    def of(cls, own: Array, controls: Array, strata: Indices | None) -> "_Slopes":
        """Of the last of the `own` columns on the others, within any `strata`."""
        dof = len(own) - controls.shape[1]
        if strata is not None:
            groups = np.unique(strata, return_inverse=True)[1]
            own, controls = (A - cluster_means(A, groups)[groups] for A in (own, controls))
            dof -= groups.max()
        left = residuals(own, controls)
        products = left.T @ left + _EXPLAINED * (len(own) + 1) * np.eye(own.shape[1])
        coef = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        rest = products[-1, -1] - coef @ products[:-1, -1]
        return cls(coef, products[:-1, :-1], float(rest / max(dof, 1)))

    @property
    def squared_z(self) -> Array:
        return self.coef**2 / np.diag(np.linalg.inv(self.products)) / self.noise

    @property
    def natural(self) -> Array:
        """The slopes over the noise variance. Choosing rows by the outcome alone leaves them as they are."""
        return self.coef / self.noise

    def evidence(self, natural: Array) -> float:
        """The chi-square that such slopes would have."""
        return float(natural @ self.products @ natural * self.noise)


class Shift(NamedTuple):
    """The `inflation` of the tested terms' `z^2` by such gaps; and the shift `z` of each, in standard errors."""

    inflation: float
    z: Array

    def undo(self, estimate: Estimate, sign: float) -> Estimate:
        """The `estimate` of a single term, times a `sign`, without a shift that shows. Several have none."""
        if np.abs(self.z).max() < 1:
            return estimate
        if len(self.z) > 1:
            return Estimate()
        z = float(self.z[0])
        return Estimate.of(
            estimate.value - sign * z * estimate.error, estimate.error * float(error_without(z))
        )


def collider_shift(model: Controls, chosen: Chosen, rows: Mask | None) -> Shift:
    """For a test on these `rows`."""
    family, nothing = model.family, Shift(1.0, np.zeros(1))
    if (measured := model.terms.measured) is None:
        return nothing
    terms = model.terms.unadjusted  # or else each column would hold a filled covariate
    known = np.asarray(measured[:, terms.sources[chosen.tested].ravel()].all(axis=1))
    used, is_gap = known if rows is None else rows, terms.kinds[chosen.inside] == Kind.GAP
    if not is_gap.any() and np.array_equal(used, known):
        return nothing
    # For times, these residuals are the log-rank scores.
    y = family.y if isinstance(family, Gaussian) else family.at(np.zeros(len(known))).residual
    own, controls = np.column_stack([terms.take(chosen.tested), y]), terms.take(chosen.inside)
    is_whole = np.asarray(measured[known].all(axis=0))[terms.sources[chosen.inside]].all(axis=1) & ~is_gap
    strata = terms.design.strata
    marks = np.column_stack([used, controls[:, is_gap]])

    def slopes(rows: Mask, columns: Array, kept: Mask) -> _Slopes:
        return _Slopes.of(columns[rows], controls[rows][:, kept], None if strata is None else strata[rows])

    # A mark of the gaps must follow both y and a tested column.
    evidence = (slopes(known, np.column_stack([own, mark]), is_whole).squared_z for mark in marks.T)
    if not used.any() or not any(min(each[-1], each[:-1].max()) > ALSO_FOR_Y for each in evidence):
        return nothing
    full, reduced = (slopes(used, own, kept) for kept in (np.ones_like(is_gap), is_whole | is_gap))
    shift = reduced.natural - slopes(known, own, is_whole).natural
    left = full.evidence(full.natural - shift) / float(error_without(full.evidence(shift) ** 0.5)) ** 2
    z = shift * np.sqrt(full.noise / np.diag(np.linalg.inv(full.products)))
    return Shift(max(full.evidence(full.natural) / max(left, 1e-9), 1), z)
