"""Draws of the tests' scores where every hypothesis is null. The stream is fixed, so that no seed has a say."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.standardized import Standardized
from kofdp.numerics.linalg import product
from kofdp.regression.factors import Components

_STREAM = 20_260_101
_CROSSINGS = 200  # that the draws should hold at the level, for the thresholds to be steady
_FEWEST, _MOST = 1000, 40_000  # draws
_CELLS = 4_000_000  # draws times columns, beyond which fewer draws are made
_AT_A_TIME = 2_000_000  # cells


@dataclass(frozen=True)
class NullScores:
    """The scores are `loadings` times standard normal noise, over an estimate of its scale on `dof` degrees of freedom.

    Each row of the loadings is a column's, and `groups` gives its hypothesis.
    """

    loadings: Array
    groups: Indices
    dof: float = math.inf

    @classmethod
    def of(cls, loadings: Array, groups: Indices, dof: float = math.inf) -> "NullScores":
        """With the scores of each hypothesis made independent and of variance 1, so that their squares add."""
        loadings = loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-300)
        for group in np.flatnonzero(np.bincount(groups) > 1):
            own = groups == group
            left, _, right = linalg.svd(loadings[own], full_matrices=False)
            loadings[own] = left @ right
        return cls(loadings.astype(np.float32), groups, dof)

    @classmethod
    def of_least_squares(cls, features: Standardized, groups: Indices) -> "NullScores":
        """Those of the t and F tests in one regression on all the `features`. They are exact for Gaussian noise."""
        return cls.of(features.factored.R_inv, groups, features.adjustment.dof - features.width)

    @classmethod
    def of_residuals(cls, features: Standardized, groups: Indices) -> "NullScores":
        """A column's score is its residual's product with the noise.

        That is its residual given all other columns or, where they are too many, given the factors that they share.
        """
        if 2 * features.width <= features.adjustment.dof and features.factored.R is not None:
            return cls.of(features.factored.R_inv, groups)
        return cls.of(Components.of(features.Z).residuals(features.Z).T, groups)

    @property
    def n_hypotheses(self) -> int:
        return int(self.groups.max()) + 1

    def count_draws(self, level: float) -> int:
        return int(np.clip(min(_CROSSINGS / level, _CELLS / len(self.groups)), _FEWEST, _MOST))

    def statistic(self, p_values: Array) -> Array:
        """The square of a single column's score that has each of these p-values."""
        if math.isinf(self.dof):
            return special.ndtri(p_values / 2) ** 2
        return special.stdtrit(self.dof, p_values / 2) ** 2

    def order_statistics(
        self, count: int, ranks: Indices, floor: float, some: Indices
    ) -> tuple[Array, Array]:
        """A column for each of `count` draws: the statistics of these `ranks`, of those with a p-value above `floor`.

        They are given for all hypotheses, and for `some`. One that there is not is -1.
        """
        step = max(_AT_A_TIME // len(self.groups), 1)
        highest, found = float(self.statistic(np.array(floor))), []
        others = np.delete(np.arange(self.n_hypotheses), some)
        for start in range(0, count, step):
            drawn = self._draw(min(step, count - start), start)
            drawn[drawn >= highest] = -1
            found.append(np.sort(drawn).T[-ranks])
            drawn[:, others] = -1
            found.append(np.sort(drawn).T[-ranks])
        return np.hstack(found[::2]), np.hstack(found[1::2])

    def _draw(self, count: int, start: int) -> Array:
        """Each hypothesis's statistic. That of several columns is the single column's with the same p-value."""
        noise, scales = _noise(start, count, self.loadings.shape[1], self.dof)
        squares = product(self.loadings, noise.T).T ** 2
        squares /= scales
        sizes, order = np.bincount(self.groups), np.argsort(self.groups, kind="stable")
        if len(sizes) == len(order):
            return squares if (np.diff(order) > 0).all() else squares[:, order]
        sums = np.add.reduceat(squares[:, order], np.cumsum(sizes) - sizes, axis=1)
        grid = np.geomspace(1, 1e-12, 600)
        for size in np.unique(sizes[sizes > 1]):
            own = (
                special.chdtri(size, grid)
                if math.isinf(self.dof)
                else size * _f_quantiles(size, self.dof, grid)
            )
            sums[:, sizes == size] = np.interp(sums[:, sizes == size], own, self.statistic(grid))
        return sums


@lru_cache(maxsize=1)
def _noise(start: int, count: int, width: int, dof: float) -> tuple[Array, Array | float]:
    """So many draws, and estimates of their variance. The fits of a cross-validation need the same ones."""
    rng = np.random.default_rng([_STREAM, start])
    noise = rng.standard_normal((count, width), dtype=np.float32)
    return noise, 1.0 if math.isinf(dof) else (rng.chisquare(dof, (count, 1)) / dof).astype(np.float32)


def _f_quantiles(size: int, dof: float, tails: Array) -> Array:
    share = special.betaincinv(dof / 2, size / 2, tails)
    return (1 / share - 1) * dof / size
