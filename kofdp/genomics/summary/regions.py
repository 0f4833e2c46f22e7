"""The tests of regions from z-scores, which allow for the errors of the panel's LD."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import Interval, Lead, Stretch, find_candidates, least_height
from kofdp.genomics.summary.panel import PanelBlock
from kofdp.genomics.summary.scores import Reader, Task
from kofdp.genomics.summary.spillover import ROUNDING, clear_signals, unshared_variance
from kofdp.numerics.stepwise import Sweep

# Each interval spans the variants with this squared correlation. A panel's LD cannot support narrower ones.
_NARROWER = (0.05, 0.1, 0.25, 0.5)
_SIGNAL = 12.0  # the squared z-score from which a variant outside is adjusted for
_LINKED = 16.0  # the squared partial correlation that is beyond chance, times the panel's size
_LEAST_LINK = 0.01  # a smaller one passes on next to nothing of a signal that is too faint to be adjusted for
_LEAST_VARIANCE = 0.02  # that the variants which are adjusted for must leave of the next one
_BEYOND, _STRETCH = 1000, 60  # variants past a window whose signals count; and those whose LD is averaged
_PEOPLE_FOR_EACH = 8  # variant that is adjusted for


def region_candidates(
    tasks: Sequence[Task], read: Reader, certain: float, in_doubt: bool, workers: Workers
) -> list[Interval]:
    """Those that reach the height `certain` are so. If the panel is `in_doubt`, they are whole blocks with a margin."""
    z = np.concatenate([task.z[task.window.inner] for task in tasks])
    least = least_height(z, len(z))
    hit = [
        (task, beyond)
        for task, beyond in _with_beyond(tasks)
        if np.abs(task.z[task.window.inner]).max() >= least
    ]
    levels = () if in_doubt else _NARROWER
    return [
        each
        for found in workers.map("Regions", _candidates_in, hit, read, least, certain, levels)
        for each in found
    ]


def _with_beyond(tasks: Sequence[Task]) -> Iterator[tuple[Task, Array]]:
    """Each task, with the largest squared z-score that lies a little beyond each end of its window."""
    for _, chromosome in groupby(tasks, key=lambda task: task.window.key[0]):
        own, start = list(chromosome), 0
        squares = np.concatenate([task.z[task.window.inner] for task in own]) ** 2
        for task in own:
            first = start - task.window.inner.start
            sides = squares[max(first - _BEYOND, 0) : first], squares[first + len(task.z) :][:_BEYOND]
            yield task, np.array([side.max(initial=0) for side in sides])
            start = first + task.window.inner.stop


def _far_ld(block: PanelBlock, lead: int) -> Array:
    """The mean squared correlation, beyond chance, of the variants around the `lead` with each end of the window."""
    near = block.correlation[max(lead - _STRETCH // 2, 0) : lead + _STRETCH // 2]
    means = np.array([np.mean(near[:, :_STRETCH] ** 2), np.mean(near[:, -_STRETCH:] ** 2)])
    return np.maximum(means - 1 / block.n_samples, 0)


def _candidates_in(
    hit: tuple[Task, Array], read: Reader, least: float, certain: float, levels: Sequence[float]
) -> list[Interval]:
    """A worker's task: the intervals around the signals of one block."""
    task, beyond = hit
    block, window = read(task.window), task.window
    scale = np.sqrt(task.sizes / np.median(task.sizes))
    z = task.z / scale
    signals, _, heights = clear_signals(block, z, least)
    own = window.holds(signals)
    if not own.any():
        return []

    def tests(lead: int, intervals: list[slice]) -> Iterator[float]:
        distant = float(beyond @ _far_ld(block, lead))
        for interval in intervals:
            outside = np.ones(len(z), dtype=bool)
            outside[interval] = False
            yield scale[lead] * given_outside(block, z, task.sizes, lead, outside, distant, task.scatter)

    leads = [
        Lead(j, height * scale[j], window.reach) for j, height in zip(signals[own], heights[own], strict=True)
    ]
    scatter = np.maximum(unshared_variance(task.sizes), task.scatter) + ROUNDING / 2
    stretch = Stretch(window.piece.variants, block.correlation, z, block.n_samples, scatter)
    return find_candidates(stretch, leads, tests, least, certain, levels)


def given_outside(
    block: PanelBlock,
    z: Array,
    sizes: Array,
    lead: int,
    outside: Mask,
    distant: float = 0.0,
    scatter: float = 0.0,
) -> float:
    """The z-score of the `lead`, given the variants `outside` that predict the trait or the lead itself.

    Its variance allows for the panel's errors in that regression, which the signals outside multiply; for
    what `distant` signals, which cannot be adjusted for, add through long-range LD; and for each z-score's `scatter`.
    """
    n, given, explained = block.n_samples, list[int](), 0.0
    sweep = Sweep(block.correlation.__getitem__, np.ones(len(z)), z, None, n)
    left, variance, least_link = sweep.products, sweep.squares, max(_LINKED / n, _LEAST_LINK)
    while len(given) < n // _PEOPLE_FOR_EACH:
        for_trait = left**2 / (_SIGNAL * (1 + explained / n))
        for_lead = sweep.row(lead) ** 2 / (least_link * max(variance[lead], 1e-6))
        usable = outside & (variance > _LEAST_VARIANCE)
        gains = np.maximum(for_trait, for_lead) * usable / np.maximum(variance, _LEAST_VARIANCE)
        if (most := gains.max()) < 1:
            break
        given.append(best := int((gains >= most * (1 - 1e-5)).argmax()))
        explained += left[best] ** 2 / variance[best]
        sweep.toggle(best)
    if not given:
        return float(z[lead] / np.sqrt(1 + distant + scatter))
    effects, slopes = left[given], sweep.row(lead)[given]
    causes = block.people[:, given]
    influence = (block.people[:, lead] - causes @ slopes) * (causes @ effects)
    own = max(variance[lead], 0) + 1 / block.copies[lead]
    # The errors that the panel's people show, and one more copy of two rare alleles together than it has seen.
    errors = max(own * explained, np.mean(influence**2)) / n
    errors += np.sum(effects**2 / block.copies[given]) / block.copies[lead]
    overlap = max(slopes**2 @ np.abs(np.log(sizes[given] / sizes[lead])), scatter * (1 + slopes @ slopes))
    return float(left[lead] / np.sqrt((own * (1 + distant) + errors) / (1 - len(given) / n) ** 2 + overlap))
