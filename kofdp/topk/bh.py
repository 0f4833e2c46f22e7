"""The Benjamini-Hochberg procedure, and closed-form bounds on its false discovery proportion."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_fraction, check_pvalues
from kofdp.topk.envelopes import nulls_below
from kofdp.topk.path import ON_THRESHOLD, count_tests


def benjamini_hochberg(p: ArrayLike, alpha: float, *, n_tests: int | None = None) -> NDArray[np.bool_]:
    """Mask of the hypotheses that Benjamini and Hochberg's procedure rejects at the FDR level `alpha`.

    It rejects the `k` smallest p-values, for the largest `k` at which the last is at most `alpha k / m`.
    If `p` lists only some of the tests, `n_tests` gives `m`.

    >>> benjamini_hochberg([0.04, 0.9, 0.001, 0.075], alpha=0.1)
    array([ True, False,  True,  True])
    """
    p, alpha = check_pvalues(p), check_fraction("alpha", alpha)
    rising = np.sort(p)
    k = _n_rejections(rising, count_tests(p, n_tests), alpha)
    return p <= rising[k - 1] if k else np.zeros(len(p), dtype=bool)


def q_values(p: NDArray[np.float64], *, n_tests: int | None = None) -> NDArray[np.float64]:
    """For each p-value, the least `alpha` at which `benjamini_hochberg` rejects it, or 1."""
    order, q = np.argsort(p), np.empty(len(p))
    levels = p[order] * count_tests(p, n_tests) / np.arange(1, len(p) + 1)
    q[order] = np.minimum.accumulate(np.minimum(levels, 1)[::-1])[::-1]
    return q


def bh_bound(
    p: ArrayLike,
    alpha: float,
    delta: float = 0.05,
    method: str = "hybrid",
    adaptive: bool = False,
    *,
    n_tests: int | None = None,
) -> float:
    """A bound on the FDP of `benjamini_hochberg(p, alpha)`, true with probability at least `1 - delta`.

    This is the closed form of Meah, Blanchard and Roquain, and 0 if nothing is rejected. It holds for every
    `alpha` at once, so `alpha` may be chosen afterwards. The other parameters and the assumptions are those
    of `envelope`, whose `bound` for the same set is usually a little tighter.

    >>> round(bh_bound([1e-5] * 500 + [0.5] * 500, alpha=0.1, method="dkw"), 3)
    0.177
    """
    rising, alpha = np.sort(check_pvalues(p)), check_fraction("alpha", alpha)
    m = count_tests(rising, n_tests)
    k = _n_rejections(rising, m, alpha)
    threshold = np.array([alpha * k / max(m, 1)])
    max_false = float(nulls_below(threshold, rising, m, delta, method, adaptive)[0])
    return min(max_false, k) / max(k, 1)


def _n_rejections(rising: NDArray[np.float64], m: int, alpha: float) -> int:
    passed = np.flatnonzero(rising * m <= alpha * (1 + ON_THRESHOLD) * np.arange(1, len(rising) + 1))
    return int(passed[-1]) + 1 if len(passed) else 0
