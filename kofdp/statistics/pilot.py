"""The pilot: how strong each group looks, from the centres of the features and their knockoffs alone.

It only steers the choice of copies, so nothing here needs to be a valid test.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from kofdp._base.arrays import Array, Indices, group_maxima
from kofdp.knockoffs.pairs import GramPair, Pair, RowPair
from kofdp.numerics.lasso.squares import GramLasso, RowLasso

_PATH = 0.75 ** np.arange(1, 33)  # penalties, as shares of the one that keeps every coefficient at zero
_PATIENCE = 2
_TOL = 1e-2


def pilot_scores(centre: Pair, groups: Indices) -> Array:
    """For each group, a z-score of at least 0: its best column's, corrected for the number that it had to try."""
    if isinstance(centre, GramPair):
        lasso = GramLasso(centre.gram, centre.products)
        z = [
            _debiased_z(
                lambda penalty: (lasso.solve(penalty, _TOL), lasso.gradient), centre.products, centre.dof
            )
        ]
    else:
        z = [_on_rows(centre, centre.adjusted(target)) for target in centre.targets()]
    return best_in_group(np.abs(z).max(axis=0), groups, len(z))


def best_in_group(z: Array, groups: Indices, tries: int = 1) -> Array:
    """Each group's largest `z`, corrected by Bonferroni for its columns, each of which had so many `tries`."""
    log_tail = log_ndtr(-group_maxima(z, groups)) + np.log(tries * np.bincount(groups))
    return -ndtri_exp(np.minimum(log_tail, np.log(0.5)))


def _on_rows(centre: RowPair, y: Array) -> Array:
    y = y / (np.linalg.norm(y) or 1.0)
    return row_z(RowLasso(centre.columns, y, centre.basis[:, :1], np.ones((1, len(y)))), centre.dof)


def row_z(lasso: Any, dof: int) -> Array:
    """`_debiased_z` by a `RowLasso` or a stored one, with one fit of a `y` of norm 1 on columns at unit variance."""
    norm = dof**0.5

    def solve(penalty: float) -> tuple[Array, Array]:
        return lasso.solve(np.array([penalty * norm]), _TOL)[0] * norm, lasso.gradient[0] / norm

    return _debiased_z(solve, lasso.gradient[0] / norm, dof)


def _debiased_z(solve: Callable[[float], tuple[Array, Array]], products: Array, dof: int) -> Array:
    """Debiased lasso coefficients in standard errors (Javanmard and Montanari, 2014), for columns and `y` of norm 1.

    `solve` gives the coefficients and the gradient. The penalty is chosen by generalised cross-validation, which
    needs one path and no single rows.
    """
    z, least, worse = products * dof**0.5, 1.0, 0
    for penalty in np.abs(products).max() * _PATH:
        coef, gradient = solve(penalty)
        free = 1 - np.count_nonzero(coef) / dof
        if free < 0.5:
            break
        left = max(1 - float(coef @ (products + gradient)), 1e-6)
        if left / free**2 < least:
            z, least, worse = (coef * free + gradient) * (dof / left) ** 0.5, left / free**2, 0
        elif (worse := worse + 1) >= _PATIENCE:
            break
    return z
