"""Which knockoffs a fit uses, on which scales, and whether they fit in memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kofdp._base.arrays import Indices
from kofdp._base.checks import check_choice
from kofdp._base.memory import check_memory
from kofdp.design.checks import flaws, repairs
from kofdp.design.checks.flaws import Flaw
from kofdp.design.columns.usable import Usable
from kofdp.design.design import Design
from kofdp.design.outcome.response import Response
from kofdp.knockoffs import FixedX, ModelX
from kofdp.knockoffs.fixed_x import FixedXSampler, check_rows
from kofdp.knockoffs.model_x import ModelXSampler, is_known, read_covariance
from kofdp.knockoffs.plugins import PluginSampler, is_sampler
from kofdp.knockoffs.s.choose import S_METHODS
from kofdp.statistics.choose import Statistic
from kofdp.statistics.plugins import FIXED_X_RULE

KINDS = ("auto", "fixed-x", "model-x")
_MAX_DENSE = 5000  # columns, up to which a p by p matrix is cheap enough to form without need

Sampler = FixedXSampler | ModelXSampler | PluginSampler


@dataclass(frozen=True)
class Request:
    """The knockoffs that were asked for. `kind` is one of `KINDS`, or a sampler.

    The last two fields say whether `y`, and the features, may be replaced by their normal scores.
    """

    kind: Any
    s_method: str
    covariance: Any
    score_y: bool
    score_features: bool


@dataclass(frozen=True)
class Plan:
    """What a fit will do.

    Attributes
    ----------
    kind, design
        The knockoffs, and the data on the scales that they will see.
    flaws
        What the checks found, and no repair has removed.
    strata
        The rows within which a knockoff's noise is shuffled.
    against_fixed_x
        What ruled out fixed-X knockoffs, where the table's shape allowed them.
    """

    kind: Any
    design: Design
    flaws: list[Flaw]
    strata: Indices | None = None
    against_fixed_x: Flaw | None = None


def read_request(knockoffs: Any, s_method: str, covariance: Any, response: str, statistic: Any) -> Request:
    """Check the selector's arguments. A `FixedX` or `ModelX` object brings its own settings."""
    if type(knockoffs) in (FixedX, ModelX):
        if knockoffs.groups is not None:
            raise ValueError("Give the groups to the selector, not to its sampler.")
        s_method = knockoffs.s_method
        own = getattr(knockoffs, "covariance", None)
        covariance = covariance if own is None else own
        knockoffs = "fixed-x" if isinstance(knockoffs, FixedX) else "model-x"
    if not is_sampler(knockoffs):
        check_choice("knockoffs, if not a sampler,", knockoffs, KINDS)
    if covariance is not None and knockoffs not in ("auto", "model-x"):
        raise ValueError("covariance is used only by Gaussian model-X knockoffs. Drop it, or use 'model-x'.")
    check_choice("s_method", s_method, S_METHODS)
    built_in = isinstance(statistic, str)  # a caller's own statistic sees the data as they were given
    scores = built_in and response == "auto", built_in and response != "continuous"
    return Request(knockoffs, s_method, covariance, *scores)


def check_size(n: int, p: int, *, workers: int, dense: bool) -> None:
    """Refuse a fit that would run out of memory. `dense` says that it forms p by p matrices."""
    cells = n * p * (4 + 5 * workers) + (p * p * (14 + 2 * workers) if dense else 0)
    remedy = (
        "Model-X knockoffs with no covariance given need no p by p matrix."
        if dense and p > n / 2
        else "Use fewer rows, features or jobs."
    )
    check_memory(
        8 * cells, f"A fit on {n:,} rows and {p:,} features", f"{remedy} For genotypes, use kofdp gwas."
    )


def prepare(design: Design, request: Request, statistic: Statistic, workers: int) -> tuple[Design, Any]:
    """The design of both procedures, and the kind of knockoffs that its shape allows.

    It has no column that others reproduce, takes out the noise that clusters share, and follows curved covariates.
    """
    kind, usable = _resolve_kind(request, statistic, design.response, design.usable, workers)
    design = replace(design, usable=usable, linear=kind == "fixed-x")
    if kind not in KINDS:
        return design, kind
    # Whitened features no longer have the covariance that was stated.
    estimated = not is_known(request.covariance)
    if design.response.is_continuous and estimated:
        design = design.whitened()
    return repairs.with_splines(design, for_y_alone=design.response.is_continuous and estimated), kind


