"""A selection from several draws of knockoffs, through e-values (Ren and Barber, 2024)."""

import numpy as np
from numpy.typing import NDArray

from kofdp._base.arrays import Array
from kofdp.preordered.procedures import knockoff_threshold

_ROUNDING = 1e-12  # e-values that meet their threshold exactly are common, being ratios of small counts


def knockoff_evalues(W: Array, alpha: float) -> Array:
    """One draw's e-values, aimed at e-BH at level `alpha`.

    The cut-off is knockoff+'s at `alpha / 2`, or the point past which too few statistics are left to reach it.
    """
    magnitudes = np.unique(np.abs(W[W != 0]))
    positives = np.sort(W[W > 0])
    hopeless = len(positives) - np.searchsorted(positives, magnitudes) < 2 / alpha * (1 - _ROUNDING)
    threshold = min(knockoff_threshold(W, alpha / 2), magnitudes[hopeless].min(initial=np.inf))
    return len(W) * (threshold <= W) / (1 + np.sum(-threshold >= W))


def e_benjamini_hochberg(evalues: Array, alpha: float) -> NDArray[np.bool_]:
    """Mask of the largest set of `k` e-values that are all at least `m / (alpha k)` (Wang and Ramdas, 2022)."""
    ranked = np.sort(evalues)[::-1]
    passes = ranked * alpha * np.arange(1, len(ranked) + 1) >= len(ranked) * (1 - _ROUNDING)
    return evalues >= ranked[passes].min(initial=np.inf)


def stable_selection(draws: Array, alpha: float) -> NDArray[np.bool_]:
    """Mask of the selection at FDR level `alpha` from statistics with a row for each draw."""
    return e_benjamini_hochberg(np.mean([knockoff_evalues(W, alpha) for W in draws], axis=0), alpha)
