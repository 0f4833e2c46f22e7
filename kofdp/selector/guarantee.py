"""What the knockoffs' guarantee rests on, and whether it is exact."""

from collections.abc import Iterator

import numpy as np

from kofdp.design.columns.factors import are_proportions
from kofdp.design.columns.usable import Usable
from kofdp.design.design import Design
from kofdp.findings import Finding, Guarantee, approximated, assumed, voided
from kofdp.knockoffs.fixed_x import FixedXSampler
from kofdp.knockoffs.model_x import KnownCovariance, ModelXSampler
from kofdp.selector.draws import Draws
from kofdp.selector.plan import Plan

_FEW_VALUES = 20


def assess(draws: Draws, plan: Plan, found_groups: bool) -> Guarantee:
    """`found_groups` says that the groups were found in the data."""
    design, sampler = plan.design, draws.sampler
    covariates = bool(design.covariates.shape[1])
    if isinstance(sampler, FixedXSampler):
        model = assumed("models.fixed_x", covariates=covariates, unit=design.unit)
        own = list(_fixed_x(sampler, design))
    elif isinstance(sampler, ModelXSampler):
        known = isinstance(sampler.covariance, KnownCovariance)
        model = assumed("models.model_x", covariates=covariates, unit=design.unit, known=known)
        own = list(_model_x(sampler, plan, found_groups))
    else:
        model = assumed("models.sampler", name=sampler.name, covariates=covariates)
        own = [approximated("models.unverified")]
    flaws = [
        voided(f"faults.{flaw.code}") if flaw.grave else approximated("faults.slight", fault=flaw.code)
        for flaw in plan.flaws
    ]
    found = [*own, *flaws, *design.filling, *_fitted(design), *_rescaled(plan), *standing_in(design.usable)]
    return Guarantee(model, (*found, *_copies(draws), *draws.diagnostics.findings()))


def _copies(draws: Draws) -> Iterator[Finding]:
    """How many copies were used and why. Nothing where one was asked for."""
    if reason := draws.candidates[0].reason:
        yield reason
    if len(counts := {draw.n_copies for draw in draws.candidates}) > 1:
        yield assumed("copies.varied", fewest=min(counts), most=max(counts))


def _rescaled(plan: Plan) -> Iterator[Finding]:
    if plan.against_fixed_x:
        yield assumed("faults.no_fixed_x", fault=plan.against_fixed_x.code)
    if plan.design.ranked:
        yield assumed("models.ranked_statistic")
    if plan.design.scored:
        yield assumed("models.scored_features")
    if plan.strata is not None:
        yield assumed("models.matched_spread")


def _fitted(design: Design) -> Iterator[Finding]:
    """The repairs that lean on an estimate."""
    if design.curves:
        yield approximated("models.fitted_spline")
    if design.response.entry is not None:
        yield approximated("models.late_entry")
    if design.averaged:
        yield approximated("models.averaged", clusters=len(design.y))
    elif design.clusters is not None:
        count = int(design.clusters.max()) + 1
        if design.intercept is None:
            yield approximated("models.alike_within", clusters=count)
        else:
            yield approximated(
                "models.random_intercept", clusters=count, correlation=design.intercept.correlation
            )


def standing_in(usable: Usable) -> Iterator[Finding]:
    """What a selected feature may stand for, if other columns follow from it."""
    if usable.originals or usable.parts:
        yield assumed("models.standing_in")
    if usable.remainders:
        yield assumed("models.remainder", names=list(map(usable.table.label, usable.remainders)))
    elif not usable.factors and are_proportions(usable.table.values):
        yield assumed("models.proportions")


def _fixed_x(sampler: FixedXSampler, design: Design) -> Iterator[Finding]:
    if sampler.extra_rows:
        yield approximated("models.extra_rows", count=sampler.extra_rows)
    if design.response.discrete:
        yield approximated("models.discrete_y")


def _model_x(sampler: ModelXSampler, plan: Plan, found_groups: bool) -> Iterator[Finding]:
    if not isinstance(sampler.covariance, KnownCovariance):
        yield approximated("models.estimated_covariance")
    elif sampler.covariance.is_fitted_to(sampler.features):
        yield approximated("models.own_covariance")
    elif sampler.covariance.contradicted_by(sampler.features):
        yield voided("faults.covariance", covariates=bool(plan.design.covariates.shape[1]))
    if found_groups and isinstance(sampler.covariance, KnownCovariance):
        yield approximated("models.found_groups")
    if _has_discrete_column(plan.design.usable):
        yield approximated("models.discrete_features")
    if plan.strata is not None:
        yield approximated("models.uneven_features")


def _has_discrete_column(usable: Usable) -> bool:
    """Whether some column has few values, or one that fills half of it. A Gaussian has neither, even if rounded."""
    X = usable.table.values
    # Either shows in a tie among the first rows, or between two neighbours.
    first = np.diff(np.sort(X[: _FEW_VALUES + 1], axis=0), axis=0) == 0
    suspect = first.any(axis=0) | (X[1:] == X[:-1]).any(axis=0) | (X[0] == X[-1])
    values = np.sort(X.T[usable.columns[suspect[usable.columns]]], axis=1)
    n, distinct = values.shape[1], 1 + np.count_nonzero(np.diff(values, axis=1), axis=1)
    tied = (values[:, n // 2 :] == values[:, : n - n // 2]).any()
    return bool(tied or (distinct <= min(n / 2, _FEW_VALUES)).any())
