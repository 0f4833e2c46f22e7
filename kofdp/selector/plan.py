"""Which knockoffs a fit uses, on which scale of `y`, and whether they fit in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kofdp._base.arrays import Indices
from kofdp._base.checks import check_choice
from kofdp._base.memory import check_memory
from kofdp.design.hypotheses import Usable
from kofdp.design.ranks import tamed
from kofdp.design.reading import Design
from kofdp.design.response import Response
from kofdp.knockoffs import FixedX, ModelX
from kofdp.knockoffs.fixed_x import FixedXLaw
from kofdp.knockoffs.model_x import ModelXLaw, read_covariance
from kofdp.knockoffs.plugins import PluginLaw, is_sampler
from kofdp.knockoffs.s.choose import S_METHODS
from kofdp.statistics.choose import Statistic
from kofdp.statistics.plugins import FIXED_X_RULE

KINDS = ("auto", "fixed-x", "model-x")
_MAX_DENSE = 5000  # columns, up to which a p by p matrix is cheap enough to form without need

_NOT_FIXED_X = "Fixed-X knockoffs were not used, because the residuals of y are far from Gaussian."
_RANKED = "Since y is skewed or heavy-tailed, the statistic uses the normal scores of its ranks."

Law = FixedXLaw | ModelXLaw | PluginLaw


@dataclass(frozen=True)
class Request:
    """The knockoffs that were asked for. `kind` is one of `KINDS`, or a sampler."""

    kind: Any
    s_method: str
    covariance: Any


@dataclass(frozen=True)
class Plan:
    """The `kind` of knockoffs, the `response` to score them against, and `remarks` on what the data decided."""

    kind: Any
    response: Response
    remarks: list[str]


def read_request(knockoffs: Any, s_method: str, covariance: Any) -> Request:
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
    return Request(knockoffs, check_choice("s_method", s_method, S_METHODS), covariance)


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


def settle(request: Request, statistic: Statistic, design: Design, workers: int, may_rank: bool) -> Plan:
    """Choose the knockoffs, and guard them against a response that is far from Gaussian.

    Neither look at `y` costs exactness. Leaving fixed-X, which is rare where its model holds, can only lower the
    chance that a bound called exact fails. Under model-X any function of `y` and the covariates will do.
    """
    usable, response, adjustment = design.usable, design.response, design.usable.features.adjustment
    kind, remarks = _settle_kind(request, statistic, response, usable, workers), []
    if (request.kind, kind) == ("auto", "fixed-x") and response.has_wild_residuals(usable.features):
        kind, remarks = "model-x", [_NOT_FIXED_X]
    may_rank = may_rank and kind != "fixed-x" and response.is_continuous
    if may_rank and (scores := tamed(response.numbers, adjustment)) is not None:
        response = Response.of(scores, adjustment)
        remarks.append(_RANKED)
    return Plan(kind, response, remarks)


def _settle_kind(
    request: Request, statistic: Statistic, response: Response, usable: Usable, workers: int
) -> Any:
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
        usable.drop_combinations()
    if kind != "auto":
        return kind
    return "fixed-x" if could_be_fixed and 2 * usable.features.width <= dof else "model-x"


def build_law(
    kind: Any, request: Request, usable: Usable, groups: Indices, seed: np.random.SeedSequence, show: bool
) -> Law:
    """The law of the knockoffs of the usable columns, in `groups`. This is where S is solved."""
    table, features = usable.table, usable.features
    if kind == "fixed-x":
        return FixedXLaw(features, request.s_method, groups)
    if kind != "model-x":
        return PluginLaw(kind, table.values, features, usable.columns, groups, np.random.default_rng(seed))
    if table.levels and not (request.covariance is None or hasattr(request.covariance, "fit")):
        raise ValueError(
            "A known covariance needs numeric features. Encode the categorical ones, or drop it."
        )
    covariance = read_covariance(request.covariance, table.names, usable.columns)
    return ModelXLaw(features, request.s_method, groups, covariance, show)
