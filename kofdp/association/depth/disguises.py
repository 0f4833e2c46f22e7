"""Counts and proportions that come in another form: transformed, rescaled, or with gaps for their zeros."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special, stats

from kofdp._base.arrays import Array
from kofdp.association.depth import scales
from kofdp.association.layout import sampled_features
from kofdp.design.columns.encoding import Encoded
from kofdp.design.least_squares import LAX_LEVEL

_TOTALS = np.array([1, 100, 1e4, 1e6])
_ROWS_SCREENED, _ROWS_SUMMED = 8, 40
_MOSTLY = 0.8
_RARE = 50  # distinct values, which the rarest counts stay below
_RANGE = 1.2  # how many times more distinct values the common features have than the rare ones


def untransformed(table: Encoded) -> Encoded:
    """The `table` with the proportions behind logarithms or roots, or the counts behind roots or `asinh`."""
    columns = scales.numeric_columns(table)
    columns = columns[np.fmax.reduce(np.abs(table.values[:_ROWS_SCREENED]), axis=0)[columns] < 1e3]
    if len(columns) < scales.LEAST_FOR_MEDIAN or len(scales.parts_of_a_whole(table)):
        return table
    X, values = table.values[:, columns], table.values
    for inverse, may_lack_parts in _inverses(sampled_features(X)):
        if not _is_whole(inverse(X[:_ROWS_SCREENED]), may_lack_parts):
            continue
        if _is_whole(amounts := inverse(X), may_lack_parts):
            parts, values = scales.parts(amounts), values.copy()
            values[:, columns[parts]] = amounts[:, parts]
            return replace(table, values=values)
    rows = X[:: -(-len(X) // _ROWS_SUMMED)]
    logs = (np.floor(rows) < rows).any(axis=0) & (np.abs(rows).max(axis=0) <= scales.LARGEST_LOG)
    if logs.mean() > _MOSTLY and (base := _base_of_ratios(rows[:, logs])) and not np.isnan(X[:, logs].min()):
        values = values.copy()
        values[:, columns[logs]] = special.softmax(X[:, logs] * np.log(base), axis=1)
        return replace(table, values=values)
    some = sampled_features(X)
    if (floor := np.fmin.reduce(some, axis=None)) < 0 or scales.whole_share(some) >= 0.6:
        return table
    for inverse in np.square, lambda A: np.sinh(np.minimum(A, scales.LARGEST_LOG)):
        offset = inverse(floor) if scales.has_floor(some) else inverse(floor) % 1
        if scales.whole_share(inverse(some) - offset) > 0.8:
            chosen, values = columns[(np.floor(X) < X).any(axis=0)], values.copy()
            values[:, chosen] = np.round(np.maximum(inverse(values[:, chosen]) - offset, 0))
            return replace(table, values=values)
    return table


def _base_of_ratios(X: Array) -> float | None:
    """That of the logarithms in `X`, if each row has lost a level of its own, as centred log-ratios have.

    Either counts show through, or the rows sum to zero, and then any base serves. Answers less their mean have too few
    values to be such logarithms, and standardised rows all have one spread.
    """
    if X.min() >= 0 or np.median([len(np.unique(row)) for row in X]) < scales.CODES:
        return None
    for base in scales.BASES:
        if without_pseudocount(amounts := base**X) is not amounts:
            return base
    is_centred = np.abs(X.sum(axis=1)).max() < 0.1 * np.sqrt(X.var(axis=0).sum())
    return 2 if is_centred and not scales.have_one_spread(X.T) else None


def _inverses(X: Array) -> Iterator[tuple[Callable[[Array], Array], bool]]:
    """Each with whether it can be told from a table that lacks some parts."""
    if (np.floor(X) < X).any(axis=0).mean() < 0.5:
        return
    floor = np.fmin.reduce(X, axis=None)
    if floor >= 0:
        yield np.square, False
        yield lambda A: np.where(np.pi / 2 + 1e-3 > A, np.sin(A) ** 2, A), False
    if floor > 0 and scales.is_linear(X):  # the powers of small proportions have a steady sum too
        return
    for base in scales.BASES:
        added = base**floor if scales.has_floor(X) else 0
        yield lambda A, base=base, added=added: _power(base, A) - added, True  # type: ignore[misc]


def _power(base: float, A: Array) -> Array:
    return np.asarray(base ** np.minimum(A, scales.LARGEST_LOG))


def _is_whole(amounts: Array, may_lack_parts: bool) -> bool:
    """Arrays whose quantiles were matched have equal sums in every form, but not a round one."""
    if (parts := scales.parts(amounts)).sum() < scales.LEAST_FOR_MEDIAN:
        return False
    total = np.nansum(amounts[:, parts], axis=1).mean()
    return bool(np.abs(total / _TOTALS - 1).min() < 0.02 or (may_lack_parts and total < 100))


def zeros_for_gaps(X: Array) -> Array:
    """The counts or their shares that `X` holds, with zeros for gaps that gather in the lowest columns. Or else `X`.

    A table that was pivoted from a list of what was seen is like that, as is one whose low counts were removed.
    """
    if not (gaps := np.isnan(X)).any():
        return X
    # Intensities may be whole too, but do not run down to a few units.
    if not (scales.as_counts(X) is not None if scales.is_linear(X) else scales.are_counts(X)):
        return X
    is_low = np.nanquantile(sampled_features(X), 0.1) >= X
    shares = gaps.mean(axis=0), is_low.sum(axis=0) / np.sum(~gaps, axis=0)
    if min(map(np.ptp, shares)) == 0 or stats.spearmanr(*shares, alternative="greater").pvalue >= LAX_LEVEL:
        return X
    # The floor of such logarithms is a count of 1.
    return np.nan_to_num(X if scales.is_linear(X) else scales.as_amounts(X) + 1)


def without_pseudocount(X: Array) -> Array:
    """The counts, if `X` holds each plus up to 1, perhaps over its row's total. Or else `X`.

    The addition weighs more in a shallow sample, and thinning would take it for a count.
    """
    if not X.min() > 0:
        return X
    least = X.min(axis=1, keepdims=True)
    units = np.where(1.001 * least < X, X - least, np.inf).min(axis=1, keepdims=True)
    added = np.quantile(least / units, 0.25)  # the deepest samples may have no zeros
    counts = X / units - added
    is_added = added < 1.05 and np.isfinite(units).all() and scales.whole_share(counts) > 0.6
    return np.maximum(counts.round(), 0) if is_added else X


def were_counts(X: Array) -> bool:
    """Whether the ties are those of counts, which any rescaling of a column keeps, with or without logarithms.

    They gather among the low values, and the rare features have far fewer values than the common ones. Scores share
    one scale, and a rounded measurement has its ties in the middle.
    """
    ranks = stats.rankdata(X, "dense", axis=0, nan_policy="omit") - 1
    steps, n = np.nanmax(ranks, axis=0), np.sum(~np.isnan(X), axis=0)
    few, many = np.quantile(steps, [0.1, 0.9])
    are_low = (np.nanmean(ranks, axis=0) < steps / 2)[steps < n - 1]
    is_graded = many > max(_RANGE * few, min(scales.CODES, len(X) / 2)) and few < _RARE
    return bool(is_graded and len(are_low) >= scales.LEAST_FOR_MEDIAN and are_low.mean() > _MOSTLY)


def tie_only_at_zero(X: Array) -> bool:
    """As proportions do, since each row has a total of its own."""
    ordered = np.sort(X, axis=0)
    ties = ordered[1:] == ordered[:-1]
    return bool(np.sum(ties & (ordered[1:] > ordered[0])) < np.sum(ordered[1:] > ordered[0]) / 20)


def were_parts(X: Array) -> bool:
    """Whether positive weights give all rows one sum. Where the rows are no more than the columns, some always do."""
    if X.shape[1] >= len(X) - 1 or not tie_only_at_zero(X):
        return False
    variances, axes = np.linalg.eigh(np.corrcoef(scales.centred(X).T))
    weights = axes[:, 0] / axes[np.argmax(np.abs(axes[:, 0])), 0]
    # A total beside its parts has the largest weight, and the other sign.
    return bool(variances[0] < variances[1] / 100 and np.mean(weights > 0) > _MOSTLY)
