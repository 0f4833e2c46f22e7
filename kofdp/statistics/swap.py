"""The random shuffle around every statistic, and the contrast of a group with its copies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.knockoffs.pairs import Pair


@dataclass(frozen=True)
class Scores:
    """Attributes
    ----------
    W
        For each group: positive if its first version won, negative if another did, and 0 for a tie at the top.
    effects
        A signed effect for each column, if the statistic has them.
    winner
        For each group, the version that won. With one copy, `W` says as much.
    """

    W: Array
    effects: Array | None = None
    winner: Indices | None = None


Score = Callable[[Any, Indices, np.random.Generator], Scores]


def by_version(values: Array, groups: Indices, n_copies: int) -> Array:
    """The sums of the columns' `values`, with a row for each version and a column for each group."""
    versions = values[: (n_copies + 1) * len(groups)].reshape(n_copies + 1, -1)
    return np.array([np.bincount(groups, version) for version in versions])


def contrast(importance: Array, effects: Array | None = None, size: Array | None = None) -> Scores:
    """Scores from an `importance` for each version (row) of each group (column).

    The `size` of `W` must not depend on the order of the versions. By default it is the largest importance less the
    median of the rest (Gimenez and Zou, 2019), which for one copy is their difference.
    """
    ranked, winner = np.sort(importance, axis=0), importance.argmax(axis=0)
    if size is None:
        size = ranked[-1] - np.median(ranked[:-1], axis=0)
    return Scores(size * (ranked[-1] > ranked[-2]) * np.where(winner == 0, 1, -1), effects, winner)


def score_swapped(statistic: Score, pair: Pair, groups: Indices, rng: np.random.Generator) -> Scores:
    """Shuffle each group with its copies, apply `statistic`, and shuffle back.

    The statistic cannot know which version is real, so a null wins as often as each copy even if the solver favours
    the first of several like columns. `groups` numbers the competing columns' groups from 0, without gaps.
    """
    q, count, versions = len(groups), groups.max() + 1, np.arange(pair.n_copies + 1)[:, None]
    shown = rng.permuted(np.tile(versions, count), axis=0)
    order = np.arange(pair.width)
    order[: len(versions) * q] = (shown[:, groups] * q + np.arange(q)).ravel()
    scores = statistic(pair.reordered(order), groups, rng)
    winner = shown[
        (scores.W < 0).astype(np.intp) if scores.winner is None else scores.winner, np.arange(count)
    ]
    W = np.abs(scores.W) * np.where(winner == 0, 1, -1) + 0.0  # the sum turns -0.0 into 0.0
    return Scores(W, None if scores.effects is None else scores.effects[np.argsort(order)], winner)
