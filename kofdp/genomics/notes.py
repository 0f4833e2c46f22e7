"""The sentences on what was analysed."""

import numpy as np

from kofdp._base.checks import shortlist
from kofdp.genomics.filters import in_words, reason_counts
from kofdp.genomics.joint import Statistics
from kofdp.genomics.prepare import Prepared
from kofdp.genomics.settings import Settings


def describe(prepared: Prepared, statistics: Statistics, settings: Settings) -> list[str]:
    """Sentences that account for every sample and every variant."""
    phenotypes, kept = prepared.phenotypes, statistics.grouping.groups >= 0
    trait = "a quantitative trait"
    if phenotypes.classes is not None:
        trait = "{1:,} cases and {0:,} controls".format(*np.bincount(phenotypes.classes))
    notes = [
        f"Samples: {len(phenotypes.y):,} analysed, with {trait}; {_dropped(phenotypes.dropped)}.",
        f"Variants: {kept.sum():,} analysed; {_dropped(reason_counts(statistics.grouping.dropped))}.",
        f"Groups: {len(statistics.W):,} at a resolution of {settings.resolution:g}, "
        f"with {statistics.grouping.is_representative.sum():,} representatives; "
        f"{statistics.in_lasso.sum():,} groups reached the joint lasso. Blocks: {len(prepared.blocks):,}.",
    ]
    if phenotypes.ranked:
        notes.append("The trait is skewed or heavy-tailed, so the normal scores of its ranks were analysed.")
    if (missing := prepared.scan.missing[kept].mean()) > 0:
        notes.append(f"Missing calls, {100 * missing:.2g}% of all, were replaced by the variant's mean.")
    if settings.n_pcs:
        notes.append(f"Principal components among the covariates: {settings.n_pcs}.")
    chromosomes = prepared.genome.variants.chromosome[kept].unique()
    if special := [name for name in ("X", "Y", "XY", "MT") if name in chromosomes]:
        notes.append(
            f"Calls on {shortlist(special)} are used as coded, with a haploid call as 0 or 2: "
            "keep sex among the covariates."
        )
    return notes


def _dropped(counts: dict[str, int]) -> str:
    return f"{sum(counts.values()):,} dropped ({in_words(counts)})" if counts else "none dropped"
