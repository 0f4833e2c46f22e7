"""What is known of the dependence between a fit's rows."""

from dataclasses import dataclass, field, replace

import pandas as pd

from kofdp._base.arrays import Indices
from kofdp.design.columns.levels import MOST_INDICATORS
from kofdp.design.columns.recoding import Recoding
from kofdp.design.dependence.drift import Drift
from kofdp.design.dependence.groupings import Grouping
from kofdp.findings import Finding, approximated, repaired, voided

_NAMES = {"waves": "wave", "cycle": "place in cycle", "stretches": "stretch of rows"}


@dataclass(frozen=True)
class Dependence:
    """Attributes
    ----------
    clusters
        Each row's cluster, numbered in order of first appearance; or None if the rows are taken as independent.
    serial
        Whether the clusters are stretches of a series, and not subjects.
    findings
        What was found. It is empty if the caller said all there is.
    strata
        Those that the caller gave, split by any grouping that has too many levels for a covariate.
    recoding
        What the groupings change in the columns.
    found
        Whether the clusters are not the caller's.
    drift
        Of a few features, along the rows or the clusters.
    """

    clusters: Indices | None = None
    serial: bool = False
    findings: tuple[Finding, ...] = ()
    strata: Indices | None = None
    recoding: Recoding = field(default_factory=Recoding)
    found: bool = False
    drift: Drift | None = None

    def without_categories(self) -> "Dependence":
        """With any numbered sites left as numbers, which voids the guarantee."""
        findings = tuple(
            voided("rows.codes_kept", **each.values) if each.code == "rows.codes" else each
            for each in self.findings
        )
        return replace(self, findings=findings, recoding=replace(self.recoding, categories=()))

    def with_drift(self, drift: Drift, names: list[str]) -> "Dependence":
        finding = repaired("rows.drifting_features", names=[names[j] for j in drift.features])
        return replace(self, findings=(*self.findings, finding), drift=drift)

    def with_groupings(self, beside: list[Grouping], names: list[str]) -> "Dependence":
        """A column of codes becomes a category, and any other grouping a covariate or, if it is fine, strata."""
        findings, categories, covariates, strata = list(self.findings), [], dict[str, Indices](), self.strata
        for each in beside:
            count = int(each.groups.max()) + 1
            if each.column is not None:
                categories.append(each.column)
                findings.append(repaired("rows.codes", name=names[each.column], count=count))
                continue
            findings.append(repaired(f"rows.{each.kind}", count=count))
            if count > MOST_INDICATORS:
                strata = pd.factorize(each.groups + (0 if strata is None else count * strata))[0]
            else:
                name = _NAMES[each.kind]
                covariates[f"{name} {len(covariates) + 1}" if name in covariates else name] = each.groups
        if beside:
            findings.append(approximated("rows.chosen_groups"))
        recoding = replace(self.recoding, categories=tuple(categories), covariates=covariates)
        return replace(self, findings=tuple(findings), strata=strata, recoding=recoding)
