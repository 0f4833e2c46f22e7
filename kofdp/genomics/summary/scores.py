"""Knockoffs of the z-scores block by block, and the one pilot that chooses their number for the genome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kofdp._base.arrays import Array
from kofdp.filter.candidates import Aim, Candidates, Pilot
from kofdp.filter.scoring import Scored, run_filter, score_copies, score_one, separation
from kofdp.genomics.ld.cuts import stream
from kofdp.genomics.ld.grouping import BlockGroups, lead_columns
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import null_peaks
from kofdp.genomics.summary.panel import PanelBlock, Window
from kofdp.genomics.summary.pilot import pilot_z
from kofdp.genomics.summary.spillover import Corrected, correct
from kofdp.genomics.summary.statistics import Statistic, lasso_likelihood
from kofdp.knockoffs.copies import GramSplit
from kofdp.knockoffs.pairs import GramPair

Reader = Callable[[Window], PanelBlock]


@dataclass(frozen=True)
class Task:
    """A `window` with its `z` and sample `sizes`, and the variance of the `scatter` that each z-score has alone."""

    window: Window
    z: Array
    sizes: Array
    scatter: float = 0.0


@dataclass(frozen=True)
class ScoredBlock:
    """A block's groups, with each one's `W` against one knockoff, `pilot` score and `separation`.

    It also has its `corrected` z-scores, and its null `peaks`.
    """

    groups: BlockGroups
    W: Array
    pilot: Array
    separation: Array
    corrected: Corrected
    peaks: Array


def tasks_of(windows: Sequence[Window], z: Array, n: Array) -> list[Task]:
    """A task for each window, from every variant's `z` and its sample size `n`, which may be NaN."""
    known = np.isfinite(n)
    # A t-statistic outgrows the correlation that it tests, and only correlations add up as the LD says.
    z = np.where(known, z / np.sqrt(1 + z**2 / n), z)
    sizes = np.where(known, n, np.median(n[known]) if known.any() else 1.0)
    return [Task(window, z[window.piece.variants], sizes[window.piece.variants]) for window in windows]


def genome_pilot(blocks: Sequence[ScoredBlock]) -> Pilot:
    z, separations = np.hstack([(block.pilot, block.separation) for block in blocks])
    sizes = [np.bincount(block.groups.groups[block.groups.is_representative]) for block in blocks]
    return Pilot(z, separations, np.concatenate(sizes))


def score_genome(
    tasks: Sequence[Task],
    blocks: Sequence[ScoredBlock],
    read: Reader,
    aim: Aim,
    seed: np.random.SeedSequence,
    workers: Workers,
    statistic: Statistic = lasso_likelihood,
) -> Scored:
    """Every group's W, with the copies that the pilot calls for. Only blocks that get further copies are read again."""
    W, firsts = (
        np.concatenate([block.W for block in blocks]),
        np.cumsum([0, *(len(block.W) for block in blocks)]),
    )

    def copies(candidates: Candidates) -> Scored:
        shares = np.split(candidates.groups, np.searchsorted(candidates.groups, firsts[1:-1]))
        again = [
            (task.window, block.corrected.z, replace(candidates, groups=share - first))
            for task, block, share, first in zip(tasks, blocks, shares, firsts, strict=False)
            if len(share)
        ]
        W = np.zeros(firsts[-1])
        W[candidates.groups] = np.concatenate(
            list(workers.map("Copies", block_copies, again, read, statistic, seed))
        )
        return Scored(W, None, candidates)

    one = Scored(W, None, Candidates(1, np.arange(len(W))))
    return run_filter(aim, lambda: genome_pilot(blocks), lambda: one, copies)


def score_block(
    task: Task, read: Reader, statistic: Statistic, with_pilot: bool, seed: np.random.SeedSequence
) -> ScoredBlock:
    """A worker's task: model a block, draw one knockoff of its z-scores, and score its groups."""
    block, inner = read(task.window), task.window.inner
    corrected, ld = correct(block, task.z, task.sizes, task.scatter), block.ld
    split = split_of(block, corrected.z, 0, stream(seed, *task.window.key, 0))
    statistic = partial(statistic, variants=np.tile(block.stands_for / 2, 2))
    W = score_one(split.pair, statistic, ld.owner, stream(seed, *task.window.key, 1)).W
    pilot = pilot_z(split, ld.owner) if with_pilot else np.zeros(len(W))
    leads = lead_columns(ld.groups, np.abs(task.z[inner]))
    groups = BlockGroups.of(task.window.piece.variants[inner], ld, leads)
    peaks = null_peaks(ld.correlation, block.n_samples, task.scatter)
    return ScoredBlock(groups, W, pilot, separation(split, ld.owner), corrected, peaks)


def block_copies(
    task: tuple[Window, Array, Candidates], read: Reader, statistic: Statistic, seed: np.random.SeedSequence
) -> Array:
    """A worker's second task: the candidates' W, against copies around the corrected z that the pilot saw."""
    (window, z, candidates), block = task, read(task[0])
    competes, m = np.isin(block.ld.owner, candidates.groups), candidates.n_copies
    split = split_of(block, z, m * int(competes.sum()), stream(seed, *window.key, 0))
    variants = np.r_[np.tile(block.stands_for[competes] / (m + 1), m + 1), block.stands_for[~competes]]
    statistic, rng = partial(statistic, variants=variants), stream(seed, *window.key, 2)
    return score_copies(split, statistic, block.ld.owner, candidates, rng).W[candidates.groups]


def split_of(block: PanelBlock, z: Array, room: int, rng: np.random.Generator) -> GramSplit:
    """The representatives' `z` and their knockoffs (He et al., 2022), with `room` for so many copies of columns.

    They are the products of fixed-X, with noise that is drawn, since the study's residuals are not at hand. The
    pilot's centre takes the first `2 p` draws, so it is the same for any `room`.
    """
    ld, p = block.ld, len(z)
    noise = rng.standard_normal(2 * p + room)
    knockoffs = ld.knockoffs.with_noise(z[None], noise[None, :p] * block.signs)[0]
    gram = np.block([[ld.shrunk, ld.shrunk - ld.S], [ld.shrunk - ld.S, ld.shrunk]])
    pair = GramPair(gram, np.concatenate([z, knockoffs]), np.nan, 0, 1.0)
    return GramSplit(pair, ld.S, ld.knockoffs.factor, noise, block.signs)
