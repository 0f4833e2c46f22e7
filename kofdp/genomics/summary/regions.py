"""Regions that each hold a signal, no narrower than the panel's LD can support.

Each variant has nested intervals around it, which follow from LD alone. From the widest on, it is tested given the
variants outside the interval, at the level `delta` over the number of variants, until a test fails. So all intervals
that pass hold a signal with confidence `1 - delta`, and the z-scores may choose which to work out and to report.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from scipy.special import ndtri

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary.panel import PanelBlock
from kofdp.genomics.summary.scores import Reader, Task
from kofdp.genomics.summary.spillover import clear_signals

_NARROWER = (0.1, 0.25, 0.5)  # each interval spans the variants with this squared correlation
_SIGNAL = 12.0  # the squared z-score from which a variant outside is adjusted for
_LINKED = 16.0  # the squared partial correlation that is beyond chance, times the panel's size
_LEAST_LINK = 0.01  # a smaller one passes on next to nothing of a signal that is too faint to be adjusted for
_LEAST_VARIANCE = 0.02  # that the variants which are adjusted for must leave of the next one
_BEYOND, _STRETCH = 1000, 60  # variants past a window whose signals count; and those whose LD is averaged
_PEOPLE_FOR_EACH = 8  # variant that is adjusted for


def find_regions(
    tasks: Sequence[Task], read: Reader, delta: float, in_doubt: bool, workers: Workers
) -> list[Indices]:
    """The variants of each region. If the panel is `in_doubt`, regions are whole blocks with a margin.

    Of regions that overlap, the one with the stronger lead is kept, unless the other lies inside it.
    """
    critical = -ndtri(delta / 2 / sum(len(task.z[task.window.inner]) for task in tasks))
    hit = [
        (task, beyond)
        for task, beyond in _with_beyond(tasks)
        if np.abs(task.z[task.window.inner]).max() >= critical
    ]
    found = [
        pair for pairs in workers.map("Regions", _regions_in, hit, read, critical, in_doubt) for pair in pairs
    ]
    regions: dict[int, Indices] = {}
    owner = np.full(max(task.window.piece.variants.max() for task in tasks) + 1, -1)
    for number, (_, variants) in enumerate(sorted(found, key=lambda pair: -pair[0])):
        if len(owners := np.unique(owner[variants])) == 1:  # it is apart from the others, or inside one
            owner[regions.pop(owners[0], variants)] = -1
            regions[number], owner[variants] = variants, number
    return list(regions.values())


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


def _regions_in(
    hit: tuple[Task, Array], read: Reader, critical: float, in_doubt: bool
) -> list[tuple[float, Indices]]:
    """A worker's task: for each clear signal of the block, its size and the narrowest interval that holds it."""
    task, beyond = hit
    block, window, found = read(task.window), task.window, []
    scale = np.sqrt(task.sizes / np.median(task.sizes))
    z = task.z / scale
    strongest = window.inner.start + np.abs(task.z[window.inner]).argmax()
    leads = np.union1d(clear_signals(block, z)[0], [strongest])
    for lead in leads[window.holds(leads) & (np.abs(task.z[leads]) >= critical)]:
        narrowest, distant = None, float(beyond @ _far_ld(block, lead))
        for interval in _intervals(block, lead, () if in_doubt else _NARROWER):
            outside = np.ones(len(z), dtype=bool)
            outside[interval] = False
            given = given_outside(block, z, task.sizes, lead, outside, distant, task.scatter)
            if scale[lead] * abs(given) < critical:
                break
            narrowest = interval
        if narrowest is not None:
            found.append((abs(task.z[lead]), window.piece.variants[narrowest]))
    return found


def _intervals(block: PanelBlock, lead: int, levels: Sequence[float]) -> Iterator[slice]:
    yield (last := block.window.reach)
    first, squares = last.start, block.correlation[lead, last] ** 2
    for level in levels:
        linked = first + np.flatnonzero(squares >= level)
        if (interval := slice(int(linked[0]), int(linked[-1]) + 1)) != last:
            yield (last := interval)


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
    n, correlation = block.n_samples, block.correlation
    basis, given = np.empty((min(n // _PEOPLE_FOR_EACH, len(z)), len(z))), list[int]()
    # Given those so far: each z-score, each variant's covariance with the lead, and its variance.
    left, link, variance, explained = z.copy(), correlation[lead].copy(), np.ones(len(z)), 0.0
    least_link = max(_LINKED / n, _LEAST_LINK)
    for k, row in enumerate(basis):
        gains = np.maximum(
            left**2 / (_SIGNAL * (1 + explained / n)), link**2 / (least_link * max(link[lead], 1e-6))
        )
        gains *= (outside & (variance > _LEAST_VARIANCE)) / np.maximum(variance, _LEAST_VARIANCE)
        if (most := gains.max()) < 1:
            break
        given.append(best := int((gains >= most * (1 - 1e-5)).argmax()))
        row[:] = (correlation[best] - basis[:k, best] @ basis[:k]) / np.sqrt(variance[best])
        step = left[best] / row[best]
        explained += step**2
        left -= step * row
        link -= row[lead] * row
        variance -= row**2
    if not given:
        return float(z[lead] / np.sqrt(1 + distant + scatter))
    effects, slopes = np.linalg.solve(
        correlation[np.ix_(given, given)], np.c_[z[given], correlation[given, lead]]
    ).T
    causes = block.people[:, given]
    influence = (block.people[:, lead] - causes @ slopes) * (causes @ effects)
    own = max(variance[lead], 0) + 1 / block.copies[lead]
    # The errors that the panel's people show, and one more copy of two rare alleles together than it has seen.
    errors = max(own * explained, np.mean(influence**2)) / n
    errors += np.sum(effects**2 / block.copies[given]) / block.copies[lead]
    overlap = max(slopes**2 @ np.abs(np.log(sizes[given] / sizes[lead])), scatter * (1 + slopes @ slopes))
    return float(left[lead] / np.sqrt((own * (1 + distant) + errors) / (1 - len(given) / n) ** 2 + overlap))
