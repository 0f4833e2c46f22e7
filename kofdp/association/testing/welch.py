"""The t test of two groups that each have a variance of their own.

A small sample of a skewed feature often lacks its large values. Its mean and its variance are then both too low,
and Welch's t is far too large. Such a feature is *guarded*: its variance is the larger of Welch's and the pooled one.
A binary feature has only the pooled one, since equal means give it equal variances. So has a mostly zero one, unless
the table shows that the groups' shapes differ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Mask
from kofdp._base.kernels import njit
from kofdp.association.layout import ModelLayout
from kofdp.association.resampling import Resamples
from kofdp.association.testing.blocks import FeatureBlock
from kofdp.association.testing.linear import FLOOR, FTest, f_pvalues, kept_variance, steps

_FLOOR, _ONE = FLOOR[np.dtype(np.float32)], np.float32(1)
_HANDFUL = 5
_BORROWED = 2  # degrees of freedom
_STANDS_OUT = 2  # Welch's variance over the pooled one, from which a feature has a shape of its own


def fits_welch(layout: ModelLayout) -> bool:
    """Welch's test needs two groups of independent rows, each with a degree of freedom for its variance."""
    if layout.values.max() != 1 or layout.rows.within:
        return False
    return bool(np.bincount(layout.values, 1 - layout.leverage - layout.weights).min() > 1 - 1e-9)


