"""The windows of a genome in which regions are sought, and their tests. `genomics.regions` does the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.genome import Cohort, Piece
from kofdp.genomics.individual.narrowing import Neighbourhood
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import (
    Interval,
    Lead,
    Regions,
    Stretch,
    certain_height,
    find_candidates,
    least_height,
    select_regions,
)

# As shares of the block size: how far from its lead a region may extend, and how far variants are adjusted for.
_WIDEST, _REACH = 0.2, 0.25
_MOST_PEAKS = 50  # distant ones that a window may adjust for


@dataclass(frozen=True)
class HitWindow:
    """A `piece` of `length` neighbours, then some distant variants, and a last one that only makes room for the trait.

    The `hits`, which are the neighbours that may lead a region, count within it.
    """

    piece: Piece
    length: int
    hits: Indices


def find_regions(
    prepared: Prepared,
    z: Array,
    peaks: Array,
    delta: float,
    block_size: int,
    workers: Workers,
    *,
    weak_too: bool,
) -> Regions:
    """Given the `z` of each variant, which is NaN if it was dropped, and the genome's null `peaks`.

    Regions that are not certain are sought only for the `weak_too`, as when the regions are to be selected from.
    """
    least = certain = certain_height(peaks, delta)
    if weak_too:
        least = min(least, least_height(z, int(np.count_nonzero(~np.isnan(z)))))
    windows = _windows(prepared, z, np.flatnonzero(np.abs(z) >= least), block_size)
    shared = prepared.cohort, prepared.adjustment, prepared.outcome.target, int(_WIDEST * block_size), least
    found = list(chain.from_iterable(workers.map("Regions", _candidates_in, windows, *shared, certain)))
    if (control := prepared.control) is not None:
        found = [replace(each, strength=control.corrected(each.strength)) for each in found]
    return select_regions(found, peaks, delta)


def _windows(prepared: Prepared, z: Array, hits: Indices, block_size: int) -> list[HitWindow]:
    """Windows of at most a block's size around the `hits`.

    A signal can reach far, through long-range LD or among relatives. So each window also gets the peaks of the other
    windows, those of its own chromosome first, and the clear signals that the kinship was not fitted to.
    """
    genome, reach = prepared.genome, int(_REACH * block_size)
    stretches = [
        (rows, places)
        for rows in genome.chromosomes(~np.isnan(z)).values()
        for places in _stretches(np.flatnonzero(np.isin(rows, hits)), block_size - 2 * reach)
    ]
    peaks = np.array(
        [rows[places][np.argmax(np.abs(z[rows[places]]))] for rows, places in stretches], np.intp
    )
    chromosome, windows = np.array([rows[0] for rows, _ in stretches]), []
    for rows, places in stretches:
        first = max(places[0] - reach, 0)
        near = rows[first : places[-1] + reach + 1]
        best = peaks[np.lexsort((-np.abs(z[peaks]), chromosome != rows[0]))[:_MOST_PEAKS]]
        distant = np.setdiff1d(np.union1d(best, prepared.signals), near)
        piece = genome.piece(np.concatenate([near, distant[~np.isnan(z[distant])], near[:1]]))
        windows.append(HitWindow(piece, len(near), places - first))
    return windows


def _stretches(places: Indices, span: int) -> Iterator[Indices]:
    while len(places):
        own, places = np.split(places, [np.searchsorted(places, places[0] + span)])
        yield own


def _candidates_in(
    window: HitWindow,
    cohort: Cohort,
    adjustment: Adjustment,
    target: Array,
    widest: int,
    least: float,
    certain: float,
) -> list[Interval]:
    """A worker's task."""
    columns = cohort.standardized(window.piece, adjustment)
    columns[:, -1] = target
    near = Neighbourhood(columns, adjustment.dof)
    leads = [
        Lead(lead, height, slice(max(lead - widest, 0), min(lead + widest + 1, window.length)))
        for lead, height in near.leads(window.hits, least).items()
    ]
    R = near.correlation
    stretch = Stretch(window.piece.variants[: window.length], R[:-1, :-1], R[-1, :-1] * np.sqrt(near.dof))
    return find_candidates(stretch, leads, partial(near.tests, least=least), least, certain)
