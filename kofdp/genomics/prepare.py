"""From files and phenotypes to blocks of usable variants, before any knockoff is drawn."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.memory import check_memory
from kofdp.design.adjustment import Adjustment
from kofdp.genomics import filters
from kofdp.genomics.components import principal_components
from kofdp.genomics.cuts import Block, cut_blocks
from kofdp.genomics.genome import Cohort, Genome
from kofdp.genomics.phenotypes import Phenotypes
from kofdp.genomics.settings import Settings
from kofdp.genomics.workers import Workers

# Measured peaks: bytes for each sample and variant of a block, and for each pair of a block's variants.
BLOCK_BYTES, _PAIR_BYTES = 24, 100


@dataclass(frozen=True)
class Prepared:
    """What every block shares. `crossings` holds the largest absolute correlation across each cut."""

    genome: Genome
    phenotypes: Phenotypes
    cohort: Cohort
    scan: filters.Scan
    adjustment: Adjustment
    blocks: list[Block]
    crossings: Array


def prepare(genome: Genome, phenotypes: Phenotypes, settings: Settings, workers: Workers) -> Prepared:
    """Filter samples and variants, add principal components to the covariates, and cut the blocks."""
    phenotypes.adjustment()  # refuse an unusable trait before any genotype is read
    if workers.client is None:
        width = min(settings.block_size, int(genome.variants.chromosome.value_counts().max()))
        check_memory(
            width * (BLOCK_BYTES * len(phenotypes.y) + _PAIR_BYTES * width),
            f"A block of {width:,} variants",
            "Lower the block size.",
        )
    placed = filters.placed(genome.variants)
    cohort = genome.cohort(phenotypes.samples)
    scan = filters.scan(genome, cohort, placed, settings, workers)
    if (poor := scan.sample_missing > settings.max_sample_missing).any():
        phenotypes = phenotypes.without({filters.UNCALLED: poor})
        phenotypes.adjustment()
        cohort = genome.cohort(phenotypes.samples)
        scan = filters.scan(genome, cohort, placed, settings, workers)
    filters.check_genome_left(scan.dropped)
    kept, components = scan.dropped == "", None
    if settings.n_pcs:
        variants = np.concatenate(list(genome.chromosomes(kept).values()))
        components = principal_components(genome, cohort, variants, settings.n_pcs, workers)
    adjustment = phenotypes.adjustment(components)
    if settings.trait_type == "auto":
        phenotypes = phenotypes.tamed(adjustment)
    blocks, crossings = cut_blocks(genome, cohort, adjustment, kept, settings.block_size, workers)
    return Prepared(genome, phenotypes, cohort, scan, adjustment, blocks, crossings)
