"""Regions that each hold a signal.

Every variant may name one interval around itself, by tests at the level `delta` over the number of variants. So all
the intervals hold a signal with confidence `1 - delta`, and the trait may choose which to work out and to report.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.genome import Cohort, Piece
from kofdp.genomics.individual.narrowing import Neighbourhood
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.parallel.workers import Workers

# As shares of the block size: how far from its lead a region may extend, and how far variants are adjusted for.
_WIDEST, _REACH = 0.2, 0.25
_MOST_PEAKS = 50  # distant ones that a window may adjust for


@dataclass(frozen=True)
class Window:
    """A `piece` of `length` neighbours, then some distant variants, and a last one that only makes room for the trait.

    The `leads` count within it.
    """

    piece: Piece
    length: int
    leads: Indices


def find_regions(
    prepared: Prepared, z: Array, leads: Indices, delta: float, block_size: int, workers: Workers
) -> list[Indices]:
    """The variants of each region, given the `z` of each variant, NaN if it was dropped, and the groups' `leads`.

    Of regions that overlap, the one with the stronger lead is kept.
    """
    critical = -ndtri(delta / 2 / np.count_nonzero(~np.isnan(z)))
    windows = _windows(prepared, z, leads[np.abs(z[leads]) >= critical], block_size)
    widest = int(_WIDEST * block_size)
    shared = prepared.cohort, prepared.adjustment, prepared.outcome.target, widest, critical
    found = dict(pair for pairs in workers.map("Regions", _regions_in, windows, *shared) for pair in pairs)
    regions, taken = [], np.zeros(len(z), dtype=bool)
    for lead in sorted(found, key=lambda lead: -abs(z[lead])):
        if not taken[found[lead]].any():
            regions.append(found[lead])
            taken[found[lead]] = True
    return regions


def _windows(prepared: Prepared, z: Array, hits: Indices, block_size: int) -> list[Window]:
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
        windows.append(Window(piece, len(near), places - first))
    return windows


def _stretches(places: Indices, span: int) -> Iterator[Indices]:
    while len(places):
        own, places = np.split(places, [np.searchsorted(places, places[0] + span)])
        yield own


def _regions_in(
    window: Window, cohort: Cohort, adjustment: Adjustment, target: Array, widest: int, critical: float
) -> list[tuple[int, Indices]]:
    """A worker's task: the leads of the window that have a region, each with its variants."""
    columns = cohort.standardized(window.piece, adjustment)
    columns[:, -1] = target
    near, variants, found = Neighbourhood(columns, adjustment.dof), window.piece.variants, []
    for lead in near.distinct(window.leads, critical):
        around = slice(max(lead - widest, 0), min(lead + widest + 1, window.length))
        if (interval := near.narrowest(lead, around, critical)) is not None:
            found.append((int(variants[lead]), variants[interval]))
    return found
