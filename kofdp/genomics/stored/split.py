"""The pilot, the copies and the statistic on stored columns. Each step loads a few groups at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.stored.columns import StoredColumns, check_disk
from kofdp.genomics.stored.lasso import StoredLasso, cross_validated, squares
from kofdp.knockoffs.copies import GaussianDeviations, RowSplit
from kofdp.knockoffs.pairs import RowPair
from kofdp.knockoffs.sign_flips import SignFlips
from kofdp.numerics.lasso.folds import draw_folds
from kofdp.statistics.coefficients import lasso_coef
from kofdp.statistics.pilot import best_in_group, row_z
from kofdp.statistics.swap import Score, Scores, by_version, contrast

_COPIED_VALUES = 2**24  # of copies that are drawn at a time


@dataclass(frozen=True)
class StoredPair:
    """A `RowPair` whose `columns` are stored. `rest` is that pair without them.

    A feature and its copies share one of the `places`, which count along the genome.
    """

    columns: StoredColumns
    places: Indices
    rest: RowPair

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def n_copies(self) -> int:
        return self.rest.n_copies

    def reordered(self, order: Indices) -> "StoredPair":
        return replace(self, columns=self.columns[order], places=self.places[order])

    def loaded(self) -> RowPair:
        return replace(self.rest, columns=self.columns.load())


def stored_score(score: Score) -> Callable[[StoredPair, Indices, np.random.Generator], Scores]:
    """The statistic for a stored pair. Only the lasso can do without loading it."""

    def scored(pair: StoredPair, groups: Indices, rng: np.random.Generator) -> Scores:
        rest = pair.rest
        if score is not lasso_coef:
            return score(pair.loaded(), groups, rng)
        y, is_linear = rest.targets()[0], rest.classes is None
        fold = draw_folds(len(y), rng, None if is_linear else y == y[0], rest.clusters)
        coef = cross_validated(pair.columns, pair.places, y, fold, None if is_linear else rest.basis)
        return contrast(by_version(np.abs(coef), groups, pair.n_copies), coef)

    return scored


@dataclass(frozen=True)
class StoredSplit:
    """A `RowSplit` of a stored `pair`. After `muting`, it knows the `batches` of columns that get their copies
    together, each with its sign flips.
    """

    pair: StoredPair
    adjustment: Adjustment
    batches: list[tuple[Indices, GaussianDeviations | SignFlips]] = field(default_factory=list)
    muted: Indices = field(default_factory=lambda: np.arange(0))
    room = math.inf

    def part(self, columns: Indices | slice) -> RowSplit:
        """Some features with their knockoffs, in memory."""
        both = np.arange(self.pair.width).reshape(2, -1)[:, columns].ravel()
        # Rows of clusters and of relatives have been whitened, so each flips on its own.
        return RowSplit(self.pair.reordered(both).loaded(), self.adjustment, SignFlips(self.adjustment))

    def _parts(self) -> Iterator[RowSplit]:
        return map(self.part, self.pair.columns[: self.pair.width // 2].parts())

    @cached_property
    def _separation(self) -> Array:
        return np.concatenate([part.separation() for part in self._parts()])

    def separation(self) -> Array:
        return self._separation

    def pilot_scores(self, groups: Indices) -> Array:
        """As `pilot_scores` of the centres."""
        store, rest = self.pair.columns.store, self.pair.rest
        slots = np.concatenate([store.write(part.centre().columns) for part in self._parts()])
        y = rest.adjusted(rest.targets()[0])
        loss, every_row = partial(squares, y / (np.linalg.norm(y) or 1.0)), np.ones((1, len(y)), dtype=bool)
        z = row_z(StoredLasso(StoredColumns(store, slots), np.arange(len(slots)), loss, every_row), rest.dof)
        store.release(slots)
        return best_in_group(np.abs(z), groups)

    def muting(self, columns: Indices, groups: Indices, m: int) -> tuple["StoredSplit", Indices]:
        """As `RowSplit.muting`. The columns of a group must lie together."""
        most = max(_COPIED_VALUES // (m * self.pair.columns.store.n_rows), 1)
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        starts = starts[np.unique(starts // most, return_index=True)[1]]
        batches, muted = [], []
        for own, numbers in zip(np.split(columns, starts[1:]), np.split(groups, starts[1:]), strict=True):
            fitted, rare = self.part(own).muting(np.arange(len(own)), numbers - numbers[0], m)
            muted.append(own[rare])
            if len(rare) < len(own):
                batches.append((np.delete(own, rare), fitted.deviations))
        return replace(self, batches=batches, muted=np.concatenate(muted)), np.concatenate(muted)

    def with_copies(self, columns: Indices, groups: Indices, m: int, rng: np.random.Generator) -> StoredPair:
        """As `RowSplit.with_copies`, for the `columns` that `muting` has left."""
        store, features = self.pair.columns.store, self.pair.columns.slots[: self.pair.width // 2].copy()
        check_disk(store.n_rows, m * len(columns))
        copies = []
        for own, flips in self.batches:
            numbers = groups[np.searchsorted(columns, own)]
            part = replace(self.part(own), deviations=flips)
            drawn = part.with_copies(np.arange(len(own)), numbers - numbers[0], m, rng).columns
            copies.append(store.write(drawn[:, len(own) :]).reshape(m, -1))
        for column in self.muted:
            (features[column],) = store.write(self.part(np.array([column])).centre().columns)
        slots = np.concatenate([features[columns], np.hstack(copies).ravel(), np.delete(features, columns)])
        places = np.concatenate([np.tile(columns, m + 1), np.delete(np.arange(len(features)), columns)])
        return StoredPair(StoredColumns(store, slots), places, replace(self.pair.rest, n_copies=m))