@dataclass(frozen=True)
class Welch:
    """The test against the outcome of a `layout`, with the interface of `FTest`.

    Tied features are guarded, and so are all others if `guards_all`. If the groups' shapes differ, `ratio` is the
    second group's variance over the first's in the typical feature, and the pooled variance allows for that.
    `few_skewed` says that the groups are unequal and the typical feature is not skewed, though a few may be.
    """

    layout: ModelLayout
    guards_all: bool = False
    shapes_differ: bool = False
    few_skewed: bool = False
    ratio: float = 1.0

    @property
    def groups(self) -> Array:
        """A row of indicators for the second group, and one for the first."""
        return np.array([self.layout.values == 1, self.layout.values == 0], dtype=np.float64)

    @property
    def sizes(self) -> tuple[Array, Array]:
        """Each group's weight in the estimate, and the degrees of freedom of its residuals."""
        weights = self.groups @ self.layout.weights
        return weights, np.maximum(self.groups @ (1 - self.layout.leverage) - weights, 1)

    @property
    def borrows(self) -> bool:
        """Whether the guard leaves a margin, which is spent on more degrees of freedom."""
        return self.few_skewed and not self.shapes_differ

    @property
    def dof(self) -> float:
        """One number of degrees of freedom for all scores: that of equal variances, with or without the guard."""
        weights, dofs = self.sizes
        return float(dofs.sum() if self.borrows and self.ratio == 1 else _satterthwaite(weights, dofs))

    def tail(self, scores: Array) -> Array:
        return special.fdtrc(1, self.dof, scores)

    def chance(self, scores: Array) -> Array:
        """That a normal feature with equal variances reaches the `scores`."""
        weights, dofs = self.sizes
        logits = np.linspace(-12, 12, 481)  # of the second group's share of the squared residuals
        shares = special.expit(np.array([logits, -logits]))
        density = special.softmax(dofs / 2 @ np.log(shares))
        return density @ special.fdtrc(1, dofs.sum(), np.outer(weights / dofs @ shares * dofs.sum(), scores))

    def pvalues(self, block: FeatureBlock) -> Array:
        counts, weights, dofs, sums = self._by_group(block)
        shares, variances = block.explained, weights * sums / dofs
        dof = _satterthwaite(variances + 1e-100, dofs)
        # A handful of rows whose variance is low by chance would also seem to have many degrees of freedom.
        is_handful = counts.min(axis=0) <= np.minimum(_HANDFUL, counts.max(axis=0) / 2)
        dof = np.where(is_handful, np.minimum(dof, _satterthwaite(weights + 1e-100, dofs)), dof)
        pooled = self._pooled(weights, dofs, sums)
        if self.borrows:  # in full only where the small group is no more spread than the large one
            dof = dof + _BORROWED * np.minimum(pooled / variances.sum(axis=0), 1) ** 2
        p = special.fdtrc(1, dof, self.discounts(block) * shares / variances.sum(axis=0))
        rules = self.rules(block)
        if (rules == 1).any():
            p = np.where(rules == 1, np.maximum(p, special.fdtrc(1, dofs.sum(axis=0), shares / pooled)), p)
        p[rules == 2] = f_pvalues(shares[rules == 2], 1, block.dof[rules == 2])
        return np.where(block.is_testable & (counts.min(axis=0) > 1), p, np.nan)

    def discounts(self, block: FeatureBlock) -> Array:
        """The share of each column's score that its skew leaves, by Hall's (1992) transformation. None is raised.

        A sample's skew is noisy, so it is used only where the groups' shapes differ, in the table or in the column.
        In a skewed table it would cost too much power, and the bootstrap serves there.
        """
        found = np.ones(len(block.norms))
        if self.few_skewed:
            _, weights, dofs, sums = self._by_group(block)
            variances = np.sum(weights * sums / dofs, axis=0)
            differs = self.shapes_differ | (variances > _STANDS_OUT * self._pooled(weights, dofs, sums))
            chosen = differs & ~self.pools(block)
            d = np.broadcast_to(block.directions[:, :, 0].T, block.Z.shape)[:, chosen] / np.sqrt(
                variances[chosen]
            )
            bend = (
                np.sum(d * block.Z[:, chosen], axis=0) * np.sum((d * block.left[:, chosen]) ** 3, axis=0) / 3
            )
            found[chosen] = (1 + np.clip(bend, -1.5, 0) + np.clip(bend, -1.5, 0) ** 2 / 3) ** 2
        return found

    def _pooled(self, weights: Array, dofs: Array, sums: Array) -> Array:
        return (sums[0] / self.ratio + sums[1]) * (self.ratio * weights[0] + weights[1]) / dofs.sum(axis=0)

    def noise(self, block: FeatureBlock) -> tuple[Array, Array]:
        _, weights, dofs, sums = self._by_group(block)
        variances, pools = weights * sums / dofs + 1e-100, self.pools(block)
        variance, dof = FTest(self.layout).noise(block)
        return np.where(pools, variance, variances.sum(axis=0)), np.where(
            pools, dof, _satterthwaite(variances, dofs)
        )

    def _by_group(self, block: FeatureBlock) -> tuple[Array, Array, Array, Array]:
        """Each group's rows, its weight in the estimate, and its residuals' degrees of freedom and sum of squares."""
        groups, present = self.groups, np.ones((len(block.Z), 1)) if block.present is None else block.present
        weights = np.maximum(groups @ block.directions[:, :, 0].T ** 2, 1e-300)
        dofs = np.maximum(groups @ (present - block.leverage) - weights, 1)
        return groups @ present, weights, dofs, np.maximum(groups @ block.squares, 1e-14)

    def rules(self, block: FeatureBlock) -> Array:
        """For each column: 0 for Welch's variance, 1 for the larger of the two, and 2 for the pooled one."""
        return np.where(self.pools(block), 2, block.profiles.tied | self.guards_all).astype(np.int8)

    def pools(self, block: FeatureBlock) -> Mask:
        return block.profiles.binary if self.shapes_differ else block.profiles.sparse

    def needs_permutation(self, block: FeatureBlock) -> Mask:
        return block.profiles.tied


