"""From a formula's real-valued bounds to the whole numbers that they imply."""

import numpy as np
from numpy.typing import NDArray

from kofdp._base.arrays import Array

# A formula whose true value is a whole number may come out just below it. Rounding that down would claim one
# false discovery too few, so values this close count as the whole number.
_ROUNDING_SLACK = 1e-13


def round_down(bound: NDArray[np.floating]) -> NDArray[np.int64]:
    """The largest whole numbers that finite, non-negative bounds allow."""
    return np.floor(bound * (1 + _ROUNDING_SLACK)).astype(np.int64)


def interpolate(size: NDArray[np.int64], max_false: NDArray[np.int64]) -> NDArray[np.int64]:
    """Tighten bounds on nested sets: a set keeps the true discoveries certified in any set before it.

    This is Remark 1 of Meah, Blanchard and Roquain, as a running maximum.
    """
    return size - np.maximum.accumulate(size - max_false)


def from_formula(size: NDArray[np.int64], bound: Array, interpolated: bool = True) -> Array:
    """An envelope's `max_false`, from a formula's `bound` on each set, which may be infinite."""
    max_false = np.minimum(bound, size, dtype=np.float64)
    return interpolate(size, round_down(max_false)) if interpolated else max_false
