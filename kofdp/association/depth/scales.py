"""Telling what scale a table of amounts is on, and finding the counts behind it."""

import math

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.layout import sampled_features
from kofdp.design.columns.encoding import Encoded

LEAST_FOR_MEDIAN = 10  # features
LARGEST_LOG = 40
CODES = 10  # whole numbers up to this may be genotypes, grades or answers
_MOST = 0.9  # the share of the columns that sets a table's scale
_ROWS_SUMMED = 50
_SMALL = 10.5  # counts up to this stay whole after a logarithm or a division has been rounded
BASES = (2, math.e, 10)
_CLOSED = 0.6  # the variance of the parts' sum over the sum of their variances, below which they compete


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


def as_amounts(X: Array) -> Array:
    """Logarithms without a floor get the base 2. Any base leaves a depth a common factor."""
    if is_linear(X):
        return X
    amounts = unlogged(X)
    return np.exp2(X) if amounts is None else amounts


def centred(X: Array) -> Array:
    """Each column less its mean, with 0 in the gaps."""
    return np.nan_to_num(X - np.nanmean(X, axis=0))


def is_linear(X: Array) -> bool:
    """Whether `X` holds amounts, and not their logarithms: it is whole, large, all below 1, or widely spread."""
    X = sampled_features(X)
    values = X[~np.isnan(X)]
    if values.min() < 0 or not (positive := values[values > 0]).size:
        return False
    median, high = np.quantile(positive, [0.5, 0.99])
    if not 1 < positive.max() <= LARGEST_LOG or high > 10 * median or not (positive % 1).any():
        return True
    return _spread_follows_mean(X[:, np.fmin.reduce(X, axis=0) > values.min()])


def _spread_follows_mean(X: Array) -> bool:
    """As it does in amounts and their roots. Among logarithms that stay off their floor, it does not."""
    means, spreads = np.nanmean(X, axis=0), np.nanstd(X, axis=0)
    means, spreads = means[spreads > 0], spreads[spreads > 0]
    if len(means) < LEAST_FOR_MEDIAN or not np.ptp(means):
        return False
    fit = stats.linregress(np.log(means), np.log(spreads))
    return bool(fit.slope > 0.4 and fit.rvalue > 0.8)


def have_one_spread(X: Array) -> bool:
    """As columns do that were standardised."""
    low, high = np.quantile(np.nanstd(X / np.nanmax(np.abs(X)), axis=0), [0.1, 0.9])
    return bool(high < 1.01 * low)


def looks_like_logs(X: Array) -> bool:
    return bool(np.fmax.reduce(np.abs(sampled_features(X)), axis=None) <= LARGEST_LOG)


def parts_of_a_whole(table: Encoded) -> Indices:
    columns = numeric_columns(table)
    return columns[parts(table.values[:_ROWS_SUMMED, columns])]


def parts(X: Array) -> Mask:
    """The columns that sum to a constant, or would with some that were left out. An age may stand beside them.

    Logarithms whose quantiles were matched have equal sums too, and do not count.
    """
    X = np.nan_to_num(X[:_ROWS_SUMMED])
    is_positive = X.min(axis=0) > -1e-12
    fractional = is_positive & (np.floor(X) != X).any(axis=0)
    for chosen in is_positive, fractional, fractional & (X.max(axis=0) <= 1):
        shares = X[:, chosen] / (unit := X[:, chosen].max(initial=0) or 1)
        if shares.shape[1] < 3 or len(shares) < 4 or np.isin(shares, (0, 1)).all():
            continue
        sums, apart = shares.sum(axis=1), shares.var(axis=0).sum()
        total, most = unit * sums.mean(), unit * sums.max()
        is_constant = sums.std() < min(0.1 * math.sqrt(apart), 0.05 * sums.mean())
        is_whole = is_constant and (0.9 < total < 1.01 or 90 < total < 101 or is_linear(X[:, chosen]))
        could_be = fractional[chosen].mean() > 0.5 and shares.shape[1] >= LEAST_FOR_MEDIAN
        is_most = any(whole / 2 < total and most < 1.005 * whole for whole in (1, 100))
        if is_whole or (could_be and is_most and not is_constant and sums.var() < _CLOSED * apart):
            # A part that is absent from the first rows looks like a whole number.
            return np.asarray(chosen | ~X.any(axis=0))
    return np.zeros(X.shape[1], dtype=bool)


def has_floor(X: Array) -> bool:
    """Whether the least value stands for a zero, as 0 does in `log2(x + 1)`."""
    floor = np.fmin.reduce(X, axis=None)
    ties = np.count_nonzero(floor == X, axis=1)
    return bool(floor == 0 or (ties.sum() >= max(X.size / 1000, 5) and ties.max() < ties.sum()))


def unlogged(X: Array) -> Array | None:
    """The amounts behind logarithms that have a floor. None if there is no floor."""
    if not has_floor(X):
        return None
    floor, sample = np.fmin.reduce(X, axis=None), sampled_features(X)
    base = max(BASES, key=lambda base: max(_units(base**sample - base**floor)[0], 0.3))
    return base**X - base**floor


def are_counts(X: Array) -> bool:
    """Or their logarithms. Counts that were estimated, as for a gene's transcripts, are whole only in part."""
    if is_linear(X):
        return bool(np.mean(X[X > 0] % 1 == 0) > 0.3)
    amounts = unlogged(X)
    return amounts is not None and whole_share(amounts) > 0.3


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
