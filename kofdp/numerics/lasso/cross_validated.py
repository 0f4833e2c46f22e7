"""Lasso, l1-logistic and l1-Cox coefficients at a cross-validated penalty. Valid for model-X knockoffs only."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.numerics.lasso.descent import add_columns
from kofdp.numerics.lasso.folds import draw_folds
from kofdp.numerics.lasso.newton import NewtonLasso
from kofdp.numerics.lasso.squares import GramLasso, RowLasso
from kofdp.numerics.likelihoods.cox import partial_likelihood
from kofdp.numerics.likelihoods.logistic import Likelihood, Logistic
from kofdp.numerics.linalg import fast_type, mirrored

PATH = 0.8 ** np.arange(1, 42)  # penalties, as shares of the one that keeps every coefficient at zero
_PATIENCE = 3  # steps past the best penalty before the path is left
PATH_TOL = 1e-2  # the path only has to rank the penalties
FINAL_TOL = 1e-5
# A gradient this small, in units of the root of the rows, means that the covariates explain all.
NOTHING_LEFT = 1e-4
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
        return _on_gram(X, y, fold)
    return _on_rows(X, y.astype(np.float64), basis, fold)


def cross_validated_logistic(
    X: Array, y: Array, basis: Array, rng: np.random.Generator, clusters: Indices | None = None
) -> Array:
    """As `cross_validated_lasso`, for the log odds of a `y` of zeros and ones."""
    # The first row's class is marked, so that it does not matter which is called 1.
    fold = draw_folds(len(y), rng, y == y[0], clusters)
    return _by_likelihood(X, basis, partial(Logistic, y), fold)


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
    return _by_likelihood(X, basis[:, 1:], partial(partial_likelihood, times, events, entry), fold)


def best_step(held_out_loss: Callable[[float], float]) -> int:
    """Follow the path while the held-out loss falls, and return the step at which it was least."""
    losses = []
    for share in PATH:
        losses.append(held_out_loss(share))
        if len(losses) - 1 - np.argmin(losses) >= _PATIENCE:
            break
    return int(np.argmin(losses))


class _Fits(Protocol):
    """Several lasso fits that advance together, with a row of `gradient` and a penalty for each."""

    gradient: Array

    def solve(self, penalties: Array, tol: float) -> Array: ...


def _tuned(folds: _Fits, final: _Fits, fold: Indices, held_out_loss: Callable[[Array], float]) -> Array:
    """Solve the one `final` fit at the penalty where the coefficients of the `folds` have the least held-out loss."""
    top = np.abs(final.gradient).max(axis=1).astype(np.float64)
    if top[0] < NOTHING_LEFT * np.sqrt(len(fold)):
        return np.zeros(final.gradient.shape[1])
    tops = top * _training(fold).mean(axis=1)
    best = best_step(lambda share: held_out_loss(folds.solve(tops * share, PATH_TOL)))
    for share in PATH[:best:2]:
        final.solve(top * share, PATH_TOL)
    return final.solve(top * PATH[best], FINAL_TOL)[0]


def _training(fold: Indices) -> Mask:
    return fold != np.unique(fold)[:, None]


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


def _on_gram(X: Array, y: Array, fold: Indices) -> Array:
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

    return _tuned(
        _GramLassos(grams[:-1], total - products), _GramLassos(grams[-1:], total), fold, held_out_loss
    )


def _on_rows(X: Array, y: Array, basis: Array, fold: Indices) -> Array:
    training = _training(fold)
    folds, final = RowLasso(X, y, basis, training), RowLasso(X, y, basis, np.ones((1, len(y))))
    return _tuned(folds, final, fold, lambda _: float(folds.loss(folds.prediction)[~training].sum()))


def _by_likelihood(
    X: Array, free: Array, likelihood: Callable[[Indices], Likelihood], fold: Indices
) -> Array:
    """A fold's loss is what its rows add to that of the training rows (Verweij and van Houwelingen, 1993)."""
    # Reading the columns takes most of the time, and single precision halves that.
    X, whole = np.asfortranarray(X, dtype=np.float32), likelihood(np.arange(len(X)))
    folds = NewtonLasso(X, free, [likelihood(np.flatnonzero(rows)) for rows in _training(fold)])

    def held_out_loss(_: Array) -> float:
        return sum(whole.expand(fit.prediction).loss - fit.at.loss for fit in folds.fits)

    return _tuned(folds, NewtonLasso(X, free, [whole]), fold, held_out_loss)
