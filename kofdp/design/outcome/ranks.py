"""Telling a skewed or heavy-tailed response, and replacing it by normal scores.

A rare feature that meets an outlier of `y` by chance gets a large statistic. Its knockoff, which is spread over
more rows, seldom does, so null features win too often. Against normal scores, both products are nearly Gaussian.
Model-X knockoffs test the same hypotheses for any increasing function of `y`.
"""

import numpy as np
from scipy import special, stats

from kofdp._base.arrays import Array, Mask
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.least_squares import LeastSquares
from kofdp.numerics.moments import central_moments

_MULTIPLIES = 0.005  # the level of the test that covariates do more than add to y
_REWEIGHTINGS = 15
_DIGITS = 12  # equal values stay tied, although the covariates' projection rounds them differently


def far_from_gaussian(values: Array) -> Mask:
    """For a vector or each column, whether the skewness is beyond 0.5, or the excess kurtosis beyond 1.

    Either must be so by three standard errors.
    """
    second, third, fourth = central_moments(values)
    variance, error = np.maximum(second, 1e-100), 3 * np.sqrt(6 / len(values))
    skewness, kurtosis = third / variance**1.5, fourth / variance**2 - 3
    return (np.abs(skewness) > 0.5 + error) | (kurtosis > 1 + 2 * error)


def normal_scores(values: Array) -> Array:
    """The normal quantiles of the ranks of centred `values`, column by column. Ties share their mean rank.

    >>> normal_scores(np.array([-3.0, -3.0, -2.0, 8.0])).round(2)
    array([-0.67, -0.67,  0.32,  1.15])
    """
    ranks = stats.rankdata((values / values.std(axis=0)).round(_DIGITS), axis=0)
    return special.ndtri((ranks - 0.5) / len(values))


def measured_scores(A: Array, measured: Mask) -> Array:
    """The normal scores of each column's `measured` values, and 0 in its gaps."""
    ranks = stats.rankdata(np.where(measured, A, np.inf), axis=0)
    return special.ndtri(np.where(measured, (ranks - 0.5) / np.maximum(measured.sum(axis=0), 1), 0.5))


def outcome_scores(y: Array, adjustment: Adjustment) -> Array | None:
    """The normal scores of a continuous `y`, if it is far from Gaussian after the `adjustment`.

    Where covariates add to `y`, the ranks of what they leave have most power. Where they multiply it, those ranks
    still follow the covariates, and so would credit the features that do. Then `y` itself is ranked.
    """
    adjusted = adjustment.standardize(y[:, None])[0][:, 0]
    if not far_from_gaussian(adjusted):
        return None
    after = normal_scores(adjusted)
    if not adjustment.has_covariates:
        return after
    centred = y / np.abs(y).max()
    centred -= centred.mean()
    fitted = centred - adjustment.residualize(centred)
    if not fitted.any():
        return after
    powers = normal_scores(fitted)[:, None] ** [1, 2, 3]
    left = _follows(after, powers, adjustment)
    # Under skewed noise, the error of a least-squares slope alone can make the ranks follow the covariates.
    if left >= _MULTIPLIES or _spreads(adjusted, powers, adjustment) >= _MULTIPLIES:
        return after
    first = normal_scores(centred)
    return first if _follows(first, powers, adjustment) >= left else after


def _follows(scores: Array, powers: Array, adjustment: Adjustment) -> float:
    """The test that the adjusted `scores` neither bend nor spread with the `powers` of the covariates' effect."""
    fit = LeastSquares(scores, adjustment.basis)
    return 2 * min(fit.p_value(powers), LeastSquares.on_mean(np.abs(fit.residuals)).p_value(powers[:, :2]))


def _spreads(adjusted: Array, powers: Array, adjustment: Adjustment) -> float:
    """The test that the distances from a median regression do not, by their ranks (Fligner and Killeen, 1976)."""
    basis, residuals = adjustment.basis, adjusted
    for _ in range(_REWEIGHTINGS):
        weighted = basis / np.maximum(np.abs(residuals), 1e-3)[:, None]
        residuals = residuals - basis @ np.linalg.solve(weighted.T @ basis, residuals @ weighted)
    return LeastSquares.on_mean(normal_scores(np.abs(residuals))).p_value(powers[:, :2])
