"""Stepwise selection by the sweep operator (Goodnight, 1979), on a Gram matrix that is read a row at a time."""

from collections.abc import Callable

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask

_EXPLAINED = 1e-6  # the share of a term's variance below which the terms in the fit are taken to reproduce it
_PERFECT = 1e-10  # the same for y
_NEARLY_ALL, _TINY = 1 - 1e-12, np.finfo(float).tiny
_ALL = slice(None)


class Sweep:
    """A least-squares fit that terms enter and leave.

    `rows(k)` is a row of the terms' Gram matrix, `squares` its diagonal, and `products` the terms' products with `y`.
    Where the noise's variance must be estimated, `rss` and `dof` are the sum of squares of `y` and the number of rows.
    With `rss` None, the variance is 1. A term can enter while the fit leaves a share `least` of its variance.

    Attributes
    ----------
    inside
        Which terms are in the fit.
    products, squares
        For a term outside, its product with the residuals and the squared norm that the fit leaves of it. For one
        inside, its coefficient and minus that coefficient's variance.
    """

    def __init__(
        self,
        rows: Callable[[int], Array],
        squares: Array,
        products: Array,
        rss: float | None,
        dof: int,
        *,
        least: float = _EXPLAINED,
    ) -> None:
        self._rows, self._least, self._floor = rows, least * squares, _PERFECT * (rss or 0)
        self.squares, self.products, self.rss, self.dof = squares.copy(), products.copy(), rss, dof
        self.inside = np.zeros(len(squares), dtype=bool)
        self._updates, self._pivots, self._steps = np.empty((32, len(squares))), np.empty(32), 0
        self._final_rows: dict[int, Array] = {}

    def branch(self) -> "Sweep":
        """A copy to go on with. This fit must not change afterwards."""
        other = Sweep(self._final_row, self.squares, self.products, self.rss, self.dof)
        other._least, other._floor, other.inside = self._least, self._floor, self.inside.copy()
        return other

    def _final_row(self, k: int) -> Array:
        # `functools.cache` would make a cycle of references, which keeps every fit's terms in memory.
        if k not in self._final_rows:
            self._final_rows[k] = self.row(k)
        return self._final_rows[k]

    def row(self, k: int) -> Array:
        """The products of term `k` with the others, given the fit."""
        updates = self._updates[: self._steps]
        row = self._rows(k) - (updates[:, k] / self._pivots[: self._steps]) @ updates
        row[k] = self.squares[k]
        return row

    def gram(self, terms: Indices) -> Array:
        """The Gram matrix of some terms, before any entered this fit."""
        return np.array([self._rows(k)[terms] for k in terms.tolist()])

    def toggle(self, k: int) -> None:
        """Let term `k` enter, or leave."""
        update, pivot, product = self.row(k), self.squares[k], self.products[k]
        update[k] += 1 if self.inside[k] else -1
        if self._steps == len(self._updates):
            self._updates, self._pivots = np.tile(self._updates, (2, 1)), np.tile(self._pivots, 2)
        self._updates[self._steps], self._pivots[self._steps] = update, pivot
        self._steps += 1
        self.products -= update * (product / pivot)
        self.squares -= update * update / pivot
        self.squares[k], self.inside[k] = -1 / pivot, not self.inside[k]
        self.dof += -1 if self.inside[k] else 1
        if self.rss is not None:
            self.rss -= product**2 / pivot

    @property
    def free(self) -> Mask:
        """The terms that could enter."""
        return self.squares > self._least

    @property
    def noise(self) -> float:
        """The standard deviation of the residuals."""
        return 1.0 if self.rss is None else (max(self.rss, 1e-12) / max(self.dof, 1)) ** 0.5

    def enter(self, terms: Indices) -> None:
        """Let all of `terms` enter, but those that the fit already reproduces."""
        for k in terms.tolist():
            if self.squares[k] > self._least[k]:
                self.toggle(k)

    def evidence(self, terms: Indices | slice = _ALL) -> Array:
        """The likelihood-ratio statistic of some `terms` for entering, or for staying. It is about `z^2`."""
        inside, squares = self.inside[terms], self.squares[terms]
        gain = _ratio(self.products[terms] ** 2, np.abs(squares), inside | (squares > self._least[terms]))
        if self.rss is None:
            return gain
        share = gain / (max(self.rss, 0) + self._floor)
        return max(self.dof - 1, 0) * np.abs(
            np.log1p(np.where(inside, share, -np.minimum(share, _NEARLY_ALL)))
        )

    def best(self, allowed: Mask | bool = True, tie: float = 0.0) -> tuple[int, float]:
        """The `allowed` term whose entry would explain most of `y`, and that sum of squares: 0 if none can enter.

        Of terms within a share `tie` of the best, the first is taken. This is the step for a rule of one's own.
        """
        gain = _ratio(self.products**2, self.squares, self.free & allowed)
        best = int(np.argmax(gain >= gain.max() * (1 - tie)))
        return best, float(gain[best])

    def grow(self, thresholds: Array, most: int) -> None:
        """Forward selection for `y`, while a term's evidence is above its threshold and under `most` are inside."""
        needed = thresholds if self.rss is None else self._least_shares(thresholds)
        for _ in range(most - np.count_nonzero(self.inside)):
            total = 1 if self.rss is None else self.rss
            is_near = self.products**2 > total * needed * np.maximum(self.squares, _TINY)
            terms = np.flatnonzero(is_near & ~self.inside)
            if not self._toggle_best(terms, self.evidence(terms) - thresholds[terms]):
                break

    def prune(self, thresholds: Array) -> None:
        """Backward elimination, while a term's evidence is below its threshold."""
        while True:
            terms = np.flatnonzero(self.inside)
            if not self._toggle_best(terms, thresholds[terms] - self.evidence(terms)):
                break

    def grow_for(self, targets: Indices, thresholds: Array, for_y: Array, most: int) -> None:
        """Forward selection of the terms that predict any of the `targets`, which stay outside.

        A term must also have the evidence `for_y`.
        """
        rows, needed = np.array([self.row(k) for k in targets.tolist()]), self._least_shares(thresholds)
        while np.count_nonzero(self.inside) < most and (left := (free := self.free)[targets]).any():
            explained = (rows[left] ** 2 / self.squares[targets[left], None]).max(axis=0)
            terms = np.flatnonzero(free & (explained > needed * self.squares))
            terms = terms[self.evidence(terms) >= for_y[terms]]
            share = np.minimum(explained[terms] / self.squares[terms], _NEARLY_ALL)
            if not self._toggle_best(terms, -max(self.dof - 1, 0) * np.log1p(-share) - thresholds[terms]):
                break
            update = self._updates[self._steps - 1]
            rows -= np.outer(update[targets] / self._pivots[self._steps - 1], update)

    def _least_shares(self, thresholds: Array) -> Array:
        """A term that explains no more than this share of a sum of squares has no evidence above its threshold."""
        return 1 - (dof := max(self.dof, 1)) / (dof + thresholds)

    def _toggle_best(self, terms: Indices, surplus: Array) -> bool:
        """Toggle that of the `terms` with the largest `surplus`, if any has one."""
        if not len(terms) or surplus[best := surplus.argmax()] <= 0:
            return False
        self.toggle(int(terms[best]))
        return True


def _ratio(above: Array, below: Array, where: Mask) -> Array:
    return np.divide(above, below, out=np.zeros(len(below)), where=where)
