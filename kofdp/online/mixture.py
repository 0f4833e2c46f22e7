"""The mixture bound: KR-U's martingales added up, where KR-U takes a union bound over them.

With `x` the sum of the levels, `L_a = log(kappa a^2 / delta)` and `c_a = L_a / a`, Ville's inequality gives

    sum over a of exp(V log(1 + c_a) - x c_a - L_a) < 1

at all times, with probability `1 - delta`. The exact bound is the `V` at which the sum reaches 1. Each
shortcut here can only raise it, so it is safe even though it depends on the data:

- Leaving terms out lowers the sum. The event above is still the one for the whole sum.
- The log of the sum is convex in `(V, x)`, so the bound is concave in `x`, and lies below its tangents.
- Newton's method on a convex function, started above the root, stays above it.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from kofdp.bounds.kr import kru_best_a, kru_bound, kru_log_level

# Tangents touch where log(1 + x) is a multiple of this. Between them they give up less than 0.002% of the
# distance from x to the bound.
_KNOT_SPACING = 0.02
_MOST_TERMS = 2**16  # on each side of the best one
_TOLERANCE = 1e-9


def mixture_bound(x: NDArray[np.float64], delta: float) -> NDArray[np.float64]:
    """The bound on the false discoveries at each sum of levels in `x`. It depends on no other entry.

    >>> mixture_bound(np.array([100.0, 1000.0]), 0.05).round(1)
    array([ 139. , 1131.8])
    """
    bound = kru_bound(x, delta)
    if len(x):
        knot = (np.log1p(x) / _KNOT_SPACING).astype(np.intp)
        first = int(knot.min())
        knot -= first
        intercept, slope = np.array([_tangent(first + j, delta) for j in range(knot.max() + 2)]).T
        for side in (knot, knot + 1):
            np.minimum(bound, intercept[side] + slope[side] * x, out=bound)
    return bound


@lru_cache(maxsize=8192)
def _tangent(knot: int, delta: float) -> tuple[float, float]:
    """The intercept and the slope of the bound's tangent at a knot."""
    x = math.expm1(knot * _KNOT_SPACING)
    best = float(kru_best_a(x, delta))
    a = np.arange(max(1, best - _MOST_TERMS), min(8 * best + 256, best + _MOST_TERMS))
    log_level = kru_log_level(1.0, delta) + 2 * np.log(a)
    cost = log_level / a
    gain, offset = np.log1p(cost), x * cost + log_level
    bound = float(kru_bound(x, delta))
    while True:
        terms = np.exp(bound * gain - offset)
        total, rise = terms.sum(), (terms * gain).sum()
        step = math.log(total) * total / rise
        if step <= _TOLERANCE * bound:
            slope = (terms * cost).sum() / rise
            return bound - min(step, 0) - slope * x, slope
        bound -= step
