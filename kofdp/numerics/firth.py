"""Finite estimates where some terms separate the outcome, so that the likelihood has no maximum.

Firth (1993) adds half the log determinant of the information to the log likelihood. The intervals are those of the
profile of that sum (Heinze and Schemper, 2001 and 2002).
"""

from functools import cache

import numpy as np
from scipy import linalg, optimize, special

from kofdp._base.arrays import Array, Mask
from kofdp.numerics.families import Gaussian, Regression

_STILL_MOVING = 0.05  # what one more step would change in a term's part of the prediction
_BLIND = 1e-10  # the share of the greatest information below which the likelihood ignores a direction
_DIFFERENCE = 1e-2  # the step of a numerical derivative, in the prediction
_DOUBLINGS = 12
MOST_PROFILED = 40  # terms, beyond which a profile interval takes many seconds


def diverging(fit: Regression) -> Mask:
    """The terms whose coefficients only the `fit`'s small ridge keeps finite.

    Without the ridge, one more Newton step would move their part of the prediction by about 1, and hardly any other.
    """
    if isinstance(fit.family, Gaussian):
        return np.zeros(len(fit.coef), dtype=bool)
    step = fit.covariance @ (fit.point.residual @ fit.terms)
    return np.abs(step) * np.ptp(fit.terms, axis=0) > _STILL_MOVING


class Firth:
    """The penalised fit of the family and terms of a `fit`: its `coef`, their standard `errors`, and `interval`s."""

    def __init__(self, fit: Regression) -> None:
        self._family = fit.family
        values, vectors = linalg.eigh(fit.family.at(np.zeros(len(fit.terms))).information(fit.terms))
        seen = values > _BLIND * values[-1]  # Cox's model and matched sets ignore an intercept
        self._basis = vectors[:, seen] / np.sqrt(values[seen])
        self._terms = fit.terms @ self._basis
        origin = np.zeros(np.count_nonzero(seen))
        self._least, self._best = self._minimize(origin, np.eye(len(origin)))
        information = fit.family.at(self._terms @ self._best).information(self._terms)
        self._spread = linalg.inv(linalg.cholesky(information))  # a root of the covariance
        self.coef: Array = self._basis @ self._best
        self.errors: Array = np.linalg.norm(self._basis @ self._spread, axis=1)

    def interval(self, term: int, level: float = 0.95) -> tuple[float, float]:
        """The profile interval of one coefficient. An end that the data do not fix is infinite."""
        own = self._basis[term] @ self._spread / self.errors[term]
        along, others = self._spread @ own, self._spread @ linalg.null_space(own[None])
        z = float(special.ndtri((1 + level) / 2))
        low, high = (self._reach(sign * along, others, z) * self.errors[term] for sign in (-1, 1))
        return float(self.coef[term] - low), float(self.coef[term] + high)

    def _reach(self, along: Array, others: Array, z: float) -> float:
        """How many steps `along` raise the loss by `z^2 / 2`, when the directions `others` are fitted again."""
        drift = np.zeros(len(along))  # of the others for each step, as a start for the next fit

        @cache
        def excess(steps: float) -> float:
            if not steps:
                return -z
            loss, at = self._minimize(self._best + steps * (along + drift), others)
            drift[:] = (at - self._best) / steps - along
            return float(np.sqrt(2 * np.clip(loss - self._least, 0, 1e6))) - z

        near, far = 0.0, z / 2
        for _ in range(_DOUBLINGS):
            if excess(far) > 0:
                return float(optimize.brentq(excess, near, far, rtol=1e-4))
            near, far = far, 2 * far
        return np.inf

    def _minimize(self, start: Array, directions: Array) -> tuple[float, Array]:
        """The least penalised loss that can be reached from `start` in some `directions`, and where."""
        if not directions.shape[1]:
            return self._penalised(start)[0], start

        def objective(steps: Array) -> tuple[float, Array]:
            loss, gradient = self._penalised(start + directions @ steps)
            return loss, gradient @ directions

        found = optimize.minimize(
            objective, np.zeros(directions.shape[1]), jac=True, method="BFGS", options={"gtol": 1e-4}
        )
        return found.fun, start + directions @ found.x

    def _penalised(self, coef: Array) -> tuple[float, Array]:
        """The penalised loss and its gradient."""
        point = self._family.at(prediction := self._terms @ coef)
        values, vectors = linalg.eigh(point.information(self._terms))
        if values[0] <= 1e-14 * max(values[-1], 1):
            return np.inf, np.zeros(len(coef))
        unit = self._terms @ (vectors / np.sqrt(values))
        if point.skew is not None:  # a closed form, which saves two evaluations for each term
            pull = point.skew * np.einsum("ij,ij->i", unit, unit)
        else:
            # The log determinant's slope is the second derivative of the expected outcome, summed over `unit`.
            pull = np.zeros(len(prediction))
            for direction in unit.T:
                step = _DIFFERENCE / np.ptp(direction)
                up, down = (self._family.at(prediction + s * direction).residual for s in (step, -step))
                pull += (2 * point.residual - up - down) / step**2
        return point.loss - np.log(values).sum() / 2, -(point.residual + pull / 2) @ self._terms
