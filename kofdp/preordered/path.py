"""The nested sets of the pre-ordered setting, with the counts that its procedures and bounds read.

A p-value of at most `s` is a head, and joins the set. One above `lam` is a tail, and is evidence of nulls.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_count, check_fraction, check_pvalues, check_vector, labels_of

MAX_COPIES = 999


@dataclass(frozen=True)
class Path:
    """For each set: how many p-values have been `seen`, and how many of them are `heads` and `tails`."""

    seen: NDArray[np.int64]
    heads: NDArray[np.int64]
    tails: NDArray[np.int64]
    order: NDArray[np.intp]
    s: float
    lam: float
    n_hypotheses: int
    names: NDArray[np.object_] | None

    @property
    def B(self) -> float:
        """The number of null heads to expect for each null tail."""
        return self.s / (1 - self.lam)

    @property
    def m(self) -> int:
        """The number of p-values. Knockoff statistics of 0 give none."""
        return int(self.seen[-1]) if len(self.seen) else 0

    def mask(self, size: int) -> NDArray[np.bool_]:
        """The set of this size, as a mask in the caller's order."""
        mask = np.zeros(self.n_hypotheses, dtype=bool)
        mask[self.order[:size]] = True
        return mask


def pvalue_path(p: ArrayLike, s: float, lam: float) -> Path:
    """A set for each of the p-values, which are in their prior order."""
    s, lam = check_fraction("s", s, one=True), check_fraction("lam", lam, zero=True)
    values = check_pvalues(p)
    m, is_head = len(values), values <= s
    heads, tails = np.cumsum(is_head, dtype=np.int64), np.cumsum(values > lam, dtype=np.int64)
    return Path(np.arange(1, m + 1), heads, tails, np.flatnonzero(is_head), s, lam, m, labels_of(p))


def by_magnitude(W: NDArray[np.float64]) -> NDArray[np.intp]:
    """Indices by falling `abs(W)`, without the zeros. Ties keep the caller's order, whatever their signs."""
    return np.argsort(-np.abs(W), kind="stable")[: np.count_nonzero(W)]


def winning_chance(n_copies: object) -> float:
    """The chance that a null beats all of its `n_copies` knockoffs."""
    if (count := check_count("n_copies", n_copies, minimum=1)) > MAX_COPIES:
        raise ValueError(f"n_copies can be at most {MAX_COPIES}, got {n_copies}. Use fewer.")
    return 1 / (count + 1)


def knockoff_path(W: ArrayLike, n_copies: int = 1) -> Path:
    """A set for each distinct `abs(W) > 0`, so that ties enter together."""
    values, s = check_vector("W", W), winning_chance(n_copies)
    order = by_magnitude(values)
    ranked = values[order]
    last_of_tie = np.flatnonzero(np.diff(np.abs(ranked), append=0))
    seen, heads = last_of_tie + 1, np.cumsum(ranked > 0, dtype=np.int64)[last_of_tie]
    return Path(seen, heads, seen - heads, order[ranked > 0], s, s, len(values), labels_of(W))
