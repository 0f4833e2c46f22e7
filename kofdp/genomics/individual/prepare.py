"""From files and phenotypes to blocks of usable variants, before any knockoff is drawn."""

from dataclasses import dataclass, field, replace

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.memory import check_memory
from kofdp.design.columns.adjustment import Adjustment
from kofdp.findings import Finding
from kofdp.genomics.genotypes import filters
from kofdp.genomics.genotypes.genome import Cohort, Genome, Genotypes
from kofdp.genomics.individual.associations import Associations, associate, leave_chromosomes_out
from kofdp.genomics.individual.outcome import Outcome, model_outcome
from kofdp.genomics.individual.relatedness.ancestry import Ancestry, find_ancestry
from kofdp.genomics.individual.relatedness.control import (
    GenomicControl,
    control_for_a_stretch,
    control_for_what_is_left,
)
from kofdp.genomics.individual.relatedness.families import Families
from kofdp.genomics.individual.relatedness.heritability import family_share, remaining_share, whole_share
from kofdp.genomics.individual.relatedness.kinship import Kinship, genomic_kinship
from kofdp.genomics.individual.relatedness.markers import MOST_MARKERS, common, unlinked_halves
from kofdp.genomics.ld.cuts import MOST_JOINED, Block, cut_blocks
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
    ancestry, faults
        What is adjusted for, and what could break the bounds even so.
    unadjusted
        If it is adjusted for at all, the genomic inflation without that.
    kinship, signals
        If it is adjusted for, the share of the noise that follows it; and the clear signals taken out before.
    left_out
        The tests that leave each variant's chromosome out of the kinship, where those differ from the plain ones.
    control
        What the tests must allow for, where ancestry cannot be seen or is not wholly adjusted for.
    """

    genome: Genome
    phenotypes: Phenotypes
    cohort: Cohort
    scan: filters.Census
    outcome: Outcome
    blocks: list[Block]
    crossings: Array
    ancestry: Ancestry
    faults: list[Finding]
    unadjusted: float | None = None
    kinship: float | None = None
    signals: Indices = field(default_factory=lambda: np.arange(0))
    left_out: Associations | None = None
    control: GenomicControl | None = None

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


def prepare(
    genome: Genome, phenotypes: Phenotypes, settings: Settings, workers: Workers, whole: Genome | None = None
) -> Prepared:
    """Filter samples and variants, see to their ancestry, model the trait, and cut the blocks.

    Where `genome` is a part of the files, ancestry is estimated from the `whole`.
    """
    phenotypes.adjustment()  # refuse an unusable trait before any genotype is read
    if workers.scheduler is None:
        width = min(MOST_JOINED * settings.block_size, int(genome.variants.chromosome.value_counts().max()))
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
    markers, frequency = _markers(genome, scan, phenotypes, settings, workers, whole)
    may_rank = settings.trait_type == "auto"
    outcome = model_outcome(phenotypes, None, may_rank=may_rank)
    ancestry = find_ancestry(
        replace(markers, adjustment=outcome.plain), frequency, outcome.clusters, settings
    )
    blocks, crossings = cut_blocks(
        genome, cohort, outcome.plain, scan.dropped == "", settings.block_size, workers
    )
    prepared = Prepared(
        genome, phenotypes, cohort, scan, outcome, blocks, crossings, ancestry, []
    ).with_outcome(outcome)
    if ancestry.adjusts:
        prepared = _adjusted(prepared, markers, may_rank=may_rank)
    if settings.looks_for_ancestry and not ancestry.whole:
        prepared = replace(prepared, control=_control(prepared, markers, frequency))
    return replace(prepared, faults=ancestry.faults(prepared.outcome.target, settings))


def _control(prepared: Prepared, markers: Genotypes, frequency: Array) -> GenomicControl | None:
    cohort, target = replace(markers.cohort, whitening=prepared.outcome.whitening), prepared.outcome.target
    markers = replace(markers, cohort=cohort, adjustment=prepared.adjustment)
    if (halves := unlinked_halves(common(markers, frequency))) is None:
        return control_for_a_stretch(markers, target)
    return control_for_what_is_left(halves, target)


def _markers(
    genome: Genome,
    scan: filters.Census,
    phenotypes: Phenotypes,
    settings: Settings,
    workers: Workers,
    whole: Genome | None,
) -> tuple[Genotypes, Array]:
    """The usable variants of the `genome`, or evenly spaced ones of the `whole`; and all variants' frequencies."""
    cohort = (whole or genome).cohort(phenotypes.samples)
    if whole is not None:
        rows = _in_order(whole, filters.placed(whole.variants))
        thinned = np.isin(np.arange(len(whole.variants)), rows[:: -(-len(rows) // MOST_MARKERS)])
        if ((wide := filters.scan(whole, cohort, thinned, settings, workers)).dropped != "").all():
            return _markers(genome, scan, phenotypes, settings, workers, None)
        genome, scan = whole, wide
    rows = _in_order(genome, scan.dropped == "")
    return Genotypes(
        genome, cohort, Adjustment(np.empty((cohort.n_samples, 0))), rows, workers
    ), scan.frequency


def _in_order(genome: Genome, kept: Mask) -> Indices:
    return genome.order[kept[genome.order]]


def _adjusted(prepared: Prepared, markers: Genotypes, *, may_rank: bool) -> Prepared:
    """With the components among the covariates, and whitened by the kinship."""
    ancestry, workers = prepared.ancestry, markers.workers
    plain = associate(prepared.genotypes(workers), prepared.outcome.y)
    prepared = replace(prepared, unadjusted=plain.inflation)
    if ancestry.components is not None:
        prepared = prepared.with_outcome(
            model_outcome(prepared.phenotypes, ancestry.components, may_rank=may_rank)
        )
    if ancestry.families is not None:
        return with_families(prepared, ancestry.families)
    if not ancestry.whole:
        return prepared
    tested, outcome = prepared.genotypes(workers), prepared.outcome
    if ancestry.components is not None:
        plain = associate(tested, outcome.y)
    cohort = replace(markers.cohort, whitening=outcome.whitening)
    kinship = genomic_kinship(markers := replace(markers, cohort=cohort, adjustment=outcome.adjustment))
    share = whole_share(kinship, outcome.target, outcome.adjustment.dof)
    left_out = leave_chromosomes_out(plain, tested, outcome.target, markers, share, kinship.span)
    return replace(with_kinship(prepared, kinship, workers), left_out=left_out)


def with_families(prepared: Prepared, families: Families) -> Prepared:
    """Whiten the trait, the covariates and the genotypes by the share of the noise that follows the `families`."""
    share = family_share(families, prepared.outcome.target, prepared.adjustment)
    whitened = prepared.outcome.whitened_with_covariates(families.whitening(share))
    return replace(prepared, kinship=share).with_outcome(whitened)


def with_kinship(prepared: Prepared, kinship: Kinship, workers: Workers) -> Prepared:
    """Whiten the trait and the genotypes by the share of the noise that follows the `kinship`."""
    share, signals = remaining_share(kinship, prepared.outcome.target, prepared.genotypes(workers))
    whitened = prepared.outcome.whitened(kinship.whitening(share))
    return replace(prepared, kinship=share, signals=signals).with_outcome(whitened)
