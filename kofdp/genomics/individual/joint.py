"""One knockoff filter for the screened groups of all blocks, if its pilot fit finds it worth running."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.filter.candidates import Aim, Pilot
from kofdp.filter.scoring import Scored, run_filter, run_pilot, score_copies, score_one, separation
from kofdp.findings import Finding
from kofdp.genomics.choice import GenomeChoice, choose_procedure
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
    peaks, choice
        The sum of the blocks' null peaks; and who selects. If the tests do, no group competes, and the rest is zero.
    W, direction, in_fit
        For each group of the `grouping`: its statistic, the sign of its lead's effect, and whether it survived
        screening.
    n_copies, reason
        How many knockoffs each competed with, and why.
    """

    grouping: Grouping
    peaks: Array
    choice: GenomeChoice
    W: Array
    direction: Indices
    in_fit: Mask
    n_copies: int = 0
    reason: Finding | None = None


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


def start_search(
    prepared: Prepared, room: int, aim: Aim, seed: np.random.SeedSequence, asked: GenomeChoice | None
) -> Search:
    """What the blocks need to screen their groups for a fit on `room` representatives."""
    outcome, knockoffs = prepared.outcome, asked is None or asked.procedure == "knockoffs"
    return Search(
        outcome.target, outcome.strata, seed, room / len(prepared.variants), knockoffs, aim.n_copies != 1
    )


def joint_statistics(
    prepared: Prepared,
    blocks: Iterable[Screened | None],
    search: Search,
    room: int,
    score: Score,
    aim: Aim,
    asked: GenomeChoice | None,
) -> Statistics:
    """Number the groups along the genome as their `blocks` arrive, choose who selects, and let the best compete."""
    grouping, peaks = Grouping(prepared.scan.dropped), np.zeros(())
    with open_store(prepared.cohort.n_samples, stored_columns(room, len(grouping.groups))) as store:
        lists = Shortlists(store, min(room, len(grouping.groups)))
        for block in filter(None, blocks):
            peaks = peaks + block.peaks
            lists.offer(block, grouping.add(block.groups))
            del block  # its columns must not wait for the next one's
        check_genome_left(grouping.dropped)
        count = len(grouping.leads)
        contest = Contest(prepared.outcome, lists, count)
        choice = choose_procedure(asked, contest.pilot if asked is None else None, aim, prepared.crossings)
        W, direction = np.zeros(count), np.zeros(count, dtype=np.intp)
        if choice.procedure == "tests":
            return Statistics(grouping, peaks, choice, W, direction, np.zeros(count, dtype=bool))
        listed, scored = contest.run(score, aim, stream(search.seed))
    W[listed.groups] = scored.W
    if scored.effects is not None:
        direction[listed.groups] = np.sign(np.bincount(listed.owner, scored.effects * listed.with_lead))
    in_fit, candidates = np.isin(np.arange(count), listed.groups), scored.candidates
    return Statistics(grouping, peaks, choice, W, direction, in_fit, candidates.n_copies, candidates.reason)


@dataclass(frozen=True)
class Contest:
    """The shortlisted groups, of `n_groups` in all. The pilot and any further copies know only the list by centre."""

    outcome: Outcome
    lists: Shortlists
    n_groups: int

    @property
    def is_stored(self) -> bool:
        return stays_stored(len(self.outcome.y), self.lists.room)

    @cached_property
    def pilot(self) -> Pilot:
        centred = self.lists.members(self.lists.by_centre)
        split, owner = self._split(centred), centred.owner
        if not self.is_stored:
            return run_pilot(split, owner, self.n_groups)
        return Pilot(
            split.pilot_scores(owner), separation(split, owner), np.bincount(owner), n_tests=self.n_groups
        )

    def run(self, score: Score, aim: Aim, rng: np.random.Generator) -> tuple[Shortlisted, Scored]:
        """The groups in the fit, and their scores."""
        best, statistic = (
            self.lists.members(self.lists.by_best),
            stored_score(score) if self.is_stored else score,
        )
        centred = best if aim.n_copies == 1 else self.lists.members(self.lists.by_centre)
        scored = run_filter(
            aim,
            lambda: self.pilot,
            lambda: score_one(self._split(best).pair, statistic, best.owner, rng),
            lambda candidates: score_copies(self._split(centred), statistic, centred.owner, candidates, rng),
        )
        return best if scored.candidates.n_copies == 1 else centred, scored

    def _split(self, listed: Shortlisted) -> Any:
        outcome, places = self.outcome, np.tile(np.arange(len(listed.owner)), 2)
        y, basis = outcome.y, outcome.adjustment.basis
        rest = RowPair(np.empty((len(y), 0)), y, outcome.classes, basis, clusters=outcome.clusters)
        stored = StoredSplit(StoredPair(listed.columns, places, rest), outcome.adjustment)
        return stored if self.is_stored else stored.part(slice(None))
