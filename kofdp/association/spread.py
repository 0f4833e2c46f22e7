"""Features whose spread differs with the outcome, and a bootstrap for two groups that allows for it.

Permutations mix the groups' spreads, and sign flips make the features symmetric. Neither shows how far the
statistic of a skewed feature strays when a small group has the larger spread.
"""

from collections.abc import Iterator

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit
from kofdp.association.layout import Layout, sampled_features
from kofdp.association.statistic import steps
from kofdp.design.least_squares import LAX_LEVEL, LeastSquares

_LEAST_RATIO = 1.1  # between the largest spread and the smallest, from which they differ enough to matter


def uneven_spread(X: Array, layout: Layout) -> Array | None:
    """Each row's typical residual over the features, if that follows the outcome. Otherwise None."""
    free, blocks = 1 - layout.leverage - layout.weights, layout.rows.blocks
    if blocks is not None:
        free += 1 / len(free) - 1 / np.bincount(blocks)[blocks]
    residuals = layout.residuals(layout.standardize(sampled_features(X))[0])
    spread = np.abs(residuals).mean(axis=1) / np.sqrt(np.maximum(free, 1e-6))
    telling = (free > 1e-6) & (spread > 0)
    if not telling.any():
        return None
    spread[~telling] = spread[telling].mean()
    logs = np.log(spread / spread.max())
    plain, terms = (
        LeastSquares(logs, layout.adjustment.basis),
        np.column_stack([layout.directions, layout.weights]),
    )
    if plain.p_value(terms) >= LAX_LEVEL:
        return None
    fitted = (plain.residuals - plain.extended(terms).residuals) * np.abs(logs).max()
    return spread if np.ptp(fitted) > np.log(_LEAST_RATIO) else None


class Rescaled:
    """Welch's scores in `count` bootstrap samples, after a first that is a placeholder.

    Each group draws from all residuals, divided by their own group's `spread`, and multiplies them by its own.
    """

    def __init__(self, layout: Layout, spread: Array, count: int, rng: np.random.Generator) -> None:
        sizes, n = np.bincount(layout.values), len(spread)
        self._groups, self._sizes = np.eye(2, dtype=np.float32)[layout.values], sizes.astype(np.float32)
        self._spreads = (np.bincount(layout.values, spread) / sizes / spread.mean()).astype(np.float32)
        self._draws = rng.multinomial(sizes, np.full(n, 1 / n), (1 + count, 2)).astype(np.float32)

    def __len__(self) -> int:
        return len(self._draws)

    def scores(self, residuals: Array) -> Iterator[tuple[slice, Array]]:
        groups = self._groups
        pool = (residuals - groups @ ((groups / self._sizes).T @ residuals)) / (groups @ self._spreads)[
            :, None
        ]
        both = np.hstack([pool, pool * pool])
        for rows in steps(len(self), len(pool)):
            yield rows, _scores(self._draws[rows].reshape(-1, len(pool)) @ both, self._spreads, self._sizes)


@njit(cache=True, nogil=True, error_model="numpy")
def _scores(sums: Array, spreads: Array, sizes: Array) -> Array:
    """From a row for each group of each sample, which holds the features' sums and then their sums of squares."""
    m, one = sums.shape[1] // 2, np.float32(1)
    scores = np.empty((len(sums) // 2, m), dtype=sums.dtype)
    per_row, other_per_row = one / sizes
    spread, other_spread = spreads
    share, other_share = spreads * spreads / (sizes * (sizes - one))
    floor = np.float32(1e-6) * min(share, other_share)
    for b in range(len(scores)):
        total, squares = sums[2 * b, :m], sums[2 * b, m:]
        other_total, other_squares = sums[2 * b + 1, :m], sums[2 * b + 1, m:]
        for j in range(m):
            mean, other_mean = total[j] * per_row, other_total[j] * other_per_row
            variance = share * (squares[j] - total[j] * mean)
            variance += other_share * (other_squares[j] - other_total[j] * other_mean)
            difference = spread * mean - other_spread * other_mean
            scores[b, j] = difference * difference / max(variance, floor)
    return scores
