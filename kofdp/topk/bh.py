"""The Benjamini-Hochberg procedure, and closed-form bounds on its false discovery proportion."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_fraction, check_pvalues
from kofdp.topk.envelopes import nulls_below
from kofdp.topk.path import ON_THRESHOLD


def benjamini_hochberg(p: ArrayLike, alpha: float) -> NDArray[np.bool_]:
    """Mask of the hypotheses that Benjamini and Hochberg's procedure rejects at the FDR level `alpha`.

    It rejects the `k` smallest p-values, for the largest `k` at which the last is at most `alpha k / m`.

    >>> benjamini_hochberg([0.04, 0.9, 0.001, 0.075], alpha=0.1)
    array([ True, False,  True,  True])
    """
    p, alpha = check_pvalues(p), check_fraction("alpha", alpha)
    rising = np.sort(p)
    k = _n_rejections(rising, alpha)
    return p <= rising[k - 1] if k else np.zeros(len(p), dtype=bool)


def bh_bound(
    p: ArrayLike, alpha: float, delta: float = 0.05, method: str = "hybrid", adaptive: bool = False
) -> float:
    """A bound on the FDP of `benjamini_hochberg(p, alpha)`, true with probability at least `1 - delta`.

    This is the closed form of Meah, Blanchard and Roquain, and 0 if nothing is rejected. It holds for every
    `alpha` at once, so `alpha` may be chosen afterwards. The other parameters and the assumptions are those
    of `envelope`, whose `bound` for the same set is usually a little tighter.

    >>> round(bh_bound([1e-5] * 500 + [0.5] * 500, alpha=0.1, method="dkw"), 3)
    0.177
    """
    rising, alpha = np.sort(check_pvalues(p)), check_fraction("alpha", alpha)
    k = _n_rejections(rising, alpha)
    threshold = np.array([alpha * k / max(len(rising), 1)])
    max_false = float(nulls_below(threshold, rising, delta, method, adaptive)[0])
    return min(max_false, k) / max(k, 1)


def _n_rejections(rising: NDArray[np.float64], alpha: float) -> int:
    m = len(rising)
    passed = np.flatnonzero(rising * m <= alpha * (1 + ON_THRESHOLD) * np.arange(1, m + 1))
    return int(passed[-1]) + 1 if len(passed) else 0
