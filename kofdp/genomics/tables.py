"""The tables of variants and of loci, and the sentences on what was analysed."""

import numpy as np
import pandas as pd

from kofdp._base.checks import shortlist
from kofdp.genomics.filters import in_words, reason_counts
from kofdp.genomics.joint import Statistics
from kofdp.genomics.prepare import Prepared
from kofdp.genomics.settings import Settings


def variant_table(prepared: Prepared, statistics: Statistics) -> pd.DataFrame:
    """A row for each line of the .bim files."""
    return prepared.genome.variants.assign(
        frequency=prepared.scan.frequency,
        missing=prepared.scan.missing,
        group=statistics.groups,
        representative=statistics.is_representative,
        dropped=statistics.dropped,
    )


def locus_table(prepared: Prepared, statistics: Statistics) -> pd.DataFrame:
    """A row for each group."""
    variants = prepared.genome.variants
    ordered = variants.assign(group=statistics.groups).iloc[prepared.genome.order]
    members = ordered[ordered.group >= 0].groupby("group")
    lead = variants.iloc[statistics.leads].reset_index(drop=True)
    columns = {
        "chromosome": lead.chromosome,
        "start": members.position.min(),
        "end": members.position.max(),
        "lead": lead.variant,
        "lead_position": lead.position,
        "effect_allele": lead.allele_1,
        "other_allele": lead.allele_2,
        "direction": statistics.direction,
        "W": statistics.W,
        "n_variants": members.size(),
        "members": members.variant.agg(" ".join),
    }
    return pd.DataFrame(columns).rename_axis("group")


def describe(prepared: Prepared, statistics: Statistics, settings: Settings) -> list[str]:
    """Sentences that account for every sample and every variant."""
    phenotypes, kept = prepared.phenotypes, statistics.groups >= 0
    trait = "a quantitative trait"
    if phenotypes.classes is not None:
        trait = "{1:,} cases and {0:,} controls".format(*np.bincount(phenotypes.classes))
    notes = [
        f"Samples: {len(phenotypes.y):,} analysed, with {trait}; {_dropped(phenotypes.dropped)}.",
        f"Variants: {kept.sum():,} analysed; {_dropped(reason_counts(statistics.dropped))}.",
        f"Groups: {len(statistics.W):,} at a resolution of {settings.resolution:g}, "
        f"with {statistics.is_representative.sum():,} representatives; "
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
