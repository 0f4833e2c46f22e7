"""Which variants and samples are fit to analyse."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.findings import Finding, warned
from kofdp.genomics.genotypes.columns import CONSTANT, tally
from kofdp.genomics.genotypes.genome import Cohort, Genome, Piece
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.settings import Settings

UNPLACED = "no chromosome or position"
UNCALLED = "too many missing calls"
MONOMORPHIC = "the same in all samples"
RARE = "minor allele too rare"
UNCERTAIN = "poorly imputed"
EXPLAINED = "explained by the covariates"


@dataclass(frozen=True)
class Census:
    """What one pass over the genotypes found.

    Attributes
    ----------
    frequency, missing
        For each variant, the frequency of its first allele and the share of missing calls; NaN if unplaced.
    dropped
        For each variant the reason to drop it, or "".
    sample_missing
        For each sample, the share of missing calls among the variants that have few.
    info
        For each variant of dosages, the quality of its imputation; NaN for hard calls.
    """

    frequency: Array
    missing: Array
    dropped: Array
    sample_missing: Array
    info: Array


def placed(variants: pd.DataFrame) -> Array:
    """Mask of the variants whose neighbours are known. The others could be in LD with any block.

    PLINK writes 0 for an unknown chromosome or position. Where nothing is known, the file's order stands in.
    """
    known = variants.chromosome != "0"
    if not known.any():
        known[:] = True
    positioned = (variants.position > 0).groupby(variants.chromosome).transform("any")
    return (known & (variants.position >= np.where(positioned, 1, 0))).to_numpy()


def scan(genome: Genome, cohort: Cohort, is_placed: Array, settings: Settings, workers: Workers) -> Census:
    """Count the calls of the analysed samples, and apply the filters on variants."""
    counts = np.zeros((4, len(genome.variants)))
    max_missing, sample_gaps = settings.max_missing, np.zeros(cohort.n_samples)
    pieces = genome.pieces(np.flatnonzero(is_placed), cohort.n_samples)
    results = workers.map("Counting alleles", _count, pieces, cohort, max_missing)
    for piece, (own, gaps) in zip(pieces, results, strict=True):
        counts[:, piece.variants] = own
        sample_gaps += gaps
    called, first, squares, fractions = counts
    missing = (cohort.n_samples - called) / cohort.n_samples
    alleles = np.where(called > 0, 2 * called, np.nan)
    # The dosages' variance, as a share of that which true calls would have (Li et al., 2010).
    info = squares / np.where(fractions > 0, first * (alleles - first) / alleles, np.nan)
    reasons = {
        UNPLACED: ~is_placed,
        UNCALLED: (missing > max_missing) | (called == 0),
        MONOMORPHIC: squares <= CONSTANT,
        RARE: np.minimum(first, alleles - first) / alleles < settings.min_maf,
        UNCERTAIN: info < settings.min_info,
    }
    dropped = np.array([*reasons, ""], dtype=object)[np.select(list(reasons.values()), range(5), 5)]
    well_called = max(int(np.sum(is_placed & (missing <= max_missing))), 1)
    missing = np.where(is_placed, missing, np.nan)
    return Census(first / alleles, missing, dropped, sample_gaps / well_called, info)


def _count(piece: Piece, cohort: Cohort, max_missing: float) -> tuple[Array, Array]:
    return tally(cohort.dosages(piece).T, float(max_missing))


def reason_counts(dropped: Array) -> dict[str, int]:
    """How many variants were dropped for each reason."""
    return {str(reason): int(n) for reason, n in pd.Series(dropped[dropped != ""]).value_counts().items()}


def in_words(counts: dict[str, int]) -> str:
    """Counts by reason, for a sentence."""
    return "; ".join(f"{reason}: {n:,}" for reason, n in counts.items())


def check_genome_left(dropped: Array) -> None:
    """Refuse a genome that is left empty."""
    if (dropped != "").all():
        raise ValueError(
            f"Every chromosome is left empty: no variant passes the filters ({in_words(reason_counts(dropped))}). "
            "Lower the least allele frequency or imputation quality, or allow more missing calls."
        )


def empty_chromosomes(variants: pd.DataFrame, dropped: Array) -> list[Finding]:
    """The chromosomes that have lost all their variants."""
    lost = ~variants.chromosome.isin(["0", *variants.chromosome[dropped == ""].unique()]).to_numpy()
    if not lost.any():
        return []
    names = variants.chromosome[lost].unique().tolist()
    return [warned("genotypes.empty_chromosomes", names=names, reasons=reason_counts(dropped[lost]))]
