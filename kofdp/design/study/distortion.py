"""Whether dropping rows made a feature seem to act on the outcome.

That takes rows that are chosen by both the outcome and the feature, as where a test is ordered for the old and the
sick. The harm is the shift of `selection_bias`, in a regression on the columns that all rows have.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.dependence.columns import tamed
from kofdp.design.selection_bias import residuals

_LEVEL = 0.05  # over all features
_NOTABLE = 2.0  # the z-score below which a feature is in no danger of being certified
_HARM = 1.0  # standard errors
_UNSURE = 0.5  # of the shift, which is exact only for a logistic model
_NEARLY_WHOLE = 0.95  # of the rows
_SUSPECTS, _CONTROLS = 10, 100


class _Slope(NamedTuple):
    z: float
    natural: float  # the slope over the noise variance


@dataclass(frozen=True)
class _Rows:
    """Standardised `columns` that are 0 where not `measured`: first `p` features, and then the covariates.

    Where `y` is a prediction, `hidden` is the variance about it.
    """

    columns: Array
    measured: Mask
    p: int
    y: Array
    hidden: Array
    kept: Mask
    clusters: Indices

    @property
    def covariates(self) -> Indices:
        return np.arange(self.p, self.columns.shape[1])

    def only(self, rows: Mask) -> "_Rows":
        arrays = {name: each[rows] for name, each in vars(self).items() if name != "p"}
        return replace(self, **arrays)

    def terms(self, columns: Indices, *more: Array) -> Array:
        return np.column_stack([np.ones(len(self.y)), self.columns[:, columns], *more])

    def slope(self, of: Array, on: Array, given: Array, hidden: float = 0.0) -> _Slope:
        """Its variance is the larger of the usual one and the one that takes each cluster as a unit."""
        x, y = residuals(np.column_stack([on, of]), given).T
        if (dof := len(x) - given.shape[1] - 1) < 1 or min(x @ x, y @ y) < 1e-6:
            return _Slope(0.0, 0.0)
        coef = x @ y / (x @ x)
        left = y - coef * x
        noise = (left @ left + hidden + 1e-6) / dof
        variance = max(noise * (x @ x), np.sum(np.bincount(self.clusters, x * left) ** 2))
        return _Slope(x @ y / np.sqrt(variance), coef / noise)

    def screen(self, target: Array, given: Array) -> Array:
        """About each feature's absolute z-score for a `target`."""
        X, left = residuals(self.columns[:, : self.p], given), residuals(target, given)
        return np.abs(left @ X) / (np.linalg.norm(X, axis=0) * left.std() + 1e-6)


def distorted(
    X: Array, covariates: Array, y: Array, kept: Mask, clusters: Indices, *, marginal: bool
) -> int | None:
    """A column of `X` whose link with `y` in the `kept` rows may be owed to the choice of those. Any may have gaps.

    With `marginal`, each feature will be tested alone.
    """
    measured, known = ~np.isnan(A := np.hstack([X, covariates])), ~np.isnan(y)
    columns = tamed(A) * measured
    columns = (columns - columns.sum(axis=0) / np.maximum(measured.sum(axis=0), 1)) * measured
    outcome = tamed(y[:, None])[:, 0].astype(np.float64)
    rows = _Rows(columns, measured, X.shape[1], outcome, np.zeros(len(y)), kept, clusters)
    sure = max(float(stats.norm.isf(_LEVEL / 2 / max(rows.p, 1))), 3.0)
    found = _search(rows.only(known), np.ones(rows.p, dtype=bool), sure, marginal)
    # Given the other features, an outcome that is missing by those does no harm.
    if found is not None or not marginal or known.all():
        return found
    drivers = rows.screen(known.astype(np.float64), rows.terms(rows.covariates)) > sure
    # Rows that differ in very many features are of another kind, such as blanks, and no part of the study.
    if not 0 < drivers.sum() <= min(_SUSPECTS, known.sum() // 10):
        return None
    return _search(_with_predictions(rows, known, np.flatnonzero(drivers)), drivers, sure, marginal)


def _search(rows: _Rows, eligible: Mask, sure: float, marginal: bool) -> int | None:
    """Among the `eligible` features that best tell which rows were kept."""
    if rows.kept.all():
        return None
    adjusted = rows.covariates
    whole = np.flatnonzero(rows.measured.mean(axis=0) >= _NEARLY_WHOLE)
    given = rows.terms(np.intersect1d(adjusted, whole), *_curve(rows.y))
    evidence = rows.screen(rows.kept.astype(np.float64), given) * eligible
    suspects = np.argsort(-evidence)[: min(_SUSPECTS, np.count_nonzero(evidence > _NOTABLE))]
    if len(suspects) and not marginal:
        fitted = rows.only(rows.kept)
        causes = np.argsort(-fitted.screen(fitted.y, fitted.terms(adjusted)))
        chosen = np.array(list(dict.fromkeys([*suspects, *causes])))[: min(_CONTROLS, len(fitted.y) // 5)]
        adjusted = np.r_[adjusted, chosen]
    for j in suspects:
        others = adjusted[adjusted != j]
        if _is_distorted(rows.only(rows.measured[:, j]), j, others, np.intersect1d(others, whole), sure):
            return int(j)
    return None


def _is_distorted(rows: _Rows, j: int, controls: Indices, whole: Indices, sure: float) -> bool:
    """Whether the choice of rows follows both `y` and feature `j`, which is not `sure` without the shift."""
    x, mark = rows.columns[:, j], rows.kept.astype(np.float64)
    if (
        abs(rows.slope(mark, x, rows.terms(whole, *_curve(rows.y))).z) < sure
        or abs(rows.slope(mark, rows.y, rows.terms(whole, x)).z) < _NOTABLE
    ):
        return False
    kept = rows.only(rows.kept)
    full, reduced = (kept.slope(kept.y, kept.columns[:, j], kept.terms(each)) for each in (controls, whole))
    if abs(full.z) < _NOTABLE:
        return False
    in_all = rows.slope(rows.y, x, rows.terms(whole), rows.hidden.sum())
    shift = (reduced.natural - in_all.natural) / full.natural * abs(full.z)
    return bool(shift > _HARM and abs(full.z) - (1 + _UNSURE) * shift < sure)


def _with_predictions(rows: _Rows, known: Mask, features: Indices) -> _Rows:
    """With each outcome that is not `known` predicted from the covariates and these `features`."""
    terms = rows.terms(np.r_[rows.covariates, features])
    predicted = terms @ np.linalg.lstsq(terms[known], rows.y[known])[0]
    hidden = np.where(known, 0, np.var((rows.y - predicted)[known]))
    return replace(rows, y=np.where(known, rows.y, predicted), hidden=hidden)


def _curve(y: Array) -> tuple[Array, ...]:
    return y, y**2, y**3
