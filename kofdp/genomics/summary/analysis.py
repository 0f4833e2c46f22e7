"""From the blocks' z-scores to everything that is inferred from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.filter.candidates import Aim, Candidates
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary.checks.trust import Verdict, distrust
from kofdp.genomics.summary.inflation import Inflation, estimate_inflation
from kofdp.genomics.summary.regions import find_regions
from kofdp.genomics.summary.scores import Reader, ScoredBlock, Task, score_genome
from kofdp.genomics.summary.statistics import Statistic, lasso_likelihood

# Another population's panel inflates the z-scores too, and can do worse. Allele frequencies rule that cause out.
_MOST_INFLATION, _MOST_WITH_FREQUENCIES = 1.3, 2.0


@dataclass(frozen=True)
class Known:
    """What is known before the blocks are read.

    That is the panel's size, a stated `inflation`, a `fault` of the table, any `caution`, and whether there were
    enough allele frequencies to check the panel's ancestry.
    """

    n_panel: int
    inflation: float | None = None
    fault: str = ""
    caution: str = ""
    has_frequencies: bool = False


@dataclass(frozen=True)
class Analysis:
    """The scored `blocks` with each group's `W`; the checks; and the variants of each region."""

    blocks: list[ScoredBlock]
    W: Array
    candidates: Candidates
    inflation: Inflation
    verdict: Verdict
    caution: str
    regions: list[Indices]


def analyse(
    tasks: Sequence[Task],
    read: Reader,
    known: Known,
    aim: Aim,
    seed: np.random.SeedSequence,
    workers: Workers,
    statistic: Statistic = lasso_likelihood,
) -> Analysis:
    """Take out the inflation, score the groups against their knockoffs, judge the panel, and find the regions."""
    stated = known.inflation
    inflation = Inflation(factor=stated, stated=True) if stated else estimate_inflation(tasks, read, workers)
    tasks = deflated(tasks, inflation)
    blocks, W, candidates = score_genome(tasks, read, aim, seed, workers, statistic)
    corrected = [block.corrected for block in blocks]
    verdict = Verdict.of(corrected, known.n_panel, known.fault)
    caution = known.caution or verdict.caution or inflation_caution(inflation, known)
    regions = find_regions(tasks, read, aim.delta, bool(caution), workers)
    return Analysis(blocks, W, candidates, inflation, verdict, caution, regions)


def inflation_caution(inflation: Inflation, known: Known) -> str:
    """A caution if the estimate is too large to be taken out with confidence, or ""."""
    most = _MOST_WITH_FREQUENCIES if known.has_frequencies else _MOST_INFLATION
    if not inflation.at_least > (
        1 if known.fault else most
    ):  # a table's errors are not even, as inflation is
        return ""
    return distrust(
        known.fault
        or f"the z-scores vary {inflation.estimate:.1f} times as much as the panel's LD and their signals explain. "
        "Either they are confounded, as by stratification or overlapping samples, or the panel is of another "
        "population. If LD score regression confirms the inflation, pass its intercept as --inflation."
    )


def deflated(tasks: Sequence[Task], inflation: Inflation) -> list[Task]:
    """The `tasks`, with z-scores whose noise has a variance of 1, apart from its scatter."""
    factor = inflation.factor
    return [replace(task, z=task.z / np.sqrt(factor), scatter=inflation.scatter / factor) for task in tasks]
