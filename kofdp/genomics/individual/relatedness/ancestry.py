"""What to do about population structure and relatives. The trait has no say in the choice."""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.findings import Finding, assumed, refused, voided
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.components import (
    Structure,
    find_structure,
    principal_components,
    refined,
)
from kofdp.genomics.individual.relatedness.families import Families, find_families
from kofdp.genomics.individual.relatedness.kinship import can_decompose
from kofdp.genomics.individual.relatedness.markers import common, unlinked_halves
from kofdp.genomics.individual.relatedness.relatives import HARMLESS, Comparison, Relatives
from kofdp.genomics.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Ancestry:
    """Attributes
    ----------
    components
        The principal components to adjust for.
    whole, families
        Whether to adjust for the kinship of all pairs; or else the families, for a sparse one.
    relatives
        Those that were seen beyond the components. None if they were not looked for, or could not be.
    relatives_left, structure_left
        What none of this adjusts for.
    """

    components: Array | None = None
    whole: bool = False
    families: Families | None = None
    relatives: Relatives | None = None
    relatives_left: Relatives | None = None
    structure_left: Structure | None = None

    @property
    def n_pcs(self) -> int:
        return 0 if self.components is None else self.components.shape[1]

    @property
    def kinship(self) -> str:
        """Which is used: "whole", "sparse", or "" for none."""
        return "whole" if self.whole else "" if self.families is None else "sparse"

    @property
    def adjusts(self) -> bool:
        return bool(self.n_pcs or self.kinship)

    @property
    def is_unchecked(self) -> bool:
        """Whether the variants were too few or too close to show any, and no kinship of all pairs covers it."""
        return self.relatives is None and not self.whole

    def faults(self, target: Array, settings: Settings) -> list[Finding]:
        """What is left that could break the bounds for the adjusted trait `target`."""
        if self.is_unchecked and not settings.looks_for_ancestry:
            return [assumed("ancestry.unchecked")]
        if self.structure_left is not None and (excess := self.structure_left.inflation(target)) > HARMLESS:
            return [voided("ancestry.structure_ignored", n_pcs=self.n_pcs, inflation=excess)]
        if (left := self.relatives_left) is None or not left.matter:
            return []
        if not settings.kinship or (self.structure_left is not None and not settings.n_pcs):
            return [voided("ancestry.relatives_ignored", load=left.load)]
        return [refused("ancestry.relatives_beyond_reach", samples=len(target), load=left.load)]


def find_ancestry(
    genotypes: Genotypes, frequency: Array, clusters: Indices | None, settings: Settings
) -> Ancestry:
    """From `genotypes` that are adjusted for the covariates. Relatives within one of the `clusters` do not count."""
    n, asked = genotypes.cohort.n_samples, None
    if not isinstance(settings.n_pcs, str) and settings.n_pcs:
        asked = principal_components(
            replace(genotypes, adjustment=Adjustment(np.empty((n, 0)))), settings.n_pcs
        )
    may_use_kinship, must = bool(settings.kinship), settings.kinship not in ("auto", False)
    if must and can_decompose(n):
        return Ancestry(components=asked, whole=True)

    markers, components = common(genotypes, frequency), asked
    if (halves := unlinked_halves(markers)) is None:
        families = find_families(_given(markers, asked)) if must and len(markers.variants) else None
        return Ancestry(components=asked, families=families)
    structure = find_structure(*halves)
    if structure is not None and settings.n_pcs:
        # Not the caller's own components: those that are only LD would make unrelated samples look related.
        markers = _given(markers, found := refined(structure, markers))
        if settings.n_pcs == "auto":
            components, structure = found, None
    comparison = Comparison.of(*(replace(half, adjustment=markers.adjustment) for half in halves))
    relatives = comparison.relatives(clusters)
    if may_use_kinship and relatives.matter and can_decompose(n):
        # It holds the structure too. Among many relatives the components are families, and would only cost power.
        return Ancestry(components=asked, whole=True, relatives=relatives)

    families, left = None, relatives
    if must or (may_use_kinship and (relatives.related or relatives.matter)):
        families = find_families(markers)
        left = comparison.relatives(clusters, families.labels)
    return Ancestry(
        components=components,
        families=families if families is not None and families.n_related else None,
        relatives=relatives,
        relatives_left=left,
        structure_left=structure,
    )


def _given(genotypes: Genotypes, components: Array | None) -> Genotypes:
    if components is None:
        return genotypes
    return replace(
        genotypes, adjustment=Adjustment(np.hstack([genotypes.adjustment.basis[:, 1:], components]))
    )
