"""Telling numbers that are codes for a gap, such as 99, 999 and -9."""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.gaps.tally import ValueCounts

_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_PLAIN = [*_NINES, *(nines + fraction for nines in _NINES[:4] for fraction in (0.9, 0.99))]
# Surveys have several kinds of gap: 97 for "refused" and 98 for "does not know", or 77 and 88.
_SIBLINGS = [
    code for nines in _NINES for code in (nines - 3, nines - 2, nines - 1, *(nines / 9 * np.r_[6:9]))
]
_SURE = np.array([*_PLAIN, *np.negative(_PLAIN), -9])
_DIGITS, _SMALL = np.array([7, 8, 9]), np.array([-1, -2, -3])
_CODES = np.r_[_SURE, _SIBLINGS, np.negative(_SIBLINGS), -7, -8, _DIGITS, _SMALL]

_LEVEL = 0.05
_APART, _FAR = 4, 10  # standard deviations of the rest of the column
_SPACINGS = 7  # of the highest values of the rest
_PILE = 5  # rows
_MANY_VALUES = 20
_FIRST_ROWS, _AT_A_TIME = 100, 64  # rows, and columns


def find_codes(A: Array) -> dict[int, list[float]]:
    """For each column that has any, the codes that stand beyond its other values."""
    low, high = np.fmin.reduce(A), np.fmax.reduce(A)
    ends = np.array([low, high])
    coded = _among(ends, _CODES).any(axis=0)
    counts, alone = _lone_ends(A, ends)
    if not (coded | alone).any():
        return {}
    far_pile = (alone & (counts >= _PILE) & (ends != 0)).any(axis=0)
    # Where many columns have an outlier, as sparse counts do, one of those will be a 99 by chance.
    level = _LEVEL / (1 + np.count_nonzero(alone.any(axis=0) & ~coded))
    # Most columns of small counts end in a 7, 8 or 9 that follows on from the value before it.
    follows_on = np.isin(high, _DIGITS) & (low >= 0)
    nines = np.flatnonzero(follows_on & (high == 9))
    follows_on[nines] = (A[:, nines] == 6).any(axis=0) & (A[:, nines] == 8).any(axis=0)
    suspects = np.flatnonzero((coded & ~follows_on) | far_pile)
    return {int(j): codes for j in suspects if (codes := _outer_codes(ValueCounts.of(A[:, j]), level))}


def _lone_ends(A: Array, ends: Array) -> tuple[Indices, Mask]:
    """How often the columns' `ends` occur, where they stand alone; and which do.

    An end stands alone if all other values lie in the half of the range that is far from it.
    """
    # In most columns, the first rows already show that neither does.
    counts, halves = _at_and_near(A[:_FIRST_ROWS], ends)
    unsure = np.flatnonzero((counts == halves).any(axis=0))
    for part in (unsure[start : start + _AT_A_TIME] for start in range(0, len(unsure), _AT_A_TIME)):
        counts[:, part], halves[:, part] = _at_and_near(A[:, part], ends[:, part])
    return counts, (counts == halves) & (counts.sum(axis=0) < halves.sum(axis=0))


def _at_and_near(A: Array, ends: Array) -> tuple[Indices, Indices]:
    """The numbers of values at each of the columns' `ends`, and in that end's half of the range."""
    middle = ends[0] / 2 + ends[1] / 2
    at, near = [end == A for end in ends], [middle > A, middle <= A]
    return np.count_nonzero(at, axis=1), np.count_nonzero(near, axis=1)


def usual_codes(column: Array) -> list[float]:
    """The codes of a column, without the piles at other values. In an outcome those are often a ceiling."""
    return [code for code in find_codes(column[:, None]).get(0, []) if _among(np.array(code), _CODES)]


def inner_code(tally: ValueCounts, n_columns: int) -> float | None:
    """A code among a column's real values, as 999 is among incomes. Only its pile gives it away."""
    k = tally.lone_pile(n_columns)
    is_code = k is not None and len(tally) >= _MANY_VALUES and _among(tally.values[k], _SURE)
    return float(tally.values[k]) if is_code else None


