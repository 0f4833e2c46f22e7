"""Lasso and l1-logistic coefficients at a cross-validated penalty. Valid for model-X knockoffs only."""

from collections.abc import Callable

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.linalg import gram, product
from kofdp.statistics.solvers.folds import draw_folds
from kofdp.statistics.solvers.lasso import GramLasso, RowLasso

_PATH = 0.8 ** np.arange(1, 42)  # penalties, as shares of the one that keeps every coefficient at zero
_PATIENCE = 3  # steps past the best penalty before the path is left
_PATH_TOL = 1e-2  # the path only has to rank the penalties
_FINAL_TOL = 1e-5
GRAM_LIMIT = 5000  # columns, beyond which a Gram matrix for each fold takes too much memory


def cross_validated_lasso(
    X: Array,
    y: Array,
    basis: Array,
    rng: np.random.Generator,
    *,
    logistic: bool = False,
    clusters: Indices | None = None,
) -> Array:
    """The coefficients of the columns of `X`, at the penalty that predicts held-out rows best.

    `X` (float32 or float64, best column-major) is standardised and orthogonal to `basis`, the orthonormal
    columns of the intercept and covariates, which are not penalised. With `logistic`, `y` holds zeros and ones.
    Otherwise the coefficients are those for `y` at unit variance. Each of the `clusters` stays in one fold.
    """
    n = len(y)
    # The first row's class is marked, so that it does not matter which is called 1.
    fold = draw_folds(n, rng, y == y[0] if logistic else None, clusters)
    if not logistic:
        y = y - basis @ (basis.T @ y)
        y = y / (y.std() or 1.0)
    if not logistic and X.shape[1] <= min(2 * n, GRAM_LIMIT):
        return _on_gram(X, y, fold)
    return _on_rows(X, y.astype(np.float64), basis, fold, logistic)


def _best_share(held_out_loss: Callable[[float], float]) -> int:
    """Follow the path while the held-out loss falls, and return the index of the best penalty."""
    losses = []
    for share in _PATH:
        losses.append(held_out_loss(share))
        if len(losses) - 1 - np.argmin(losses) >= _PATIENCE:
            break
    return int(np.argmin(losses))


def _on_gram(X: Array, y: Array, fold: Indices) -> Array:
    """A fold's training Gram matrix is the total less that fold's part."""
    held = [(X.T.compress(fold == k, axis=1).T, y[fold == k]) for k in np.unique(fold)]
    grams = [gram(rows).astype(np.float64, copy=False) for rows, _ in held]
    products = [np.einsum("ij,i->j", rows, values) for rows, values in held]
    total_gram, total_products = sum(grams[1:], grams[0].copy(order="F")), np.sum(products, axis=0)
    fits = [
        GramLasso(np.subtract(total_gram, part, out=part), total_products - own)
        for part, own in zip(grams, products, strict=True)
    ]
    top = np.abs(total_products).max()

    def held_out_loss(share: float) -> float:
        loss = 0.0
        for fit, (rows, values) in zip(fits, held, strict=True):
            coef = fit.solve(top * share * (1 - len(values) / len(y)), _PATH_TOL).astype(rows.dtype)
            loss += np.sum((values - product(rows, coef[:, None])[:, 0]) ** 2)
        return loss

    best = _best_share(held_out_loss)
    final = GramLasso(total_gram, total_products)
    for share in _PATH[:best:2]:
        final.solve(top * share, _PATH_TOL)
    return final.solve(top * _PATH[best], _FINAL_TOL)


def _on_rows(X: Array, y: Array, basis: Array, fold: Indices, logistic: bool) -> Array:
    training = fold != np.unique(fold)[:, None]
    fits = RowLasso(X, y, basis, training, logistic=logistic)
    final = RowLasso(X, y, basis, np.ones((1, len(y))), logistic=logistic)
    top = np.abs(final.gradient).max(axis=1).astype(np.float64)

    def held_out_loss(share: float) -> float:
        fits.solve(top * share * training.mean(axis=1), _PATH_TOL)
        return float(fits.loss(fits.prediction)[~training].sum())

    best = _best_share(held_out_loss)
    for share in _PATH[:best:2]:
        final.solve(top * share, _PATH_TOL)
    return final.solve(top * _PATH[best], _FINAL_TOL)[0]
