"""What is decided from linkage disequilibrium (LD) alone: representatives, and where to cut a chromosome."""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit

# What the representatives leave out of a causal variant can pass for an effect of a neighbouring group.
EXPLAINED_SHARE = 0.95
EXPLAINED_OF_EACH = 0.9
_DIGITS = 4  # ties are settled by position, not by rounding errors
_TIE = 10.0**-_DIGITS


def representatives(correlation: Array, groups: Indices) -> Indices:
    """The sorted columns that, within each group, explain nearly all of the group, and most of each member."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    chosen, scratch = np.zeros(len(groups), dtype=bool), np.empty((sizes.max() + 1, sizes.max()))
    _select_forward(np.asfortranarray(correlation, dtype=np.float64).T, order, sizes, chosen, scratch)
    return np.flatnonzero(chosen)


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})
def _select_forward(correlation: Array, order: Indices, sizes: Indices, chosen: Mask, left: Array) -> None:
    """In each group, mark as `chosen` the column that explains most of what is `left` of all of them, and so on."""
    start, gain = 0, left[-1]
    for size in sizes:
        for i in range(size):
            for j in range(size):
                left[i, j] = correlation[order[start + i], order[start + j]]
        while True:
            total, any_unexplained, most = 0.0, False, 0.0
            for i in range(size):
                total, squares = total + left[i, i], 0.0
                any_unexplained |= left[i, i] > 1 - EXPLAINED_OF_EACH
                for j in range(size):
                    squares += left[i, j] * left[i, j]
                gain[i] = squares / left[i, i] if left[i, i] > _TIE else 0.0
                most = gain[i] if gain[i] > most else most
            if not (any_unexplained or total > size * (1 - EXPLAINED_SHARE)):
                break
            best = 0
            while gain[best] < most - _TIE:
                best += 1
            chosen[order[start + best]] = True
            for j in range(size):
                gain[j] = left[best, j]
            for i in range(size):
                slope = gain[i] / gain[best]
                for j in range(size):
                    left[i, j] -= slope * gain[j]
        start += size


def weakest_cut(correlation: Array, reach: int) -> tuple[int, float]:
    """Where to cut a run of variants, and the largest absolute correlation across that cut.

    A cut at `k` parts the first `k` variants from the rest. It is the one with the least sum of r^4 between
    the `reach` variants on either side. The fourth power lets one strong link outweigh many chance ones.
    """
    total = np.pad(np.square(correlation**2).cumsum(axis=0).cumsum(axis=1), (1, 0))
    k = np.arange(reach, len(correlation) - reach + 1)
    crossing = total[k, k + reach] - total[k - reach, k + reach] - total[k, k] + total[k - reach, k]
    cut = int(k[np.argmin(crossing.round(_DIGITS))])
    return cut, float(np.abs(correlation[:cut, cut:]).max())
