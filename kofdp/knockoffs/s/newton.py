"""The diagonal of S for MVR and for maximum entropy, by damped Newton steps.

With `M = 2 Sigma - diag(s)`, each criterion's Hessian is an elementwise product of powers of `inv(M)` plus a
diagonal, so a step costs a few LAPACK calls. Both criteria are from Spector and Janson (2022).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.linalg import cholesky, gram, inverse, inverse_from_cholesky, slack, solve_positive

_MAX_STEPS = 100
_TOLERANCE = 1e-3  # of the last step, as a share of s; what is left after it is about its square


class _Criterion(Protocol):
    """A convex function of `s`, which is infinite at the edge of the feasible set."""

    def value(self, s: Array, log_det: float, M_inv: Array) -> float: ...

    def derivatives(self, s: Array, M_inv: Array) -> tuple[Array, Array, Array]:
        """The gradient, and the Hessian as a matrix plus a diagonal."""


class _Reconstructability:
    """The trace of the inverse of the joint covariance."""

    def value(self, s: Array, log_det: float, M_inv: Array) -> float:
        return float(np.sum(1 / s) + np.trace(M_inv))

    def derivatives(self, s: Array, M_inv: Array) -> tuple[Array, Array, Array]:
        hessian = gram(M_inv)
        gradient = np.diag(hessian) - s**-2.0
        hessian *= M_inv
        hessian *= 2
        return gradient, hessian, 2 * s**-3.0


class _NegativeEntropy:
    """Minus the log-determinant of the joint covariance."""

    def value(self, s: Array, log_det: float, M_inv: Array) -> float:
        return float(-np.log(s).sum() - log_det)

    def derivatives(self, s: Array, M_inv: Array) -> tuple[Array, Array, Array]:
        return np.diag(M_inv) - 1 / s, M_inv * M_inv, s**-2.0


@dataclass
class _Point:
    """A strictly feasible `s`."""

    s: Array
    log_det: float
    M_inv: Array

    def value(self, criterion: _Criterion) -> float:
        return criterion.value(self.s, self.log_det, self.M_inv)


def _point(correlation: Array, s: Array) -> _Point | None:
    R = cholesky(slack(correlation, s), overwrite=True)
    return None if R is None else _Point(s, 2 * np.log(np.diag(R)).sum(), inverse_from_cholesky(R))


def feasible_start(correlation: Array) -> Array:
    """A multiple of each feature's variance given the others, which has the right size feature by feature."""
    s = 1 / np.diag(inverse(correlation))
    while cholesky(slack(correlation, s), overwrite=True) is None:
        s *= 0.7
    return 0.8 * s


def _minimize(correlation: Array, criterion: _Criterion) -> Array:
    """Every iterate is feasible, so stopping early could cost power but never validity."""
    point = _point(correlation, feasible_start(correlation))
    assert point is not None
    for _ in range(_MAX_STEPS):
        gradient, hessian, diagonal = criterion.derivatives(point.s, point.M_inv)
        hessian[np.diag_indices_from(hessian)] += diagonal
        step = solve_positive(hessian, -gradient)
        if step is None or not (better := _line_search(correlation, criterion, point, gradient, step)):
            break  # rounding has taken over
        moved, point = np.abs(step / point.s).max(), better
        if moved < _TOLERANCE:
            break
    return point.s


def _line_search(
    correlation: Array, criterion: _Criterion, point: _Point, gradient: Array, step: Array
) -> _Point | None:
    value, slope = point.value(criterion), gradient @ step
    length = 0.9 / max(0.9, np.max(-step / point.s))
    for _ in range(30):
        trial = _point(correlation, point.s + length * step)
        if trial is not None and trial.value(criterion) <= value + 0.1 * length * slope + 1e-13 * abs(value):
            return trial
        length /= 2
    return None


def mvr(correlation: Array) -> Array:
    """The `s` that makes the features hardest to reconstruct from the other columns, in variance."""
    return _minimize(correlation, _Reconstructability())


def maxent(correlation: Array) -> Array:
    """The `s` that gives the features and their knockoffs the largest joint entropy."""
    return _minimize(correlation, _NegativeEntropy())