class WelchScores:
    """The scores of a `test` against each of the `outcomes`. Unless those are `permuted`, the groups stay."""

    def __init__(self, test: Welch, outcomes: Resamples, *, permuted: bool) -> None:
        self.outcomes, self._test, self._permuted = outcomes, test, permuted
        d, second = outcomes.directions[:, 0], outcomes.values == 1
        self._pairs = np.stack([d, 2 * d * second], axis=1)
        self._second = (second if permuted else second[:1]).astype(d.dtype)
        weights = np.column_stack([np.einsum("bi,bi->b", d, d * group) for group in (second, ~second)])
        free = 1 - test.layout.leverage
        dofs = np.column_stack([np.einsum("bi,i->b", group, free) for group in (second, ~second)])
        ratios = np.full(len(d), 1 if permuted else test.ratio, dtype=d.dtype)
        ratios[0] = test.ratio
        self._groups = np.column_stack(
            [np.maximum(weights, 1e-6), np.maximum(dofs - weights, 1), ratios]
        ).astype(d.dtype)

    def __len__(self) -> int:
        return len(self._pairs)

    def scores(self, Z: Array, block: FeatureBlock) -> Iterator[tuple[slice, Array]]:
        rules, squares = self._test.rules(block), Z * Z
        rules = rules if self._permuted else np.minimum(rules, 1)
        if block.present is not None:
            yield from self._with_gaps(Z, block, rules)
            return
        common = None if self._permuted else self._second @ squares
        for rows in steps(len(self), len(Z)):
            products = self._pairs[rows].reshape(-1, len(Z)) @ Z
            totals = self._second[rows] @ squares if common is None else common
            yield rows, _complete(products, totals, self._groups[rows], rules)

    def _with_gaps(self, Z: Array, block: FeatureBlock, rules: Array) -> Iterator[tuple[slice, Array]]:
        """On each column's own rows, and on the scale of a complete column."""
        present, dof = np.asarray(block.present, dtype=Z.dtype), self._test.dof
        columns = np.hstack([present, Z, Z * Z, (present - block.leverage).astype(Z.dtype)])
        k = Z.shape[1]
        for rows in steps(len(self), len(Z)):
            d, second = self._pairs[rows, 0], (self.outcomes.values[rows] == 1).astype(Z.dtype)
            groups = np.stack([second, 1 - second], axis=1)
            plain, once, twice = (
                ((groups * d[:, None] ** power).reshape(-1, len(Z)) @ columns[:, : count * k]).reshape(
                    -1, 2, count, k
                )
                for power, count in ((0, 4), (1, 2), (2, 1))
            )
            yield rows, _on_own_rows(plain, once, twice, self._groups[rows, 4], rules, dof)


class WelchBootstrap:
    """Like `FBootstrap`, for the scores of a `test`. Each group draws from its own rows."""

    def __init__(self, test: Welch, draws: Array, *, tails_differ: bool = False) -> None:
        self._test, self._draws = test, draws[:, None] * test.groups.astype(np.float32)
        self._tails_differ = tails_differ

    def __len__(self) -> int:
        return len(self._draws)

    def scores(self, residuals: Array, block: FeatureBlock) -> Iterator[tuple[slice, Array]]:
        test, (n, k) = self._test, residuals.shape
        present = np.ones((n, k)) if block.present is None else block.present
        d, rules = test.layout.directions, np.minimum(test.rules(block), 1)
        columns = np.hstack([present, residuals, residuals**2, d * residuals], dtype=np.float32)
        groups = np.array([test.groups.sum(axis=1), *test.sizes], dtype=np.float32)
        # Not `test.dof`, which may be borrowed: a complete column's score must stay as it is, like the real one.
        own, dof = (self._draws[0] @ columns).reshape(2, 4, k), float(_satterthwaite(*test.sizes))
        kept = kept_variance(block, tails_differ=self._tails_differ)
        for rows in steps(len(self), n):
            sums = (self._draws[rows].reshape(-1, n) @ columns).reshape(-1, 2, 4, k)
            yield rows, _drawn(sums, own, kept, groups, np.float32(test.ratio), rules, dof)


def _satterthwaite(variances: Array, dofs: Array) -> Array:
    """The degrees of freedom of a sum of `variances`, which have a row for each term."""
    return variances.sum(axis=0) ** 2 / np.sum(variances**2 / dofs, axis=0)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _variance(sums: tuple, weights: tuple, dofs: tuple, ratio: float, rule: int) -> float:
    """Of the estimate, from each group's sum of squared residuals."""
    first, second, per_dof = max(sums[0], _FLOOR), max(sums[1], _FLOOR), _ONE / (dofs[0] + dofs[1])
    own = weights[0] / dofs[0] * first + weights[1] / dofs[1] * second
    guarded = max(own, (first * (_ONE / ratio) + second) * ((ratio * weights[0] + weights[1]) * per_dof))
    pooled = (first + second) * ((weights[0] + weights[1]) * per_dof)
    return own if rule == 0 else guarded if rule == 1 else pooled


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _as_if_complete(score: float, weights: tuple, dofs: tuple, dof: float) -> float:
    """The score with about the same p-value on `dof` degrees of freedom, through Wallace's normal approximation."""
    own = (weights[0] + weights[1]) ** 2 / (weights[0] ** 2 / dofs[0] + weights[1] ** 2 / dofs[1])
    if score < 1 or abs(own - dof) < 1e-3 * dof:
        return score
    return dof * math.expm1(min((own - 0.5) / (dof - 0.5) * math.log1p(score / own), 30))


