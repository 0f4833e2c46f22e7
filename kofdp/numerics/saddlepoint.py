"""The tail of a score, by the saddlepoint approximation.

A score is a weighted sum of residuals. Where a few rows carry most of the weight and the residuals are skewed, as for a
rare feature, its tail is far heavier than the normal one.
"""

import math
from collections.abc import Callable

import numpy as np
from numba.extending import register_jitable
from scipy.special import expit, ndtri_exp

from kofdp._base.arrays import Array

#: A cumulant generating function and its first two derivatives, at one point.
Cumulants = Callable[[float], tuple[float, float, float]]

_BINS = 96
_STEPS = 40
_MAX_EXPONENT = 200


def resampled(weights: Array, residuals: Array) -> Cumulants:
    """Of the sum of `weights` times draws from the `residuals`, scaled to variance 1."""
    (a, counts), (e, sizes) = _binned(weights), _binned(residuals - residuals.mean())
    chances = sizes / len(residuals)
    values = np.outer(a / math.sqrt(counts @ a**2), e / math.sqrt(chances @ e**2))
    top = values.max(axis=1)

    def cumulants(t: float) -> tuple[float, float, float]:
        tilted = np.exp(t * (values - top[:, None]))
        total, weighted = tilted @ chances, tilted * values
        mean, square = weighted @ chances / total, (weighted * values) @ chances / total
        return counts @ (np.log(total) + t * top), counts @ mean, counts @ (square - mean**2)

    return cumulants


def _binned(values: Array) -> tuple[Array, Array]:
    """The means and sizes of bins of equal width, which keep the extremes apart."""
    bins = ((values - values.min()) * (_BINS / (np.ptp(values) or 1))).astype(np.intp)
    sizes = np.bincount(bins)
    return np.bincount(bins, values)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0].astype(np.float64)


def bernoulli(weights: Array, chances: Array) -> Cumulants:
    """Of the sum of `weights` times centred draws with these `chances`, scaled to variance 1 (Dey et al., 2017)."""
    chances = np.clip(chances, 1e-12, 1 - 1e-12)
    a = weights / math.sqrt(weights**2 @ (chances * (1 - chances)))
    log_odds, centre = np.log(chances / (1 - chances)), a @ chances
    start = np.logaddexp(0, log_odds).sum()

    def cumulants(t: float) -> tuple[float, float, float]:
        tilted = expit(shifted := log_odds + t * a)
        value = np.logaddexp(0, shifted).sum() - start - t * centre
        return float(value), float(a @ tilted - centre), a**2 @ (tilted * (1 - tilted))

    return cumulants


def poisson(weights: Array, means: Array) -> Cumulants:
    """Of the sum of `weights` times centred Poisson counts with these `means`, scaled to variance 1."""
    a = weights / math.sqrt(weights**2 @ means)

    def cumulants(t: float) -> tuple[float, float, float]:
        rise = np.expm1(np.minimum(t * a, _MAX_EXPONENT))
        return float(means @ (rise - t * a)), float((means * a) @ rise), float((means * a**2) @ (rise + 1))

    return cumulants


def normal_equivalent(cumulants: Cumulants, score: float) -> float:
    """The z-score whose upper tail is that of a positive `score`, by Barndorff-Nielsen's (1986) formula.

    At the edge of the score's range that formula breaks down, and Chernoff's bound takes over.
    """
    low, high, t = 0.0, math.inf, score / 2
    for _ in range(_STEPS):
        value, slope, curvature = cumulants(at := t)
        if is_saddlepoint(score, slope, curvature):
            break
        low, high, t = towards_saddlepoint(score, slope, curvature, low, high, t)
    rate = max(at * score - value, 1e-12)
    return max(deviate(rate, at, curvature), -float(ndtri_exp(-rate)), 0.0)


# The steps of that, which a compiled kernel can also take on cumulants of its own.


@register_jitable
def is_saddlepoint(score: float, slope: float, curvature: float) -> bool:
    return (score - slope) ** 2 < 1e-6 * curvature


@register_jitable
def towards_saddlepoint(
    score: float, slope: float, curvature: float, low: float, high: float, t: float
) -> tuple[float, float, float]:
    """The new bracket `low`, `high` and the next tilt after `t`: Newton's, unless that leaves the bracket."""
    low, high = (t, high) if slope < score else (low, t)
    newton = t + (score - slope) / max(curvature, 1e-300)
    if low < newton < min(high, 4 * t) and slope < 2 * score:
        return low, high, newton
    return low, high, min((low + high) / 2, 4 * t)


@register_jitable
def deviate(rate: float, t: float, curvature: float) -> float:
    """The z-score at the saddlepoint `t`, where the `rate` is `t` times the score, less the cumulant function."""
    w, v = math.sqrt(2 * rate), t * math.sqrt(max(curvature, 1e-300))
    return w + math.log(v / w) / w
