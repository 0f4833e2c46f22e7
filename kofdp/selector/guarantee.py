"""What a fit's guarantee rests on, and whether it is exact."""

from dataclasses import dataclass, field, replace

import numpy as np

from kofdp.design.hypotheses import Usable
from kofdp.design.response import Response
from kofdp.knockoffs.diagnostics import Diagnostics
from kofdp.knockoffs.fixed_x import FixedXLaw
from kofdp.knockoffs.model_x import KnownCovariance, ModelXLaw
from kofdp.selector.plan import Law, Plan

_STANDING_IN = (
    "Features are tested given the others that are kept, so one may be selected in place of a duplicate or a "
    "combination that was set aside."
)


@dataclass(frozen=True)
class Guarantee:
    """The assumed `model`, the known `departures` from it, and a `warning` if one may be grave, and `remarks`."""

    model: str
    departures: list[str]
    warning: str | None = None
    remarks: list[str] = field(default_factory=list)

    @property
    def exact(self) -> bool:
        return not self.departures

    def describe(self) -> str:
        doubts = f"The guarantee is approximate, because {', and '.join(self.departures)}."
        return " ".join([self.model, *([] if self.exact else [doubts]), *self.remarks])


def assess(law: Law, usable: Usable, plan: Plan, diagnostics: Diagnostics, clustered: bool) -> Guarantee:
    """The guarantee of knockoffs from `law`. `clustered` says that the groups were found in the data."""
    guarantee = _of_law(law, usable, plan.response, diagnostics, clustered)
    return replace(guarantee, remarks=plan.remarks + [_STANDING_IN] * usable.dependent)


def _of_law(
    law: Law, usable: Usable, response: Response, diagnostics: Diagnostics, clustered: bool
) -> Guarantee:
    if isinstance(law, FixedXLaw):
        return _fixed_x(law, response)
    given = " given the covariates" if law.features.adjustment.has_covariates else ""
    if isinstance(law, ModelXLaw):
        return _model_x(law, usable, diagnostics, given, clustered)
    model = f"{law.name} is assumed to draw valid model-X knockoffs of these features{given}."
    return Guarantee(model, ["kofdp cannot verify that"])


def _holding(departures: dict[str, bool]) -> list[str]:
    return [text for text, holds in departures.items() if holds]


def _fixed_x(law: FixedXLaw, response: Response) -> Guarantee:
    terms = "the features and covariates" if law.features.adjustment.has_covariates else "the features"
    model = f"Fixed-X knockoffs assume that y is linear in {terms}, with independent Gaussian noise of one variance."
    far_from_gaussian = not response.discrete and response.has_wild_residuals(law.features)
    departures = {
        f"{law.extra_rows} missing rows were simulated at the estimated noise level": law.extra_rows > 0,
        "y takes few values, so its noise is not Gaussian": response.discrete,
        "the residuals are skewed or heavy-tailed": far_from_gaussian,
    }
    warning = (
        "The residuals of y are far from Gaussian, so the bounds may fail, above all for rare or skewed features. "
        "Transform y, by its logarithm for example, or leave the choice of knockoffs at 'auto'."
    )
    return Guarantee(model, _holding(departures), warning if far_from_gaussian else None)


def _model_x(
    law: ModelXLaw, usable: Usable, diagnostics: Diagnostics, given: str, clustered: bool
) -> Guarantee:
    known = isinstance(law.covariance, KnownCovariance)
    mismatch = known and law.covariance.contradicted_by(law.features)
    model = (
        "Model-X knockoffs assume nothing about y, and that the rows of X are independent and "
        f"Gaussian{given}{', with the stated covariance' if known else ''}."
    )
    departures = {
        "the covariance is estimated": not known,
        "some features take few values, so they are not Gaussian": _has_discrete_column(usable),
        "the data do not fit that law": mismatch or diagnostics.moment_error > diagnostics.moment_tolerance,
        "the groups were found in the same data": known and clustered,
    }
    warning = (
        f"The features do not look Gaussian{given} with the covariance that was passed, so the bounds may fail. "
        "Check its scale and the order of its rows, or leave it out to have it estimated."
    )
    return Guarantee(model, _holding(departures), warning if mismatch else None)


def _has_discrete_column(usable: Usable) -> bool:
    """Whether half of some column's first values are repeats, which a Gaussian's never are."""
    head = np.sort(usable.table.values[:30, usable.columns], axis=0)
    return bool(((np.diff(head, axis=0) == 0).sum(axis=0) >= len(head) / 2).any())
