"""From files and phenotypes to blocks of usable variants, before any knockoff is drawn."""

from dataclasses import dataclass, field, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.memory import check_memory
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes import filters
from kofdp.genomics.genotypes.genome import Cohort, Genome, Genotypes
from kofdp.genomics.individual.outcome import Outcome, model_outcome
from kofdp.genomics.individual.relatedness.components import principal_components
from kofdp.genomics.individual.relatedness.heritability import remaining_share
from kofdp.genomics.individual.relatedness.kinship import Kinship, check_kinship_size, genomic_kinship
from kofdp.genomics.individual.relatedness.relatives import Relatives, find_relatives
from kofdp.genomics.ld.cuts import Block, cut_blocks
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.phenotypes.reading import Phenotypes
from kofdp.genomics.settings import Settings

# Measured peaks: bytes for each sample and variant of a block, and for each pair of a block's variants.
BLOCK_BYTES, _PAIR_BYTES = 24, 100


@dataclass(frozen=True)
class Prepared:
    """What every block shares.

    Attributes
    ----------
    crossings
        The largest absolute correlation across each cut.
    relatives
        Any that were found, and that nothing adjusts for.
    kinship, signals
        If it is adjusted for, the share of the noise that follows it; and the clear signals taken out before.
    """

    genome: Genome
    phenotypes: Phenotypes
    cohort: Cohort
    scan: filters.Census
    components: Array | None
    outcome: Outcome
    blocks: list[Block]
    crossings: Array
    relatives: Relatives | None = None
    kinship: float | None = None
    signals: Indices = field(default_factory=lambda: np.arange(0))

    @property
    def adjustment(self) -> Adjustment:
        return self.outcome.adjustment

    @property
    def variants(self) -> Indices:
        """Those in the blocks, along the genome."""
        return np.concatenate([block.piece.variants for block in self.blocks])

    def genotypes(self, workers: Workers) -> Genotypes:
        return Genotypes(self.genome, self.cohort, self.adjustment, self.variants, workers)

    def with_outcome(self, outcome: Outcome) -> "Prepared":
        """The genotypes are then read as the `outcome` is whitened."""
        return replace(self, outcome=outcome, cohort=replace(self.cohort, whitening=outcome.whitening))


def prepare(genome: Genome, phenotypes: Phenotypes, settings: Settings, workers: Workers) -> Prepared:
    """Filter samples and variants, model the trait, cut the blocks, and see to relatives."""
    phenotypes.adjustment()  # refuse an unusable trait before any genotype is read
    if settings.kinship:
        check_kinship_size(len(phenotypes.y))
    if workers.scheduler is None:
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
    variants = np.concatenate(list(genome.chromosomes(kept).values()))
    centred = Genotypes(genome, cohort, Adjustment(np.empty((cohort.n_samples, 0))), variants, workers)
    if settings.n_pcs:
        components = principal_components(centred, settings.n_pcs)
    outcome = model_outcome(phenotypes, components, may_rank=settings.trait_type == "auto")
    blocks, crossings = cut_blocks(genome, cohort, outcome.plain, kept, settings.block_size, workers)
    prepared = Prepared(
        genome, phenotypes, cohort, scan, components, outcome, blocks, crossings
    ).with_outcome(outcome)
    if settings.kinship:
        return with_kinship(prepared, genomic_kinship(prepared.genotypes(workers)), workers)
    relatives = find_relatives(replace(centred, adjustment=outcome.plain), scan.frequency, outcome.clusters)
    return replace(prepared, relatives=relatives)


def with_kinship(prepared: Prepared, kinship: Kinship, workers: Workers) -> Prepared:
    """Whiten the trait and the genotypes by the share of the noise that follows the `kinship`."""
    share, signals = remaining_share(kinship, prepared.outcome.target, prepared.genotypes(workers))
    whitened = prepared.outcome.whitened(kinship.whitening(share))
    return replace(prepared, kinship=share, signals=signals).with_outcome(whitened)
