"""Rows that are alike at a fixed distance: the months of several years, or subjects in a table sorted by visit."""

import numpy as np
from scipy import fft

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.design.dependence.rows import Rows, unit_rows
from kofdp.design.dependence.sharing import CLEAR, LEAST_LIKENESS, chance_likeness
from kofdp.design.outcome.clusters import cluster_means

_CELLS, _FEWEST = 2**15, 8  # that are searched; and the columns among them, at least


def cycle(rows: Rows) -> Indices | None:
    """Each row's place in the clearest cycle, unless chance or the likeness of neighbours explains it."""
    n, some = rows.n, _some(rows)
    products, length = _by_lag(some), _length(n)
    totals, pairs = _by_period(products.astype(np.float64))
    period = int(np.argmax(totals / np.sqrt(pairs)))
    if totals[period] * n <= LEAST_LIKENESS * pairs[period] * products[0]:
        return None
    # Bartlett's formula gives the variance that any other dependence adds to such a sum.
    groups = np.arange(n) % period
    left = some - cluster_means(some, groups)[groups]
    spectrum = _spectrum(left, length).astype(np.float64) + 1e-12
    variance = pairs[period] * chance_likeness(some) ** 2 * np.mean(spectrum**2) / np.mean(spectrum) ** 2
    return groups if totals[period] > CLEAR * np.sqrt(variance) else None


def closest_lag(rows: Rows) -> int:
    """The distance at which rows are most alike: the number of series, in a table of several that is sorted by time."""
    return 1 + int(np.argmax(_by_lag(_some(rows))[1:]))


def _some(rows: Rows) -> Array:
    """Of the features, in rows of length 1. `rows.Z` would lack a season that the outcome shares."""
    step = max(rows.Z.shape[1] // max(_CELLS // rows.n, _FEWEST), 1)
    some = unit_rows(rows.adjusted(rows.X.tamed[:, ::step]))
    return some - some.mean(axis=0)


def _length(n: int) -> int:
    return int(fft.next_fast_len(2 * n, real=True))


def _by_lag(A: Array) -> Array:
    """The sums of the products of rows that are 0, 1, 2, ... apart."""
    return fft.irfft(_spectrum(A, length := _length(len(A))), length)[: len(A)]


def _spectrum(A: Array, length: int) -> Array:
    return np.sum(np.abs(fft.rfft(A, length, axis=0)) ** 2, axis=1)


@njit(cache=True, nogil=True)
def _by_period(products: Array) -> tuple[Array, Array]:
    """For each period, the sum of the `products` at all its multiples, and the pairs of rows that those come from."""
    n = len(products)
    totals, pairs = np.zeros(n // 2 + 1), np.ones(n // 2 + 1)
    for period in range(2, len(totals)):
        for lag in range(period, n, period):
            totals[period] += products[lag]
            pairs[period] += n - lag
    return totals, pairs
