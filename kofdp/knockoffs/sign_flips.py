"""Copies of features of any distribution: in each row, a copy takes the feature's value or the knockoff's.

Fresh noise would not do. A rare feature's centre can stand out only through a few rows, and the feature holds
those far more often than a copy whose noise lies in other rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit
from kofdp.design.columns.adjustment import Adjustment

_HEAVY = 0.25  # of the largest row's weight
_MOST_HEAVY = 16  # with more rows, flipping each on its own favours a feature by about 1%
_MUCH, _NEARLY_ALL = 0.5, 0.95  # of a deviation's sum of squares


@dataclass(frozen=True)
class _Core:
    """The few `rows` with a `share` of a group's deviation, and those where the feature `holds` the larger value."""

    group: int
    rows: Indices
    holds: Mask
    share: float

    @property
    def n_patterns(self) -> int:
        return math.comb(len(self.holds), int(self.holds.sum()))

    def signs(self, m: int, rng: np.random.Generator) -> Array:
        """Signs for `m` copies, a column each, that give each copy as many large values as the feature has.

        The pool has every such sign pattern equally often, and no more often than is needed. The feature has drawn one.
        """
        patterns = _patterns(len(self.holds), int(self.holds.sum()))
        pool = np.tile(np.arange(len(patterns)), m // len(patterns) + 1)
        left = np.delete(pool, np.argmax((patterns == self.holds).all(axis=1)))
        return np.where(patterns[rng.choice(left, m, replace=False)] == self.holds, 1, -1).T


@cache
def _patterns(n_rows: int, n_held: int) -> Mask:
    patterns = np.zeros((math.comb(n_rows, n_held), n_rows), dtype=bool)
    np.put_along_axis(
        patterns, np.array(list(combinations(range(n_rows), n_held)), dtype=np.intp), True, axis=1
    )
    return patterns


@njit(cache=True, nogil=True)
def _draw_signs(n_groups: int, n_units: int, m: int, rng: np.random.Generator) -> Array:
    """A sign for each of `m` copies, in each group and unit, drawn from a pool without replacement.

    The pool has as many of each sign, and the feature has drawn a plus.
    """
    signs = np.empty((m, n_groups, n_units), np.int8)
    for group in range(n_groups):
        for unit in range(n_units):
            pluses = m // 2
            for copy in range(m):
                is_plus = int(rng.random() * ((m | 1) - copy) < pluses)
                signs[copy, group, unit] = 2 * is_plus - 1
                pluses -= is_plus
    return signs


@dataclass(frozen=True)
class SignFlips:
    """Deviations that differ from the feature's only in their signs. The rows of a cluster flip together."""

    adjustment: Adjustment
    clusters: Indices | None = None
    cores: list[_Core] | None = None  # if they have been found already

    def __call__(
        self, C: Array, D: Array, columns: Indices, groups: Indices, m: int, rng: np.random.Generator
    ) -> Array:
        units = self._units(len(D))
        patterns = _draw_signs(int(groups.max()) + 1, int(units.max()) + 1, m, rng)
        for core in self._cores(C, D, groups) if self.cores is None else self.cores:
            patterns[:, core.group, core.rows] = core.signs(m, rng).T
        mean = -1 / (m | 1)
        noise = np.subtract(patterns.take(groups, axis=1).take(units, axis=2), mean, dtype=D.dtype)
        # The adjustment takes its share of the noise, as it took of D. Smaller copies would lose too often.
        noise *= D.T * (len(D) / self.adjustment.dof) ** 0.5
        deviations = self.adjustment.residualize(noise.reshape(-1, len(D)).T).T.reshape(noise.shape)
        deviations += mean * D.T
        return deviations.reshape(-1, len(D)).T

    def fitted(self, C: Array, D: Array, groups: Indices, m: int) -> tuple["SignFlips", Mask]:
        """The flips for the columns that can have `m` copies, and a mask of the rest, whose copies would have twins.

        Rounding would break those ties, and not fairly.
        A column that stands out in one row has only two versions, however many patterns its group has.
        """
        rare, grouped = np.zeros(len(groups), dtype=bool), np.flatnonzero(np.bincount(groups)[groups] > 1)
        for core in self._cores(C[:, grouped], D[:, grouped], np.arange(len(grouped))):
            rare[grouped[core.group]] = core.share > _NEARLY_ALL and len(core.rows) <= 2
        cores = list(self._cores(C, D * ~rare, groups))
        rare |= np.isin(
            groups, [core.group for core in cores if core.share > _NEARLY_ALL and core.n_patterns <= m]
        )
        number = {group: k for k, group in enumerate(np.unique(groups[~rare]).tolist())}
        return replace(
            self, cores=[replace(c, group=number[c.group]) for c in cores if c.group in number]
        ), rare

    def _units(self, n: int) -> Indices:
        return np.arange(n) if self.clusters is None else self.clusters

    def _cores(self, C: Array, D: Array, groups: Indices) -> Iterator[_Core]:
        """The core of each group that has one. The signs of `D` have no say in its rows.

        A knockoff's noise is its feature's values in another order, so the two have as many large values. A copy that
        got more or fewer would be the odd one out, and the feature would win too often.
        """
        units = self._units(len(D))
        for group in range(groups.max(initial=-1) + 1):
            centre, deviation = C[:, groups == group], D[:, groups == group]
            excess, squares = (np.bincount(units, (A * deviation).sum(axis=1)) for A in (centre, deviation))
            rows = np.flatnonzero(np.abs(excess) > _HEAVY * np.abs(excess).max())
            if len(rows) <= _MOST_HEAVY and squares[rows].sum() > _MUCH * squares.sum():
                yield _Core(group, rows, excess[rows] > 0, squares[rows].sum() / squares.sum())
