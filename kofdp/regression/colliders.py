"""Gaps in one column that follow both `y` and another column, as where a test is ordered for the old and the sick.

Among the measured rows that other column then seems to act on `y`. The shift is the same with the incomplete column
in the regression as without it, and without it all rows can be compared (Breslow and Cain, 1988).
"""

from typing import NamedTuple

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp.numerics.families import Gaussian
from kofdp.regression.controls import ALSO_FOR_Y, Chosen, Controls
from kofdp.regression.terms import Kind

_UNSURE = 0.25  # of the shift, which is exact only for a logistic model. That share counts as noise.


class _Link(NamedTuple):
    """The `slopes` of `y` on some columns over its residual variance, and the `information` on those."""

    slopes: Array
    information: Array

    def evidence(self, slopes: Array) -> float:
        return float(slopes @ self.information @ slopes)


def collider_inflation(model: Controls, chosen: Chosen, rows: Mask | None) -> float:
    """The factor by which the tested terms' `z^2` on these `rows` exceeds what is left of it after that shift."""
    terms, family = model.terms, model.family
    if (measured := terms.measured) is None:
        return 1.0
    known = measured[:, terms.sources[chosen.tested].ravel()].all(axis=1)
    rows = known if rows is None else rows
    is_gap = terms.kinds[chosen.inside] == Kind.GAP
    if not is_gap.any() and np.array_equal(rows, known):
        return 1.0
    y = family.y if isinstance(family, Gaussian) else family.at(np.zeros(len(rows))).residual
    own, controls = np.column_stack([terms.take(chosen.tested), y]), terms.take(chosen.inside)
    is_whole = measured[known].all(axis=0)[terms.sources[chosen.inside]].all(axis=1) & ~is_gap
    whole, marks = controls[known][:, is_whole], np.column_stack([rows, controls[:, is_gap]])[known]
    if not any(_follows_both(mark, own[known], whole) for mark in marks.T):
        return 1.0
    full = _link(own[rows], controls[rows])
    shift = _link(own[rows], controls[rows][:, is_whole | is_gap]).slopes - _link(own[known], whole).slopes
    left = full.evidence(full.slopes - shift) / (1 + full.evidence(_UNSURE * shift))
    return max(full.evidence(full.slopes) / max(left, 1e-9), 1)


def _follows_both(mark: Array, own: Array, controls: Array) -> bool:
    """Whether the last of the `own` columns, which is `y`, and the others each predict a `mark` of the gaps."""
    if not np.ptp(mark):
        return False
    link = _link(np.column_stack([own, mark]), controls)
    covariance = np.linalg.pinv(link.information, hermitian=True)
    return bool(
        link.slopes[-1] ** 2 > ALSO_FOR_Y * covariance[-1, -1]
        and (link.slopes[:-1] ** 2 > ALSO_FOR_Y * np.diag(covariance)[:-1]).any()
    )


def _link(own: Array, controls: Array) -> _Link:
    """Of the last of the `own` columns on the others, given the `controls`."""
    left = own - controls @ np.linalg.lstsq(controls.T @ controls, controls.T @ own, rcond=1e-10)[0]
    products = left.T @ left
    coef = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-10)[0]
    noise = max(products[-1, -1] - coef @ products[:-1, -1], 1e-12) / max(len(own) - controls.shape[1], 1)
    return _Link(coef / noise, products[:-1, :-1] * noise)
