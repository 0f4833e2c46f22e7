"""Telling what scale a table of amounts is on, and finding the counts behind it."""

import math

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.association.layout import sampled_features
from kofdp.design.columns.encoding import Encoded

LEAST_FOR_MEDIAN = 10  # features
LARGEST_LOG = 40
_MOST = 0.9  # the share of the columns that sets a table's scale
_ROWS_SUMMED = 50
_SMALL = 10.5  # counts up to this stay whole after a logarithm or a division has been rounded
_BASES = (2, math.e, 10)


def numeric_columns(table: Encoded) -> Indices:
    return np.delete(np.arange(table.values.shape[1]), list(table.levels))


def varying_columns(table: Encoded) -> Indices:
    columns = numeric_columns(table)
    return columns[(np.fmax.reduce(table.values, axis=0) > np.fmin.reduce(table.values, axis=0))[columns]]


def amount_columns(table: Encoded) -> Indices:
    """The numeric columns that vary, less a few that are off the scale of the rest, as an age is beside logarithms."""
    if not len(columns := varying_columns(table)):
        return columns
    low, high = (extreme.reduce(table.values, axis=0)[columns] for extreme in (np.fmin, np.fmax))
    small, positive = np.maximum(high, -low) <= LARGEST_LOG, low >= 0
    if small.mean() >= _MOST and not is_linear(table.values[:, sampled_features(columns[small][None])[0]]):
        return columns[small]
    return columns[positive] if positive.mean() >= _MOST else columns


def as_logs(X: Array) -> Array:
    """`X` on a log scale, on which a zero lies just below the least amount."""
    if not is_linear(X):
        return X
    return np.log(X + X[X > 0].min() if (X == 0).any() else X)


def centred(X: Array) -> Array:
    """Each column less its mean, with 0 in the gaps."""
    return np.nan_to_num(X - np.nanmean(X, axis=0))


def is_linear(X: Array) -> bool:
    """Whether `X` holds amounts, and not their logarithms: it is whole, large, all below 1, or widely spread."""
    values = sampled_features(X)
    values = values[~np.isnan(values)]
    if values.min() < 0 or not (positive := values[values > 0]).size:
        return False
    median, high = np.quantile(positive, [0.5, 0.99])
    return bool(not 1 < positive.max() <= LARGEST_LOG or high > 10 * median or not (positive % 1).any())


def looks_like_logs(X: Array) -> bool:
    return bool(np.fmax.reduce(np.abs(sampled_features(X)), axis=None) <= LARGEST_LOG)


def parts_of_a_whole(table: Encoded) -> Indices:
    """The columns whose sum is the same in every row, or nearly. A few others, such as an age, may stand beside them.

    Logarithms whose quantiles were matched have equal sums too, and do not count.
    """
    columns = numeric_columns(table)
    columns = columns[~(np.fmin.reduce(table.values[:_ROWS_SUMMED], axis=0)[columns] < 0)]
    X = np.nan_to_num(table.values[:_ROWS_SUMMED, columns])
    fractional = (np.floor(X) != X).any(axis=0)
    for chosen in np.ones_like(fractional), fractional, fractional & (X.max(axis=0) <= 1):
        parts = X[:, chosen] / (X[:, chosen].max(initial=0) or 1)
        if parts.shape[1] < 3 or len(parts) < 4 or np.isin(parts, (0, 1)).all():
            continue
        sums, total = parts.sum(axis=1), X[:, chosen].sum(axis=1).mean()
        is_constant = sums.std() < min(0.1 * math.sqrt(parts.var(axis=0).sum()), 0.05 * sums.mean())
        if is_constant and (0.9 < total < 1.01 or 90 < total < 101 or is_linear(X[:, chosen])):
            # A part that is absent from the first rows looks like a whole number.
            return columns[chosen | ~X.any(axis=0)]
    return columns[:0]


def unlogged(X: Array) -> Array | None:
    """The amounts behind logarithms that have a floor, as `log2(x + 1)` has at 0. None if there is no floor."""
    floor = np.fmin.reduce(X, axis=None)
    if floor != 0 and np.count_nonzero(floor == X) < max(X.size / 1000, 5):
        return None
    sample = sampled_features(X)
    base = max(_BASES, key=lambda base: max(_units(base**sample - base**floor)[0], 0.3))
    return base**X - base**floor


def as_counts(X: Array) -> Array | None:
    """The amounts `X` as counts, even if each row was divided by a total. None if few of them are whole in any unit."""
    share, units = _units(X)
    return X / units if share > 0.3 and np.fmax.reduce(X / units, axis=None) < 2**53 else None


def _units(X: Array) -> tuple[float, Array]:
    """The share of the small values that are whole, in the better of two units: 1, or each row's least amount."""
    least = np.where(X > 0, X, np.inf).min(axis=1, keepdims=True)
    choices = np.ones_like(least), np.where(np.isfinite(least), least, 1)
    return max(((whole_share(X / units), units) for units in choices), key=lambda pair: round(pair[0], 1))


def whole_share(X: Array) -> float:
    small = X[(X > 1.5) & (X < _SMALL)]
    return float(np.sum(np.abs(small - np.round(small)) < 0.05) / max(small.size, 20))
