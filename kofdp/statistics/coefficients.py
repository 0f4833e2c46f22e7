"""The lasso coefficient difference of Candès et al. (2018)."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.knockoffs.pairs import GramPair, RowPair
from kofdp.numerics.lasso.cross_validated import (
    cross_validated_cox,
    cross_validated_lasso,
    cross_validated_logistic,
)
from kofdp.numerics.lasso.squares import GramLasso
from kofdp.statistics.swap import Scores, by_version, contrast

_PENALTY = 1.0  # under fixed-X, in standard deviations of a null column's product with the noise
_ENOUGH_DOF = 20
_LEAST_NOISE = 1e-4  # as a share of y's spread, so that a noiseless y still gets a penalty


def lasso_coef(pair: GramPair | RowPair, groups: Indices, rng: np.random.Generator) -> Scores:
    """A version's importance is its absolute coefficient, summed within a group.

    Under model-X the penalty is cross-validated. Classes get an l1-logistic fit, each against the rest, and
    survival an l1-Cox fit.
    """
    if isinstance(pair, GramPair):
        fits = [_fixed_x_lasso(pair)]
    elif pair.events is not None:
        fits = [
            cross_validated_cox(pair.columns, pair.y, pair.events, pair.basis, rng, pair.clusters, pair.entry)
        ]
    else:
        fit = cross_validated_lasso if pair.classes is None else cross_validated_logistic
        fits = [fit(pair.columns, target, pair.basis, rng, pair.clusters) for target in pair.targets()]
    importance = by_version(np.abs(fits).sum(axis=0), groups, pair.n_copies)
    return contrast(importance, fits[0] if len(fits) == 1 else None)


def _fixed_x_lasso(pair: GramPair) -> Array:
    """The lasso at a penalty set from the noise level. Cross-validation would look at single rows."""
    lasso = GramLasso(pair.gram, pair.products)
    floor = _LEAST_NOISE / np.sqrt(pair.dof)
    if pair.residual_dof >= _ENOUGH_DOF:
        noise = np.sqrt(pair.residual / pair.residual_dof)
    else:
        noise = _noise_from_norm(lasso, pair, floor)
    # Several copies share a centre, and a higher penalty leaves it to the winner.
    penalty = _PENALTY * (2 if pair.n_copies > 2 else 1) * max(noise, floor)
    step = float(np.abs(lasso.gradient).max())
    while step > 2 * penalty:  # warm starts
        step /= 2
        lasso.solve(step, tol=0.1)
    return lasso.solve(penalty)


def _noise_from_norm(lasso: GramLasso, pair: GramPair, floor: float) -> float:
    """Start as if all of y were noise, then take off what a cautious lasso explains (Sun and Zhang, 2012)."""
    noise: float = pair.dof**-0.5
    for _ in range(10):
        coef = lasso.solve(1.5 * max(noise, floor), tol=1e-3)
        left = max(1 - float(coef @ (pair.products + lasso.gradient)), 0.0)
        noise = np.sqrt(left / max(pair.dof - int(np.count_nonzero(coef)), 1))
    return noise
