"""The joint k-FWER bounds (KJI) of Li, Maathuis and Goeman.

Vectors `v` and `k` claim, for every `i` at once, that fewer than `k[i]` null heads come before tail `v[i]`.
The authors choose `k` by simulation. Here the same two steps use the exact probability. They hold back 2% of
delta and release it evenly over the `k[i]`, or the first few would take everything.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc

from kofdp._base.checks import check_vector
from kofdp.bounds.kr import kr_bound
from kofdp.preordered.crossing import (
    USABLE,
    Boundary,
    Steps,
    affordable_horizon,
    crossing_profile,
    drop_low_end,
    flip_until_tail,
    negligible_mass,
    tightest,
    upper_quantiles,
)

# This share of delta is released evenly over the k. Without it the first few take everything.
_HELD_BACK = 0.02

# The most numbers to store about the boundary ahead.
_MAX_LOOKAHEAD = 10_000_000


def v_vector(kind: str, v_max: int) -> NDArray[np.int64]:
    """Up to `v_max`: every whole number (a), `ceil(i^2 / 2)` (b), Fibonacci's (c), or powers of two (d)."""
    if kind == "a":
        return np.arange(1, v_max + 1)
    v = [1, 2]
    while v[-1] <= v_max:
        v.append({"b": ((len(v) + 1) ** 2 + 1) // 2, "c": v[-1] + v[-2], "d": 2 * v[-1]}[kind])
    return np.array(v[:-1])


@lru_cache(maxsize=32)
def kji_steps(kind: str, v_max: int, B: float, delta: float) -> Steps:
    """The boundary of one type: the KR line at each `v`, shrunk as a whole and then lowered step by step."""
    v = v_vector(kind, v_max)
    negligible = negligible_mass(delta, v[-1])
    ceiling = upper_quantiles(negligible, v[-1], B)
    line = np.repeat(kr_bound(B * (v - 1), delta, B), np.diff(v, prepend=0))

    def scaled(factor: float) -> Boundary:
        return np.minimum(factor * line, ceiling).astype(np.int64)

    level, factor = USABLE * delta * (1 - _HELD_BACK), 1.0
    while crossing_profile(scaled(factor), B, negligible)[-1] > level:
        factor *= 2
    start = tightest(scaled, factor, 0.0, B, level)
    budget = level + USABLE * delta * _HELD_BACK * np.arange(1, len(v) + 1) / len(v)
    allowance = budget - crossing_profile(start, B, negligible)[-1]
    survival = _survival(start[: np.flatnonzero(start < ceiling).max(initial=-1) + 1], B)
    return Steps(v, _lower_in_turn(v, start, allowance, survival, B, negligible))


def _survival(b: Boundary, B: float) -> list[NDArray[np.float64]]:
    """For each number of tails, and by number of heads, the chance of not crossing the rest of `b`.

    Where that is too much to store, the end of `b` is left out. Lowering then looks dearer than it is.
    """
    b = b[np.cumsum(b + 1) <= _MAX_LOOKAHEAD]
    rows = [np.ones(b.max(initial=0) + 1)]
    for top in b[::-1]:
        downward = rows[-1][top::-1].copy()
        flip_until_tail(downward, B)
        rows.append(downward[::-1])
    return rows[:0:-1]


def _lower_in_turn(
    v: NDArray[np.int64],
    start: Boundary,
    allowance: NDArray[np.float64],
    survival: list[NDArray[np.float64]],
    B: float,
    negligible: float,
) -> NDArray[np.int64]:
    """Lower each step of `start`, from the first, while the error added so far is within its `allowance`.

    Taking one head off a step loses the paths that end the step there and would have survived the rest.
    """
    heads = np.empty_like(v)
    mass = np.zeros(start[-1] + 1)
    mass[0] = 1.0
    low, floor, added = 0, 0, 0.0
    for i, end in enumerate(v):
        for top in start[v[i - 1] if i else 0 : end]:
            flip_until_tail(mass[low : top + 1], B)
            low, _ = drop_low_end(mass, low, top, negligible)
        cells = slice(floor + 1, top + 1)
        losses = mass[cells] * survival[end][cells] if end < len(survival) else mass[cells]
        totals = added + np.cumsum(losses[::-1])
        cut = int(np.searchsorted(totals, allowance[i], side="right"))
        added = totals[cut - 1] if cut else added
        heads[i] = floor = top - cut
        mass[floor + 1 : top + 1] = 0
    return heads


def given_steps(v: ArrayLike, k: ArrayLike) -> Steps:
    """The boundary that the vectors mean: `b[n]` is the least `k[i] - 1` with `v[i] > n`."""
    ends, counts = _positive_whole("v", v), _positive_whole("k", k)
    if len(ends) != len(counts) or len(ends) == 0:
        raise ValueError(f"v and k must have the same length, at least 1; got {len(ends)} and {len(counts)}.")
    order = np.lexsort((counts, ends))
    return Steps(ends[order], np.minimum.accumulate(counts[order][::-1])[::-1] - 1)


def _positive_whole(name: str, values: ArrayLike) -> NDArray[np.int64]:
    x = check_vector(name, values)
    wrong = (x < 1) | (x > 1e15) | (x != np.floor(x))
    if wrong.any():
        raise ValueError(f"{name} must hold whole numbers from 1 to 1e15, got {x[wrong][0]:g}.")
    return x.astype(np.int64)


def knockoff_error(steps: Steps) -> float:
    """The chance that a fair coin crosses `steps`: exact as far as is affordable, then a union bound."""
    smallest_of_interest = 1e-9
    horizon = min(int(steps.ends[-1]), affordable_horizon(1.0, smallest_of_interest))
    negligible = negligible_mass(smallest_of_interest, horizon)
    b = np.minimum(steps.at(np.arange(horizon)), upper_quantiles(negligible, horizon, 1.0))
    beyond = steps.ends > horizon
    rest = betainc(steps.heads[beyond] + 1, steps.ends[beyond], 0.5).sum()
    return min(1.0, float(crossing_profile(b.astype(np.int64), 1.0, negligible)[-1] + rest))
