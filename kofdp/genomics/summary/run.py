"""The genome-wide run, from summary statistics and an LD panel to loci."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.checks import check_choice, check_count
from kofdp._base.memory import check_memory
from kofdp._base.seeds import RandomState, seed_sequence
from kofdp.filter import KnockoffFilter
from kofdp.filter.candidates import Aim, read_copies
from kofdp.findings import Action, enforce, having, warn
from kofdp.genomics import tables
from kofdp.genomics.genotypes import filters
from kofdp.genomics.genotypes.genome import BedPaths, Cohort, Genome
from kofdp.genomics.genotypes.subset import Subset
from kofdp.genomics.individual.prepare import BLOCK_BYTES
from kofdp.genomics.individual.run import check_levels
from kofdp.genomics.ld.cuts import warn_of_strong_ld
from kofdp.genomics.ld.grouping import Grouping
from kofdp.genomics.loci import Loci, as_loci
from kofdp.genomics.parallel.workers import Workers, open_workers
from kofdp.genomics.settings import Settings
from kofdp.genomics.summary import notes
from kofdp.genomics.summary.analysis import Known, analyse
from kofdp.genomics.summary.checks import consistency, signs
from kofdp.genomics.summary.checks.trust import distrust
from kofdp.genomics.summary.harmonise import Harmonised, harmonise
from kofdp.genomics.summary.inflation import read_inflation
from kofdp.genomics.summary.matching import MATCHES, Locator
from kofdp.genomics.summary.panel import PanelBlock, Window, cut_windows
from kofdp.genomics.summary.scores import tasks_of
from kofdp.genomics.summary.statistics import STATISTICS
from kofdp.io.genetics.summary import Summary, Tables
from kofdp.report.guarantee import Guarantee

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
    """Select groups of variants in LD from a study's summary statistics, and bound the share of false ones.

    The guarantee is approximate, and needs a panel with the study's LD. Where a check finds that it has not, the
    result's `caution` says so, and so does a warning. The loci can vary widely with `random_state`; the result's
    `regions`, which each hold a signal, do not.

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
        The FDR level, the chance that any bound fails, a certified FDP to select at instead, and the envelope:
        one of `preordered.METHODS`, or "step-down", which needs `max_fdp`.
    random_state, n_jobs, scheduler, verbose
        As in `select_loci`. The result depends on neither `n_jobs` nor `scheduler`.
    n
        The study's sample size, for the rows that state none. A warning says so if the table overrules it.
    columns
        Columns by role, for other tables: "variant", "chromosome", "position", "effect_allele", "other_allele", "z",
        "beta", "odds_ratio", "se", "ci_lower", "ci_upper", "p", "log10_p", "frequency", "n" and "info". None for a role
        ignores its column.
    population
        For a Pan-UKB file, the population whose statistics are read, such as "EUR".
    insist
        Go on, with a caution, even if the table looks like a list of top hits.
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
        The most variants in a block. By default 1,000, and fewer for a smaller panel where LD allows.
    """
    settings = Settings(resolution=resolution, min_maf=min_maf, max_missing=max_missing, min_info=min_info)
    if block_size is not None:
        settings = replace(settings, block_size=block_size)
    check_levels(alpha, delta, max_fdp, method)
    check_choice("statistic", statistic, STATISTICS)
    check_choice("match", match, MATCHES)
    size = None if n is None else check_count("n", n, minimum=consistency.LEAST_SAMPLES)
    stated = read_inflation(inflation)
    aim, seed = Aim(read_copies(n_copies), alpha, delta, max_fdp), seed_sequence(random_state)
    summary = (
        statistics if isinstance(statistics, Summary) else Summary(statistics, columns, population=population)
    )
    genome, name = Genome(panel, Subset.of(keep, extract, region)), summary.name
    samples, dropped_samples = _panel_samples(genome)
    cohort = genome.cohort(samples)
    with open_workers(n_jobs, scheduler, verbose) as workers:
        if workers.scheduler is None:
            _check_block_memory(len(samples), min(5 * settings.block_size // 3, len(genome.variants)))
        rows, unfound = Locator(genome.variants, match == "name").locate(summary, name)
        warn(reading := enforce([*summary.findings, *genome.findings], insist=insist))
        cut = consistency.check_complete(rows, name, insist)
        rows, size_notes = consistency.with_sizes(rows, size, name)
        reported = np.isin(np.arange(len(genome.variants)), rows.line)
        scan = filters.scan(genome, cohort, filters.placed(genome.variants) & reported, settings, workers)
        study = harmonise(rows, unfound, scan, len(samples), name, min_info)
        windows, crossings = cut_windows(genome, cohort, study.column("panel"), block_size, workers)
        study, fault = _checked(study, summary, windows, cohort, workers)
        tasks = tasks_of(windows, study.column("z"), study.column("n"))
        read = partial(PanelBlock.read, cohort=cohort, resolution=resolution)
        known = Known(len(samples), stated, fault, cut or study.caution, study.has_frequencies)
        found = analyse(tasks, read, known, aim, seed, workers, STATISTICS[statistic])
    grouping = Grouping(study.reasons)
    for block in found.blocks:
        grouping.add(block.groups)
    warn_of_strong_ld(crossings)
    if found.caution:
        warnings.warn(found.caution, stacklevel=2)
    leads = study.rows.loc[grouping.leads]
    table = tables.locus_table(genome, grouping, found.W, np.sign(leads.z.to_numpy()).astype(np.intp))
    effects, effect_label = notes.effects(leads, summary)
    names, copies = table.lead.to_numpy(dtype=object), [found.candidates.n_copies]
    return as_loci(
        KnockoffFilter.of(found.W, names, delta, method, copies=copies, max_fdp=max_fdp),
        alpha,
        max_fdp,
        table,
        tables.variant_table(genome, scan, grouping).assign(z=study.column("z"), n=study.column("n")),
        effects,
        found.regions,
        samples=samples,
        dropped_samples=dropped_samples,
        trait_type="unknown",
        notes=[
            *map(str, having(reading, Action.NOTED)),
            *size_notes,
            *notes.describe(study, grouping, found, resolution),
        ],
        _guarantee=Guarantee(False, notes.ASSUMPTIONS, notes.CONDITION, found.caution),
        study=notes.study_line(study, name, len(samples)),
        effect_label=effect_label,
        _extra={**notes.extra(study, found, len(samples)), "statistic": statistic},
    )


def _checked(
    study: Harmonised, summary: Summary, windows: Sequence[Window], cohort: Cohort, workers: Workers
) -> tuple[Harmonised, str]:
    """The study with the signs that rounding had lost, and a caution for wrong ones; and the table's fault, or ""."""
    name, rows, z = summary.name, study.rows, study.column("z")
    coarse, unsigned = consistency.check_rounding(rows, name), study.column("unsigned") == 1
    reverse = signs.reversed_share(windows, np.where(unsigned, 0, z), cohort, workers)
    wrong = consistency.check_signs(rows, reverse, name)
    consistency.warn_if_munged(rows, summary)
    restored = signs.restore_signs(windows, z, unsigned, cohort, workers)
    study = replace(study, caution=distrust(wrong)) if wrong else study
    return study.with_z(restored), coarse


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
        raise ValueError(
            f"The panel has {shared.sum()} samples{' in all of its sets' * (len(genome.sets) > 1)}, too few to "
            "estimate LD. Use a panel of at least 300 people."
        )
    return samples[shared], {reason: count for reason, count in dropped.items() if count}
