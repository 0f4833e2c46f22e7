"""The genome-wide run, from summary statistics and an LD panel to loci."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.checks import check_choice, check_count
from kofdp._base.memory import check_memory
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.design.columns.frames import to_pandas
from kofdp.filter import KnockoffFilter
from kofdp.filter.candidates import Aim, read_copies
from kofdp.findings import Finding, Guarantee, approximated, enforce, warn, warned
from kofdp.genomics import tables
from kofdp.genomics.choice import read_procedure
from kofdp.genomics.genotypes import filters
from kofdp.genomics.genotypes.genome import BedPaths, Cohort, Genome
from kofdp.genomics.genotypes.subset import Subset
from kofdp.genomics.individual.prepare import BLOCK_BYTES
from kofdp.genomics.individual.run import check_levels
from kofdp.genomics.ld.cuts import MOST_JOINED
from kofdp.genomics.ld.grouping import Grouping
from kofdp.genomics.loci import Loci, ScoredGroups, as_loci
from kofdp.genomics.parallel.workers import Workers, open_workers
from kofdp.genomics.settings import Settings
from kofdp.genomics.summary import notes
from kofdp.genomics.summary.analysis import Known, Wishes, analyse
from kofdp.genomics.summary.checks import consistency, signs, trust
from kofdp.genomics.summary.harmonise import Harmonised, harmonise
from kofdp.genomics.summary.inflation import read_inflation
from kofdp.genomics.summary.matching import MATCHES, Locator
from kofdp.genomics.summary.panel import PanelBlock, Window, cut_windows
from kofdp.genomics.summary.scores import tasks_of
from kofdp.genomics.summary.statistics import STATISTICS
from kofdp.io.genetics.summary import Summary, Tables

_LEAST_PANEL = 21
_PAIR_BYTES = 60


def select_loci_from_summary(
    statistics: Tables | Summary,
    panel: BedPaths,
    alpha: float = 0.1,
    delta: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    *,
    procedure: str = "auto",
    n: int | None = None,
    columns: Mapping[str, str | None] | None = None,
    population: str | None = None,
    insist: bool = False,
    inflation: float | str = "auto",
    statistic: str = "lasso",
    match: str = "position",
    n_copies: int | str = "auto",
    max_fdp: float | None = None,
    method: str = "calibrated",
    resolution: float = Settings.resolution,
    min_maf: float = Settings.min_maf,
    max_missing: float = Settings.max_missing,
    min_info: float = Settings.min_info,
    keep: Any = None,
    extract: Any = None,
    region: str | Iterable[str] | None = None,
    block_size: int | None = None,
    scheduler: Any = None,
    verbose: bool = False,
) -> Loci:
    """Select the loci that matter for a trait from its summary statistics, and bound the share of false ones.

    The guarantee is approximate, and needs a panel with the study's LD. Where a check finds that it has not, or that
    the table is faulty, the run is refused with a `ValueError`.

    Parameters
    ----------
    statistics
        A table, a DataFrame, or a list of them, such as one for each chromosome. The columns of `kofdp gwas`, GEMMA,
        GWAS-SSF, plink2, REGENIE, BOLT-LMM, SAIGE,
        METAL, fastGWA, LDSC, daner, PGC, GWAS-VCF, PLINK 1.9, FinnGen, the Neale lab, Pan-UKB and FINEMAP are known by
        their names. It must hold all tested variants of a genome, chromosome or region, and not only the top hits.
    panel
        Genotypes of the study's ancestry: a .bed, .pgen, .bgen or VCF, or a list of them. The result's `groups` follow
        its variants.
    alpha, delta, max_fdp, method
        The FDR level, the chance that any bound fails, a certified FDP to select at instead, and the knockoffs'
        envelope: one of `preordered.METHODS`, or "step-down", which needs `max_fdp`.
    random_state, n_jobs, scheduler, verbose
        As in `select_loci`. The result depends on neither `n_jobs` nor `scheduler`.
    procedure
        What the loci are. "tests": regions, each tested given the variants outside it, which no seed decides.
        "knockoffs": groups of variants in LD, which are finer, but need a long list and vary with `random_state`.
        "auto" takes the tests, unless a pilot fit expects knockoffs to find a long list, or one of `n_copies`,
        `statistic` and `method` is set.
    n
        The study's sample size, for the rows that state none. A warning says so if the table overrules it.
    columns
        Columns by role, for other tables: "variant", "chromosome", "position", "effect_allele", "other_allele", "z",
        "beta", "odds_ratio", "se", "ci_lower", "ci_upper", "p", "log10_p", "frequency", "n" and "info". None for a role
        ignores its column.
    population
        For a Pan-UKB file, the population whose statistics are read, such as "EUR".
    insist
        Go on where the run would be refused. The guarantee is then void.
    inflation
        The factor by which the variance of the z-scores' noise is too large, as LD score regression's intercept
        gives it. It is taken out before any test. "auto" estimates it, and 1 leaves the z-scores as they are.
    statistic
        How a group is scored against its knockoffs: "lasso", a likelihood ratio at the lasso's effects; or "posterior",
        the log of the posterior odds under a sum of single effects, which often finds more.
    match
        "position" matches a variant by its place, or by its name where that finds none. "name" ignores positions,
        as for a table on another genome build.
    n_copies
        Knockoffs of each group, or "auto" to let a pilot fit choose.
    resolution, min_maf, max_missing, min_info, keep, extract, region
        As in `select_loci`, for the panel. `min_info` applies to the table's own column of that quality too.
    block_size
        The most variants in a block. By default 1,000, and fewer for a smaller panel where LD allows. Blocks join, up
        to twice that, where a cut would part strong LD.
    """
    settings = Settings(resolution=resolution, min_maf=min_maf, max_missing=max_missing, min_info=min_info)
    if block_size is not None:
        settings = replace(settings, block_size=block_size)
    check_levels(alpha, delta, max_fdp, method)
    check_choice("statistic", statistic, STATISTICS)
    check_choice("match", match, MATCHES)
    size = None if n is None else check_count("n", n, minimum=consistency.LEAST_SAMPLES)
    asked = read_procedure(
        procedure, n_copies=n_copies != "auto", statistic=statistic != "lasso", method=method != "calibrated"
    )
    aim = Aim(read_copies(n_copies), alpha, delta, max_fdp)
    wishes = Wishes(
        aim, seed_sequence(random_state), asked, STATISTICS[statistic], read_inflation(inflation), insist
    )
    summary = statistics
    if not isinstance(summary, Summary):
        summary = Summary(to_pandas(summary), columns, population=population)
    genome, name = Genome(panel, Subset.of(keep, extract, region)), summary.name
    samples, dropped_samples = _panel_samples(genome)
    cohort = genome.cohort(samples)
    with open_workers(n_jobs, scheduler, verbose) as workers:
        if workers.scheduler is None:
            _check_block_memory(
                len(samples), min((MOST_JOINED + 1) * settings.block_size, len(genome.variants))
            )
        rows, unfound = Locator(genome.variants, match == "name").locate(summary, name)
        rows, sizes = consistency.with_sizes(rows, size, name)
        faults = [*consistency.check_complete(rows, name), *trust.check_size(len(samples))]
        findings = enforce([*summary.findings, *genome.findings, *sizes, *faults], insist=insist)
        reported = np.isin(np.arange(len(genome.variants)), rows.line)
        scan = filters.scan(genome, cohort, filters.placed(genome.variants) & reported, settings, workers)
        study = harmonise(rows, unfound, scan, len(samples), name, min_info)
        windows, crossings = cut_windows(genome, cohort, study.column("panel"), block_size, workers)
        coarse = consistency.is_coarse(study.rows, name)
        study, of_signs = _with_signs(study, summary, windows, cohort, workers)
        findings += [warned("sumstats.coarse", table=name)] if coarse else []
        findings = enforce([*findings, *of_signs, *study.faults], insist=insist)
        tasks = tasks_of(windows, study.column("z"), study.column("n"))
        read = partial(PanelBlock.read, cohort=cohort, resolution=resolution)
        found = analyse(
            tasks, read, Known(crossings, findings, coarse, study.has_frequencies), wishes, workers
        )
    grouping, groups = Grouping(study.reasons), None
    for block in found.blocks:
        grouping.add(block.groups)
    if found.scored is not None:
        W, leads, copies = found.scored.W, np.array(grouping.leads), [found.scored.candidates.n_copies]
        table = tables.locus_table(genome, grouping, W, np.sign(study.column("z")[leads]).astype(np.intp))
        knockoffs = KnockoffFilter.of(
            W, table.lead.to_numpy(dtype=object), delta, method, copies=copies, max_fdp=max_fdp
        )
        groups = ScoredGroups(knockoffs, table, leads)
    findings = [
        *found.findings,
        *notes.describe(study, found, len(samples)),
        *notes.describe_groups(grouping, found, resolution),
    ]
    warn(findings, stacklevel=2)
    return as_loci(
        tables.variant_table(genome, scan, grouping).assign(z=study.column("z"), n=study.column("n")),
        found.regions,
        aim,
        lambda leads, _: notes.effects(study, leads),
        groups=groups,
        rests_on=Guarantee(approximated("sumstats.model", procedure=found.choice.procedure), tuple(findings)),
        summary=notes.study_summary(study, name, len(samples)),
        evidence=notes.evidence(found, statistic),
        samples=samples,
        dropped_samples=dropped_samples,
        trait_type="unknown",
        effect_label=notes.effect_label(study, summary),
        extra={**notes.extra(study, found, len(samples)), "statistic": statistic},
    )


def _with_signs(
    study: Harmonised, summary: Summary, windows: Sequence[Window], cohort: Cohort, workers: Workers
) -> tuple[Harmonised, list[Finding]]:
    """The study with the signs that rounding had lost, and what is wrong with the others."""
    z, unsigned = study.column("z"), study.column("unsigned") == 1
    reverse = signs.reversed_share(windows, np.where(unsigned, 0, z), cohort, workers)
    consistency.check_munged(study.rows, summary)
    found = consistency.check_signs(study.rows, reverse, summary.name)
    return study.with_z(signs.restore_signs(windows, z, unsigned, cohort, workers)), found


def _check_block_memory(n_samples: int, width: int) -> None:
    needed = width * (BLOCK_BYTES * n_samples // 2 + _PAIR_BYTES * width)
    check_memory(needed, f"A block of the panel's {n_samples:,} samples", "Lower the block size.")


def _panel_samples(genome: Genome) -> tuple[pd.MultiIndex, dict[str, int]]:
    """The wanted samples that every set has, and how many others there are."""
    samples, shared = genome.samples
    wanted = genome.subset.samples(samples)
    dropped = {
        "not in every file set": int(np.sum(wanted & ~shared)),
        "not among those to keep": int(np.sum(~wanted)),
    }
    shared &= wanted
    if shared.sum() < _LEAST_PANEL:
        where = " in all of its sets" if len(genome.sets) > 1 else ""
        raise ValueError(
            f"The panel has {shared.sum()} samples{where}, too few to "
            "estimate LD. Use a panel of at least 300 people."
        )
    return samples[shared], {reason: count for reason, count in dropped.items() if count}
