"""From the blocks' z-scores to everything that is inferred from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array
from kofdp.filter.candidates import Aim
from kofdp.filter.scoring import Scored
from kofdp.findings import Action, Finding, enforce, having
from kofdp.genomics.choice import GenomeChoice, choose_procedure
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import Regions, certain_height, select_regions
from kofdp.genomics.summary.checks.trust import Verdict, check_fit
from kofdp.genomics.summary.inflation import Inflation, estimate_inflation
from kofdp.genomics.summary.regions import region_candidates
from kofdp.genomics.summary.scores import Reader, ScoredBlock, Task, genome_pilot, score_block, score_genome
from kofdp.genomics.summary.spillover import unshared_variance
from kofdp.genomics.summary.statistics import Statistic, lasso_likelihood


@dataclass(frozen=True)
class Wishes:
    """What the caller asked for. The `procedure` and the `inflation` are None to have them found."""

    aim: Aim
    seed: np.random.SeedSequence
    procedure: GenomeChoice | None = None
    statistic: Statistic = lasso_likelihood
    inflation: float | None = None
    insist: bool = False


@dataclass(frozen=True)
class Known:
    """What is known before the blocks are read.

    That is the `crossings` of their cuts by LD; the `findings` so far; whether the table is rounded `coarse`ly; and
    whether it has enough allele frequencies to check the panel's ancestry.
    """

    crossings: Array
    findings: Sequence[Finding] = ()
    coarse: bool = False
    has_frequencies: bool = False


@dataclass(frozen=True)
class Analysis:
    """The `blocks`, the checks, the `regions`, and the groups as `scored` by knockoffs if the `choice` is theirs."""

    blocks: list[ScoredBlock]
    inflation: Inflation
    verdict: Verdict
    findings: list[Finding]
    regions: Regions
    choice: GenomeChoice
    scored: Scored | None


def analyse(tasks: Sequence[Task], read: Reader, known: Known, wishes: Wishes, workers: Workers) -> Analysis:
    """Take out the inflation, judge the panel, find the regions, and let knockoffs select if their list is long."""
    aim, seed, stated, statistic = wishes.aim, wishes.seed, wishes.inflation, wishes.statistic
    inflation = Inflation(factor=stated, stated=True) if stated else estimate_inflation(tasks, read, workers)
    tasks, for_regions = deflated(tasks, inflation), deflated(tasks, inflation.for_tails)
    with_pilot = aim.n_copies != 1 and (wishes.procedure is None or wishes.procedure.procedure == "knockoffs")
    blocks = list(workers.map("Blocks", score_block, tasks, read, statistic, with_pilot, seed))

    verdict = Verdict.of([block.corrected for block in blocks], _unexplained_scatter(tasks))
    faults = check_fit(verdict, inflation, coarse=known.coarse, has_frequencies=known.has_frequencies)
    findings = enforce([*known.findings, *faults], insist=wishes.insist)

    peaks, in_doubt = np.sum([block.peaks for block in blocks], axis=0), bool(having(findings, Action.VOIDED))
    candidates = region_candidates(for_regions, read, certain_height(peaks, aim.delta), in_doubt, workers)
    regions = select_regions(candidates, peaks, aim.delta)
    choice, scored = choose_procedure(wishes.procedure, genome_pilot(blocks), aim, known.crossings), None
    if choice.procedure == "knockoffs":
        scored = score_genome(tasks, blocks, read, aim, seed, workers, statistic)
    else:
        inflation = inflation.for_tails
    return Analysis(blocks, inflation, verdict, [*findings, *choice.findings], regions, choice, scored)


def _unexplained_scatter(tasks: Sequence[Task]) -> float:
    """Beyond twice what the stated sample sizes give, since an estimate errs in proportion to itself."""
    return float(np.mean([task.scatter - 2 * unshared_variance(task.sizes).mean() for task in tasks]))


def deflated(tasks: Sequence[Task], inflation: Inflation) -> list[Task]:
    """The `tasks`, with z-scores whose noise has a variance of 1, apart from its scatter."""
    factor = inflation.factor
    return [replace(task, z=task.z / np.sqrt(factor), scatter=inflation.scatter / factor) for task in tasks]
