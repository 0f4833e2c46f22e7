"""The `s` of Barber and Candès (2015): the largest sum with `0 <= s <= 1` and `2 Sigma - diag(s)` semidefinite."""

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp._base.extras import require
from kofdp.knockoffs.s.newton import feasible_start
from kofdp.numerics.linalg import inverse, product, slack, solve_positive

_GAP = 2e-4
_MAX_STEPS = 100


def _scaled_to_fit(correlation: Array, s: Array) -> Array:
    """`s`, scaled down as far as the constraint needs."""
    last = len(s) - 1
    largest = linalg.eigvalsh(inverse(correlation) * np.sqrt(np.outer(s, s)), subset_by_index=(last, last))[0]
    return s * min(1.0, 2 / largest * (1 - 1e-9))


def equicorrelated(correlation: Array) -> Array:
    """The best `s` whose entries are all equal."""
    return _scaled_to_fit(correlation, np.ones(len(correlation)))


def through_cvxpy(correlation: Array) -> Array:
    """The solution by one of cvxpy's solvers, which meet the constraints only to a tolerance."""
    cvxpy = require("cvxpy", "cvxpy")
    s = cvxpy.Variable(len(correlation))
    constraints = [s >= 0, s <= 1, 2 * correlation - cvxpy.diag(s) >> 0]
    problem = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(s)), constraints)
    problem.solve(solver="CLARABEL" if len(correlation) <= 50 else "SCS")
    if s.value is None:
        raise ValueError(f"cvxpy did not solve the SDP ({problem.status}). Use s_method='sdp'.")
    return _scaled_to_fit(correlation, np.clip(s.value, 1e-9, 1))


def barrier(correlation: Array) -> Array:
    """The solution to within 0.02%, by the primal-dual barrier method of Helmberg et al. (1996).

    `Y` is the multiplier of `M = 2 Sigma - diag(s)`, and `y` holds those of the margins `s` and `1 - s`. They
    keep `diag(Y) - y[0] + y[1] = 1`, so the gap below bounds the distance to the optimum. The Newton matrix is
    the elementwise product `inv(M) * Y` plus a diagonal.
    """
    p = len(correlation)
    s, Y, y = feasible_start(correlation), np.eye(p), np.ones((2, p))
    signs = np.array([[1.0], [-1.0]])
    length = 0.0
    for _ in range(_MAX_STEPS):
        M, margins = slack(correlation, s), np.array([s, 1 - s])
        gap = np.einsum("ij,ij->", M, Y) + np.sum(margins * y)
        if gap < _GAP * s.sum():
            break
        weight = gap / (3 * p) * max(0.1, (1 - length) ** 2 / 2)  # the longer the last step, the bolder
        M_inv = inverse(M)
        newton = M_inv * Y
        newton[np.diag_indices(p)] += np.sum(y / margins, axis=0)
        ds = solve_positive(newton, 1 - weight * (np.diag(M_inv) - np.sum(signs / margins, axis=0)))
        if ds is None:  # rounding has taken over
            break
        dY = product(M_inv * ds, Y)
        dY = (dY + dY.T) / 2 + weight * M_inv - Y
        dy = (weight - y * signs * ds) / margins - y
        primal, dual = _step_length(M, np.diag(-ds), margins, signs * ds), _step_length(Y, dY, y, dy)
        s, Y, y = s + primal * ds, Y + dual * dY, y + dual * dy
        length = min(primal, dual)
    return s


def _step_length(matrix: Array, d_matrix: Array, vector: Array, d_vector: Array) -> float:
    """A step of at most 1 that keeps `matrix` positive definite and `vector` positive, with room to spare."""
    room = 0.95
    length = 1 / max(room, np.max(-d_vector / vector))
    # Only failure matters here. LAPACK's lower factor, left uncleaned, tells it sooner than `cholesky` does.
    while linalg.lapack.dpotrf((matrix + length * d_matrix).T, lower=True, clean=False, overwrite_a=True)[1]:
        length *= 0.75
    return room * length
