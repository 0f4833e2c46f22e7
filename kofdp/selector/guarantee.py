"""What a fit's guarantee rests on, and whether it is exact."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kofdp._base.checks import shortlist
from kofdp.design.checks.flaws import Fault
from kofdp.design.columns.factors import are_proportions
from kofdp.design.columns.usable import Usable
from kofdp.design.design import Design
from kofdp.filter.candidates import Candidates
from kofdp.knockoffs.diagnostics import Diagnostics
from kofdp.knockoffs.fixed_x import FixedXSampler
from kofdp.knockoffs.model_x import KnownCovariance, ModelXSampler
from kofdp.report.guarantee import Guarantee, holding
from kofdp.selector.draws import Draws
from kofdp.selector.plan import Plan

# Each fault as a departure from the model and, for when it is grave, as a warning and its remedy.
FAULTS = {
    Fault.WILD: (
        "the residuals of y are far from Gaussian",
        "The residuals of y are far from Gaussian, so the bounds may fail, above all for rare or skewed features.",
        "Transform y, by its logarithm for example, or leave the choice of knockoffs at 'auto'.",
    ),
    Fault.UNEQUAL: (
        "the residuals differ in variance",
        "y is noisiest in the rows where the features vary most, so the bounds may fail.",
        "Leave the choice of knockoffs at 'auto'.",
    ),
    Fault.CURVED: (
        "y is curved in the features",
        "y is curved in skewed features, so the bounds may fail.",
        "Transform those features, by their logarithm for example, or leave knockoffs and response at 'auto'.",
    ),
    Fault.STAND_IN: (
        "y is curved in features that are correlated and not Gaussian",
        "y is curved in correlated features that are not Gaussian, so others can be selected in their place, and the "
        "bounds may fail.",
        "Use procedure='tests', or --procedure tests, which allows for curves; or put y and the features on scales "
        "where their relation is straight.",
    ),
    Fault.DEPENDENT: (
        "neighbouring rows are not independent",
        "Similar rows have similar residuals, so they may not be independent, and the bounds may fail.",
        "If they share a subject, a cage or a family, name it with clusters, or --cluster.",
    ),
}
_FEW_VALUES = 20
_RANKED = "Since y is skewed or heavy-tailed, the statistic uses the normal scores of its ranks."
_SCORED = (
    "Skewed or heavy-tailed features were replaced by their normal scores, which tests the same hypotheses."
)
_STRATIFIED = (
    "The variances of y and of the features differ between rows, and those of the knockoffs follow them."
)
_STANDING_IN = (
    "Features are tested given the others that are kept, so one may be selected in place of a duplicate or a "
    "combination that was set aside."
)


def assess(draws: Draws, plan: Plan, found_groups: bool) -> Guarantee:
    """The guarantee of the knockoffs. `found_groups` says that the groups were found in the data."""
    design, sampler = plan.design, draws.sampler
    warnings: list[tuple[str, str]] = []
    unit = "rows" if design.clusters is None and not design.averaged else "clusters"
    given = " given the covariates" if design.covariates.shape[1] else ""
    if isinstance(sampler, FixedXSampler):
        model, condition, departures = _fixed_x(sampler, design, unit)
    elif isinstance(sampler, ModelXSampler):
        model, condition, departures, warnings = _model_x(
            sampler, plan, draws.diagnostics, unit, given, found_groups
        )
    else:
        model = f"{sampler.name} is assumed to draw valid model-X knockoffs of these features{given}."
        condition, departures = "the sampler's knockoffs are valid", ["kofdp cannot verify that"]
    departures += [FAULTS[flaw.what][0] for flaw in plan.flaws] + _fitted(design)
    warnings += [FAULTS[flaw.what][1:] for flaw in plan.flaws if flaw.grave]
    remarks = [*_repairs(plan), *standing_in(design.usable), _describe_copies(draws.candidates).strip()]
    guarantee = Guarantee.of(model, condition, departures, remarks, design.gaps.cautions() + warnings)
    return replace(
        guarantee,
        caution=guarantee.caution
        or (draws.diagnostics.problems()[-1] if draws.diagnostics.mismatched else ""),
    )


def _describe_copies(candidates: Sequence[Candidates]) -> str:
    """How many copies were used and why. Empty where one was asked for."""
    counts = sorted({draw.n_copies for draw in candidates})
    return candidates[0].reason + f" The draws used {counts[0]} to {counts[-1]}." * (len(counts) > 1)


def _repairs(plan: Plan) -> list[str]:
    fault, design = plan.against_fixed_x, plan.design
    left = [f"Fixed-X knockoffs were not used, because {FAULTS[fault][0]}."] if fault else []
    return left + holding(
        {_RANKED: design.ranked, _SCORED: design.scored, _STRATIFIED: plan.strata is not None}
    )


def _fitted(design: Design) -> list[str]:
    """The repairs that lean on an estimate."""
    found = ["a covariate has a curved effect, which was fitted by a spline"] * bool(design.curves)
    found += design.gaps.departures()
    if design.response.entry is not None:
        found.append(
            "rows entered late, and a feature that goes with the time of entry is null only for the hazard"
        )
    if design.averaged:
        found.append(
            f"y is the same within each of the {len(design.y):,} clusters, so each was averaged to one row"
        )
    elif design.intercept is not None:
        found.append(
            f"the correlation of the noise within the {design.intercept.clusters.max() + 1:,} clusters was estimated, "
            f"at {design.intercept.correlation:.2f}, and taken out by a random intercept"
        )
    elif design.clusters is not None:
        found.append(
            f"the features' likeness within the {design.clusters.max() + 1:,} clusters is taken from the data"
        )
    return found


def standing_in(usable: Usable) -> list[str]:
    remarks = [_STANDING_IN] * usable.dependent
    if usable.remainders:
        left_out = shortlist(map(usable.table.label, usable.remainders))
        remarks.append(
            f"Some features are proportions, and the rest stand in for {left_out}: one is selected if y changes as "
            "it grows at that column's expense. If that column matters, all the rest may be selected for it."
        )
    elif not usable.factors and are_proportions(usable.table.values):
        remarks.append(
            "The features are proportions, so the rest can stand in for any one of them. To tell them apart, drop "
            "one that does not matter, or take log ratios to it."
        )
    return remarks


def _fixed_x(sampler: FixedXSampler, design: Design, unit: str) -> tuple[str, str, list[str]]:
    terms = "the features and covariates" if design.covariates.shape[1] else "the features"
    departures = {
        f"{sampler.extra_rows} missing rows were simulated at the estimated noise level": sampler.extra_rows
        > 0,
        "y takes few values, so its noise is not Gaussian": design.response.discrete,
    }
    return (
        f"Fixed-X knockoffs assume that y is linear in {terms}, with independent Gaussian noise of one variance.",
        f"the linear model holds and the {unit} are independent",
        holding(departures),
    )


def _model_x(
    sampler: ModelXSampler, plan: Plan, diagnostics: Diagnostics, unit: str, given: str, found_groups: bool
) -> tuple[str, str, list[str], list[tuple[str, str]]]:
    known = isinstance(sampler.covariance, KnownCovariance)
    own = known and sampler.covariance.is_fitted_to(sampler.features)
    mismatch = known and not own and sampler.covariance.contradicted_by(sampler.features)
    model = (
        f"Model-X knockoffs assume nothing about y, and that the {unit} of X are independent and "
        f"Gaussian{given}{', with the stated covariance' if known else ''}."
    )
    departures = {
        "the covariance is estimated": not known,
        "the covariance that was passed is the sample's own, and so an estimate": own,
        "some features take few values, so they are not Gaussian": _has_discrete_column(plan.design.usable),
        "the data do not fit that distribution": mismatch or diagnostics.mismatched,
        "the features' variance differs between rows": plan.strata is not None,
        "the groups were found in the same data": known and found_groups,
    }
    warning = (
        f"The features do not look Gaussian{given} with the covariance that was passed, so the bounds may fail.",
        "Check its scale and the order of its rows, or leave it out to have it estimated.",
    )
    fits = (
        "the features are Gaussian with the stated covariance"
        if known
        else "the knockoffs mimic the features"
    )
    return model, f"{fits} and the {unit} are independent", holding(departures), [warning] * mismatch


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
