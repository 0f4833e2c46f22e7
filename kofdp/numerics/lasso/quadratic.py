"""The quadratic model of a likelihood on a working set, and the lasso step that it gives.

It only proposes steps, and the solution is judged by the gradient. So single precision is enough here.
"""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import VECTORISE, njit
from kofdp.numerics.lasso.descent import add_multiple, descend_gram, descend_root, dot
from kofdp.numerics.likelihoods.logistic import Expansion
from kofdp.numerics.linalg import gram

_MAX_PASSES = 1000
_COLUMNS_PER_PASS = 40  # a Gram matrix costs as much as one pass over the rows for each so many columns
_ROUNDING = 1e-6  # as a share of the curvature


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def _fill_root(
    root: Array, columns: Array, chosen: Indices, rows: Indices, scale: Array, shares: Array
) -> None:
    for a in range(len(chosen)):
        column, out = columns[chosen[a]], root[a]
        if len(shares):
            mean = 0.0
            for i in range(len(rows)):
                value = column[np.uintp(rows[i])]
                out[i] = scale[i] * (value - mean)
                mean = (1 - shares[i]) * mean + shares[i] * value
        else:
            for i in range(len(rows)):
                out[i] = scale[i] * column[np.uintp(rows[i])]


@njit(cache=True, nogil=True)
def _orthogonalise(root: Array, free: int) -> tuple[Array, Array, Array]:
    """Take the first `free` rows out of all later ones, in turn.

    Returns the matrix that made the new free rows of the old, the multiples of them that were taken from the other
    rows, and the squared norms that are left.
    """
    unmix, taken, squares = np.zeros((free, free)), np.zeros((len(root), free)), np.empty(len(root))
    for b in range(len(root)):
        for a in range(min(b, free)):
            taken[b, a] = dot(root[a], root[b]) / squares[a]
            add_multiple(root[b], np.float32(-taken[b, a]), root[a])
        squares[b] = dot(root[b], root[b])
        if b < free:
            unmix[b, b] = 1
            for a in range(b):
                add_multiple(unmix[b], -taken[b, a], unmix[a])
    return unmix, taken[free:], squares


class Quadratic:
    """The model `at` a prediction, in the `free` columns and the `working` ones. Both arrays have a column in each row.

    The Hessian is `root @ root.T`, with `damping` on its diagonal. The free columns are profiled out of it, because
    they slow coordinate descent where a few rows hold most of the weight. Descent starts on the rows, and turns to the
    Hessian itself once it has spent what that costs, or at once if it is expected to take more `passes`.
    """

    def __init__(
        self, at: Expansion, free: Array, columns: Array, working: Indices, damping: float, passes: int
    ) -> None:
        f, scale = len(free), np.sqrt(at.weights)
        root = np.empty((f + len(working), len(at.rows) + f), dtype=np.float32)
        root[:, len(at.rows) :] = np.eye(len(root), f) * np.sqrt(damping + _ROUNDING * at.weights.sum())
        _fill_root(root[:f], free, np.arange(f), at.rows, scale, at.shares)
        _fill_root(root[f:], columns, working, at.rows, scale, at.shares)
        self._unmix, self._taken, squares = _orthogonalise(root, f)
        self._root, self._free_squares, self._squares = root[f:], squares[:f], squares[f:]
        self._ridge = damping + _ROUNDING * self._squares
        self._hessian: Array | None = None
        self._budget = len(working) // _COLUMNS_PER_PASS
        if passes > self._budget:
            self._budget = 0
        self.passes = 0

    def step(
        self, free_slope: Array, slope: Array, coef: Array, penalty: float, tol: float
    ) -> tuple[Array, Array]:
        """The change in the free coefficients, and the new working ones, given the gradient in each."""
        free_slope = self._unmix @ free_slope
        new = self._descend(slope - self._taken @ free_slope, coef, penalty, tol)
        change = free_slope / self._free_squares - (new - coef) @ self._taken
        return change @ self._unmix, new

    def _descend(self, slope: Array, coef: Array, penalty: float, tol: float) -> Array:
        new, ridge = coef.copy(), self._ridge
        if not len(new):
            return new
        if self._hessian is None and self._budget:
            self.passes = descend_root(
                self._root, self._squares, ridge, slope, new, penalty, tol, self._budget
            )
            if self.passes <= self._budget:
                return new
        if self._hessian is None:
            self._hessian = gram(self._root.T).T.astype(np.float64)
            self._hessian.ravel()[:: len(new) + 1] += ridge
        if self.passes:
            slope = slope - self._hessian @ (new - coef)
        self.passes += descend_gram(self._hessian, slope, new, np.arange(len(new)), penalty, tol, _MAX_PASSES)
        return new