def _among(values: Array, codes: Array) -> Mask:
    """In single precision, which is how many files hold 999.9."""
    with np.errstate(over="ignore"):
        single, codes = np.float32(values), np.sort(codes.astype(np.float32))
    return codes[np.searchsorted(codes[:-1], single)] == single


def _outer_codes(tally: ValueCounts, level: float) -> list[float]:
    """The most values at each end of a column that are codes, given the values that are left."""
    coded = _among(tally.values, _CODES)
    n_low, n_high = (int(np.argmin(np.r_[run, False])) for run in (coded, coded[::-1]))
    n_low = min(n_low, int(np.count_nonzero(tally.values < 0)))
    splits = [(a, b) for a in range(n_low + 1) for b in range(n_high + 1) if 0 < a + b <= len(tally) - 2]
    for a, b in sorted(splits, key=sum, reverse=True):
        rest = tally.only(slice(a, len(tally) - b))
        ends = [tally.only(slice(a)), tally.only(slice(len(tally) - b, None))]
        if all(_stand_apart(codes, rest, level) for codes in ends if len(codes)):
            return [*ends[0].values.tolist(), *ends[1].values.tolist()]
    return [float(tally.values[k]) for k in (0, len(tally) - 1) if _is_far_pile(tally, k)]


def _stand_apart(codes: ValueCounts, rest: ValueCounts, level: float) -> bool:
    """Whether the `codes` lie beyond a void, and real values out there would hardly all have hit them."""
    distances = np.maximum(codes.values - rest.values[-1], rest.values[0] - codes.values)
    step, void = np.diff(rest.values).min(), distances.min()
    if void < 2 * step or not _fit_the_scale(codes, rest):
        return False
    spacing = np.diff(rest.values[-_PILE:] if codes.values[0] > 0 else rest.values[:_PILE]).mean()
    if codes.values[-1] < 0 <= rest.values[0]:
        needed = 0.0
    elif codes.size < _PILE:
        needed = max(_APART * rest.deviation, 1.5 * np.ptp(rest.values) / codes.size)
    elif codes.values[0] > _DIGITS[-1]:  # real ages of 99 follow on from 95
        needed = len(codes) * min(rest.deviation, _SPACINGS * spacing)
    else:
        needed = 0.0
    chance = min(len(codes) * (spacing if rest.is_whole.all() else step) / distances.max(), 1) ** codes.size
    return bool(void > needed and chance <= level)


def _fit_the_scale(codes: ValueCounts, rest: ValueCounts) -> bool:
    """Small numbers are codes only beside the answers of a questionnaire, and 77 or 98 only beside a 99 or the like."""
    is_scale = rest.values[0] in (0, 1) and (np.diff(rest.values) == 1).all()
    if np.isin(codes.values, _DIGITS).any():
        return bool(is_scale and 9 in codes.values and 2 * codes.size < rest.size)
    if np.isin(codes.values, _SMALL).any():
        return bool(
            rest.is_whole.all() and rest.values[0] >= 0 and rest.values[-1] > -2 * codes.values[-1] + 1
        )
    is_far = np.abs(codes.values - rest.mean).min() > _FAR * rest.deviation and len(rest) >= _MANY_VALUES
    return bool(
        is_scale or is_far or codes.values[-1] < 0 <= rest.values[0] or _among(codes.values, _SURE).any()
    )


def _is_far_pile(tally: ValueCounts, k: int) -> bool:
    """Any other code, or one that a scaler has moved. A pile at 0 is a real "none"."""
    if len(tally) <= _MANY_VALUES or tally.values[k] == 0 or tally.counts[k] < max(_PILE, tally.size / 100):
        return False
    rest = tally.without(k)
    return bool(np.abs(rest.values - tally.values[k]).min() > _FAR * rest.deviation)
