"""The lasso on stored columns, for all folds at once, by block coordinate descent.

Columns that lie far apart along the genome are nearly orthogonal. So a pass solves each block of neighbours on its own
small Gram matrix, and a few passes over the file settle the whole. Passes take turns between two ways of cutting the
blocks, since LD across a fixed cut would take dozens.

The solvers of `numerics.lasso` need all columns in memory. This one shares their descent and their driver for folds.
For 20,000 rows by 1,000 it holds 11 MB, where `GramLasso` needs 105 MB beside the 80 MB of the columns, and it takes
1.5 times as long (`pipelines.benchmarks.versions`).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.genomics.stored.columns import StoredColumns
from kofdp.genomics.stored.products import combinations, products
from kofdp.numerics.lasso.descent import descend_gram
from kofdp.numerics.lasso.folds import FINAL_TOL, PATH_TOL, training_rows, tuned
from kofdp.numerics.linalg import gram, product

_BLOCK = 128  # columns
_MAX_PASSES = 200
_NEAR = 0.95  # of the penalty: a zero coefficient with such a gradient is visited in every pass
_ROUGHLY = 20  # times the tolerance: the error at which a pass over all the columns shows which those are
_OVERSHOOT = 1.5  # any step descends whose true curvature is under twice the assumed one
_CLEARLY = 2  # standard errors

#: For a prediction: each row's loss, minus its derivative, and its second derivative.
Loss = Callable[[Array], tuple[Array, Array, Array | float]]


def squares(y: Array, prediction: Array) -> tuple[Array, Array, float]:
    return (y - prediction) ** 2 / 2, y - prediction, 1.0


def logistic(y: Array, prediction: Array) -> tuple[Array, Array, Array]:
    chance = expit(prediction)
    return np.logaddexp(0, prediction) - y * prediction, y - chance, chance * (1 - chance)


class StoredLasso:
    """A `loss` of the columns `X`, which lie at `places` along the genome, for each row of the `training` masks.

    The orthonormal columns of any `basis` are not penalised.

    Attributes
    ----------
    coef, gradient, prediction
        A row for each fit. It also predicts the rows that it leaves out.
    """

    def __init__(
        self, X: StoredColumns, places: Indices, loss: Loss, training: Mask, basis: Array | None = None
    ) -> None:
        self._X, self.loss, self._basis, self.training = X, loss, basis, training
        order, half = np.argsort(places, kind="stable"), max(_BLOCK // 2, np.bincount(places).max())
        self._cuts = [np.split(order, np.arange(first, len(X), 2 * half)) for first in (half, 2 * half)]
        self._grams = [[gram(X[block].load()).T for block in blocks] for blocks in self._cuts]
        self._turn = 0
        self.coef, self.gradient = np.zeros((2, len(training), len(X)))
        self.prediction = np.zeros(training.shape)
        none, ones, n = np.zeros(len(X), dtype=bool), np.ones(len(training)), X.store.n_rows
        for _ in range(_MAX_PASSES):  # the basis alone
            if self._pass(none, ones * n**0.5, 1) < 1e-6:
                break
        self._pass(~none, ones, np.inf)  # finds the gradient, and moves no coefficient

    def keep_last(self, coef: Array, prediction: Array) -> None:
        """Drop the other fits, and start the last one from where it has been before."""
        self.training, self.gradient = self.training[-1:], self.gradient[-1:]
        self.coef, self.prediction = coef[None].copy(), prediction[None].copy()

    def solve(self, penalties: Array, tol: float) -> Array:
        """Move each fit to the solution for its penalty, and return their coefficients."""
        whole = checked = False
        for _ in range(_MAX_PASSES):
            near = (np.abs(self.gradient) > _NEAR * penalties[:, None]) | (self.coef != 0)
            error = self._pass(near.any(axis=0) | whole, penalties, tol)
            checked |= whole and error <= _ROUGHLY * tol
            if checked and error <= tol:
                break
            whole = not checked and error <= _ROUGHLY * tol
        return self.coef

    def _pass(self, visited: Mask, penalties: Array, tol: float) -> float:
        """Improve the `visited` coefficients under the loss's quadratic model. Returns the worst error that it met."""
        losses, slopes, curvatures = self.loss(self.prediction)
        weights, residuals = curvatures * self.training, slopes * self.training
        change, worst = self._free_step(weights, residuals, penalties)
        weights, residuals = weights.astype(np.float32), (residuals - weights * change).astype(np.float32)
        mean_weight = np.maximum(weights.mean(axis=1, dtype=float), 1e-12)
        coef, self._turn = self.coef.copy(), 1 - self._turn
        for block, whole in zip(self._cuts[self._turn], self._grams[self._turn], strict=True):
            if not len(own := np.flatnonzero(visited[block])):
                continue
            columns = block[own]
            X, old = self._X.store.locate(self._X.slots[columns]), coef[:, columns]
            self.gradient[:, columns] = slope = products(*X, residuals)
            off = np.abs(slope / penalties[:, None] - np.sign(old)) - (old == 0)
            worst = max(worst, error := off.max())
            if error <= tol / 4:
                continue
            # Every fit takes the block's Gram matrix on all rows, times its mean weight, for its own.
            small, new, precision = whole[np.ix_(own, own)], old.copy(), max(tol / 4, error / 100)
            for fit, scale in enumerate(mean_weight):
                rest = np.arange(len(own)), penalties[fit] / scale, precision, 1000
                descend_gram(small, slope[fit] / scale, new[fit], *rest)
            step = new - old
            moved = combinations(*X, step.astype(np.float32))
            weighted = weights * moved
            assumed = mean_weight * np.sum(step @ small * step, axis=1)
            true = np.einsum("fi,fi->f", weighted, moved)
            for fit in np.flatnonzero(true > _OVERSHOOT * np.abs(assumed)).tolist():
                for part in step, moved, weighted:
                    part[fit] *= assumed[fit] / true[fit]
            coef[:, columns] += step
            residuals -= weighted
            change += moved
        self._advance(coef, change, penalties, losses)
        return float(worst)

    def _free_step(self, weights: Array, residuals: Array, penalties: Array) -> tuple[Array, float]:
        """Newton's change in the predictions from the unpenalised columns, and the error before it."""
        if (basis := self._basis) is None:
            return np.zeros(weights.shape), 0.0
        slopes = product(residuals, basis)
        steps = [
            np.linalg.lstsq(gram(basis * np.sqrt(own)[:, None]), slope, rcond=1e-10)[0]
            for own, slope in zip(weights, slopes, strict=True)
        ]
        error = np.abs(slopes / penalties[:, None]).max() * len(basis) ** 0.5
        return product(basis, np.transpose(steps)).T, error

    def _advance(self, coef: Array, change: Array, penalties: Array, losses: Array) -> None:
        """Go towards `coef`, halving each fit's step until it does not raise the objective beyond rounding."""

        def objective(losses: Array, coef: Array) -> Array:
            return np.sum(losses * self.training, axis=1) + penalties * np.abs(coef).sum(axis=1)

        limit = objective(losses, self.coef) * (1 + 1e-7)
        for _ in range(20):
            if not (worse := objective(self.loss(self.prediction + change)[0], coef) > limit).any():
                break
            coef[worse], change[worse] = (coef + self.coef)[worse] / 2, change[worse] / 2
        self.coef, self.prediction = coef, self.prediction + change


