"""Noise whose variance depends on the covariates, and the strata of rows within which it does not.

A feature that varies most where `y` is noisiest has large products with `y` by chance. Its knockoff matches it only if
it too varies most there, so the knockoff's noise is shuffled within the strata.
"""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import column_norms
from kofdp.design.least_squares import LAX_LEVEL, LeastSquares, beyond, shared_by
from kofdp.design.outcome.curves import level_indicators
from kofdp.design.outcome.ranks import normal_scores

_OUTLIER = 3.5  # standard deviations, at which a residual's size is capped
_FAR_OUT = 8  # the same for a feature, which may be rare
_GRAVE = 1.15
_LEAST_LEVEL = 5  # rows
_LEAST_STRATUM = 20
_MAX_STRATA = 25


@dataclass(frozen=True)
class Spread:
    """The size of the residuals as `fitted` on the covariates, and a `p_value` for its being the same in all rows."""

    fitted: Array
    p_value: float

    def strata(self) -> Indices:
        """Rows of like spread, numbered from 0. Rows of one level stay together, and small levels are pooled."""
        return pooled(self.fitted.round(9), max(_LEAST_STRATUM, len(self.fitted) // _MAX_STRATA))

    def shared_by(self, Z: Array) -> float:
        """A p-value for the hypothesis that the spread of no column of `Z` follows it."""
        sizes = np.minimum(Z**2, _FAR_OUT**2)
        sizes -= sizes.mean(axis=0)
        return shared_by(sizes, beyond(LeastSquares.on_mean(self.fitted).span, self.fitted[:, None]))

    def is_grave(self, Z: Array) -> bool:
        """Whether it clearly raises the variance of a column's product with the noise, for one column in four."""
        variances = np.maximum(self.fitted, 0) ** 2
        ratios = np.einsum("i,ij,ij->j", variances / variances.mean(), Z, Z) / column_norms(Z) ** 2
        return bool(np.quantile(ratios, 0.75) > _GRAVE)


def pooled(values: Array, least: int) -> Indices:
    """Numbers for runs of the sorted `values`, each of `least` entries or more, but for the last. Ties stay together.

    >>> pooled(np.array([7, 1, 1, 1, 2, 3, 7, 9]), least=2)
    array([2, 0, 0, 0, 1, 1, 2, 3])
    """
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    run, number, size = np.empty(len(counts), dtype=np.intp), 0, 0
    for k, count in enumerate(counts.tolist()):
        if size >= least:
            number, size = number + 1, 0
        run[k], size = number, size + count
    return np.minimum(run, max(number - (3 * size < least), 0))[level]


def residual_sizes(fit: LeastSquares) -> Array:
    """The absolute studentised residuals. A row that the fit passes through gets the mean size."""
    free = 1 - fit.leverage
    telling = free > 1e-6
    sizes = np.abs(fit.residuals) / np.sqrt(np.where(telling, free, 1))
    sizes = np.minimum(sizes / np.sqrt(np.mean(sizes[telling] ** 2)), _OUTLIER)
    return np.where(telling, sizes, sizes[telling].mean())


def trend(values: Array) -> Array:
    """A line and a parabola in the normal scores of `values`, so that no outlier among them decides a test."""
    centred = values / (np.abs(values).max() or 1.0)
    centred -= centred.mean()
    scores = normal_scores(centred) if centred.std() > 1e-12 else np.zeros(len(values))
    return np.column_stack([scores, scores**2])


def spread_along(fit: LeastSquares, columns: Array) -> Spread:
    """The test of the residuals of `fit` for a trend in their size along any of the `columns`."""
    sizes = LeastSquares.on_mean(residual_sizes(fit))
    terms = np.hstack([trend(column) for column in columns.T])
    model = sizes.extended(terms)
    return Spread(model.y - model.residuals, sizes.p_value(terms))


def find_spread(fit: LeastSquares, covariates: Array) -> Spread:
    """Levene's test of the residuals of `fit`, on the levels of the `covariates` and on trends in the others."""
    n = len(covariates)
    if fit.is_perfect or not covariates.shape[1]:
        return Spread(np.ones(n), 1.0)
    levels, trends = [np.empty((n, 0))], [np.empty((n, 0))]
    for covariate in covariates.T:
        indicators = level_indicators(covariate)
        if indicators is not None:
            counts = indicators.sum(axis=0)
            levels.append(indicators[:, np.minimum(counts, n - counts) >= _LEAST_LEVEL])
        if indicators is None or indicators.shape[1] > 4:
            trends.append(trend(covariate))
    sizes = LeastSquares.on_mean(residual_sizes(fit))
    by_level, by_trend = np.hstack(levels), np.hstack(trends)
    found = [sizes.p_value(terms) for terms in (by_level, by_trend) if terms.size]
    model = sizes.extended(by_level)
    if model.p_value(by_trend) < LAX_LEVEL or sizes.p_value(by_level) >= LAX_LEVEL:
        model = model.extended(by_trend)
    return Spread(model.y - model.residuals, min(found, default=1.0) * max(len(found), 1))
