"""The lasso for a likelihood, by proximal Newton steps (Lee, Sun and Saunders, 2014).

This is the general solver. Each of the others says what it gains.
"""

from collections.abc import Sequence

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.numerics.lasso.descent import add_columns, dot
from kofdp.numerics.lasso.quadratic import Quadratic
from kofdp.numerics.lasso.squares import MAX_ROUNDS, working_set
from kofdp.numerics.likelihoods.logistic import Likelihood
from kofdp.numerics.linalg import product

_STEP_LENGTHS = [0.5**halvings for halvings in range(20)]
_DAMPING = 1e-3  # as a share of the penalty: bounds the step along a column that has lost its curvature
_PROGRESS = 0.25  # a model is used again if its last step left no more than this share of the error
_FORCING = 0.05  # the share of the error that a step may leave in its own model


@njit(cache=True, nogil=True)
def _products(columns: Array, chosen: Indices, vector: Array) -> Array:
    out = np.empty(len(chosen))
    for a in range(len(chosen)):
        out[a] = dot(columns[chosen[a]], vector)
    return out


@njit(cache=True, nogil=True)
def _violation(free_slope: Array, slope: Array, coef: Array, penalty: float) -> float:
    """How far the worst gradient is from what a minimum requires."""
    worst = 0.0
    for value in free_slope:
        worst = max(worst, abs(value))
    for a, value in enumerate(slope):
        worst = max(worst, abs(value - penalty * np.sign(coef[a])) - penalty * (coef[a] == 0))
    return worst


class _Descent:
    """One likelihood's coefficients. Those of the `free` columns live on in the prediction alone."""

    def __init__(self, columns: Array, free: Array, likelihood: Likelihood) -> None:
        self._columns, self._free, self._likelihood, self._passes = columns, free, likelihood, 0
        self.coef, self.prediction = np.zeros(len(columns)), np.zeros(columns.shape[1])
        self.at = likelihood.expand(self.prediction)

    def descend(self, working: Indices, penalty: float, tol: float, known: Array | None = None) -> bool:
        """Minimise over the free and the `working` coefficients, and say whether any moved.

        A `known` gradient of all the columns saves the first pass over them.
        """
        model, last, damping = None, np.inf, _DAMPING
        for steps in range(MAX_ROUNDS):
            coef, residual = self.coef[working], self.at.residual
            if steps or known is None:
                slope = _products(self._columns, working, residual)
            else:
                slope = known[working].astype(np.float64)
            free_slope = self._free @ residual
            error = _violation(free_slope, slope, coef, penalty) / penalty
            if error <= tol:
                break
            if model is None or error > _PROGRESS * last:
                model = None  # frees its memory first
                model = Quadratic(
                    self.at, self._free, self._columns, working, damping * penalty, self._passes
                )
            change, new = model.step(free_slope, slope, coef, penalty, max(tol / 2, _FORCING * min(error, 1)))
            if not steps:
                self._passes = model.passes
            direction, last = change @ self._free, error
            add_columns(direction, self._columns, working, new - coef)
            length = self._advance(direction, working, new, penalty)
            if not length:
                break
            # A step that had to be cut calls for more damping, as in Levenberg and Marquardt's method.
            damping = damping / length if length < 1 else max(damping / 2, _DAMPING)
        return steps > 0

    def _advance(self, direction: Array, working: Indices, new: Array, penalty: float) -> float:
        """Halve the step until it does not raise the objective beyond rounding. Take it, and return its length."""
        coef = self.coef[working]
        limit = (self.at.loss + penalty * np.abs(coef).sum()) * (1 + 1e-13)
        for length in _STEP_LENGTHS:
            prediction, moved = self.prediction + length * direction, coef + length * (new - coef)
            at = self._likelihood.expand(prediction)
            if at.loss + penalty * np.abs(moved).sum() <= limit:
                self.at, self.prediction, self.coef[working] = at, prediction, moved
                return length
        return 0.0


class NewtonLasso:
    """Several `likelihoods` of the rows of `X`, each plus a penalty times `sum(abs(coef))`.

    The fits advance together, so that one pass over a wide `X` serves them all. The orthonormal columns of `basis`
    are not penalised. A fit stops when no coefficient's gradient is off by more than `tol * penalty`.
    """

    def __init__(self, X: Array, basis: Array, likelihoods: Sequence[Likelihood]) -> None:
        self._X, free = np.asfortranarray(X), np.ascontiguousarray(basis.T * np.sqrt(len(X)))
        self.fits = [_Descent(self._X.T, free, likelihood) for likelihood in likelihoods]
        for fit in self.fits:
            fit.descend(np.empty(0, dtype=np.intp), np.sqrt(len(X)), 1e-6)
        self._update_gradient()

    def _update_gradient(self) -> None:
        residuals = np.array([fit.at.residual for fit in self.fits], dtype=self._X.dtype)
        self.gradient = product(self._X.T, residuals.T).T

    def solve(self, penalties: Array, tol: float = 1e-6) -> Array:
        """Move each fit to the solution for its positive penalty, and return their coefficients."""
        for round_ in range(MAX_ROUNDS):
            moved = False
            for fit, gradient, penalty in zip(self.fits, self.gradient, penalties, strict=True):
                working, unsettled = working_set(fit.coef, gradient, penalty, tol)
                if unsettled or not round_:
                    moved |= fit.descend(working, penalty, tol, None if round_ else gradient)
            if not moved:
                break
            self._update_gradient()
        return np.array([fit.coef for fit in self.fits])
