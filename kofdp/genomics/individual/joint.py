"""One knockoff filter for the screened groups of all blocks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.filter.candidates import Aim, Pilot
from kofdp.filter.scoring import Scored, run_filter, run_pilot, score_copies, score_one, separation
from kofdp.genomics.genotypes.filters import check_genome_left
from kofdp.genomics.individual.outcome import Outcome
from kofdp.genomics.individual.prepare import Prepared
from kofdp.genomics.individual.screening import Screened, Search
from kofdp.genomics.ld.cuts import stream
from kofdp.genomics.ld.grouping import Grouping
from kofdp.genomics.stored.columns import open_store
from kofdp.genomics.stored.shortlist import Shortlisted, Shortlists
from kofdp.genomics.stored.split import StoredPair, StoredSplit, stored_score
from kofdp.knockoffs.pairs import RowPair
from kofdp.statistics.swap import Score

_MANY_SAMPLES = 4000
_STORED_BYTES = 2000  # for each sample: a block of columns, and a few numbers for each fold


@dataclass(frozen=True)
class Statistics:
    """Attributes
    ----------
    W, direction, in_fit
        For each group of the `grouping`: its statistic, the sign of its lead's effect, and whether it survived
        screening.
    n_copies, reason
        How many knockoffs each competed with, and why.
    z, peaks
        Each variant's ordinary z-score, or NaN if it has no group; and the sum of the blocks' null peaks.
    """

    grouping: Grouping
    W: Array
    direction: Indices
    in_fit: Mask
    n_copies: int
    reason: str
    z: Array
    peaks: Array


def stays_stored(n_samples: int, room: int) -> bool:
    """Whether a fit on `room` representatives leaves them in the store. With few samples, blocks settle slowly."""
    return n_samples >= max(_MANY_SAMPLES, 2 * room)


def stored_columns(room: int, n_variants: int) -> int:
    """Each screen may store a column and a knockoff for each representative, and the pilot a centre."""
    return 2 * min(2 * room, n_variants) + min(room, n_variants)


def fit_bytes(n_samples: int, room: int, statistic: str) -> int:
    """The most memory that the fit takes beside the store. The masked likelihood ratio loads all its rows."""
    rows = 4 * n_samples * 2 * room
    if statistic == "mlr":
        return rows * (1 if stays_stored(n_samples, room) else 3) + 8 * room * (2 * room + n_samples)
    return _STORED_BYTES * n_samples if stays_stored(n_samples, room) else 3 * rows


def start_search(prepared: Prepared, room: int, aim: Aim, seed: np.random.SeedSequence) -> Search:
    """What the blocks need to screen their groups for a fit on `room` representatives."""
    outcome, n_variants = prepared.outcome, sum(len(block.piece.variants) for block in prepared.blocks)
    return Search(outcome.target, outcome.strata, seed, room / n_variants, aim.n_copies != 1)


def joint_statistics(
    prepared: Prepared, blocks: Iterable[Screened | None], search: Search, room: int, score: Score, aim: Aim
) -> Statistics:
    """Number the groups along the genome as their `blocks` arrive, then let the best compete."""
    grouping = Grouping(prepared.scan.dropped)
    z, peaks = np.full(len(grouping.groups), np.nan), []
    with open_store(prepared.cohort.n_samples, stored_columns(room, len(z))) as store:
        lists = Shortlists(store, min(room, len(z)))
        for block in filter(None, blocks):
            z[block.groups.variants] = block.z
            peaks.append(block.peaks)
            lists.offer(block, grouping.add(block.groups))
            del block  # its columns must not wait for the next one's
        check_genome_left(grouping.dropped)
        count = len(grouping.leads)
        listed, scored = compete(prepared.outcome, lists, count, score, aim, stream(search.seed))
    W, direction = np.zeros(count), np.zeros(count, dtype=np.intp)
    W[listed.groups] = scored.W
    if scored.effects is not None:
        direction[listed.groups] = np.sign(np.bincount(listed.owner, scored.effects * listed.with_lead))
    in_fit = np.isin(np.arange(count), listed.groups)
    reason = str(scored.candidates.reason or "One knockoff of each was used, as asked.")
    return Statistics(
        grouping, W, direction, in_fit, scored.candidates.n_copies, reason, z, np.sum(peaks, axis=0)
    )


def compete(
    outcome: Outcome, lists: Shortlists, n_groups: int, score: Score, aim: Aim, rng: np.random.Generator
) -> tuple[Shortlisted, Scored]:
    """The groups in the fit, and their scores. The pilot and any further copies know only the list by centre."""
    n, basis = len(outcome.y), outcome.adjustment.basis
    rest = RowPair(np.empty((n, 0)), outcome.y, outcome.classes, basis, clusters=outcome.clusters)
    best, is_stored = lists.members(lists.by_best), stays_stored(n, lists.room)
    centred = best if aim.n_copies == 1 else lists.members(lists.by_centre)
    statistic = stored_score(score) if is_stored else score

    def split(listed: Shortlisted) -> Any:
        places = np.tile(np.arange(len(listed.owner)), 2)
        stored = StoredSplit(StoredPair(listed.columns, places, rest), outcome.adjustment)
        return stored if is_stored else stored.part(slice(None))

    def pilot() -> Pilot:
        own, owner = split(centred), centred.owner
        if not is_stored:
            return run_pilot(own, owner, n_groups)
        return Pilot(own.pilot_scores(owner), separation(own, owner), np.bincount(owner), n_tests=n_groups)

    scored = run_filter(
        aim,
        pilot,
        lambda: score_one(split(best).pair, statistic, best.owner, rng),
        lambda candidates: score_copies(split(centred), statistic, centred.owner, candidates, rng),
    )
    return best if scored.candidates.n_copies == 1 else centred, scored
