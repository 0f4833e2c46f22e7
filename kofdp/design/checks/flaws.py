"""Checks of a design's residuals: for unequal variance, curvature and rows that depend on each other."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from kofdp._base.arrays import Array, Indices
from kofdp.design.checks.curvature import is_curved
from kofdp.design.checks.repairs import scores_p_value, strata_by_covariates
from kofdp.design.columns.adjustment import column_norms
from kofdp.design.design import Design
from kofdp.design.least_squares import LEVEL, LeastSquares
from kofdp.design.outcome.ranks import far_from_gaussian
from kofdp.design.outcome.strata import find_spread, spread_along
from kofdp.numerics.linalg import fast_type, product

Fault = Enum("Fault", "WILD UNEQUAL CURVED STAND_IN DEPENDENT")

_GRAVE = 1.07  # times the variance that null features' products with the noise are assumed to have
_SORTED = 0.9  # the share of steps in one direction, from which the rows were sorted by y
_FEW_FEATURES, _FARTHER = 20, range(7, 13)  # and the ranks of the neighbours that are beyond a usual cluster
_QUERIES = 500  # rows whose most similar row is looked up


@dataclass(frozen=True)
class Flaw:
    """`what` a check found, and whether it is `grave`: whether the features share it, so that nulls would gain."""

    what: Fault
    grave: bool

    @property
    def code(self) -> str:
        return self.what.name.lower()


def linear_flaws(design: Design) -> list[Flaw]:
    """What speaks against the linear model of fixed-X."""
    if design.model.is_perfect:
        return []
    found = [_unequal(design), _curved(design), _next_rows(design) or _like_rows(design)]
    if not design.response.discrete and far_from_gaussian(design.model.residuals):
        found.insert(0, Flaw(Fault.WILD, True))
    return [flaw for flaw in found if flaw]


def row_flaws(design: Design) -> list[Flaw]:
    """What speaks against model-X's independent Gaussian rows, and has not been repaired."""
    found = []
    if design.clusters is None and not _is_sorted(design) and _lag_correlation(design.features.Z):
        noise = _next_rows(design)
        found.append(Flaw(Fault.DEPENDENT, noise is not None and noise.grave))
    if not design.scored and scores_p_value(design) < LEVEL:
        found.append(Flaw(Fault.CURVED, True))
    return found


def with_stand_ins(design: Design, found: list[Flaw]) -> list[Flaw]:
    """The flaws that were `found`, and any curve that the repairs have left. No knockoffs of ours can serve it."""
    if Flaw(Fault.CURVED, True) in found or not design.response.is_continuous or not is_curved(design):
        return found
    return [Flaw(Fault.STAND_IN, True), *(flaw for flaw in found if flaw.what != Fault.CURVED)]


def _unequal(design: Design) -> Flaw | None:
    model, Z = design.model, design.features.Z
    if strata_by_covariates(design) is not None:
        return Flaw(Fault.UNEQUAL, True)
    spreads = [
        find_spread(model, design.covariates),
        spread_along(model, np.column_stack([model.leverage, model.y - model.residuals])),
    ]
    found = [spread.is_grave(Z) for spread in spreads if spread.p_value < LEVEL]
    return Flaw(Fault.UNEQUAL, any(found)) if found else None


def _curved(design: Design) -> Flaw | None:
    """Powers of the fit (Ramsey, 1969), the features' normal scores, and each feature's square."""
    model = design.model
    if scores_p_value(design) < LEVEL:
        return Flaw(Fault.CURVED, True)
    squares = np.square(design.features.Z, dtype=fast_type(design.features.width))
    squares -= squares.mean(axis=0)
    z = np.einsum("i,ij->j", model.residuals.astype(squares.dtype), squares)
    z /= np.maximum(column_norms(squares), 1e-6)
    z *= np.sqrt(model.dof / (model.residuals @ model.residuals))
    powers = (model.y - model.residuals)[:, None] ** [2, 3]
    least = min(model.p_value(powers), 2 * len(z) * special.ndtr(-np.abs(z).max()))
    return Flaw(Fault.CURVED, False) if least < LEVEL else None