@njit(cache=True, nogil=True, error_model="numpy")
def _complete(products: Array, totals: Array, groups: Array, rules: Array) -> Array:
    """The squared estimates over their variances. `totals` are the second group's sums of squares."""
    scores = np.empty((len(groups), products.shape[1]), dtype=products.dtype)
    for b in range(len(groups)):
        weight, other_weight, dof, other_dof, ratio = groups[b]
        estimates, crossed, total = products[2 * b], products[2 * b + 1], totals[b % len(totals)]
        for j in range(len(estimates)):
            square = estimates[j] * estimates[j]
            residual = total[j] - estimates[j] * crossed[j] + weight * square
            sums = residual, _ONE - square - residual
            scores[b, j] = square / _variance(sums, (weight, other_weight), (dof, other_dof), ratio, rules[j])
    return scores


@njit(cache=True, nogil=True, error_model="numpy")
def _on_own_rows(plain: Array, once: Array, twice: Array, ratios: Array, rules: Array, dof: float) -> Array:
    """From each group's sums, for each outcome `d` and column `z`, over the rows that have a value.

    `plain` has those of 1, z, z^2 and 1 less the leverage; `once` those of d and d z; and `twice` that of d^2.
    """
    scores = np.zeros((len(plain), plain.shape[3]), dtype=plain.dtype)
    weights, sums, dofs = np.empty(2), np.empty(2), np.empty(2)
    for b in range(len(plain)):
        for j in range(plain.shape[3]):
            if min(plain[b, 0, 0, j], plain[b, 1, 0, j]) < 2:
                continue
            mean = (once[b, 0, 0, j] + once[b, 1, 0, j]) / (plain[b, 0, 0, j] + plain[b, 1, 0, j])
            for g in range(2):
                weights[g] = twice[b, g, 0, j] - mean * (2 * once[b, g, 0, j] - mean * plain[b, g, 0, j])
                sums[g] = once[b, g, 1, j] - mean * plain[b, g, 1, j]
            norm = weights[0] + weights[1]
            if norm < _FLOOR:
                continue
            slope = (sums[0] + sums[1]) / norm
            for g in range(2):
                sums[g] = plain[b, g, 2, j] - slope * (2 * sums[g] - slope * weights[g])
                dofs[g] = max(plain[b, g, 3, j] - weights[g] / norm, 1)
            shares, free = (weights[0] / norm, weights[1] / norm), (dofs[0], dofs[1])
            score = slope * slope * norm / _variance((sums[0], sums[1]), shares, free, ratios[b], rules[j])
            scores[b, j] = score if rules[j] == 2 else _as_if_complete(score, shares, free, dof)
    return scores


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _group(sums: Array, groups: Array, g: int, j: int) -> tuple:
    """A group's part of the estimate, its sum of squares, its weight and its degrees of freedom."""
    count = max(sums[g, 0, j], _ONE)
    scale, dof = groups[0, g] / count, max(groups[2, g] * (count - _ONE) / (groups[0, g] - _ONE), _ONE)
    return (
        scale * sums[g, 3, j],
        sums[g, 2, j] - sums[g, 1, j] * sums[g, 1, j] / count,
        scale * groups[1, g],
        dof,
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _drawn(
    sums: Array, own: Array, kept: Array, groups: Array, ratio: float, rules: Array, dof: float
) -> Array:
    """From each group's `sums` of 1, e, e^2 and d e in each sample, and in the residuals e as they are, their `own`."""
    scores, least, centres = np.zeros_like(sums[:, 0, 0]), np.empty_like(own[0, 0]), np.empty_like(own[0, 0])
    for j in range(len(least)):
        x, y = _group(own, groups, 0, j), _group(own, groups, 1, j)
        centres[j] = x[0] + y[0]
        least[j] = kept[j] * _variance((x[1], y[1]), (x[2], y[2]), (x[3], y[3]), ratio, rules[j])
    for b, sample in enumerate(sums):
        for j in range(len(least)):
            if min(sample[0, 0, j], sample[1, 0, j]) >= 2:
                x, y = _group(sample, groups, 0, j), _group(sample, groups, 1, j)
                weights, dofs = (x[2], y[2]), (x[3], y[3])
                variance = max(_variance((x[1], y[1]), weights, dofs, ratio, rules[j]), least[j])
                scores[b, j] = _as_if_complete((x[0] + y[0] - centres[j]) ** 2 / variance, weights, dofs, dof)
    return scores
