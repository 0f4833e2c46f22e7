"""The F test of a linear model, which for an outcome of one column is the t test."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Mask
from kofdp.association.layout import ModelLayout
from kofdp.association.resampling import Resamples
from kofdp.association.testing.blocks import BlockWithGaps, FeatureBlock
from kofdp.design.outcome.clusters import cluster_means

#: The least share of a feature's variance that counts as left over. Below it, rounding would decide.
FLOOR: dict[Any, Any] = {np.dtype(np.float32): np.float32(1e-5), np.dtype(np.float64): np.float64(1e-14)}
_KEPT_VARIANCE = np.float32(0.15)


class FTest:
    """The test against the outcome of a `layout`."""

    def __init__(self, layout: ModelLayout) -> None:
        self._q, self._dof = layout.directions.shape[1], layout.dof

    def tail(self, scores: Array) -> Array:
        """The p-values of the `scores` of complete features."""
        return special.fdtrc(self._q, self._dof, scores / self._q)

    def chance(self, scores: Array) -> Array:
        """That a normal feature reaches them."""
        return self.tail(scores)

    def pvalues(self, block: FeatureBlock) -> Array:
        """NaN for a column that cannot be tested."""
        return np.where(block.is_testable, f_pvalues(block.explained, block.rank, block.dof), np.nan)

    def discounts(self, block: FeatureBlock) -> Array:
        """The share of each column's score that counts for the real outcome. Less than 1 only makes a bound safer."""
        return np.ones(len(block.norms))

    def noise(self, block: FeatureBlock) -> tuple[Array, Array]:
        """For intervals: the variance of each column's noise in `Z`, and its degrees of freedom.

        Clusters of over two rows may each have their own slope. There it is the sandwich's, if that is clearly larger.
        """
        dof, blocks = np.maximum(block.dof, 1), block.layout.rows.blocks
        variance = np.maximum(1 - block.explained, 0) / dof
        if blocks is None or not 2 < (count := blocks.max() + 1) < len(blocks) / 2:
            return variance, dof
        residuals, sizes = block.left, np.bincount(blocks)[:, None]
        sums = [cluster_means(d * residuals, blocks) * sizes for d in block.directions.T]
        sandwich = np.sum(np.square(sums), axis=(0, 1)) / np.maximum(block.rank, 1) * count / (count - 1)
        is_clear = sandwich > variance * special.chdtri(count - 1, 0.05) / (count - 1)
        return np.where(is_clear, sandwich, variance), np.where(is_clear, count - 1, dof)

    def pools(self, block: FeatureBlock) -> Mask:
        """The columns whose test has one variance for all rows."""
        return np.ones(len(block.norms), dtype=bool)

    def needs_permutation(self, block: FeatureBlock) -> Mask:
        """The columns whose p-value may be too small, if the outcome is irregular."""
        return block.profiles.irregular


class FScores:
    """Scores against each of the `outcomes`."""

    def __init__(self, outcomes: Resamples) -> None:
        self.outcomes = outcomes

    def __len__(self) -> int:
        return len(self.outcomes.directions)

    def scores(self, Z: Array, block: FeatureBlock) -> Iterator[tuple[slice, Array]]:
        """Some of the outcomes at a time, with a row of scores for each. `Z` stands for the columns of `block`."""
        dof = np.maximum(block.free - self.outcomes.directions.shape[1], 0).astype(Z.dtype)
        for rows, shares in explained(self.outcomes.directions, Z, block):
            left = np.maximum(1 - shares, FLOOR[Z.dtype])
            shares *= dof
            yield rows, np.divide(shares, left, out=left)


class FBootstrap:
    """Scores of the residuals in bootstrap samples, which keep each row's residuals with its outcome.

    `draws` says how often each sample has each row. `tails_differ` is that of the table's `Shapes`.
    """

    def __init__(self, layout: ModelLayout, draws: Array, *, tails_differ: bool = False) -> None:
        self._tails_differ = tails_differ
        self._draws, self._directions = draws, layout.directions.T.astype(np.float32)

    def __len__(self) -> int:
        return len(self._draws)

    def scores(self, residuals: Array, block: FeatureBlock) -> Iterator[tuple[slice, Array]]:
        (q, n), D = self._directions.shape, self._directions
        dof, squares = np.maximum(block.free - q, 0).astype(np.float32), residuals**2
        least = kept_variance(block, tails_differ=self._tails_differ)
        weights: Array | int = 1
        if block.present is not None:
            weights = np.maximum(np.sum(D * D, axis=0) @ block.present / q, 1e-6, dtype=np.float32)
        for rows in steps(len(self), n):
            draws = self._draws[rows]
            products = ((draws[:, None] - 1) * D).reshape(-1, n) @ residuals
            shares = np.sum(products.reshape(len(draws), q, -1) ** 2, axis=1) / weights
            yield rows, dof * shares / np.maximum(draws @ squares - shares, least)


