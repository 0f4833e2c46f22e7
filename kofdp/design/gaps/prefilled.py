"""Telling a column whose gaps were already filled with its mean or its median."""

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices

_ROUNDING = 1e-6  # in standard deviations; single precision passes
_EACH_SIDE = 4  # distinct values, for a pile between them to stand out
_FALSE_ALARM = 1e-3  # for a whole table
_FINEST_GRID = 100  # steps between the two closest values
_JUDGED = 1000
_CHUNK = 2**17  # values, which stay in the cache


def prefilled(A: Array) -> Indices:
    """The columns in which one value, at the centre, is repeated in a way that measurements are not."""
    found, step = [], max(_CHUNK // len(A), 16)
    for start in range(0, A.shape[1], step):
        columns = start + np.flatnonzero(_may_repeat(A[:, start : start + step]))
        ordered = np.sort(A.T[columns], axis=1)
        rises = ordered[:, 1:] > ordered[:, :-1]
        tied_inside = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > ordered[:, :1])
        suspects = np.flatnonzero(tied_inside.any(axis=1) & (rises.sum(axis=1) >= 2))
        found += [columns[j] for j in suspects if _is_prefilled(ordered[j], _FALSE_ALARM / A.shape[1])]
    return np.array(found, dtype=np.intp)


def _may_repeat(A: Array) -> Array:
    """A quick screen for the columns that repeat their mean, or any value five times. Sorting them all is slow."""
    A = np.ascontiguousarray(A.T)
    with np.errstate(all="ignore"):
        mean, reach = A.mean(axis=1), _ROUNDING * np.ptp(A, axis=1)
        at_mean = np.count_nonzero(np.abs(A - mean[:, None]) <= reach[:, None], axis=1) > 1
        keys = np.sort(A.astype(np.float32).view(np.uint32).astype(np.uint16), axis=1, kind="stable")
    return at_mean | ~np.isfinite(mean + reach) | (keys[:, 4:] == keys[:, :-4]).any(axis=1)


def _is_prefilled(ordered: Array, level: float) -> bool:
    ordered = ordered[: np.searchsorted(ordered, np.inf)]
    ordered = ordered / max(-ordered[0], ordered[-1])
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    values, counts = ordered[starts], np.diff(starts, append=len(ordered))
    values = (values - ordered.mean()) / ordered.std()
    return _has_own_mean(values, counts) or _has_central_pile(values, counts, level)


def _has_own_mean(values: Array, counts: Indices) -> bool:
    """Whether the mean itself is repeated, though it is off the grid of the other values, as 0.31 is among 0 and 1."""
    k = np.argmin(np.abs(values))
    if abs(values[k]) > _ROUNDING or counts[k] < 2 or np.allclose(values, -values[::-1], atol=_ROUNDING):
        return False
    others = np.delete(values, k)
    steps = np.outer(np.arange(1, _FINEST_GRID + 1), others[:_JUDGED] / np.diff(others[:_JUDGED]).min())
    on_grid = [(np.abs(s - np.round(s)) < 0.01).all(axis=1) for s in (steps - steps[:, :1], steps)]
    return not (on_grid[0].any() and on_grid[1][np.argmax(on_grid[0])])


def _has_central_pile(values: Array, counts: Indices, level: float) -> bool:
    """Whether the commonest value dwarfs the next, within two standard errors of the others' mean or median."""
    k, n = int(np.argmax(counts)), counts.sum()
    if not _EACH_SIDE <= k < len(values) - _EACH_SIDE or counts[k] > 0.6 * n:
        return False
    pile, rival, rest = counts[k], np.delete(counts, k).max(), n - counts[k]
    if pile < 2 * rival or special.pdtrc(pile - 1, rival) > level:
        return False
    lopsided = abs(counts[:k].sum() - counts[k + 1 :].sum())
    return bool(abs(values[k]) <= 2 / np.sqrt(rest) or lopsided <= 2 * np.sqrt(rest) + rival)
