"""Values that a model seems to have imputed: between the steps of the measured ones, or on a regression."""

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.gaps.tally import ValueCounts, dwarfs

_MOST_COLUMNS, _ROWS_PER_COLUMN = 200, 4
_GLANCE, _SCREENED = 100, 2000  # rows
_CLEAR, _LEVEL = 3.0, 1e-4  # a z-score for a first glance, and the level after refitting
# Bands around a regression, in deviations of its residuals. Refitting within each leads to the imputer's own.
_BANDS = (0.16, 0.08, 0.04, 0.02, 0.02)
_ON_GRID = 0.55  # a share of the values. Half would be on a grid of twice their step
_STEPS, _FINEST = 10, 1e-6  # that are tried; and the least, as a share of a column's range
_SHRUNK, _CENTRED = 0.7, 0.2  # the most variance, and the farthest mean, of imputed values' normal scores
_THINNER = 0.01  # a level


def off_the_grid(tally: ValueCounts) -> Mask:
    """Which values lie between the steps in which most were recorded, such as tenths, as a model's imputations do."""
    first, second = np.argsort(-tally.counts)[:2]
    offsets = (tally.values / 2 - tally.values[first] / 2) / np.ptp(tally.values / 2)
    _, each, counts = np.unique((gaps := np.diff(offsets)).round(12), return_index=True, return_counts=True)
    steps = np.append(gaps[each][(counts > 2) & (gaps[each] > _FINEST)][:_STEPS], abs(offsets[second]))
    multiples = offsets / np.sort(steps)[::-1, None]
    on_grid = np.abs(multiples - multiples.round()) < 1e-3
    shares = (on_grid @ tally.counts - tally.counts[first]) / (tally.size - tally.counts[first])
    return np.asarray(~on_grid[np.argmax(shares > _ON_GRID)] & (shares.max() > _ON_GRID))


def are_shrunk(tally: ValueCounts, chosen: Mask) -> bool:
    """Whether the `chosen` values gather about the column's centre, as predictions do and unrounded answers do not."""
    scores = special.ndtri((np.cumsum(tally.counts) - tally.counts / 2) / tally.size)
    own, rest = tally.counts * chosen, tally.counts * ~chosen
    ratio = np.average(scores**2, weights=own) / np.average(scores**2, weights=rest)
    is_central = abs(np.average(scores, weights=own)) < _CENTRED
    return bool(is_central and ratio < _SHRUNK and _thin_out(own, rest) and _thin_out(own[::-1], rest[::-1]))


def _thin_out(own: Indices, rest: Indices) -> bool:
    """Whether the `rest` clearly outnumber the first quarter of these counts, where those lie.

    Rounding to significant digits also gives the values near 0 finer steps, but those hold sway up to a sharp edge.
    """
    before = np.cumsum(own)
    edge = (before > 0) & (before - own < before[-1] / 4)
    return bool(special.bdtr(own @ edge, (own + rest) @ edge, 0.5) < _THINNER)


def regression_imputations(A: Array) -> dict[int, Mask]:
    """By column, the many rows that lie on a regression of it on the other columns, while the rest scatter."""
    (n, p), found = A.shape, dict[int, Mask]()
    if not 1 < p <= min(_MOST_COLUMNS, n // _ROWS_PER_COLUMN) or not len(columns := unrounded(A)):
        return found
    Z = standardized(A[:: n // _SCREENED + 1])
    precision = np.linalg.inv(Z.T @ Z + 1e-8 * len(Z) * np.eye(p))[:, columns]
    sizes = np.abs(Z @ precision / precision[columns, np.arange(len(columns))])
    deviations = np.quantile(sizes, 2 / 3, axis=0)
    inner, outer = (np.sum(sizes < width * _BANDS[0] * deviations, axis=0) for width in (1, 4))
    rest = (outer - inner) / 2.75  # what Gaussian residuals would put in the inner band
    excess = (inner - rest) / np.sqrt(inner + rest / 3 + 1) * (deviations > 1e-4)
    # One imputer filled all the columns, so the search ends with the first that shows nothing.
    for k in np.argsort(-excess)[: np.count_nonzero(excess > _CLEAR)]:
        rows = _on_a_plane(standardized(A), columns[k], deviations[k])
        if not rows.any():
            break
        found[int(columns[k])] = rows
    return found


def _on_a_plane(Z: Array, j: int, deviation: float) -> Mask:
    others, rows = np.c_[np.ones(len(Z)), np.delete(Z, j, axis=1)], np.ones(len(Z), dtype=bool)
    for band in _BANDS:
        coef = np.linalg.lstsq(others[rows].T @ others[rows], others[rows].T @ Z[rows, j], rcond=1e-10)[0]
        rows = (sizes := np.abs(Z[:, j] - others @ coef) / (band * deviation)) < 1
    # Any fit passes through as many rows as it has terms, and equal values are no prediction.
    count = len(np.unique(Z[rows, j])) - 2 * others.shape[1]
    return rows & dwarfs(count, np.asarray(np.sum((sizes >= 1) & (sizes < 3)) + 1), _LEVEL)


def unrounded(A: Array) -> Indices:
    """The columns whose values are mostly distinct. A table that still has gaps has met no imputer."""
    if not np.isfinite(A).all():
        return np.empty(0, dtype=np.intp)
    some = np.sort(A[:: len(A) // _GLANCE + 1], axis=0)
    return np.flatnonzero(np.mean(some[1:] == some[:-1], axis=0) < 0.1)


def standardized(A: Array) -> Array:
    A = A / np.maximum(np.abs(A).max(axis=0), 1e-300)
    return (A - A.mean(axis=0)) / np.maximum(A.std(axis=0), 1e-300)
