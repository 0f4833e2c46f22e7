"""Each row's z-score, from whichever of its columns were rounded least."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, ndtri_exp

from kofdp._base.arrays import Array
from kofdp.io.digits import half_unit

_NEGLIGIBLE = 1e-3  # an error in z
_MOST_UNSIGNED = 3.0  # an effect of 0 beside a larger z-score is a failed fit, and no rounding
_INTERVAL = 2 * ndtri(0.975)


@dataclass(frozen=True)
class ZScores:
    """Attributes
    ----------
    effect, z
        The effect, as a logarithm for a ratio; and the z-score, infinite where a p-value of 0 is all there is.
    unsigned
        Where the effect was rounded to 0, so that only the size of `z` is known.
    rounding
        How far rounding of the effect or of z itself may have moved `z`. It is 0 where the p-value gave the size.
    refined
        Where a p-value was used because it is more precise than the other columns.
    excess
        Where the p-value is clearly small and the other columns cannot give it: the logarithm of their z over its own.
        Where they can, 0; and elsewhere NaN.
    """

    effect: Array
    z: Array
    unsigned: Array
    rounding: Array
    refined: Array
    excess: Array


def z_scores(values: Mapping[str, Array]) -> ZScores:
    """From numbers by role, and `log_p`, the natural logarithms of the p-values. What a row lacks is NaN.

    The z-score, or else the effect over its error, fixes a range: the values that would have been rounded to these.
    A more precise p-value that disagrees then chooses within that range. It may come from another test, so it
    never leaves it.
    """
    with np.errstate(all="ignore"):
        effect, slack = _effect(values)
        se, se_slack = _standard_error(values, effect)
        stated = values["z"]
        # Each source gives z, the slack of its numerator in units of z, and the relative slack of its denominator.
        direct = np.array([stated, np.where(stated == 0, 0.5, half_unit(stated)), np.zeros(len(stated))])
        ratio = np.array([effect / se, slack / se, np.minimum(se_slack / se, 0.5)])
        ratio = np.where(np.isfinite(ratio).all(axis=0), ratio, np.nan)
        has_z = np.isfinite(stated)
        finer = has_z & (direct[1] > _NEGLIGIBLE) & (_width(ratio) < direct[1])
        finer &= np.abs(ratio[0] - stated) <= direct[1]
        z, rounding, relative = source = np.where(has_z & ~finer, direct, ratio)
        low, high = (np.abs(z) - rounding) / (1 + relative), (np.abs(z) + rounding) / (1 - relative)
        size, size_slack = _size(values["log_p"], values["log10_p"])
        refined = (_width(source) > _NEGLIGIBLE) & (size_slack < _width(source))
        from_p = refined | (np.isnan(z) & ~np.isnan(size))
        refined &= np.abs(np.abs(z) - size) > size_slack
        signed = np.where(np.isnan(z) | (z == 0), np.where(np.isnan(effect), z, effect), z)
        best = np.where(refined, np.clip(size, low, high), np.where(np.isnan(z), size, np.abs(z)))
        unsigned = (signed == 0) & (best > 0)
        best = np.where(np.isnan(signed) | (unsigned & (best > _MOST_UNSIGNED)), np.nan, best)
        excess = np.where((size > 2) & (size < 8), np.log(np.clip(size, low, high) / size), np.nan)
    rounding = np.where(from_p, 0, np.where(z == 0, np.nan, rounding))
    return ZScores(effect, np.copysign(best, signed), unsigned, rounding, refined, excess)


def _width(source: Array) -> Array:
    return source[1] + np.abs(source[0]) * source[2]


def _effect(values: Mapping[str, Array]) -> tuple[Array, Array]:
    """The effects, and how far rounding may have moved them."""
    beta, ratio = values["beta"], values["odds_ratio"]
    effect = np.where(np.isnan(beta), np.log(ratio), beta)
    slack = np.where(np.isnan(beta), half_unit(ratio) / ratio, np.where(beta == 0, 0.5, half_unit(beta)))
    return np.where(np.isfinite(effect), effect, np.nan), slack


def _standard_error(values: Mapping[str, Array], effect: Array) -> tuple[Array, Array]:
    """The errors, or those that 95% intervals imply; and how far rounding may have moved them."""
    se, lower, upper = (values[role] for role in ("se", "ci_lower", "ci_upper"))
    se = np.where((se > 0) & (se < np.inf), se, np.nan)
    if np.isnan(lower).all():
        return se, half_unit(se)
    # An interval is of the ratio or of the effect itself: of the one that lies in its middle.
    logs, slacks = np.log([lower, upper]), np.array([half_unit(lower), half_unit(upper)])
    of_ratio = np.abs(logs.mean(axis=0) - effect) < np.abs((lower + upper) / 2 - effect)
    width = np.where(of_ratio, logs[1] - logs[0], upper - lower)
    slack = np.where(of_ratio, slacks / [lower, upper], slacks).sum(axis=0)
    implied = np.where((width > 0) & (width < np.inf), width / _INTERVAL, np.nan)
    return np.where(np.isnan(se), implied, se), np.where(np.isnan(se), slack / _INTERVAL, half_unit(se))


def _size(log_p: Array, logged: Array) -> tuple[Array, Array]:
    """The absolute z-scores of the p-values, and how far rounding may have moved them."""
    size, p = np.abs(ndtri_exp(log_p - math.log(2))), np.exp(log_p)
    relative = np.where(np.isnan(logged), np.nan_to_num(half_unit(p) / p), half_unit(logged) * math.log(10))
    # The slope of z in log p is Mills's ratio, which is a little below this.
    return size, np.where(np.isinf(size), np.inf, relative * 2 / (size + np.sqrt(size**2 + 8 / math.pi)))
