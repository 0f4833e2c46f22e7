"""The windows of genotypes in which regions are tested."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.genome import Cohort, Piece
from kofdp.genomics.individual.narrowing import Neighbourhood
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import Interval, Lead, Stretch, find_candidates, least_height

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


def region_candidates(
    prepared: Prepared, z: Array, leads: Indices, block_size: int, workers: Workers
) -> list[Interval]:
    """Given the `z` of each variant, NaN if it was dropped, and the groups' `leads`."""
    least = least_height(z, np.count_nonzero(~np.isnan(z)))
    windows = _windows(prepared, z, leads[np.abs(z[leads]) >= least], block_size)
    shared = prepared.cohort, prepared.adjustment, prepared.outcome.target, int(_WIDEST * block_size), least
    return [each for found in workers.map("Regions", _candidates_in, windows, *shared) for each in found]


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


def _candidates_in(
    window: Window, cohort: Cohort, adjustment: Adjustment, target: Array, widest: int, least: float
) -> list[Interval]:
    """A worker's task: the intervals around the leads of one window."""
    columns = cohort.standardized(window.piece, adjustment)
    columns[:, -1] = target
    near = Neighbourhood(columns, adjustment.dof)
    leads = [
        Lead(lead, height, slice(max(lead - widest, 0), min(lead + widest + 1, window.length)))
        for lead, height in near.distinct(window.leads, least).items()
    ]
    z = near.correlation[-1, :-1] * np.sqrt(adjustment.dof)
    stretch = Stretch(window.piece.variants[: window.length], near.correlation[:-1, :-1], z)
    return find_candidates(stretch, leads, partial(near.tests, least=least), least)
