"""The four inequalities on `n` independent null p-values, each true at all thresholds `t` at once.

Each is used twice, on one event of probability `1 - delta`. Read forwards, it bounds the nulls at or below
`t`. Read backwards, it bounds `n` from the number of p-values above `t` (Meah, Blanchard and Roquain).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Floats
from kofdp._base.checks import check_choice, check_fraction
from kofdp.bounds.kr import kr_bound
from kofdp.bounds.wellner import wellner_constant, wellner_count


@dataclass(frozen=True)
class Inequality:
    """`below(t, n, delta)` bounds the nulls up to `t`; `total(t, above, delta)` bounds `n`, if it can."""

    below: Callable[[Floats, float, float], Floats]
    total: Callable[[Floats, Floats, float], Floats]
    max_delta: float = 1.0


def _over(numerator: Floats, room: Floats) -> Floats:
    """The quotient where `room` is positive. Elsewhere an inequality says nothing about `n`."""
    return np.divide(numerator, room, out=np.full(len(room), np.inf), where=room > 0)


def _simes_below(t: Floats, n: float, delta: float) -> Floats:
    return n * t / delta


def _simes_total(t: Floats, above: Floats, delta: float) -> Floats:
    return _over(above, 1 - t / delta)


def _dkw_below(t: Floats, n: float, delta: float) -> Floats:
    return n * t + math.sqrt(-n * math.log(delta) / 2)


def _dkw_total(t: Floats, above: Floats, delta: float) -> Floats:
    return _largest_root(t, math.sqrt(-math.log(delta) / 2), above)


def _kr_below(t: Floats, n: float, delta: float) -> Floats:
    return kr_bound(n * t, delta)


def _kr_total(t: Floats, above: Floats, delta: float) -> Floats:
    slope = kr_bound(0, delta)
    return _over(slope + above, 1 - slope * t)


def _wellner_total(t: Floats, above: Floats, delta: float) -> Floats:
    constant = wellner_constant(np.where(t > 0, t, 1), delta)
    return np.where(t > 0, _largest_root(t, np.sqrt(2 * t * constant), constant / 2 + above), np.inf)


def _largest_root(t: Floats, b: Floats | float, c: Floats) -> Floats:
    """The largest `n` with `(1 - t) n <= b sqrt(n) + c`."""
    return _over(b + np.sqrt(b**2 + 4 * (1 - t) * c), 2 * (1 - t)) ** 2


_SIMES = Inequality(_simes_below, _simes_total)
_DKW = Inequality(_dkw_below, _dkw_total)
_KR = Inequality(_kr_below, _kr_total, max_delta=0.31)
_WELLNER = Inequality(wellner_count, _wellner_total)

# A method shares delta equally among its inequalities, and takes the smallest of their bounds.
_PARTS = {"simes": [_SIMES], "dkw": [_DKW], "kr": [_KR], "wellner": [_WELLNER], "hybrid": [_KR, _WELLNER]}
METHODS = tuple(_PARTS)


def inequalities(method: str, delta: float) -> tuple[list[Inequality], float]:
    """The inequalities behind `method`, and the share of `delta` that each gets. Checks both arguments."""
    parts = _PARTS[check_choice("method", method, METHODS)]
    largest = len(parts) * min(part.max_delta for part in parts)
    if check_fraction("delta", delta) > largest:
        raise ValueError(
            f"The {method} bound is proved only for delta up to {largest:g}, got {delta:g}. "
            "Lower delta, or choose simes, dkw or wellner."
        )
    return parts, float(delta) / len(parts)
