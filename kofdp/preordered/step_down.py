"""The longest list at an FDP that is fixed beforehand: the step-down of Luo et al. (2023), with a later start.

A position on the list, with `T` heads and `D` tails so far, passes if `b[D] <= max_fdp T`. From the start on, the
list ends before the first position that fails. If the start itself fails, the first steps of the calibrated boundary
give the list. docs/methods/preordered.md has the proof.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.bounds import Envelope
from kofdp.bounds.interpolation import from_formula
from kofdp.preordered.calibrated import calibrated_bound
from kofdp.preordered.crossing import USABLE, Boundary
from kofdp.preordered.path import Path

# The start forgives the tails that go with this many null heads, but no more than `_MOST_FORGIVEN`, for their cost.
_FORGIVEN = 3
_MOST_FORGIVEN = 120


def step_down_envelope(path: Path, flips: Indices, max_fdp: float, delta: float, early: bool) -> Envelope:
    """The certified list, and what follows from it for the other sets of `path`.

    `flips` are the hypotheses that are heads or tails, one at a time in the order of the list.
    """
    chosen = path.mask(len(path.order))
    heads = flips[chosen[flips]]
    count = _certified(chosen[flips], _Risks.of(path.m, path.B, path.lam, delta, early), max_fdp)
    chosen[heads[count:]] = False
    size = path.heads
    if count and count not in size:  # the list ends within a tie
        size = np.insert(size, np.searchsorted(size, count), count)
    max_false = np.minimum(size, _allowed(np.array(count), max_fdp)) + np.maximum(size - count, 0)
    order = path.order[np.argsort(~chosen[path.order], kind="stable")]
    return Envelope(size, max_false, order, "step-down", delta, path.n_hypotheses, path.names)


def _certified(is_head: Mask, risks: "_Risks", max_fdp: float) -> int:
    """How many of the heads are certified."""
    heads, tails = np.cumsum(is_head, dtype=np.int64), np.cumsum(~is_head, dtype=np.int64)
    allowed, m, forgiven = _allowed(heads, max_fdp), len(is_head), len(risks.early)
    b = np.append(risks.early, _boundary(risks, forgiven, forgiven + 1))
    # The start is the first position that could pass with all the forgiven tails.
    start = forgiven + int(np.searchsorted(_allowed(np.arange(m + 1), max_fdp), b[-1]))
    if start > m or tails[start - 1] > forgiven:
        bound = np.append(risks.early, m)[np.minimum(tails, forgiven)]
        return int(heads[from_formula(heads, bound) <= allowed].max(initial=0))
    while True:
        known = int(np.searchsorted(tails, len(b)))
        failing = np.flatnonzero(allowed[start:known] < b[tails[start:known]])
        if len(failing) or known == m:
            return int(heads[start + failing[0] - 1 if len(failing) else -1])
        b = np.maximum.accumulate(np.append(b, _boundary(risks, len(b), len(b) + min(len(b), 2048))))


def _allowed(heads: NDArray[np.int64], max_fdp: float) -> NDArray[np.int64]:
    """The most false ones among these `heads` that keep the FDP within `max_fdp`, as `Envelope.select` divides."""
    nearest = np.rint(max_fdp * heads).astype(np.int64)
    return nearest - (nearest / np.maximum(heads, 1) > max_fdp)


@dataclass(frozen=True, eq=False)
class _Risks:
    """The chance of an error, for every way in which the nulls may lie on a list of `m`.

    However they lie, the start passes just if their coin shows at least `h` heads before tail `d + 1`, for some `h`
    and some `d` up to the tails forgiven. There is a row for each such pair that could take the error past `level`.

    Attributes
    ----------
    early
        The boundary before the start.
    failing
        The chance that the start fails, and that the coin crosses `early`.
    passing
        The chance that the start passes, by the heads before the first tail that is not forgiven. The last column
        stands for that many or more.
    """

    m: int
    q: float
    level: float
    early: Boundary
    failing: Array
    passing: Array

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, m: int, B: float, lam: float, delta: float, short_lists: bool) -> Self:
        forgiven, q = int(np.clip(round(_FORGIVEN / B), 1, _MOST_FORGIVEN)), B / (1 + B)
        early = calibrated_bound(np.arange(forgiven), m, B, lam, delta, short_lists).astype(np.int64)
        heads = np.arange(3 * early[-1] + 30)
        gain = heads - heads[:, None]
        step = np.where(
            gain >= 0, (1 - q) * q ** np.abs(gain), 0
        )  # from the heads at one tail to those at the next
        step[:, -1] = q ** gain[:, -1]
        crossed = heads > np.append(early, heads[-1])[:, None]
        # From each tail: where the heads will be at the last, and the chance of a crossing on the way.
        onward, ahead = [np.eye(len(heads))], [np.zeros(len(heads))]
        for d in range(forgiven, 0, -1):
            onward.insert(0, step @ onward[0])
            ahead.insert(0, step @ np.where(crossed[d], 1, ahead[0]))
        fails, passes, safe, unsafe = [], [], np.eye(len(heads))[0], np.zeros(len(heads))
        for d in range(forgiven + 1):
            safe, unsafe = safe @ step, unsafe @ step
            safe, unsafe = safe * ~crossed[d], unsafe + safe * crossed[d]
            at_least = np.cumsum(((safe + unsafe)[:, None] * onward[d])[::-1], axis=0)[::-1]
            # One more row covers every larger h: it counts the last column as both failing and passing.
            fails.append(np.append(0, np.cumsum(unsafe + safe * ahead[d])))
            passes.append(np.vstack([at_least, at_least[-1]]))
        failing, passing = np.concatenate(fails), np.vstack(passes)
        binding = failing + passing.sum(axis=1) > USABLE * delta
        return cls(m, q, USABLE * delta, early, failing[binding], passing[binding])

    def error(self, tails: NDArray[np.int64], b: Boundary) -> Array:
        """The greatest chance of an error, if the first false list that could pass has these `tails` and their `b`."""
        needed, later = b + 1 - np.arange(self.passing.shape[1])[:, None], tails - len(self.early)
        crossing = betainc(np.maximum(needed, 1), np.maximum(later, 1), self.q) * (later > 0)
        crossing[needed <= 0] = crossing[-1] = 1
        return (self.failing[:, None] + self.passing @ crossing).max(axis=0)


@lru_cache(maxsize=256)
def _boundary(risks: _Risks, first: int, stop: int) -> Boundary:
    """For each number of tails in this range, the least `b` whose error is within the level, or else `m + 1`."""
    tails = np.arange(first, stop)
    low, high = np.full(len(tails), risks.early[-1]), np.full(len(tails), risks.m + 1)
    while (low < high).any():
        middle = (low + high) // 2
        holds = risks.error(tails, middle) <= risks.level
        low, high = np.where(holds, low, np.minimum(middle + 1, high)), np.where(holds, middle, high)
    return high
