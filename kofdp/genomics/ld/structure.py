"""What is decided from linkage disequilibrium (LD) alone: representatives, and where to cut a chromosome."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.small_selections import group_predictors

# What the representatives leave out of a causal variant can pass for an effect of a neighbouring group.
EXPLAINED_SHARE = 0.95
EXPLAINED_OF_EACH = 0.9
_DIGITS = 4  # ties are settled by position, not by rounding errors
_TIE = 10.0**-_DIGITS


def representatives(correlation: Array, groups: Indices, leeway: Array | float = 1.0) -> Indices:
    """The sorted columns that, within each group, explain nearly all of the group, and most of each member.

    A group's `leeway` is a further limit on the share of a member's variance that they may leave.
    """
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    rows = np.asfortranarray(correlation, dtype=np.float64).T
    of_each = np.full(len(sizes), np.clip(1 - leeway, EXPLAINED_OF_EACH, 1 - 2 * _TIE))
    return np.flatnonzero(group_predictors(rows, order, sizes, EXPLAINED_SHARE, of_each, _TIE))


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
