"""The features and the covariates of a fit as numbers, with their gaps found and filled."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.checks import check_choice, shortlist
from kofdp.design.columns.encoding import Encoded, encode, encode_covariates
from kofdp.design.columns.recoding import Recoding
from kofdp.design.gaps.disguised import MissingValues, unmask
from kofdp.design.gaps.filling import beside_skew, fill
from kofdp.design.gaps.informative import follow_outcome
from kofdp.design.gaps.piles import Piles
from kofdp.design.outcome.response import Response
from kofdp.findings import Finding, approximated, noted, voided, warned
from kofdp.io.tables.kinds import is_code

MISSING = ("auto", "impute", "refuse")
_TESTABLE = 10  # measured rows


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
    source
        For each column of the table and then of the covariates, its place among those.
    reasons
        Why each feature that is set aside is so, by position.
    filled
        How many gaps were filled, by name.
    findings
        The values that were taken as gaps, and the features that are too empty.
    piles
        None if every value is to be taken as it stands.
    """

    table: Encoded
    covariates: Array
    missing: Mask
    names: list[str]
    source: Indices
    reasons: dict[int, str]
    filled: dict[str, int]
    findings: list[Finding]
    piles: Piles | None

    @property
    def feature_gaps(self) -> Mask:
        """Which cells of the table's values were gaps."""
        return self.missing[:, self.table.feature]

    @property
    def covariate_gaps(self) -> Mask:
        return self.missing[:, self.source[len(self.table.feature) :]]

    @property
    def empty(self) -> Indices:
        """The features that are set aside."""
        return np.array(sorted(self.reasons), dtype=np.intp)

    @property
    def set_aside(self) -> dict[str, str]:
        return {self.names[j]: reason for j, reason in self.reasons.items()}

    def filling(self) -> list[Finding]:
        """What to say where the filled values are used."""
        return (
            [noted("gaps.filled", counts=self.filled), approximated("gaps.estimated")] if self.filled else []
        )

    def following(self, response: Response, clusters: Indices | None) -> list[Finding]:
        """The columns whose gaps follow the outcome, if there are any."""
        names = self._following(response, clusters)
        return [warned("gaps.follow_outcome", names=names)] if names else []

    def knockoff_faults(self, response: Response, clusters: Indices | None) -> list[Finding]:
        """Why a method that takes the filled values for measurements has no guarantee."""
        if not self.filled:
            return []
        is_filled = np.array([name in self.filled for name in self.names])
        bent = beside_skew(np.hstack([self.table.values, self.covariates]), is_filled[self.source])
        faults = {
            "following": [name for name in self._following(response, clusters) if name in self.filled],
            "mostly_empty": [name for name, count in self.filled.items() if 2 * count > len(self.missing)],
            "skewed": [self.names[j] for j in np.unique(self.source[bent])],
        }
        return [voided("gaps.unfit", **faults)] if any(faults.values()) else []

    def _following(self, response: Response, clusters: Indices | None) -> list[str]:
        return [self.names[j] for j in np.flatnonzero(follow_outcome(self.missing, response, clusters))]


def complete(
    X: Any,
    covariates: Any,
    missing: str,
    missing_values: Any = None,
    *,
    fill_features: bool = True,
    recoding: Recoding | None = None,
    y: Any = None,
) -> Completed:
    """Find the gaps of both, and fill them from each other. Without `fill_features`, those of the features are NaN.

    `missing` is "auto", which sets aside a mostly empty feature that has too few values to be tested; "impute", which
    sets aside only one that has none; or "refuse". `missing_values` are further codes for a gap, or "none" if no number
    is to be taken for one unasked. The identifiers of a `recoding` are set aside unread.
    `y` serves only to find values that were imputed class by class.
    """
    allowed = check_choice("missing", missing, MISSING) != "refuse"
    asked, recoding = MissingValues.read(missing_values), recoding or Recoding()
    table = encode(recoding.of_features(asked.blank_labels(X), asked.numbers), gaps=allowed)
    (n, width), p = table.values.shape, len(table.names)
    beside = encode_covariates(recoding.of_covariates(asked.blank_labels(covariates), n), n, gaps=allowed)
    names, source = table.names + beside.names, np.r_[table.feature, p + beside.feature]
    given = np.hstack([table.values, beside.values]) if beside.names else table.values
    values, findings = _with_gaps(given, [names[j] for j in source], asked, y)
    absent, is_feature = np.isnan(values), np.arange(len(names)) < p
    if len(source) > len(names):  # a category's first column stands for it
        absent = absent.take(np.unique(source, return_index=True)[1], axis=1)
    counts = absent.sum(axis=0) if absent.any() else np.zeros(len(names), dtype=np.intp)
    if counts.any() and not allowed:
        raise ValueError(
            f"There are codes for a gap, or imputed values, in {shortlist(np.compress(counts > 0, names))}. Let the "
            "gaps be filled with missing='auto', or pass missing_values='none' if they are real values."
        )
    too_few = (2 * counts > n) & (n - counts < _TESTABLE) if missing == "auto" else counts == n
    empty = is_feature & too_few
    _check_something_is_left(names, empty[:p], ~is_feature & (counts == n))
    filled = (counts > 0) & ~empty & (fill_features | ~is_feature)
    reasons = {int(j): f"missing in {counts[j]:,} of {n:,} rows" for j in np.flatnonzero(empty)}
    if reasons:
        findings.append(warned("gaps.set_aside", measured={names[j]: int(n - counts[j]) for j in reasons}))
        values = np.where(empty[source], 0.0, values)
    reasons |= dict.fromkeys(recoding.identifiers, "labels the clusters")
    with_gaps = values
    if filled.any():
        values = fill(values, filled[source])
    if values is not given:
        table, beside = replace(table, values=values[:, :width]), replace(beside, values=values[:, width:])
    by_name = {names[j]: int(counts[j]) for j in np.flatnonzero(filled)}
    piles = Piles.of(with_gaps, table, beside) if asked.search else None
    return Completed(table, beside.values, absent, names, source, reasons, by_name, findings, piles)


def _with_gaps(A: Array, names: list[str], asked: MissingValues, y: Any) -> tuple[Array, list[Finding]]:
    """`A` with NaN for every gap that came as a number."""
    findings = []
    if asked.numbers and (declared := is_code(A, asked.numbers)).any():
        A = np.where(declared, np.nan, A)
        findings.append(noted("gaps.declared", codes=list(asked.numbers), count=int(declared.sum())))
    A, found = unmask(A, names, y) if asked.search else (A, [])
    return A, findings + found


def _check_something_is_left(names: list[str], empty_features: Mask, empty_covariates: Mask) -> None:
    if empty_covariates.any():
        raise ValueError(f"The covariate {names[np.argmax(empty_covariates)]!r} has no values. Leave it out.")
    if empty_features.all():
        raise ValueError(
            f"Every feature lacks over half of its values, and has fewer than {_TESTABLE}. Keep the features that "
            "have any values with missing='impute', or --missing impute."
        )
