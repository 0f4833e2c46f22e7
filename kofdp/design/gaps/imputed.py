"""Telling the value that an imputer put into a column's gaps: its mean or its median."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.gaps.tally import ROUNDING, ValueCounts

_EACH_SIDE = 6  # distinct values. With fewer, a pile may be the neutral answer on a scale from 0 to 10
_NEAR = 2.5  # standard errors, by which a centre moves if rows are dropped after the imputation
_MOST = 0.6  # of the rows, beyond which a pile is more likely a default value
_FINEST_GRID = 100  # steps between the two closest values
_JUDGED = 1000


def imputed_value(A: Array, j: int, tally: ValueCounts) -> float | None:
    """The imputer's value in column `j` of `A`, whose `tally` this is, if it has one."""
    if len(tally) < 3:
        return None
    k = int(np.argmin(np.abs(tally.values - tally.mean)))
    if _is_own_mean(tally, k):
        # A group's indicator times a variable that was centred in that group has this pile too.
        is_raw_zero = _is_zero(tally, k) and not (_has_unit_variance(tally, k) or _has_unit_range(A[:, j]))
        is_product = is_raw_zero and _follows_a_column(A, j, tally.values[k])
        return None if is_product else float(tally.values[k])
    if len(fractions := np.flatnonzero(~tally.is_whole)) == 1 and _is_stray_mean(tally, int(fractions[0])):
        return float(tally.values[fractions[0]])
    pile = tally.lone_pile(A.shape[1])
    return float(tally.values[pile]) if pile is not None and _is_central(A, j, tally, pile) else None


def _is_own_mean(tally: ValueCounts, k: int) -> bool:
    """Whether the mean itself is repeated, though it is off the grid of the other values, as 0.31 is among 0 and 1."""
    if tally.is_whole.all():  # sparse counts may have a mean of just 1, and else only 0, 2 and 4
        return False
    values = (tally.values - tally.mean) / tally.deviation
    if abs(values[k]) > ROUNDING or tally.counts[k] < 2 or np.allclose(values, -values[::-1], atol=ROUNDING):
        return False
    others = np.delete(values, k)[:_JUDGED]
    steps = np.outer(np.arange(1, _FINEST_GRID + 1), others / np.diff(others).min())
    on_grid = [(np.abs(s - np.round(s)) < 0.01).all(axis=1) for s in (steps - steps[:, :1], steps)]
    return not (on_grid[0].any() and on_grid[1][np.argmax(on_grid[0])])


def _is_stray_mean(tally: ValueCounts, k: int) -> bool:
    """Whether the only fraction among whole numbers is near their mean, and is no half or quarter."""
    return tally.counts[k] > 1 and tally.values[k] % 0.25 != 0 and _is_near_mean(tally, k)


def _is_near_mean(tally: ValueCounts, k: int) -> bool:
    rest = tally.without(k)
    return bool(abs(tally.values[k] - rest.mean) <= _NEAR * rest.deviation / np.sqrt(rest.size))


def _is_central(A: Array, j: int, tally: ValueCounts, k: int) -> bool:
    """Whether a pile is the others' median, or is near their centre and has no other explanation."""
    if not _EACH_SIDE <= k < len(tally) - _EACH_SIDE:
        return False
    rest = tally.without(k)
    # As many measurements may equal the median as equal any other value.
    lopsided = abs(tally.counts[:k].sum() - tally.counts[k + 1 :].sum()) - (rest.counts[1:-1].max() - 1)
    if _is_zero(tally, k):
        return bool(lopsided <= 0 and _has_unit_range(A[:, j]) and not tally.is_whole.all())
    if lopsided <= 0:
        return True
    is_round = tally.is_whole[k] and rest.is_whole.mean() < 0.05
    if is_round or tally.counts[k] > _MOST * tally.size:
        return False
    is_near = _is_near_mean(tally, k) or lopsided <= _NEAR * np.sqrt(rest.size)
    return is_near and not _follows_a_column(A, j, tally.values[k])


def _is_zero(tally: ValueCounts, k: int) -> bool:
    return bool(abs(tally.values[k]) <= ROUNDING * tally.deviation)


def _has_unit_range(column: Array) -> bool:
    """Whether its quartiles are 1 apart, as a robust scaler leaves them."""
    return bool(np.isclose(np.ptp(np.nanquantile(column, [0.25, 0.75])), 1))


def _has_unit_variance(tally: ValueCounts, k: int) -> bool:
    """Whether the column was given a variance of 1, before or after its pile was made."""
    return any(abs(each.deviation - 1) < 1 / each.size for each in (tally, tally.without(k)))


def _follows_a_column(A: Array, j: int, value: float) -> bool:
    """Whether the rows that have the `value` are one level of a column of two levels, as in a product with it."""
    inside = A[:, j] == value
    first, other = np.argmax(inside), np.argmax(~inside & ~np.isnan(A[:, j]))
    candidates = np.flatnonzero(A[first] != A[other])
    for rows in slice(64), slice(None):  # the first rows rule out nearly all columns
        expected = np.where(inside[rows, None], A[first, candidates], A[other, candidates])
        found = A[rows, candidates]
        candidates = candidates[((found == expected) | np.isnan(found + A[rows, j, None])).all(axis=0)]
    return bool(np.isfinite(A[first, candidates] + A[other, candidates]).any())
