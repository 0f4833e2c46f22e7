"""The calibrated boundary: KR and KR-U, lowered until all of delta is spent.

The proof is in docs/methods/preordered.md. For knockoffs the smaller of KR and KR-U fails as a cap only in narrow
ranges of delta, near 0.161, 0.073, 0.034 and so on down by halves. Where a single null win can be afforded, as with 39
copies at a delta of 0.05, none is allowed before the first tail, and the rest of delta is never spent: with an
estimated covariance, so many copies need a margin.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import polygamma

from kofdp.bounds.interpolation import round_down
from kofdp.bounds.kr import KAPPA, kr_bound, kru_best_a, kru_bound
from kofdp.preordered.crossing import (
    USABLE,
    Boundary,
    Steps,
    affordable_horizon,
    crossing_profile,
    negligible_mass,
    spend,
)

_AT_ONCE = 0.7  # of what the cap leaves of delta


def calibrated_bound(
    tails: NDArray[np.int64], m: int, B: float, lam: float, delta: float, early: bool = False
) -> NDArray[np.float64]:
    """The bound on the null heads at these numbers of tails: the computed steps, and KR-U past them."""
    bound = calibrated_steps(m, B, lam, delta, early).at(tails)
    beyond = np.isinf(bound)
    bound[beyond] = _whole(kru_bound(B * tails[beyond], delta, B), m)
    return bound


@lru_cache(maxsize=32)
def calibrated_steps(m: int, B: float, lam: float, delta: float, early: bool = False) -> Steps:
    """The boundary as far as `m` hypotheses can reach its cap, or as far as is affordable.

    `early` spends most of `delta` before the first tail, where a short list ends.
    """
    x = B * np.arange(min(m, affordable_horizon(B, delta)))
    kru = _whole(kru_bound(x, delta, B), m)
    # The smaller of KR and KR-U is not valid by any theorem, and for a few delta it is not valid at all.
    for cap in (np.minimum(kru, _whole(kr_bound(x, delta, B), m)), kru):
        b = _lower(cap, m, B, lam, delta, early)
        if b is not None:
            return Steps.of(b)
    return Steps.of(kru)


def _whole(bound: NDArray[np.float64], m: int) -> Boundary:
    return round_down(np.minimum(bound, m))


def _lower(cap: Boundary, m: int, B: float, lam: float, delta: float, early: bool) -> Boundary | None:
    """Spend what `cap` leaves of `delta`, evenly in the logarithm of the tails. None if it leaves nothing."""
    horizon = int(np.count_nonzero(np.arange(len(cap)) + cap < m))
    cut_short = horizon == len(cap) < m
    cap, negligible = cap[:horizon], negligible_mass(delta, horizon)
    own_error = crossing_profile(cap, B, negligible)
    spare = USABLE * delta - own_error.max(initial=0) - (_kru_share(horizon, B, delta) if cut_short else 0)
    if spare < 0:
        return None
    top = min(max(2, m * (1 - lam) / 4), max(horizon - 1, 0))
    released = np.minimum(1, np.log(np.arange(horizon) + 2) / np.log(top + 2))
    budget = own_error + spare * released
    if early and (none_false := B / (1 + B) + negligible) <= spare:
        # No head is allowed before the first tail. So many copies lean on the tails of the knockoffs' distribution,
        # which is seldom known exactly, so the rest of delta is kept as a margin.
        budget = own_error + max(_AT_ONCE * spare, none_false)
    elif early:
        budget += _AT_ONCE * spare * (1 - released)
    return spend(cap, budget, B, negligible)[0]


def _kru_share(tails: int, B: float, delta: float) -> float:
    """A bound on the chance that KR-U fails from `tails` on: the shares of the lines it uses there."""
    return float(delta / KAPPA * polygamma(1, kru_best_a(B * tails, delta, B)))
