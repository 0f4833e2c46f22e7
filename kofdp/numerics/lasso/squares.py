"""Lasso solvers with warm starts and working sets.

Each minimises a loss summed over the rows plus `penalty * sum(abs(coef))`, and stops when no coefficient's
gradient is off by more than `tol * penalty`. `pipelines.benchmarks.versions` measures the ratios below.
"""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.numerics.lasso.descent import descend_gram, descend_rows
from kofdp.numerics.linalg import product

MAX_ROUNDS = 100
_MAX_PASSES = 10_000


def working_set(coef: Array, gradient: Array, penalty: float, tol: float) -> tuple[Indices, bool]:
    """The nonzero coefficients and the zero ones that most want to move; and whether any does."""
    working, n_active, strongest = _active_or_keen(coef, gradient, penalty)
    room = max(100, n_active)
    if (surplus := len(working) - n_active - room) > 0:
        pull = np.where(coef[working] == 0, np.abs(gradient[working]), np.inf)
        working = np.delete(working, np.argpartition(pull, surplus)[:surplus])
    return working, strongest > penalty * (1 + tol)


@njit(cache=True, nogil=True)
def _active_or_keen(coef: Array, gradient: Array, penalty: float) -> tuple[Indices, int, float]:
    """Those that are nonzero or want to move; the number of the former; and the largest gradient at a zero."""
    working, size, n_active, strongest = np.empty(len(coef), np.intp), 0, 0, 0.0
    for j in range(len(coef)):
        if coef[j] != 0:
            n_active += 1
        else:
            strongest = max(strongest, abs(gradient[j]))
        if coef[j] != 0 or abs(gradient[j]) > penalty:
            working[size], size = j, size + 1
    return working[:size], n_active, strongest


class GramLasso:
    """Half the squared error, given the Gram matrix and the products with `y`.

    Fixed-X and summary statistics have no rows. Where there are 3,000 by 1,000, it cross-validates them 4.8 times as
    fast as `RowLasso`.
    """

    def __init__(self, gram: Array, products: Array) -> None:
        self._gram = gram if gram.flags.c_contiguous else gram.T
        self.gradient = products.astype(np.float64)
        self.coef = np.zeros(len(products))

    def solve(self, penalty: float, tol: float = 1e-6) -> Array:
        """Move to the solution for `penalty`, and return its coefficients."""
        for round_ in range(MAX_ROUNDS):
            working, unsettled = working_set(self.coef, self.gradient, penalty, tol)
            if round_ and not unsettled:
                break
            descend_gram(self._gram, self.gradient, self.coef, working, penalty, tol, _MAX_PASSES)
        return self.coef


class RowLasso:
    """Half the squared error on several subsets of the rows at once.

    `subsets` has a row of zeros and ones for each fit. The fits advance together, so that one pass over a wide
    `X` serves them all. The columns of `basis` are not penalised.

    `NewtonLasso` could fit this loss too, but takes 1.5 times as long to cross-validate 500 rows by 5,000.
    """

    def __init__(self, X: Array, y: Array, basis: Array, subsets: Array) -> None:
        self._X, self._y = np.asfortranarray(X), y
        self._free = np.ascontiguousarray(basis.T * np.sqrt(len(y)))
        self._subsets = subsets.astype(np.float64)
        self.coef = np.zeros((len(subsets), X.shape[1]))
        self.prediction = np.zeros(subsets.shape)
        for fit in range(len(subsets)):
            self._descend(fit, np.empty(0, dtype=np.intp), np.sqrt(len(y)), 1e-4)
        self._update_gradient()

    def loss(self, prediction: Array) -> Array:
        """Each row's loss."""
        return (self._y - prediction) ** 2 / 2

    def _update_gradient(self) -> None:
        error = self._y - self.prediction
        self.gradient = product(self._X.T, (error * self._subsets).astype(self._X.dtype).T).T

    def solve(self, penalties: Array, tol: float = 1e-6) -> Array:
        """Move each fit to the solution for its penalty, and return their coefficients."""
        for round_ in range(MAX_ROUNDS):
            moved = False
            for fit, penalty in enumerate(penalties):
                working, unsettled = working_set(self.coef[fit], self.gradient[fit], penalty, tol)
                if unsettled or not round_:
                    self._descend(fit, working, penalty, tol)
                    moved = True
            if not moved:
                break
            self._update_gradient()
        return self.coef

    def _descend(self, fit: int, working: Indices, penalty: float, tol: float) -> None:
        rows, coef, prediction = self._subsets[fit], self.coef[fit], self.prediction[fit]
        residual = self._y - prediction
        prediction += residual
        descend_rows(self._X.T, self._free, rows, residual, coef, working, penalty, tol, _MAX_PASSES)
        prediction -= residual
