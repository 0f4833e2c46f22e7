"""From the arguments of a fit to its design."""

from dataclasses import dataclass
from typing import Any

from kofdp.design.encoding import encode, read_covariates
from kofdp.design.hypotheses import Usable
from kofdp.design.response import Response, read_response
from kofdp.design.standardized import Standardized


@dataclass(frozen=True)
class Design:
    """The `usable` columns and the `response`, with the covariates taken out of both."""

    usable: Usable
    response: Response


def read_design(X: Any, y: Any, covariates: Any, kind: str, statistic: Any) -> Design:
    """Check and standardise the data. `kind` and `statistic` are those of `read_response`."""
    table = encode(X)
    features = Standardized.of(table.values, read_covariates(covariates, len(table.values)))
    _check_rows(features)
    response = read_response(y, kind, statistic, features.adjustment)
    return Design(Usable(table, features), response)


def _check_rows(features: Standardized) -> None:
    """Refuse data that the intercept and the covariates use up."""
    n, dof = len(features.Z), features.adjustment.dof
    if dof < 2:
        raise ValueError(f"A fit needs at least {n - dof + 2} rows, got {n} sample{'s' * (n != 1)}.")