def kept_variance(block: FeatureBlock, *, tails_differ: bool) -> Array:
    """The least share of each column's variance that a bootstrap sample keeps.

    A sample that lacks a feature's outliers has little variance, and a huge score. That is usually the bootstrap's own
    fault, but where `tails_differ` real samples do the same. A tied feature could be left with no variance at all.
    """
    return np.where(block.profiles.tied | (not tails_differ), _KEPT_VARIANCE, FLOOR[np.dtype(np.float32)])


def f_pvalues(shares: Array, q: Any, dof: Any) -> Array:
    """For the `shares` of variance that `q` terms explain."""
    return special.betainc(np.maximum(dof, 1) / 2, np.maximum(q, 1) / 2, np.clip(1 - shares, 1e-14, 1))


def pillai_pvalues(traces: Array, q: int, width: int, dof: int) -> Array:
    """For a categorical feature of `width` columns: Pillai's trace, as an F test."""
    s = min(q, width)
    if s == 0 or dof - width + s < 1:
        return np.ones(len(traces))
    left = np.clip(1 - traces.astype(np.float64) / s, FLOOR[traces.dtype], 1)
    return special.betainc(s * (dof - width + s) / 2, q * width / 2, left)


def steps(count: int, n: int) -> Iterator[slice]:
    """Short products run fastest on few outcomes, whose scores stay in the cache, and long ones on many."""
    step = min(max(n // 2, 48), 512)
    return (slice(first, first + step) for first in range(0, count, step))


def explained(directions: Array, Z: Array, block: FeatureBlock) -> Iterator[tuple[slice, Array]]:
    """The share of each column's variance that each outcome explains on its rows, for some outcomes at a time."""
    (count, q, n), k = directions.shape, Z.shape[1]
    if not isinstance(block, BlockWithGaps):
        for rows in steps(count, n):
            products = directions[rows].reshape(-1, n) @ Z
            products *= products
            yield rows, products if q == 1 else products.reshape(-1, q, k).sum(axis=1)
        return
    present = block.present[:, :k]
    intercepts = (present / np.sqrt(np.maximum(present.sum(axis=0), 1)))[:, None]
    bases = np.concatenate([intercepts, block.bases[:k].transpose(1, 2, 0)], axis=1).astype(Z.dtype)
    present, step = present.astype(Z.dtype), max(2**21 // (q * (q + bases.shape[1]) * max(k, n)), 1)
    for rows in (slice(first, first + step) for first in range(0, count, step)):
        D = directions[rows]
        taken = (D.reshape(-1, n) @ bases.reshape(n, -1)).reshape(len(D), q, -1, k)
        gram = ((D[:, :, None] * D[:, None]).reshape(-1, n) @ present).reshape(len(D), q, q, k)
        gram -= np.einsum("back,beck->baek", taken, taken)
        yield rows, _swept(gram, (D.reshape(-1, n) @ Z).reshape(len(D), q, k))


def _swept(gram: Array, products: Array) -> Array:
    """`products' gram^-1 products` over the middle axes. A direction that the rows lack adds nothing."""
    shares = np.zeros_like(products[:, 0])
    for a in range(products.shape[1]):
        pivot = np.where(gram[:, a, a] > FLOOR[gram.dtype], gram[:, a, a], np.inf)
        shares += products[:, a] ** 2 / pivot
        ratios = gram[:, a + 1 :, a] / pivot[:, None]
        products[:, a + 1 :] -= ratios * products[:, a, None]
        gram[:, a + 1 :, a + 1 :] -= ratios[:, :, None] * gram[:, a, None, a + 1 :]
    return shares
