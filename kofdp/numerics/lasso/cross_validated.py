"""Lasso, l1-logistic and l1-Cox coefficients at a cross-validated penalty. Valid for model-X knockoffs only."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.lasso.descent import add_columns
from kofdp.numerics.lasso.folds import FINAL_TOL, PATH_TOL, draw_folds, training_rows, tuned
from kofdp.numerics.lasso.newton import NewtonLasso
from kofdp.numerics.lasso.squares import GramLasso, RowLasso
from kofdp.numerics.likelihoods.cox import partial_likelihood
from kofdp.numerics.likelihoods.logistic import Likelihood, Logistic
from kofdp.numerics.linalg import fast_type, mirrored

_ROWS = 16  # of the Gram matrices, that are summed at a time
GRAM_LIMIT = 5000  # columns, beyond which a Gram matrix for each fold takes too much memory


def cross_validated_lasso(
    X: Array, y: Array, basis: Array, rng: np.random.Generator, clusters: Indices | None = None
) -> Array:
    """The coefficients of the columns of `X` for `y` at unit variance, at the penalty that predicts held-out rows best.

    `X` (float32 or float64, best column-major) is standardised and orthogonal to `basis`, the orthonormal
    columns of the intercept and covariates, which are not penalised. Each of the `clusters` stays in one fold.
    """
    fold = draw_folds(len(y), rng, clusters=clusters)
    y = y - basis @ (basis.T @ y)
    y = y / (y.std() or 1.0)
    if X.shape[1] <= min(2 * len(y), GRAM_LIMIT):
        return on_gram(X, y, fold)
    return on_rows(X, y.astype(np.float64), basis, fold)


def cross_validated_logistic(
    X: Array, y: Array, basis: Array, rng: np.random.Generator, clusters: Indices | None = None
) -> Array:
    """As `cross_validated_lasso`, for the log odds of a `y` of zeros and ones."""
    # The first row's class is marked, so that it does not matter which is called 1.
    fold = draw_folds(len(y), rng, y == y[0], clusters)
    return by_likelihood(X, basis, partial(Logistic, y), fold)


def cross_validated_cox(
    X: Array,
    times: Array,
    events: Array,
    basis: Array,
    rng: np.random.Generator,
    clusters: Indices | None = None,
    entry: Array | None = None,
) -> Array:
    """As `cross_validated_lasso`, for the log hazard. `events` is false where a time is censored."""
    fold = draw_folds(len(times), rng, events.astype(bool), clusters)
    return by_likelihood(X, basis[:, 1:], partial(partial_likelihood, times, events, entry), fold)


class _Fits(Protocol):
    """Several lasso fits that advance together, with a row of `gradient` and a penalty for each."""

    gradient: Array

    def solve(self, penalties: Array, tol: float) -> Array: ...


@dataclass(frozen=True)
class _InMemory:
    """The `folds`, whose coefficients have a held-out `loss`; and the `final` fit, which waits for their choice."""

    folds: _Fits
    final: _Fits
    loss: Callable[[Array], float]

    def gradient(self) -> Array:
        return self.final.gradient[0]

    def held_out_loss(self, penalties: Array) -> float:
        return self.loss(self.folds.solve(penalties[:-1], PATH_TOL))

    def whole(self, path: Array) -> Array:
        for penalty in path[:-1:2, None]:
            self.final.solve(penalty, PATH_TOL)
        return self.final.solve(path[-1:], FINAL_TOL)[0]


class _GramLassos:
    def __init__(self, grams: Array, products: Array) -> None:
        self._fits, self.gradient = list(map(GramLasso, grams, products)), products

    def solve(self, penalties: Array, tol: float) -> Array:
        return np.array([fit.solve(penalty, tol) for fit, penalty in zip(self._fits, penalties, strict=True)])


def _training_grams(grams: Array) -> None:
    """Turn the lower triangle of each fold's Gram matrix into the total less that. The total comes last."""
    for start in range(0, grams.shape[1], _ROWS):
        band = grams[:, start : start + _ROWS, : start + _ROWS]
        np.sum(band[:-1], axis=0, out=band[-1])
        np.subtract(band[-1], band[:-1], out=band[:-1])
    for matrix in grams:
        mirrored(matrix.T)


def on_gram(X: Array, y: Array, fold: Indices) -> Array:
    columns: Array = X.T.astype(fast_type(X.shape[1] // 2), copy=False)
    held = [
        (columns.compress(fold == k, axis=1).T, y[fold == k].astype(columns.dtype)) for k in np.unique(fold)
    ]
    grams = np.zeros((len(held) + 1, len(columns), len(columns)), columns.dtype)
    for (rows, _), out in zip(held, grams, strict=False):
        linalg.get_blas_funcs("syrk", (rows,))(1.0, rows, c=out.T, trans=1, overwrite_c=True)
    _training_grams(grams)
    products = np.array([np.einsum("ij,i->j", rows, values) for rows, values in held])
    total = products.sum(axis=0, keepdims=True)

    def held_out_loss(coefs: Array) -> float:
        loss = 0.0
        for coef, (rows, values) in zip(coefs, held, strict=True):
            residuals = values.astype(np.float64)
            add_columns(residuals, rows.T, np.arange(len(coef)), -coef)
            loss += np.sum(residuals**2)
        return loss

    folds, final = _GramLassos(grams[:-1], total - products), _GramLassos(grams[-1:], total)
    return tuned(_InMemory(folds, final, held_out_loss), fold)


def on_rows(X: Array, y: Array, basis: Array, fold: Indices) -> Array:
    training, every_row = np.split(training_rows(fold), [-1])
    folds, final = RowLasso(X, y, basis, training), RowLasso(X, y, basis, every_row)
    return tuned(
        _InMemory(folds, final, lambda _: float(folds.loss(folds.prediction)[~training].sum())), fold
    )


def by_likelihood(X: Array, free: Array, likelihood: Callable[[Indices], Likelihood], fold: Indices) -> Array:
    """A fold's loss is what its rows add to that of the training rows (Verweij and van Houwelingen, 1993)."""
    # Reading the columns takes most of the time, and single precision halves that.
    X, whole = np.asfortranarray(X, dtype=np.float32), likelihood(np.arange(len(X)))
    folds = NewtonLasso(X, free, [likelihood(np.flatnonzero(rows)) for rows in training_rows(fold)[:-1]])

    def held_out_loss(_: Array) -> float:
        return sum(whole.expand(fit.prediction).loss - fit.at.loss for fit in folds.fits)

    return tuned(_InMemory(folds, NewtonLasso(X, free, [whole]), held_out_loss), fold)
