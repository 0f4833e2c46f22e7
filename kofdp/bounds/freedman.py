"""Freedman's inequality, made uniform in time."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_fraction, check_vector
from kofdp.bounds.kr import KAPPA


def freedman_bound(variance: ArrayLike, delta: float = 0.05, max_step: float = 1.0) -> NDArray[np.float64]:
    """A level that a supermartingale stays below at all times, with probability at least `1 - delta`.

    This is the stitched Freedman inequality of Meah, Blanchard and Roquain. With `max_step = 1` it is their
    `Delta(u) = 2 sqrt(eps u) + eps / 2`, where `u = max(variance, 1)` and
    `eps = log((1 + pi^2/6) / delta) + 2 log(1 + log2(u))`.

    Parameters
    ----------
    variance
        The sum of the steps' conditional variances so far, or any upper bound on it: a number, or an array
        with one entry for each time.
    delta
        The chance that the bound fails at any time.
    max_step
        An upper bound on every step. The supermartingale starts at 0, and its steps need no lower bound.

    Examples
    --------
    A fair walk of steps +1 and -1 has variance `k` after `k` steps:

    >>> freedman_bound([100, 10_000], delta=0.05).round(1)
    array([ 60.7, 614.1])
    """
    delta = check_fraction("delta", delta)
    if not 0 < max_step < math.inf:
        raise ValueError(f"max_step must be a positive, finite number, got {max_step!r}.")
    u = check_vector("variance", np.ravel(variance)).reshape(np.shape(variance))
    if (u < 0).any():
        raise ValueError(f"variance must not be negative, got {u.min():g}.")
    u = np.maximum(u / max_step / max_step, 1)
    eps = math.log1p(KAPPA) - math.log(delta) + 2 * np.log1p(np.log2(u))
    return max_step * (2 * np.sqrt(eps * u) + eps / 2)
