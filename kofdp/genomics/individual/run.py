"""The genome-wide run, from genotypes to loci."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kofdp._base.checks import check_choice, check_fraction
from kofdp._base.memory import check_memory
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.filter import KnockoffFilter
from kofdp.filter.candidates import Aim, read_copies
from kofdp.findings import Guarantee, enforce, explained, voided, warn
from kofdp.genomics import tables
from kofdp.genomics.choice import GenomeChoice, read_procedure
from kofdp.genomics.genotypes.genome import BedPaths, Genome
from kofdp.genomics.genotypes.subset import Subset
from kofdp.genomics.individual import notes
from kofdp.genomics.individual.associations import Associations, associate
from kofdp.genomics.individual.effects import lead_effects
from kofdp.genomics.individual.joint import (
    Statistics,
    fit_bytes,
    joint_statistics,
    start_search,
    stored_columns,
)
from kofdp.genomics.individual.missing_calls import with_calls_filled
from kofdp.genomics.individual.prepare import Prepared, prepare
from kofdp.genomics.individual.regions import find_regions
from kofdp.genomics.individual.relatedness.control import GenomicControl
from kofdp.genomics.individual.screening import screen_block
from kofdp.genomics.loci import Loci, ScoredGroups, as_loci
from kofdp.genomics.parallel.workers import open_workers
from kofdp.genomics.phenotypes.reading import Phenotypes, match_phenotypes
from kofdp.genomics.settings import Settings
from kofdp.genomics.stored.columns import check_disk
from kofdp.io.genetics.genotypes import PathLike
from kofdp.statistics.choose import choose_statistic

STATISTICS = ("lasso-coef", "mlr")
_ENOUGH_FOR_ANCESTRY = 4000  # listed variants


def select_loci(
    bed_path: BedPaths,
    y: Any,
    covariates: Any = None,
    alpha: float = 0.1,
    delta: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    *,
    procedure: str = "auto",
    max_fdp: float | None = None,
    method: str = "calibrated",
    trait_type: str = Settings.trait_type,
    n_pcs: int | str = Settings.n_pcs,
    resolution: float = Settings.resolution,
    min_maf: float = Settings.min_maf,
    max_missing: float = Settings.max_missing,
    max_sample_missing: float = Settings.max_sample_missing,
    block_size: int = Settings.block_size,
    screen: int = Settings.screen,
    scheduler: Any = None,
    verbose: bool = False,
    n_copies: int | str = "auto",
    statistic: str = "lasso-coef",
    kinship: bool | str = Settings.kinship,
    clusters: Any = None,
    min_info: float = Settings.min_info,
    keep: Any = None,
    extract: Any = None,
    region: str | Iterable[str] | None = None,
    sample_file: PathLike | None = None,
    insist: bool = False,
) -> Loci:
    """Select the loci that matter for a trait, and bound the share of false ones.

    Population structure and relatives are looked for and adjusted for; `findings` says what was done. The guarantee
    is approximate.

    Parameters
    ----------
    bed_path
        A .bed beside its .bim and .fam, a .pgen beside its .pvar and .psam, a .bgen, a VCF or a BCF; or a list of
        them, such as one for each chromosome. Dosages are used where there are any.
    y, covariates
        pandas objects are matched by identifier: an index of IID or of FID and IID, or columns of those names.
        An unnamed index of whole numbers is refused, since it may be row numbers.
        So are polars and Arrow tables with a column IID. Anything else must have an entry for each sample of the
        (first) set, in that order. NaN, "NA" and -9 are missing. Text and categorical covariates get an indicator
        for each level. If `y` is None, it is the .fam's sixth column, or the .psam's first phenotype.
    alpha, delta
        The FDR level of the selection, and the chance that any of the bounds fails.
    random_state
        The seed. The result does not depend on `n_jobs` or `scheduler`.
    n_jobs
        How many processes work on the blocks, as in joblib.
    procedure
        "tests" selects regions, which no seed decides. "knockoffs" selects groups of variants in LD. "auto" takes
        the tests, unless a pilot fit expects a long list, or `n_copies`, `statistic` or `method` is set.
    max_fdp
        If set, select the largest set whose FDP is certified to be at most this.
    method
        The knockoffs' envelope, one of `preordered.METHODS`; or "step-down", which needs `max_fdp`.
    trait_type
        "quantitative", "case-control" (1 and 2 with 0 missing, or 0 and 1), or "auto" to tell from the values.
        "auto" also replaces a skewed or heavy-tailed trait by the normal scores of its ranks.
    n_pcs
        How many principal components of the genotypes to add to the covariates. "auto" takes those that show
        population structure, if any do. With too few for the trait, the guarantee is void.
    resolution
        Groups join while their mean absolute correlation is at least this. Higher gives smaller groups.
    min_maf, max_missing, max_sample_missing
        The least frequency of a minor allele, and the largest share of missing calls in a variant and a sample.
    block_size
        The most variants in a block. It should be several times the number that LD spans.
    screen
        The most representatives in the joint fit.
    scheduler
        The address of a Dask scheduler, or a Dask client. Its workers must see the files at the same paths.
    verbose
        Show progress on standard error.
    n_copies
        Knockoffs of each group. One cannot select fewer than `1 / alpha` loci; "auto" takes more if a pilot fit
        sees few signals.
    statistic
        "lasso-coef", or "mlr" for the masked likelihood ratio, which finds more where there are many signals.
    kinship
        Whether to adjust for relatives in a mixed model; "auto" does so if it finds any. Past 20,000 samples, or
        where they are few, the kinship is that of close relatives. With False among many, the guarantee is void.
    clusters
        Each sample's cage, household or family, matched as `y` is. Samples of one share a random effect.
    min_info
        The least imputation quality (r^2) of a variant with dosages, as the analysed samples show it.
    keep
        The samples to analyse: IIDs, pairs of FID and IID, or a file with one on each line.
    extract
        The variants to analyse: their names, or a file of them.
    region
        The chromosome or range to analyse, such as "6" or "6:25000000-35000000", or a list of them. A causal
        variant that `extract` or `region` leaves out can make a locus of its neighbours.
    sample_file
        The .sample file of BGEN files, unless it lies beside each under the same name or they name their samples.
    insist
        Go on where the run would be refused. The guarantee is then void.
    """
    settings = Settings(
        trait_type,
        n_pcs,
        resolution,
        min_maf,
        max_missing,
        max_sample_missing,
        block_size,
        screen,
        kinship,
        min_info,
    )
    check_levels(alpha, delta, max_fdp, method)
    aim, seed = Aim(read_copies(n_copies), alpha, delta, max_fdp), seed_sequence(random_state)
    check_choice("statistic", statistic, STATISTICS)
    options = {
        "n_copies": n_copies != "auto",
        "statistic": statistic != "lasso-coef",
        "method": method != "calibrated",
    }
    asked = read_procedure(procedure, **options)
    genome = Genome(bed_path, Subset.of(keep, extract, region), sample_file)
    phenotypes = match_phenotypes(genome, y, covariates, trait_type, clusters)
    findings = enforce([*genome.findings, *phenotypes.findings], insist=insist)
    if procedure != "tests":
        _check_fit_room(phenotypes, len(genome.variants), screen, statistic)
    whole = (
        Genome(bed_path, Subset(genome.subset.keep), sample_file) if _needs_whole(genome, settings) else None
    )
    with open_workers(n_jobs, scheduler, verbose) as workers:
        prepared = prepare(genome, phenotypes, settings, workers, whole)
        findings += enforce(prepared.faults, insist=insist)
        if prepared.control is not None:
            asked = _under_control(asked, prepared.control)
        tested = associate(prepared.genotypes(workers), prepared.outcome.y)
        prepared, filled = with_calls_filled(prepared, tested.z, workers)

        score = choose_statistic(statistic, n_jobs=n_jobs, show=verbose).score
        search = start_search(prepared, screen, aim, seed, asked)
        shared = prepared.cohort, prepared.adjustment, resolution, search
        blocks = workers.map_large("Blocks", screen_block, prepared.blocks, *shared)
        statistics = joint_statistics(prepared, blocks, search, screen, score, aim, asked)

        phenotypes, choice = prepared.phenotypes, statistics.choice
        groups = _scored_groups(genome, statistics, aim, method) if choice.procedure == "knockoffs" else None
        z = np.where(statistics.grouping.groups >= 0, tested.z, np.nan)
        regions = find_regions(
            prepared, z, statistics.peaks, delta, block_size, workers, weak_too=groups is None
        )
        findings += [*choice.findings, *notes.adjustments(prepared, tested, settings)]
        findings += notes.account(prepared, statistics, settings, statistic, filled)
        loci = as_loci(
            _variant_table(prepared, statistics, prepared.left_out or tested),
            regions,
            aim,
            lambda leads, selected: lead_effects(prepared, leads, selected, workers),
            groups=groups,
            rests_on=Guarantee(notes.model(prepared, choice.procedure), tuple(findings)),
            summary=notes.summary(prepared),
            evidence=notes.evidence(prepared, statistics, statistic),
            samples=phenotypes.samples,
            dropped_samples=phenotypes.dropped,
            trait_type=phenotypes.trait_type,
            effect_label=notes.effect_label(phenotypes),
            extra={"trait": phenotypes.name, "statistic": statistic, "kinship_share": prepared.kinship},
        )
    warn(findings, stacklevel=2)
    return loci


def _needs_whole(genome: Genome, settings: Settings) -> bool:
    """Whether the caller has chosen too little of the files to estimate ancestry from, and wants it estimated."""
    if not settings.looks_for_ancestry:
        return False
    subset = genome.subset
    return bool(subset.regions) or (
        subset.extract is not None and len(genome.variants) < _ENOUGH_FOR_ANCESTRY
    )


def _under_control(asked: GenomeChoice | None, control: GenomicControl) -> GenomeChoice:
    """Only the tests can be corrected. Knockoffs that were `asked` for are void if they clearly need that."""
    if asked is None:
        return GenomeChoice("tests", (explained("loci.tests_for_control"),))
    if asked.procedure == "knockoffs" and control.is_clear:
        return GenomeChoice(
            "knockoffs", (*asked.findings, voided("ancestry.uncontrolled", factor=control.factor))
        )
    return asked


def _scored_groups(genome: Genome, statistics: Statistics, aim: Aim, method: str) -> ScoredGroups:
    table = tables.locus_table(genome, statistics.grouping, statistics.W, statistics.direction)
    names, copies = table.lead.to_numpy(dtype=object), [statistics.n_copies]
    knockoffs = KnockoffFilter.of(statistics.W, names, aim.delta, method, copies=copies, max_fdp=aim.max_fdp)
    return ScoredGroups(knockoffs, table, np.array(statistics.grouping.leads))


def _variant_table(prepared: Prepared, statistics: Statistics, shown: Associations) -> pd.DataFrame:
    """Each variant with its ordinary test. For cases and controls, the effect is one Newton step in the log odds."""
    table, classes = (
        tables.variant_table(prepared.genome, prepared.scan, statistics.grouping),
        prepared.phenotypes.classes,
    )
    unit = 1.0 if classes is None else 1 / classes.var()
    columns = {
        "z": shown.z,
        "effect": shown.effect * unit,
        "effect_se": shown.error * unit,
        "p_value": 2 * ndtr(-np.abs(shown.z)),
        "n": np.rint(prepared.cohort.n_samples * (1 - prepared.scan.missing)),
    }
    return table.assign(
        **{name: np.where(table.group >= 0, column, np.nan) for name, column in columns.items()}
    )


def check_levels(alpha: float, delta: float, max_fdp: float | None, method: str) -> None:
    """Fail now, and not after the genome has been read."""
    KnockoffFilter.of(np.ones(1), None, delta, method, max_fdp=max_fdp).select(
        check_fraction("alpha", alpha), max_fdp
    )


def _check_fit_room(phenotypes: Phenotypes, n_variants: int, screen: int, statistic: str) -> None:
    n, width = len(phenotypes.y), min(screen, n_variants)
    check_disk(n, stored_columns(screen, n_variants))
    check_memory(
        fit_bytes(n, width, statistic),
        f"The joint fit on {n:,} samples",
        f"Let fewer than {screen:,} representatives through the screen, or use a larger machine.",
    )
