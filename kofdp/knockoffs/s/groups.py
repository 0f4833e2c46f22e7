"""The block-diagonal S of group knockoffs, by maximum entropy (Chu et al., 2024).

With the rest fixed, a group's block `S_g` can grow by the Schur complement `A` of `M = 2 Sigma - S` before `M`
turns singular. The entropy is `log det S_g + log det A`, their sum is fixed, and so the best block is their mean.
"""

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.numerics.linalg import (
    MOST_INFLATION,
    cholesky_in_place,
    inverse,
    inverse_from_cholesky,
    invert_in_place,
    product,
    slack,
)

_PANEL = 32
_LEAST_SINGLE = 100  # columns, from which single precision pays
_MAX_SWEEPS = 50
_TOLERANCE = 1e-4  # of the entropy gained in a sweep, for each feature


def group_maxent(correlation: Array, groups: Indices, precision: Array | None = None) -> Array:
    """The matrix S, zero between groups, that gives features and knockoffs the largest joint entropy.

    `precision` is the inverse of the `correlation`, if that is at hand.
    """
    precision = inverse(correlation) if precision is None else precision
    single = len(groups) >= _LEAST_SINGLE and np.diag(precision).max() <= MOST_INFLATION
    order = np.argsort(groups, kind="stable")
    edges = np.flatnonzero(np.diff(groups[order], prepend=groups.min() - 1, append=groups.max() + 1))
    sigma = correlation.astype(np.float32 if single else np.float64).T.take(order, 0).take(order, 1)
    # The start is a feasible multiple of each group's covariance given the other groups.
    S = np.zeros(sigma.shape)
    _conditional_covariances(np.asfortranarray(precision, dtype=np.float64).T, order, edges, S)
    _make_feasible(sigma, S)
    S *= 0.8
    Q, own = inverse_from_cholesky(_make_feasible(sigma, S)), -np.inf
    for _ in range(_MAX_SWEEPS):
        before, (own, others) = own, _sweep(Q, S, edges)
        if not own - before + others > _TOLERANCE * len(S):
            break
    back = np.argsort(order)
    S = S.take(back, 0).take(back, 1)
    _make_feasible(np.asarray(correlation, dtype=np.float64), S)  # validity must not rest on single precision
    return S


def _make_feasible(sigma: Array, S: Array) -> Array:
    """Shrink `S` until `M` is positive definite, and return the Cholesky factor of that."""
    while (R := cholesky_in_place(slack(sigma, S))) is None:
        if not S.any():
            raise ValueError("The correlation matrix is not positive definite.")
        S *= 0.7
    return R


def _sweep(Q: Array, S: Array, edges: Indices) -> Array:
    """Update each group of `S` once, and `Q = inv(M)`. Return the new `log det S`, and the gain in `log det M`.

    A panel of groups needs only its own part of `Q`. The rest follows by one large product, after Woodbury.
    """
    first, sums, gemm = 0, np.zeros(2), linalg.get_blas_funcs("gemm", (Q,))
    while first < len(edges) - 1:
        last = max(first + 1, int(np.searchsorted(edges, edges[first] + _PANEL, side="right")) - 1)
        panel = slice(edges[first], edges[last])
        columns, new = Q[:, panel].copy(order="F"), S[panel, panel].copy()
        # Without this return to symmetry, rounding errors would grow from panel to panel.
        own = np.add(columns[panel], columns[panel].T, dtype=np.float64, order="C") / 2
        _update_groups(own, new, edges[first : last + 1] - edges[first], sums)
        change, S[panel, panel] = new - S[panel, panel], new
        middle = (change + change @ own @ change).astype(Q.dtype)
        gemm(1.0, product(columns, middle), columns, 1.0, Q, trans_b=True, overwrite_c=True)
        first = last
    return sums


# The kernels are plain loops: numba takes many seconds to compile np.linalg, and the blocks are small.
@njit(cache=True, nogil=True, error_model="numpy")
def _conditional_covariances(precision: Array, order: Indices, edges: Indices, S: Array) -> None:
    for g in range(len(edges) - 1):
        a, b = edges[g], edges[g + 1]
        block = np.empty((b - a, b - a))
        for i in range(b - a):
            for j in range(b - a):
                block[i, j] = precision[order[a + i], order[a + j]]
        invert_in_place(block, b - a)
        for i in range(b - a):
            for j in range(b - a):
                S[a + i, a + j] = block[i, j]


@njit(cache=True, nogil=True, error_model="numpy")
def _update_groups(Q: Array, S: Array, edges: Indices, sums: Array) -> None:
    """Give each group in turn its best block of `S`, keep `Q` in step, and add to the `sums` of `_sweep`."""
    for g in range(len(edges) - 1):
        a, b = edges[g], edges[g + 1]
        room, best = np.empty((b - a, b - a)), np.empty((b - a, b - a))
        links, moves = np.zeros((b - a, len(Q))), np.zeros((b - a, len(Q)))
        for i in range(b - a):
            for j in range(b - a):
                room[i, j] = Q[a + i, a + j]
        sums[1] += invert_in_place(room, b - a)
        for i in range(b - a):
            for j in range(i + 1):
                best[i, j] = best[j, i] = (S[a + i, a + j] + room[i, j]) / 2
                S[a + i, a + j] = S[a + j, a + i] = best[i, j]
        log_determinant = invert_in_place(best, b - a)
        sums[0] += log_determinant
        sums[1] += log_determinant
        for i in range(b - a):
            for j in range(b - a):
                _add(links[i], room[i, j], Q[a + j])
        for i in range(b - a):
            for j in range(b - a):
                _add(moves[i], best[i, j] - Q[a + i, a + j], links[j])
        for row in range(len(Q)):
            for i in range(b - a):
                _add(Q[row], links[i, row], moves[i])


@njit(cache=True, nogil=True)
def _add(y: Array, factor: float, x: Array) -> None:
    for j in range(len(y)):
        y[j] += factor * x[j]