def settle(design: Design, kind: Any, request: Request) -> Plan:
    """Check that the knockoffs of this `kind` suit the data, and otherwise change their kind or their scales.

    No look at `y` costs exactness. Leaving fixed-X, which is rare where its model holds, can only lower the chance
    that a bound called exact fails. Under model-X any function of `y` and the covariates will do.
    """
    if kind not in KINDS:
        may_rank = request.score_y and design.response.is_continuous
        return Plan(kind, design.with_ranks() if may_rank else design, [])
    crowded = request.kind == "auto" and 2 * design.features.width > design.features.adjustment.dof
    if kind == "model-x" or crowded:
        return _model_x(request, design)
    found = flaws.linear_flaws(design)
    against = [flaw for flaw in found if flaw.grave]
    if request.kind == "fixed-x" or not against:
        return Plan(kind, design, flaws.with_stand_ins(design, found))
    return replace(_model_x(request, design), against_fixed_x=against[0])


def _model_x(request: Request, design: Design) -> Plan:
    given = design
    if request.score_y and design.response.is_continuous:
        design = design.with_ranks()
    if request.score_features and request.covariance is None:
        design = repairs.with_scored_features(design)
    if design.ranked and request.covariance is None and repairs.ranks_bend(given, design):
        design = given
    if design.ranked or design.scored:
        design = repairs.with_splines(design, for_y_alone=False)
    strata = repairs.strata_by_covariates(design)
    if strata is None and request.covariance is None:
        strata = repairs.strata_by_size(design)
    return Plan("model-x", design, flaws.with_stand_ins(design, flaws.scale_flaws(design)), strata)


def _resolve_kind(
    request: Request, statistic: Statistic, response: Response, usable: Usable, workers: int
) -> tuple[Any, Usable]:
    """Resolve "auto", after setting aside the linearly dependent columns where that has a meaning."""
    kind = request.kind
    if kind == "fixed-x" and response.classes is not None:
        raise ValueError(
            "Fixed-X knockoffs assume a linear model with Gaussian noise, but y holds classes. Use model-X "
            "knockoffs or, if y is a measurement with few distinct values, response='continuous'."
        )
    if kind == "fixed-x" and response.events is not None:
        raise ValueError(
            "Fixed-X knockoffs assume a linear model with Gaussian noise, but y holds censored times. "
            "Use model-X knockoffs."
        )
    if kind == "fixed-x" and statistic.fixed_x is False:
        raise ValueError(f"Fixed-X knockoffs do not allow this statistic. {FIXED_X_RULE}")
    could_be_fixed = (
        kind == "auto"
        and response.is_continuous
        and not response.discrete
        and statistic.fixed_x
        and request.covariance is None
    )
    (n, p), dof = usable.features.Z.shape, usable.features.adjustment.dof
    needs_matrix = (kind == "fixed-x" and p < dof) or (could_be_fixed and 2 * p <= dof)
    if needs_matrix or request.covariance is not None:
        check_size(n, p, workers=workers, dense=True)
    # With as many columns as rows, every column is a combination of the others.
    if 1 < p < dof and (needs_matrix or p <= _MAX_DENSE):
        usable = usable.without_combinations()
    if kind == "fixed-x":
        check_rows(usable.features)
    if kind != "auto":
        return kind, usable
    return "fixed-x" if could_be_fixed and 2 * usable.features.width <= dof else "model-x", usable


def build_sampler(
    plan: Plan, request: Request, groups: Indices, seed: np.random.SeedSequence, show: bool
) -> Sampler:
    """The sampler of the knockoffs of the usable columns, in `groups`. This is where S is solved."""
    kind, usable = plan.kind, plan.design.usable
    table, features = usable.table, usable.features
    if kind == "fixed-x":
        return FixedXSampler(features, request.s_method, groups)
    if kind != "model-x":
        return PluginSampler(kind, usable, groups, np.random.default_rng(seed))
    if table.levels and is_known(request.covariance):
        raise ValueError(
            "A known covariance needs numeric features. Encode the categorical ones, or drop it."
        )
    covariance = read_covariance(request.covariance, table.names, usable.columns)
    return ModelXSampler(
        features, request.s_method, groups, covariance, show, plan.strata, plan.design.clusters
    )