class _Together:
    """The folds and the whole fit share each pass over the file, so the whole one remembers where they did best.

    The steps past the best penalty cost the most. With so many rows they can end once the loss has clearly risen.
    """

    def __init__(self, fits: StoredLasso, fold: Indices) -> None:
        self._fits, self._fold = fits, fold
        self._least, self._is_past = np.full(len(fold), np.inf), False
        self._best = fits.coef[-1], fits.prediction[-1]

    def gradient(self) -> Array:
        return self._fits.gradient[-1]

    def held_out_loss(self, penalties: Array) -> float:
        if self._is_past:
            return np.inf
        fits = self._fits
        fits.solve(penalties, PATH_TOL)
        losses = fits.loss(fits.prediction[self._fold, np.arange(len(self._fold))])[0]
        if losses.sum() < self._least.sum():
            self._least, self._best = losses, (fits.coef[-1], fits.prediction[-1])
        rise = losses - self._least
        self._is_past = rise.sum() > _CLEARLY * np.linalg.norm(rise)
        return float(losses.sum())

    def whole(self, path: Array) -> Array:
        self._fits.keep_last(*self._best)
        return self._fits.solve(path[-1:], FINAL_TOL)[0]


def cross_validated(
    X: StoredColumns, places: Indices, y: Array, fold: Indices, basis: Array | None = None
) -> Array:
    """What `cross_validated_lasso` gives for an adjusted `y` or, with a `basis`, `cross_validated_logistic`."""
    loss = partial(squares, y / (y.std() or 1.0)) if basis is None else partial(logistic, y)
    return tuned(_Together(StoredLasso(X, places, loss, training_rows(fold), basis), fold), fold)