def _lag_correlation(Z: Array) -> float:
    """The features' mean correlation with their next row, or 0 if chance explains it."""
    products = np.einsum("ij,ij->i", Z[1:], Z[:-1])
    total = float(np.einsum("ij,ij->", Z, Z))
    return (
        float(products.sum()) / total
        if products.sum() > -special.ndtri(LEVEL) * np.linalg.norm(products)
        else 0.0
    )


def _is_sorted(design: Design) -> bool:
    """Whether the rows are in the order of `y` or of its times, at least within a few groups. That makes them alike."""
    outcome = design.y if design.response.events is None else design.response.values
    steps = np.sign(np.diff(outcome))
    return bool(np.abs(steps.sum()) > (2 * _SORTED - 1) * np.count_nonzero(steps))


def _next_rows(design: Design) -> Flaw | None:
    if design.model.is_perfect or _is_sorted(design):
        return None
    rows = np.arange(len(design.y) - 1)
    if not _pair_correlation(design.model, rows, rows + 1):
        return None
    # A slow trend is what sorting by any other column leaves. At worst it is one more variable that was not measured.
    trend = np.linspace(-1, 1, len(design.y))[:, None] ** [1, 2, 3]
    correlation = _pair_correlation(design.model.extended(trend), rows, rows + 1)
    return Flaw(Fault.DEPENDENT, 1 + 2 * correlation * _lag_correlation(design.features.Z) > _GRAVE)


def _like_rows(design: Design) -> Flaw | None:
    """Visits or relatives that are not next to each other still have like features."""
    unit = design.features.Z.astype(np.float32)
    unit /= np.maximum(column_norms(unit.T), 1e-6)[:, None]
    rows = np.arange(0, len(unit), -(-len(unit) // _QUERIES))
    best, partners = np.full(len(rows), -np.inf), rows.copy()
    for start in range(0, len(unit), 8 * _QUERIES):
        likeness = product(unit[start : start + 8 * _QUERIES], unit[rows].T).T
        inside = np.flatnonzero((start <= rows) & (rows < start + likeness.shape[1]))
        likeness[inside, rows[inside] - start] = -np.inf
        nearest = likeness.argmax(axis=1)
        closer = (most := likeness[np.arange(len(rows)), nearest]) > best
        best[closer], partners[closer] = most[closer], start + nearest[closer]
    # Where many rows have one partner, that one residual would decide.
    partners, first = np.unique(partners, return_index=True)
    correlation = _pair_correlation(design.model, rows[first], partners)
    if correlation and design.features.width < _FEW_FEATURES and _is_smooth(design, rows, correlation):
        return Flaw(Fault.CURVED, False)
    return Flaw(Fault.DEPENDENT, True) if correlation else None


def _is_smooth(design: Design, rows: Indices, correlation: float) -> bool:
    """Among few features, a curve in `y` makes like rows alike too. Unlike a cluster, it reaches past the nearest."""
    Z, e = design.features.Z, design.model.residuals
    unit = Z / np.maximum(column_norms(Z.T), 1e-6)[:, None]
    farther = KDTree(unit).query(unit[rows], [min(k, len(Z)) for k in _FARTHER])[1]
    return bool(np.mean(e[rows, None] * e[farther]) > correlation * np.mean(e**2) / 4)


def _pair_correlation(fit: LeastSquares, rows: Indices, partners: Indices) -> float:
    """How much more the residuals of the pairs correlate than the fit makes them; 0 if chance explains it.

    This is Durbin and Watson's statistic for any pairs, with its exact mean and an estimate of its variance.
    """
    e = fit.residuals / np.linalg.norm(fit.residuals)
    adjacent = len(rows) == len(e) - 1 and (partners == rows + 1).all()  # slices need no copy
    first, second = (fit.span[:-1], fit.span[1:]) if adjacent else (fit.span[rows], fit.span[partners])
    expected = -np.einsum("ij,ij->", first, second) / fit.dof
    mixed = (
        np.bincount(rows, e[partners], len(e)) + np.bincount(partners, e[rows], len(e))
    ) / 2 - expected * e
    excess, error = float(e @ mixed), np.linalg.norm(fit.left_of(mixed)) * np.sqrt(2 / fit.dof)
    return excess * len(e) / len(rows) if excess > -special.ndtri(LEVEL) * error else 0.0
