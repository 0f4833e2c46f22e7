"""The features and the covariates of a fit as numbers, with their gaps dealt with."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.checks import check_choice
from kofdp.design.columns.encoding import Encoded, encode, encode_covariates
from kofdp.design.gaps.filling import fill
from kofdp.design.gaps.informative import follow_outcome
from kofdp.design.gaps.prefilled import prefilled
from kofdp.design.gaps.record import Gaps
from kofdp.design.outcome.response import Response

MISSING = ("auto", "impute", "refuse")


@dataclass(frozen=True)
class Completed:
    """Attributes
    ----------
    table, covariates
        The numbers. A feature that is set aside is all zeros.
    missing
        Which cells were gaps: a column for each feature, and then one for each covariate.
    names
        Of those columns.
    empty
        The features that are set aside, by position.
    """

    table: Encoded
    covariates: Array
    missing: Mask
    names: list[str]
    empty: Indices
    _gaps: Gaps

    def gaps(self, response: Response, clusters: Indices | None) -> Gaps:
        """What there is to say of them. The outcome serves only to name the columns whose gaps follow it."""
        following = np.flatnonzero(follow_outcome(self.missing, response, clusters))
        return replace(self._gaps, follow_outcome=[self.names[j] for j in following])


def complete(X: Any, covariates: Any, missing: str, *, fill_features: bool = True) -> Completed:
    """Fill the gaps of both from each other. Without `fill_features`, those of the features stay as NaN.

    `missing` is "auto", which sets aside a feature that lacks over half of its values; "impute", which sets aside
    only one that has none; or "refuse".
    """
    allowed = check_choice("missing", missing, MISSING) != "refuse"
    table = encode(X, gaps=allowed)
    (n, width), p = table.values.shape, len(table.names)
    beside = encode_covariates(covariates, n, gaps=allowed)
    names, source = table.names + beside.names, np.r_[table.feature, p + beside.feature]
    absent = np.hstack([np.isnan(table.values), np.isnan(beside.values)])
    absent = absent.take(np.unique(source, return_index=True)[1], axis=1)
    counts, is_feature = absent.sum(axis=0), np.arange(len(names)) < p
    empty = is_feature & ((2 * counts > n) if missing == "auto" else (counts == n))
    _check_something_is_left(names, empty[:p], ~is_feature & (counts == n))
    filled = (counts > 0) & ~empty & (fill_features | ~is_feature)
    piled = np.r_[prefilled(table.values), width + prefilled(beside.values)]
    gaps = Gaps(
        filled={names[j]: int(counts[j]) for j in np.flatnonzero(filled)},
        empty={names[j]: f"missing in {counts[j]:,} of {n:,} rows" for j in np.flatnonzero(empty)},
        thin=[names[j] for j in np.flatnonzero(filled & (2 * counts > n))],
        prefilled=[names[j] for j in source[piled] if not empty[j]],
    )
    if filled.any() or empty.any():
        values = np.where(empty[source], 0.0, np.hstack([table.values, beside.values]))
        values = fill(values, filled[source])
        table, beside = replace(table, values=values[:, :width]), replace(beside, values=values[:, width:])
    return Completed(table, beside.values, absent, names, np.flatnonzero(empty), gaps)


def _check_something_is_left(names: list[str], empty_features: Mask, empty_covariates: Mask) -> None:
    if empty_covariates.any():
        raise ValueError(f"The covariate {names[np.argmax(empty_covariates)]!r} has no values. Leave it out.")
    if empty_features.all():
        raise ValueError(
            "Every feature lacks over half of its values. Drop the emptiest rows, or keep the features that have "
            "any values with missing='impute', or --missing impute."
        )
