"""The groups that pass each screen in the whole genome, as the blocks arrive."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.individual.screening import Screened, best_within
from kofdp.genomics.stored.columns import Store, StoredColumns


class Shortlist:
    """The `scores` of the best groups so far, with `room` representatives in all."""

    def __init__(self, room: int) -> None:
        self.scores: dict[int, float] = {}
        self._sizes: dict[int, int] = {}
        self._room, self._floor = room, -np.inf

    def offer(self, candidates: list[tuple[int, float, int]]) -> None:
        """Consider some groups, each with its score and its size."""
        for group, score, size in candidates:
            if score > self._floor:
                self.scores[group], self._sizes[group] = score, size
        if groups := list(self.scores):
            scores = np.array(list(self.scores.values()))
            kept = best_within(scores, np.array([self._sizes[group] for group in groups]), self._room)
            # A small group must not slip in later beneath a larger one that has been turned away.
            self._floor = np.delete(scores, kept).max(initial=self._floor)
            self.scores = {groups[k]: scores[k] for k in np.sort(kept)}


@dataclass(frozen=True)
class Shortlisted:
    """The sorted `groups` of a fit, and the `columns` of their representatives and then of the knockoffs.

    For each representative, `owner` is its group's place among `groups`, and `with_lead` its correlation with the lead.
    """

    groups: Indices
    columns: StoredColumns
    owner: Indices
    with_lead: Array


class Shortlists:
    """A list for each screen. The `store` holds a group's columns for as long as either list has the group."""

    def __init__(self, store: Store, room: int) -> None:
        self.by_best, self.by_centre, self._store = Shortlist(room), Shortlist(room), store
        self.room = room
        self._held: dict[int, tuple[Indices, Indices, Array]] = {}

    def offer(self, block: Screened, first_group: int) -> None:
        """Consider a block, whose group numbers start at `first_group` in the genome."""
        for shortlist, candidates in (self.by_best, block.by_best), (self.by_centre, block.by_centre):
            shortlist.offer([(c.group + first_group, c.score, len(c.with_lead)) for c in candidates])
        wanted, store = self.by_best.scores.keys() | self.by_centre.scores.keys(), self._store
        for group in self._held.keys() - wanted:
            store.release(np.concatenate(self._held.pop(group)[:2]))
        for new in block.by_best + block.by_centre:
            if (group := new.group + first_group) in wanted and group not in self._held:
                self._held[group] = store.write(new.features), store.write(new.knockoffs), new.with_lead

    def members(self, shortlist: Shortlist) -> Shortlisted:
        groups = sorted(shortlist.scores)
        features, knockoffs, with_lead = zip(*(self._held[group] for group in groups), strict=True)
        owner = np.repeat(np.arange(len(groups)), [len(own) for own in with_lead])
        columns = StoredColumns(self._store, np.concatenate(features + knockoffs))
        return Shortlisted(np.array(groups), columns, owner, np.concatenate(with_lead))
