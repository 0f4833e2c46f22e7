"""Selection at a false discovery rate: Lei and Fithian's procedure, and knockoff+ as its special case."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_fraction, check_vector
from kofdp.preordered.path import Path, by_magnitude, knockoff_path, pvalue_path

# An estimate equal to alpha selects. With B = 1 it is one division, which rounds just as alpha's decimal did.
# Any other B brings rounding errors of its own, and this much is forgiven.
ROUNDING_SLACK = 1e-12


def _fdp_estimates(path: Path) -> NDArray[np.float64]:
    return path.B * (1 + path.tails) / np.maximum(path.heads, 1)


def stopping_point(path: Path, alpha: float) -> tuple[int, int]:
    """How many p-values Lei and Fithian's procedure passes at level `alpha`, and how many it rejects."""
    level = check_fraction("alpha", alpha) * (1 if path.B == 1 else 1 + ROUNDING_SLACK)
    passing = np.flatnonzero(_fdp_estimates(path) <= level)
    return (int(path.seen[passing[-1]]), int(path.heads[passing[-1]])) if len(passing) else (0, 0)


def lei_fithian(p: ArrayLike, alpha: float, s: float = 0.5, lam: float = 0.5) -> NDArray[np.bool_]:
    """Mask of the rejections of Lei and Fithian's adaptive sequential procedure, at FDR level `alpha`.

    `p` is already in its prior order, which must not depend on the null p-values. The procedure rejects the
    p-values of at most `s` in the longest stretch from the start whose estimated FDP,
    `s / (1 - lam) * (1 + count above lam) / max(1, count at most s)`, is at most `alpha`.
    Rely on its FDR control only for `s <= lam`. For a smaller `lam`, the Freedman envelope bounds the FDP.

    >>> lei_fithian([0.01, 0.3, 0.02, 0.9, 0.8, 0.04], alpha=0.1, s=0.1)
    array([ True, False,  True, False, False, False])
    """
    path = pvalue_path(p, s, lam)
    return path.mask(stopping_point(path, alpha)[1])


def binary_pvalues(W: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The indices by falling `abs(W)`, zeros left out, and their p-values: 1/2 if `W > 0`, else 1.

    Equal magnitudes keep the caller's order. `barber_candes` and `knockoff_envelope` take them together.

    >>> binary_pvalues([1.0, 0.0, -3.0, 2.0])
    (array([2, 3, 0]), array([1. , 0.5, 0.5]))
    """
    values = check_vector("W", W)
    order = by_magnitude(values)
    return order, np.where(values[order] > 0, 0.5, 1.0)


def barber_candes(W: ArrayLike, alpha: float, *, n_copies: int = 1) -> NDArray[np.bool_]:
    """Mask of the knockoff+ selection of Barber and Candès, at FDR level `alpha`.

    It selects `W >= t` for the least `t > 0` with `(1 + count of W <= -t) / (count of W >= t) <= alpha`.
    With `n_copies` knockoffs of each feature, `W` is positive where the feature beat them all, and that ratio
    is divided by `n_copies`.

    >>> barber_candes([5, 4, 3, 2.5, -2, 1, 0], alpha=0.25)
    array([ True,  True,  True,  True, False, False, False])
    >>> barber_candes([5, -1, 0], alpha=0.1, n_copies=10)
    array([ True, False, False])
    """
    path = knockoff_path(W, n_copies)
    return path.mask(stopping_point(path, alpha)[1])


def knockoff_threshold(W: ArrayLike, alpha: float, n_copies: int = 1) -> float:
    """The knockoff+ cut-off: the least `abs(W)` that passes at level `alpha`, or infinity if none does."""
    values = check_vector("W", W)
    seen, _ = stopping_point(knockoff_path(values, n_copies), alpha)
    return float(np.sort(np.abs(values))[-seen]) if seen else math.inf


def least_levels(path: Path) -> NDArray[np.float64]:
    """For each set of the path, the least `alpha` whose selection holds it."""
    return np.minimum.accumulate(_fdp_estimates(path)[::-1])[::-1]


def q_values(path: Path) -> NDArray[np.float64]:
    """For each hypothesis, the least `alpha` that selects it, or 1 if none below 1 does."""
    q = np.ones(path.n_hypotheses)
    q[path.order] = np.repeat(np.minimum(least_levels(path), 1), np.diff(path.heads, prepend=0))
    return q
