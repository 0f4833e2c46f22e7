"""Wellner's inequality for an empirical distribution function, made uniform in the threshold."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_choice, check_count, check_fraction, check_pvalues
from kofdp.bounds.kr import KAPPA

# Below this the argument of the inverse of h could overflow. A bound at this threshold holds for smaller
# ones.
_SMALLEST_THRESHOLD = 1e-303
_NEWTON_STEPS = 4


def h_inverse(y: ArrayLike) -> NDArray[np.float64]:
    """The `x >= 1` at which `h(x) = x (log(x) - 1) + 1` equals `y`, for finite `y >= 0`.

    The closed form through Lambert's W loses digits near 0, so this takes Newton steps on `x - 1`. As h is
    convex, they come down on the answer from above.

    >>> h_inverse([0, 1]).round(6)
    array([1.      , 2.718282])
    """
    y = np.asarray(y, dtype=np.float64)
    start = math.sqrt(2) * np.sqrt(y) + y / 3
    excess = start
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_NEWTON_STEPS):
            slope = np.log1p(excess)
            excess = excess / slope + y / slope - 1
    return 1 + np.where(y < 1e-12, start, excess)


def wellner_constant(t: NDArray[np.float64], delta: float) -> NDArray[np.float64]:
    """The `C_t` of Meah, Blanchard and Roquain: the price of holding at every threshold `t > 0` at once."""
    return 2 * (math.log(KAPPA) - math.log(delta)) + 4 * np.log1p(-np.log2(t))


def wellner_count(t: NDArray[np.float64], n: float, delta: float) -> NDArray[np.float64]:
    """`n` times the simple band. It grows with `n`, so any real upper bound on the sample size will do."""
    if n == 0:
        return np.zeros_like(t)
    safe = np.maximum(t, _SMALLEST_THRESHOLD)
    expected = n * safe
    return np.where(t > 0, expected * h_inverse(wellner_constant(safe, delta) / expected), 0.0)


def _sharp_band(t: NDArray[np.float64], n: int, delta: float) -> NDArray[np.float64]:
    safe = np.maximum(t, _SMALLEST_THRESHOLD)
    octave = np.maximum(1 - np.frexp(safe)[1], 1)  # ceil(log2(1 / t)), with no rounding error
    start = 0.5**octave
    log_level = math.log(KAPPA) - math.log(delta) + 2 * np.log(octave)
    return np.where(t > 0, safe * h_inverse(log_level * (1 - start) / (n * start)), 0.0)


def wellner_band(t: ArrayLike, n: int, delta: float = 0.05, form: str = "simple") -> NDArray[np.float64]:
    """An upper confidence band for the empirical distribution function of `n` independent uniform variables.

    With probability at least `1 - delta`, the share of them that are at most `t` lies within the band at
    every `t` at once. This is the uniform Wellner inequality of Meah, Blanchard and Roquain. Its width
    shrinks with `t`, so near 0 it is far narrower than the Dvoretzky-Kiefer-Wolfowitz band. For a sample from
    any other distribution `F`, pass `F(x)` as `t`.

    Parameters
    ----------
    t
        A threshold in [0, 1], or an array of them. The band is 0 at 0, and is not capped at 1.
    n
        The sample size.
    delta
        The chance that the band fails anywhere.
    form
        "sharp" is `t h^-1((log(kappa / delta) + 2 log j) (2^j - 1) / n)`, with `j = ceil(log2(1 / t))`.
        "simple" is `t h^-1((2 log(kappa / delta) + 4 log(1 + log2(1 / t))) / (n t))`, which is smooth and
        wider. Here `kappa = pi^2 / 6` and `h(x) = x (log(x) - 1) + 1`.

    Examples
    --------
    >>> wellner_band([0.001, 0.1], n=10_000).round(4)
    array([0.0033, 0.1164])
    >>> wellner_band([0.001, 0.1], n=10_000, form="sharp").round(4)
    array([0.0025, 0.114 ])
    """
    thresholds = check_pvalues(np.ravel(t), "t").reshape(np.shape(t))
    n, delta = check_count("n", n, minimum=1), check_fraction("delta", delta)
    if check_choice("form", form, ("simple", "sharp")) == "sharp":
        return _sharp_band(thresholds, n, delta)
    return wellner_count(thresholds, n, delta) / n
