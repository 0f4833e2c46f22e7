"""The random swap around every statistic, and the contrast of a group with its knockoff."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.knockoffs.pairs import GramPair, RowPair

Pair = GramPair | RowPair


@dataclass(frozen=True)
class Scores:
    """`W` for each group and, if the statistic has them, signed `effects` for all 2p columns."""

    W: Array
    effects: Array | None = None


def group_difference(importance: Array, groups: Indices) -> Array:
    """For each group, the importance of its features less that of their knockoffs."""
    p = len(groups)
    return np.bincount(groups, importance[:p]) - np.bincount(groups, importance[p:])


def score_swapped(
    statistic: Callable[[Any, Indices, np.random.Generator], Scores],
    pair: Pair,
    groups: Indices,
    rng: np.random.Generator,
) -> Scores:
    """Swap each group with its knockoff by a coin toss, apply `statistic`, and swap back.

    The statistic cannot know which side is real, so a null's sign is a fair coin even if the solver favours the
    first of two like columns. `groups` numbers the p features' groups from 0, without gaps.
    """
    p = len(groups)
    swapped = rng.random(groups.max() + 1) < 0.5
    first = np.arange(p) + p * swapped[groups]
    order = np.concatenate([first, (first + p) % (2 * p)])
    scores = statistic(pair.reordered(order), groups, rng)
    W = np.where(swapped, -scores.W, scores.W) + 0.0  # the sum turns -0.0 into 0.0
    return Scores(W, None if scores.effects is None else scores.effects[order])
