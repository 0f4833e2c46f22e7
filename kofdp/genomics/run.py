"""The genome-wide run, from PLINK files to loci."""

import warnings
from typing import Any

import numpy as np

from kofdp._base.checks import check_fraction
from kofdp._base.memory import check_memory
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.contest import Contest
from kofdp.genomics import tables
from kofdp.genomics.filters import warn_of_empty_chromosomes
from kofdp.genomics.genome import BedPaths, Genome
from kofdp.genomics.joint import Statistics, joint_statistics, start_search
from kofdp.genomics.loci import Loci, as_loci
from kofdp.genomics.notes import describe
from kofdp.genomics.phenotypes import match_phenotypes
from kofdp.genomics.prepare import Prepared, prepare
from kofdp.genomics.screening import screen_block
from kofdp.genomics.settings import Settings
from kofdp.genomics.workers import Workers, open_workers

# For each sample and representative: its column and its knockoff's in float32, held three times.
LASSO_BYTES = 24
_STRONG_LD = 0.8


def select_loci(
    bed_path: BedPaths,
    y: Any,
    covariates: Any = None,
    alpha: float = 0.1,
    delta: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    *,
    max_fdp: float | None = None,
    method: str = "calibrated",
    trait_type: str = Settings.trait_type,
    n_pcs: int = Settings.n_pcs,
    resolution: float = Settings.resolution,
    min_maf: float = Settings.min_maf,
    max_missing: float = Settings.max_missing,
    max_sample_missing: float = Settings.max_sample_missing,
    block_size: int = Settings.block_size,
    screen: int = Settings.screen,
    scheduler: Any = None,
    verbose: bool = False,
) -> Loci:
    """Select groups of variants in LD that matter for a trait, and bound the share of false ones.

    The guarantee is approximate: the knockoffs are Gaussian, and relatedness and population structure can
    break them.

    Parameters
    ----------
    bed_path
        A PLINK 1 .bed beside its .bim and .fam, or a list of them, such as one for each chromosome.
    y, covariates
        pandas objects are matched by identifier: an index of IID or of FID and IID, or columns of those names.
        A plain array must have an entry for each line of the (first) .fam, in that order. NaN, "NA" and -9 are
        missing. Text and categorical covariates get an indicator for each level. If `y` is None, it is the
        .fam's sixth column.
    alpha, delta
        The FDR level of the selection, and the chance that any of the bounds fails.
    random_state
        The seed. The result does not depend on `n_jobs` or `scheduler`.
    n_jobs
        How many processes work on the blocks, as in joblib.
    max_fdp
        If set, select the largest set whose FDP is certified to be at most this.
    method
        The envelope, one of `preordered.METHODS`.
    trait_type
        "quantitative", "case-control" (1 and 2 with 0 missing, or 0 and 1), or "auto" to tell from the values.
        "auto" also replaces a skewed or heavy-tailed trait by the normal scores of its ranks.
    n_pcs
        How many principal components of the genotypes to add to the covariates.
    resolution
        Groups join while their mean absolute correlation is at least this. Higher gives smaller groups.
    min_maf, max_missing, max_sample_missing
        The least frequency of a minor allele, and the largest share of missing calls in a variant and a sample.
    block_size
        The most variants in a block. It should be several times the number that LD spans.
    screen
        The most representatives in the joint lasso.
    scheduler
        The address of a Dask scheduler, or a Dask client. Its workers must see the files at the same paths.
    verbose
        Show progress on standard error.
    """
    settings = Settings(
        trait_type, n_pcs, resolution, min_maf, max_missing, max_sample_missing, block_size, screen
    )
    _check_levels(alpha, delta, max_fdp, method)
    seed = seed_sequence(random_state)
    genome = Genome(bed_path)
    phenotypes = match_phenotypes(genome, y, covariates, trait_type)
    _check_lasso_memory(len(phenotypes.y), len(genome.variants), screen)
    with open_workers(n_jobs, scheduler, verbose) as workers:
        prepared = prepare(genome, phenotypes, settings, workers)
        statistics = _score(prepared, settings, seed, workers)
    warn_of_empty_chromosomes(genome.variants, statistics.grouping.dropped)
    _warn_of_strong_ld(prepared)
    return _as_loci(prepared, statistics, settings, alpha, delta, max_fdp, method)


def _check_levels(alpha: float, delta: float, max_fdp: float | None, method: str) -> None:
    """Fail now, and not after the genome has been read."""
    Contest.of(np.ones(1), None, delta, method).select(check_fraction("alpha", alpha), max_fdp)


def _check_lasso_memory(n_samples: int, n_variants: int, screen: int) -> None:
    check_memory(
        LASSO_BYTES * n_samples * min(screen, n_variants),
        f"The joint lasso on {n_samples:,} samples",
        f"Let fewer than {screen:,} representatives through the screen, or use a larger machine.",
    )


def _score(
    prepared: Prepared, settings: Settings, seed: np.random.SeedSequence, workers: Workers
) -> Statistics:
    """Draw each block's knockoffs, screen its groups, and fit the best of all blocks together."""
    search = start_search(prepared, settings.screen, seed)
    shared = prepared.cohort, prepared.adjustment, settings.resolution, search
    blocks = workers.map("Knockoffs", screen_block, prepared.blocks, *shared)
    return joint_statistics(prepared, blocks, search, settings.screen)


def _warn_of_strong_ld(prepared: Prepared) -> None:
    if strong := np.count_nonzero(prepared.crossings > _STRONG_LD):
        warnings.warn(
            f"{strong:,} of the {len(prepared.crossings):,} cuts between blocks part variants with a correlation "
            f"above {_STRONG_LD:g}. A locus beside such a cut can be false more often than the bound allows. "
            "Raise the block size, or thin the variants.",
            stacklevel=3,
        )


def _as_loci(
    prepared: Prepared,
    statistics: Statistics,
    settings: Settings,
    alpha: float,
    delta: float,
    max_fdp: float | None,
    method: str,
) -> Loci:
    genome, grouping, W = prepared.genome, statistics.grouping, statistics.W
    table = tables.locus_table(genome, grouping, W, statistics.direction)
    return as_loci(
        Contest.of(W, table.lead.to_numpy(dtype=object), delta, method),
        alpha,
        max_fdp,
        table,
        tables.variant_table(genome, prepared.scan, grouping),
        np.full(len(W), np.nan),
        samples=prepared.phenotypes.samples,
        dropped_samples=prepared.phenotypes.dropped,
        trait_type=prepared.phenotypes.trait_type,
        notes=describe(prepared, statistics, settings),
    )
