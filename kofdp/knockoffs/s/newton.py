"""The diagonal of S for MVR and for maximum entropy, by damped Newton steps.

With `M = 2 Sigma - diag(s)`, each criterion's Hessian is an elementwise product of powers of `inv(M)` plus a
diagonal, so a step costs a few LAPACK calls. Both criteria are from Spector and Janson (2022). Their gradient is
`pull - s ** -power`. The steps solve `pull ** (-1 / power) = s` instead, which is nearly linear even near the edge.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.numerics.linalg import (
    MOST_INFLATION,
    cholesky,
    cholesky_in_place,
    fast_type,
    gram,
    inverse,
    inverse_from_cholesky,
    slack,
    times,
)

_MAX_STEPS = 100
_TOLERANCE = 1e-3  # of the last step, as a share of s; what is left after it is about its square
_SETTLED = 1e-2  # after a step this small, the Hessian is kept; and single precision has little more to find
# Where `s` could be `_ROOM` times as large, a step below `_NEAR` leaves it within about 1% of the best.
_NEAR, _ROOM = 0.3, 1.05
_KRYLOV = 16  # products that choose the start
_SHARES = np.linspace(0.3, 0.9, 61)  # of the largest feasible start


class _Criterion(Protocol):
    """A convex function of `s`, which is infinite at the edge of the feasible set."""

    power: float

    def value(self, s: Array, log_det: float, M_inv: Array) -> float: ...

    def pull(self, M_inv: Array) -> Array: ...

    def slopes(self, M_inv: Array) -> Array:
        """The derivatives of `pull` in `s`."""


class _Reconstructability:
    """The trace of the inverse of the joint covariance."""

    power = 2.0

    def value(self, s: Array, log_det: float, M_inv: Array) -> float:
        return float(np.sum(1 / s) + np.trace(M_inv, dtype=np.float64))

    def pull(self, M_inv: Array) -> Array:
        return np.einsum("ij,ij->j", M_inv, M_inv)

    def slopes(self, M_inv: Array) -> Array:
        slopes = gram(M_inv)
        slopes *= M_inv
        slopes *= 2
        return slopes


class _NegativeEntropy:
    """Minus the log-determinant of the joint covariance."""

    power = 1.0

    def value(self, s: Array, log_det: float, M_inv: Array) -> float:
        return float(-np.log(s).sum() - log_det)

    def pull(self, M_inv: Array) -> Array:
        return np.diag(M_inv)

    def slopes(self, M_inv: Array) -> Array:
        return M_inv * M_inv


@dataclass
class _Iterate:
    """A strictly feasible `s`."""

    s: Array
    log_det: float
    M_inv: Array

    def value(self, criterion: _Criterion) -> float:
        return criterion.value(self.s, self.log_det, self.M_inv)


def _point(correlation: Array, s: Array) -> _Iterate | None:
    if (R := cholesky_in_place(slack(correlation, s))) is None:
        return None
    log_det = 2 * np.log(np.diag(R), dtype=np.float64).sum()
    return _Iterate(s, log_det, inverse_from_cholesky(R))


def feasible_start(correlation: Array) -> Array:
    """A multiple of each feature's variance given the others, which has the right size feature by feature."""
    s = 1 / np.diag(inverse(correlation))
    while cholesky(slack(correlation, s), overwrite=True) is None:
        s *= 0.7
    return 0.8 * s


def _best_multiple(precision: Array) -> Array:
    """The same, times about the best multiple for MVR. Lanczos quadrature on one probe estimates the criterion."""
    scale = np.diag(precision).astype(np.float64) ** -0.5
    vector = np.random.default_rng(0).standard_normal(len(scale)) / scale
    last, diagonal, norms = np.zeros(len(scale)), list[float](), list[float]()
    while len(norms) < min(_KRYLOV, len(scale)) and (norm := math.sqrt(vector @ vector)) > 1e-6:
        vector /= norm
        image = scale * times(precision, (scale * vector).astype(precision.dtype)) - norm * last
        diagonal.append(float(image @ vector))
        norms.append(norm)
        last, vector = vector, image - diagonal[-1] * vector
    nodes, axes = linalg.eigh_tridiagonal(diagonal, norms[1:], check_finite=False)
    multiples = _SHARES * 2 / nodes[-1]
    criterion = 1 / multiples + (nodes / (2 - np.outer(multiples, nodes))) @ axes[0] ** 2
    return multiples[np.argmin(criterion)] * scale**2


def _minimize(correlation: Array, precision: Array | None, criterion: _Criterion) -> Array:
    """A large matrix is tried in single precision. What that finds must be feasible beyond its rounding."""
    precision = inverse(correlation) if precision is None else precision
    start = _best_multiple(precision)
    if fast_type(len(correlation)) is np.float32 and np.diag(precision).max() < MOST_INFLATION:
        # The small constant keeps the factors clear of subnormal numbers, which are very slow.
        s, is_feasible = _newton(np.add(correlation, 1e-9, dtype=np.float32), start, criterion, correlation)
        if is_feasible:
            return s
    return _newton(correlation, start, criterion)[0]


def _newton(
    correlation: Array, start: Array, criterion: _Criterion, exact: Array | None = None
) -> tuple[Array, bool]:
    """In double precision every iterate is feasible, so stopping early could cost power but never validity.

    In single precision, the `exact` correlation is given too, and the flag says whether `s` will do for that.
    """
    while (point := _point(correlation, start)) is None:
        start = 0.7 * start
    R, moved, power = None, np.inf, criterion.power
    for _ in range(_MAX_STEPS):
        pull = criterion.pull(point.M_inv).astype(np.float64)
        gradient, aim = pull - point.s**-power, pull ** (-1 / power)
        if moved > _SETTLED:
            hessian = criterion.slopes(point.M_inv)
            hessian[np.diag_indices_from(hessian)] += power * pull / aim
            R = cholesky_in_place(hessian)
        if R is None:
            break
        sides = np.column_stack([power * pull * (1 - point.s / aim), -gradient]).astype(R.dtype)
        step, downhill = linalg.cho_solve((R, False), sides, check_finite=False).T
        step = step if gradient @ step < 0 else downhill
        moved = np.abs(step / point.s).max()
        if exact is not None and moved < _NEAR:
            if cholesky_in_place(slack(correlation, _ROOM * (point.s + step))) is not None:
                return point.s + step, True
            if moved < _SETTLED:
                return point.s + step, cholesky(slack(exact, point.s + step), overwrite=True) is not None
        if not (better := _line_search(correlation, criterion, point, gradient, step)):
            break  # rounding has taken over
        point = better
        if moved < _TOLERANCE:
            return point.s, True
    return point.s, False


def _line_search(
    correlation: Array, criterion: _Criterion, point: _Iterate, gradient: Array, step: Array
) -> _Iterate | None:
    value, slope = point.value(criterion), gradient @ step
    rounding = max(1e-13, np.finfo(correlation.dtype).eps * 10) * abs(value)
    length = 0.9 / max(0.9, np.max(-step / point.s))
    for _ in range(30):
        trial = _point(correlation, point.s + length * step)
        if trial is not None and trial.value(criterion) <= value + 0.1 * length * slope + rounding:
            return trial
        length /= 2
    return None


def mvr(correlation: Array, precision: Array | None = None) -> Array:
    """The `s` that makes the features hardest to reconstruct from the other columns, in variance."""
    return _minimize(correlation, precision, _Reconstructability())


def maxent(correlation: Array, precision: Array | None = None) -> Array:
    """The `s` that gives the features and their knockoffs the largest joint entropy."""
    return _minimize(correlation, precision, _NegativeEntropy())
