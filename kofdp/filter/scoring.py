"""One draw of the knockoff filter: the pilot, the copies that it calls for, and their scores."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.filter.candidates import Aim, Candidates, Pilot, choose_candidates
from kofdp.filter.choice import expected_wins, is_long
from kofdp.knockoffs.copies import Split
from kofdp.knockoffs.pairs import Pair
from kofdp.statistics.pilot import pilot_scores
from kofdp.statistics.swap import Score, score_swapped


@dataclass(frozen=True)
class Scored:
    """`W` for each group, 0 if it was not among the `candidates`; and any `effects` of the features' columns."""

    W: Array
    effects: Array | None
    candidates: Candidates
    pilot: Pilot | None = None


def run_filter(
    aim: Aim, pilot: Callable[[], Pilot], one: Callable[[], Scored], copies: Callable[[Candidates], Scored]
) -> Scored:
    """Score against `one` knockoff, or the `copies` that the `pilot` calls for.

    The pilot sees only the centres and draws nothing, so one knockoff scores as it does without a pilot.
    """
    if aim.n_copies == 1:
        return one()
    seen = pilot()
    if aim.only_if_long and not is_long(expected_wins(seen), aim, exact=False):
        return replace(one(), pilot=seen)
    candidates = choose_candidates(seen, aim)
    scored = replace(one(), candidates=candidates) if candidates.n_copies == 1 else copies(candidates)
    return replace(scored, pilot=seen)


def score_split(split: Split, score: Score, groups: Indices, aim: Aim, rng: np.random.Generator) -> Scored:
    """The filter on the `groups` of one split's columns."""
    return run_filter(
        aim,
        lambda: run_pilot(split, groups),
        lambda: score_one(split.pair, score, groups, rng),
        lambda candidates: score_copies(split, score, groups, candidates, rng),
    )


def run_pilot(split: Split, groups: Indices, n_tests: int | None = None) -> Pilot:
    z = pilot_scores(split.centre(), groups)
    return Pilot(z, separation(split, groups), np.bincount(groups), split.room, n_tests)


def separation(split: Split, groups: Indices) -> Array:
    return np.bincount(groups, split.separation()) / np.bincount(groups)


def score_one(pair: Pair, score: Score, groups: Indices, rng: np.random.Generator) -> Scored:
    """Every group against its one knockoff."""
    scores = score_swapped(score, pair, groups, rng)
    effects = None if scores.effects is None else scores.effects[: len(groups)]
    return Scored(scores.W, effects, Candidates(1, np.arange(len(scores.W))))


def score_copies(
    split: Split, score: Score, groups: Indices, candidates: Candidates, rng: np.random.Generator
) -> Scored:
    """The `candidates` against their several copies."""
    competes, m = np.isin(groups, candidates.groups), candidates.n_copies
    split, muted = split.muting(*_numbered(groups, competes), m)
    competes[muted] = False
    W, effects, left = np.zeros(groups.max() + 1), None, np.unique(groups[competes])
    if lost := len(candidates.groups) - len(left):
        reason = candidates.reason
        candidates = Candidates(m, left, reason and replace(reason, values=reason.values | {"muted": lost}))
    if not len(left):
        return Scored(W, effects, candidates)
    columns, own = _numbered(groups, competes)
    scores = score_swapped(score, split.with_copies(columns, own, m, rng), own, rng)
    # A group that is nearly the same as its copies wins or loses by luck, however large its effect. It must not lead.
    W[left] = scores.W * separation(split, groups)[left]
    if scores.effects is not None:
        effects = np.empty(len(groups))
        effects[competes] = scores.effects[: len(columns)]
        effects[~competes] = scores.effects[(m + 1) * len(columns) :]
    return Scored(W, effects, candidates)


def _numbered(groups: Indices, competes: Mask) -> tuple[Indices, Indices]:
    """The columns that compete, and their groups numbered from 0."""
    return np.flatnonzero(competes), np.unique(groups[competes], return_inverse=True)[1]
