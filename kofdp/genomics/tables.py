"""The tables of variants, of loci, of regions and of credible sets."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.genotypes.filters import Census
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.ld.grouping import Grouping, lead_columns
from kofdp.genomics.regions.credible_sets import CredibleSet

_REGION_COLUMNS = {
    "chromosome": object,
    "start": np.int64,
    "end": np.int64,
    "lead": object,
    "p_value": np.float64,
    "n_variants": np.int64,
    "members": object,
    "z": np.float64,
    "lead_position": np.int64,
    "effect_allele": object,
    "other_allele": object,
}
_SET_COLUMNS = {"region": object, "signal": np.int64, "variant": object, "pip": np.float64}


def variant_table(genome: Genome, scan: Census, grouping: Grouping) -> pd.DataFrame:
    """A row for each variant of the files. Only dosages have a column of `info`."""
    return genome.variants.assign(
        frequency=scan.frequency,
        missing=scan.missing,
        group=grouping.groups,
        representative=grouping.is_representative,
        dropped=grouping.dropped,
        **({} if np.isnan(scan.info).all() else {"info": scan.info}),
    )


def locus_table(genome: Genome, grouping: Grouping, W: Array, direction: Indices) -> pd.DataFrame:
    """A row for each group. `direction` is the sign of the effect of its lead's first allele."""
    ordered = genome.variants.assign(group=grouping.groups).iloc[genome.order]
    ordered = ordered[ordered.group >= 0].sort_values("group", kind="stable")
    members, names = ordered.groupby("group"), ordered.variant.tolist()
    lead = genome.variants.iloc[grouping.leads].reset_index(drop=True)
    columns = {
        "chromosome": lead.chromosome,
        "start": members.position.min(),
        "end": members.position.max(),
        "lead": lead.variant,
        "lead_position": lead.position,
        "effect_allele": lead.allele_1,
        "other_allele": lead.allele_2,
        "direction": direction,
        "W": W,
        "n_variants": members.size(),
        "members": [" ".join(names[a:b]) for a, b in pairwise([0, *members.size().cumsum().tolist()])],
    }
    return pd.DataFrame(columns).rename_axis("group")


def lead_tests(leads: pd.DataFrame) -> dict[str, Array]:
    """The z-score of each of these rows of the variants, and its two-sided p-value."""
    return {"z": (z := leads.z.to_numpy()), "p_value": 2 * ndtr(-np.abs(z))}


def along_the_genome(variants: pd.DataFrame, regions: Sequence[Indices]) -> Indices:
    """The order of the `regions`, which are rows of `variants`: by chromosome as the groups are, then by position."""
    firsts = variants.iloc[[region[0] for region in regions]]
    return np.lexsort((firsts.position, firsts.groupby("chromosome").group.transform("min")))


def region_leads(variants: pd.DataFrame, regions: Sequence[Indices]) -> Indices:
    """The row of each region's variant with the largest z-score."""
    sizes = [len(region) for region in regions]
    if not sizes:
        return np.arange(0)
    rows = np.concatenate(regions)
    strength = np.nan_to_num(np.abs(variants.z.to_numpy()[rows]))
    return rows[lead_columns(np.repeat(np.arange(len(sizes)), sizes), strength)]


def region_table(variants: pd.DataFrame, regions: Sequence[Indices]) -> pd.DataFrame:
    """A row for each of the `regions`, whose rows of `variants` are in the order of their positions."""
    if not len(regions):
        return pd.DataFrame(columns=list(_REGION_COLUMNS)).astype(_REGION_COLUMNS)
    lead = variants.iloc[region_leads(variants, regions)].reset_index(drop=True)
    names, positions = variants.variant.to_numpy(), variants.position.to_numpy()
    columns = {
        "chromosome": lead.chromosome,
        "start": [positions[region[0]] for region in regions],
        "end": [positions[region[-1]] for region in regions],
        "lead": lead.variant,
        "n_variants": [len(region) for region in regions],
        "members": [" ".join(names[region]) for region in regions],
        "lead_position": lead.position,
        "effect_allele": lead.allele_1,
        "other_allele": lead.allele_2,
    }
    return pd.DataFrame(columns | lead_tests(lead))[list(_REGION_COLUMNS)].astype(_REGION_COLUMNS)


def region_locus_table(regions: pd.DataFrame, strengths: Array) -> pd.DataFrame:
    """A `region_table` with the columns of `locus_table`."""
    first = ["chromosome", "start", "end", "lead", "lead_position", "effect_allele", "other_allele"]
    direction = np.sign(regions.z.fillna(0)).astype(np.intp)
    table = regions[first].assign(direction=direction, W=strengths).join(regions[["n_variants", "members"]])
    return table.rename_axis("group")


def credible_set_table(variants: pd.DataFrame, sets: Mapping[str, Sequence[CredibleSet]]) -> pd.DataFrame:
    """A row for each variant of each of the `sets`, which are listed under the names of their regions."""
    names = variants.variant.to_numpy()
    rows = [
        (region, signal, name, chance)
        for region, own in sets.items()
        for signal, found in enumerate(own, start=1)
        for name, chance in zip(names[found.variants], found.chances, strict=True)
    ]
    return pd.DataFrame(rows, columns=list(_SET_COLUMNS)).astype(_SET_COLUMNS)
