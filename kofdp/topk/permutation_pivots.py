"""The compiled step of the calibration by permutation."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit


@njit(cache=True, nogil=True)
def pivots(counts: Array, levels: Array, shape: Array) -> Array:
    """For each row of `counts`, the largest factor of the thresholds `shape` that its p-values do not cross.

    That is the least `p[k] / shape[k]` over the sorted p-values. The first level holds those too large to matter.
    """
    least = np.empty(len(counts))
    for b in range(len(counts)):
        k, pivot = 0, np.inf
        for g in range(len(levels) - 1, 0, -1):
            k += counts[b, g]
            if k > 0 and levels[g] < pivot * shape[k - 1]:
                pivot = levels[g] / shape[k - 1]
        least[b] = pivot
    return least
