"""Checks of a design's residuals: for unequal variance, curvature and rows that depend on each other."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.checks.curvature import is_curved
from kofdp.design.checks.repairs import scores_p_value, strata_by_covariates
from kofdp.design.columns.levels import MOST_INDICATORS
from kofdp.design.design import Design
from kofdp.design.least_squares import LEVEL
from kofdp.design.outcome.covariance import WorkingCovariance
from kofdp.design.outcome.ranks import far_from_gaussian
from kofdp.design.outcome.strata import find_spread, spread_along
from kofdp.numerics.moments import centred_squares

Fault = Enum("Fault", "WILD UNEQUAL CURVED STAND_IN DEPENDENT")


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
    found = [_unequal(design), _curved(design)]
    if not design.response.discrete and far_from_gaussian(design.model.residuals):
        found.insert(0, Flaw(Fault.WILD, True))
    return [flaw for flaw in found if flaw]


def scale_flaws(design: Design) -> list[Flaw]:
    """What speaks against model-X's Gaussian features, and has not been repaired."""
    return [Flaw(Fault.CURVED, True)] if not design.scored and scores_p_value(design) < LEVEL else []


def row_flaws(design: Design) -> list[Flaw]:
    """Dependence between rows that knockoffs do not follow: any but a level that each cluster shares."""
    is_grave = design.serial or (design.strata is not None and design.strata.max() >= MOST_INDICATORS)
    is_grave |= design.drift is not None and design.drift.is_widespread
    if design.averaged and not design.averaged.even:  # the means of fewer values are more skewed
        is_grave |= bool(far_from_gaussian(design.features.Z).any())
    if design.clusters is not None and not is_grave:
        # Features that depend on each other in the same way take up the noise's dependence, so `y` is read too.
        is_grave = any(
            _beyond_a_level(design.clusters, values.astype(np.float64), design.covariates)
            for values in (design.model.residuals, design.model.y)
        )
    return [Flaw(Fault.DEPENDENT, True)] if is_grave else []


def _beyond_a_level(clusters: Indices, values: Array, covariates: Array) -> bool:
    level, full = (
        WorkingCovariance.fit(clusters, values, covariates, level_only=only) for only in (True, False)
    )
    return bool(level.deviance(values) - full.deviance(values) > special.chdtri(2, LEVEL))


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
    along, norms = centred_squares(design.features.Z, model.residuals)
    z = along / np.maximum(norms, 1e-6) * np.sqrt(model.dof / (model.residuals @ model.residuals))
    powers = (model.y - model.residuals)[:, None] ** [2, 3]
    least = min(model.p_value(powers), 2 * len(z) * special.ndtr(-np.abs(z).max()))
    return Flaw(Fault.CURVED, False) if least < LEVEL else None
