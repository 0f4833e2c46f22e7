"""The test of one feature: Welch's for two groups, and otherwise the F test of a linear model.

Features come as adjusted columns `Z` of norm 1, so that a test against many outcomes is a few matrix products.
A *score* rises as the p-value falls, and costs far less to compute.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit
from kofdp.association.layout import Layout
from kofdp.association.resampling import Resamples

# The least share of a feature's variance that counts as left over. Below it, rounding would decide.
_FLOOR: dict[Any, Any] = {np.dtype(np.float32): np.float32(1e-5), np.dtype(np.float64): np.float64(1e-14)}


class FTest:
    """The F test against each of the `outcomes`. For an outcome of one column it is the t test."""

    def __init__(self, layout: Layout, outcomes: Resamples) -> None:
        self.outcomes, self._q, self._dof = outcomes, layout.directions.shape[1], layout.dof
        self.name = f"the {'t' if self._q == 1 else 'F'} test of a linear model"

    def __len__(self) -> int:
        return len(self.outcomes.directions)

    def scores(self, Z: Array) -> Iterator[tuple[slice, Array]]:
        """Some of the outcomes at a time, with a row of scores for each."""
        for rows in steps(len(self), len(Z)):
            explained = _explained(self.outcomes.directions[rows], Z)
            left = np.maximum(1 - explained, _FLOOR[Z.dtype])
            explained *= self._dof
            yield rows, np.divide(explained, left, out=left)

    def tail(self, scores: Array) -> Array:
        """The p-values of these `scores`."""
        return special.fdtrc(self._q, self._dof, scores / self._q)

    def pvalues(self, Z: Array) -> tuple[Array, Array]:
        """Against the first outcome: the tests' own p-values, and the `tail` of their scores."""
        p = self.tail(next(self.scores(Z))[1][0])
        return p, p


class Welch:
    """Like `FTest`, for two groups that each have a variance of their own."""

    name = "Welch's t test"

    def __init__(self, layout: Layout, outcomes: Resamples) -> None:
        self.outcomes, d, second = outcomes, outcomes.directions[:, 0], outcomes.values == 1
        self._pairs = np.stack([d, 2 * d * second], axis=1)
        self._second = (second[:1] if (second == second[0]).all() else second).astype(d.dtype)
        # Each group's weight in the estimate, and the degrees of freedom of its residuals.
        weights = np.column_stack([np.einsum("bi,bi->b", d, d * group) for group in (second, ~second)])
        dofs = np.column_stack(
            [np.einsum("bi,i->b", group, 1 - layout.leverage) for group in (second, ~second)]
        )
        self._groups = np.hstack([np.maximum(weights, 1e-6), np.maximum(dofs - weights, 1)]).astype(d.dtype)

    def __len__(self) -> int:
        return len(self._pairs)

    def scores(self, Z: Array) -> Iterator[tuple[slice, Array]]:
        """The squared t statistics."""
        squares = Z * Z
        common = self._second @ squares if len(self._second) == 1 else None
        for rows in steps(len(self), len(Z)):
            products = self._pairs[rows].reshape(-1, len(Z)) @ Z
            totals = self._second[rows] @ squares if common is None else common
            yield rows, _welch(products, totals, self._groups[rows], _FLOOR[Z.dtype])

    def tail(self, scores: Array) -> Array:
        """With one number of degrees of freedom for all features: that of equal variances."""
        weights, dofs = self._groups[0].reshape(2, 2)
        return special.fdtrc(1, _satterthwaite(weights, dofs), scores)

    def pvalues(self, Z: Array) -> tuple[Array, Array]:
        squares, (weights, dofs) = next(self.scores(Z))[1][0], self._groups[0].reshape(2, 2, 1)
        d, second = self._pairs[0, 0], self._second[0]
        residuals = Z - d[:, None] * (d @ Z)
        sums = np.maximum(np.array([second, 1 - second]) @ residuals**2, _FLOOR[Z.dtype])
        return special.fdtrc(1, _satterthwaite(weights * sums / dofs, dofs), squares), self.tail(squares)


Test = FTest | Welch


def choose_test(layout: Layout) -> type[Test]:
    """Welch's test needs two groups of independent rows, each with a degree of freedom for its variance."""
    if layout.values.max() != 1 or layout.rows.within:
        return FTest
    left = np.bincount(layout.values, 1 - layout.leverage - layout.weights)
    return Welch if left.min() > 1 - 1e-9 else FTest


def factor_pvalues(directions: Array, basis: Array, dof: int) -> Array:
    """For a categorical feature with this orthonormal `basis`, against each outcome: Pillai's trace, as an F test."""
    q, width = directions.shape[1], basis.shape[1]
    s = min(q, width)
    if s == 0 or dof - width + s < 1:
        return np.ones(len(directions))
    trace = _explained(directions, basis.astype(directions.dtype)).sum(axis=1, dtype=np.float64)
    left = np.clip(1 - trace / s, _FLOOR[directions.dtype], 1)
    return special.betainc(s * (dof - width + s) / 2, q * width / 2, left)


def steps(count: int, n: int) -> Iterator[slice]:
    """Short products run fastest on few outcomes, whose scores stay in the cache, and long ones on many."""
    step = min(max(n // 2, 48), 512)
    return (slice(first, first + step) for first in range(0, count, step))


def _explained(directions: Array, Z: Array) -> Array:
    """The share of each column's variance that each outcome explains."""
    count, q, n = directions.shape
    products = directions.reshape(count * q, n) @ Z
    products *= products
    return products if q == 1 else products.reshape(count, q, -1).sum(axis=1)


def _satterthwaite(variances: Array, dofs: Array) -> Array:
    """The degrees of freedom of a sum of `variances`, which have a row for each term."""
    return variances.sum(axis=0) ** 2 / np.sum(variances**2 / dofs, axis=0)


@njit(cache=True, nogil=True, error_model="numpy")
def _welch(products: Array, totals: Array, groups: Array, floor: float) -> Array:
    """The squared estimates over their variances. `totals` are the second group's sums of squares."""
    scores = np.empty((len(groups), products.shape[1]), dtype=products.dtype)
    for b in range(len(groups)):
        weight, other_weight, dof, other_dof = groups[b]
        share, other_share = weight / dof, other_weight / other_dof
        estimates, crossed, total = products[2 * b], products[2 * b + 1], totals[b % len(totals)]
        for j in range(len(estimates)):
            square = estimates[j] * estimates[j]
            residual = total[j] - estimates[j] * crossed[j] + weight * square
            other = np.float32(1) - square - residual
            scores[b, j] = square / (share * max(residual, floor) + other_share * max(other, floor))
    return scores
