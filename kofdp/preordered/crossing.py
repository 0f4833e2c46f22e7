"""The exact chance that a coin's heads ever cross a boundary.

The coin shows heads with probability `q = B / (1 + B)`. A boundary is a nondecreasing array `b` of whole
numbers, and is crossed if the heads before tail `n + 1` exceed `b[n]` for some `n`. The recursion's state
is `mass`: by number of heads, the chance of being there without having crossed. At each tail `n` it is run upward to
`b[n]`, and what leaves the top is lost. The far low end is dropped and counted as lost, so the work is that of a band
about `sqrt(n)` wide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kofdp._base.kernels import njit

Boundary = NDArray[np.int64]

# Below this, the probabilities that matter come too near the end of floating point.
MIN_DELTA = 1e-250

# A pass may neglect this share of delta at each end of the band. Calibrations leave ten times as much
# unspent, which covers every such pass and all rounding.
_NEGLECTED = 1e-6
USABLE = 1 - 10 * _NEGLECTED

# The cell updates allowed in one pass: about a second's work.
MAX_WORK = 2e9


@dataclass(frozen=True)
class Steps:
    """A boundary by its steps: at most `heads[i]` heads while there are fewer than `ends[i]` tails."""

    ends: NDArray[np.int64]
    heads: NDArray[np.int64]

    @classmethod
    def of(cls, b: Boundary) -> "Steps":
        last = np.flatnonzero(np.diff(b, append=-1))
        return cls(last + 1, b[last])

    def at(self, tails: NDArray[np.int64]) -> NDArray[np.float64]:
        """The bound at these numbers of tails. It is infinite past the last step."""
        return np.append(self.heads, np.inf)[np.searchsorted(self.ends, tails, side="right")]


def negligible_mass(delta: float, horizon: int) -> float:
    """The probability that may be neglected at each of `horizon` tails."""
    return _NEGLECTED * delta / max(horizon, 1)


def affordable_horizon(B: float, delta: float, work: float = MAX_WORK) -> int:
    """How many tails a pass can follow in about `work` cell updates.

    After `n` tails the heads have variance `n B (1 + B)`, and the band is a known number of deviations wide.
    """
    log_level = -math.log(delta)
    deviations = math.sqrt(2 * (log_level + 10)) + math.sqrt(2 * (log_level + 20))
    return int(min(work, (1.5 * work / (deviations * math.sqrt(B * (1 + B)))) ** (2 / 3)))


@njit(cache=True, fastmath={"contract"})
def flip_until_tail(mass: NDArray[np.float64], B: float) -> None:
    """Run `mass[j] = (1 - q) mass[j] + q mass[j - 1]` upward, in place. `B * mass[-1]` has then left the top.

    Four cells go at a time, since one at a time the processor would wait on each product for the last.
    """
    p, q = 1 / (1 + B), B / (1 + B)
    q2, q3, q4 = q * q, q * q * q, q * q * q * q
    below = 0.0
    for block in range(len(mass) // 4):
        j = 4 * block
        first = p * mass[j]
        second = p * mass[j + 1] + q * first
        third = p * mass[j + 2] + q * second
        fourth = p * mass[j + 3] + q * third
        mass[j] = first + q * below
        mass[j + 1] = second + q2 * below
        mass[j + 2] = third + q3 * below
        below = mass[j + 3] = fourth + q4 * below
    for j in range(len(mass) // 4 * 4, len(mass)):
        below = mass[j] = p * mass[j] + q * below


@njit(cache=True)
def drop_low_end(mass: NDArray[np.float64], low: int, top: int, negligible: float) -> tuple[int, float]:
    """Empty the lowest cells, up to `negligible` in all. Gives the new `low` and the mass dropped."""
    dropped = 0.0
    while low < top and dropped + mass[low] <= negligible:
        dropped += mass[low]
        mass[low] = 0.0
        low += 1
    return low, dropped


@njit(cache=True)
def spend(
    cap: Boundary, budget: NDArray[np.float64], B: float, negligible: float
) -> tuple[Boundary, NDArray[np.float64]]:
    """In turn, the least `b[n]` from `b[n - 1]` to `cap[n]` that keeps the error within `budget[n]`.

    Where none does, `b[n]` is `cap[n]`. Also gives the error up to each `n`, dropped mass included.
    """
    b, error = np.empty_like(cap), np.empty(len(cap))
    mass = np.zeros(cap[-1] + 1 if len(cap) else 1)
    mass[0] = 1.0
    low, top, lost, q = 0, 0, 0.0, B / (1 + B)
    for n in range(len(cap)):
        flip_until_tail(mass[low : top + 1], B)
        while top < cap[n] and lost + B * mass[top] > budget[n]:
            mass[top + 1] = q * mass[top]
            top += 1
        low, dropped = drop_low_end(mass, low, top, negligible)
        lost += B * mass[top] + dropped
        b[n], error[n] = top, lost
    return b, error


def crossing_profile(b: Boundary, B: float, negligible: float) -> NDArray[np.float64]:
    """The chance that `b` is crossed by each number of tails. It errs upward, by up to `negligible` each."""
    return spend(b, np.full(len(b), -1.0), B, negligible)[1]


@njit(cache=True)
def upper_quantiles(u: float, horizon: int, B: float) -> Boundary:
    """For each `n`, the least `b` that the heads before tail `n + 1` exceed with probability at most `u`.

    The negative binomial's point and tail probabilities are carried along, so the time is linear.
    """
    q = B / (1 + B)
    out = np.empty(horizon, dtype=np.int64)
    b = max(0, int(math.log(u) / math.log(q)) - 1)
    point, tail = q**b / (1 + B), q ** (b + 1)
    for n in range(horizon):
        while tail > u and point > 0:
            b += 1
            point *= q * (n + b) / b
            tail -= point
        out[n] = b
        point *= (n + b + 1) / (n + 1)
        tail += q * point
        point /= 1 + B
    return out


def tightest(
    family: Callable[[float], Boundary], safe: float, bold: float, B: float, level: float
) -> Boundary:
    """Bisect a monotone family of boundaries for the lowest whose error is at most `level`.

    `family(safe)` must be within `level`, and the boundaries must fall as the parameter moves to `bold`.
    """
    best, failed = family(safe), np.empty(0, dtype=np.int64)
    negligible = negligible_mass(level, len(best))
    for _ in range(32):
        middle = (safe + bold) / 2
        b = family(middle)
        if np.array_equal(b, failed):
            bold = middle
        elif np.array_equal(b, best) or crossing_profile(b, B, negligible)[-1] <= level:
            safe, best = middle, b
        else:
            bold, failed = middle, b
    return best
