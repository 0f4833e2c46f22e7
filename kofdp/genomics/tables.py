"""The tables of variants, of loci and of regions."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.genotypes.filters import Census
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.ld.grouping import Grouping, lead_columns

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


def lead_tests(variants: pd.DataFrame, leads: pd.Series) -> dict[str, Array]:
    """The z-score of each of the `leads`, from that column of the `variants`, and its two-sided p-value."""
    z = variants.z.to_numpy()[pd.Index(variants.variant).get_indexer(leads)]
    return {"z": z, "p_value": 2 * ndtr(-np.abs(z))}


def region_table(variants: pd.DataFrame, regions: Sequence[Indices]) -> pd.DataFrame:
    """A row for each of the `regions`, which are rows of `variants`, with the strongest lead first."""
    rows = []
    for region in regions:
        own = variants.iloc[region].sort_values("position", kind="stable")
        lead = own.iloc[lead_columns(np.zeros(len(own), dtype=np.intp), own.z.abs().fillna(0).to_numpy())[0]]
        place = lead.chromosome, own.position.min(), own.position.max(), lead.variant
        tested = 2 * ndtr(-abs(lead.z)), len(own), " ".join(own.variant), lead.z
        rows.append((*place, *tested, lead.position, lead.allele_1, lead.allele_2))
    table = pd.DataFrame(rows, columns=list(_REGION_COLUMNS)).astype(_REGION_COLUMNS)
    return table.sort_values("z", key=np.abs, ascending=False, kind="stable", ignore_index=True)
