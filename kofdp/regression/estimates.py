"""One regression's estimates, each with its standard error and its 95% interval."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.drift import Drift
from kofdp.numerics.families import Binomial, Family, Gaussian, Matched, Regression, regress
from kofdp.numerics.firth import MOST_PROFILED, Firth, diverging
from kofdp.regression.sandwich import Sandwich

_UNEVEN = 2.5  # standard errors by which the sandwich must exceed the classical variance, to take its place


@dataclass(frozen=True)
class Estimate:
    """On the scale of the model's linear predictor."""

    value: float = np.nan
    error: float = np.nan
    low: float = np.nan
    high: float = np.nan

    @classmethod
    def of(cls, value: float, error: float, dof: float = np.inf) -> "Estimate":
        reach = error * float(special.stdtrit(dof, 0.975))
        return cls(value, error, value - reach, value + reach)

    def over(self, unit: float) -> "Estimate":
        return Estimate(self.value / unit, self.error / unit, self.low / unit, self.high / unit)

    @property
    def z(self) -> float:
        """How far the interval lies from zero, as a z-score: 1.96 if it ends there."""
        nearer = self.low if self.value > 0 else self.high
        return abs(1.96 * self.value / (self.value - nearer)) if self.value != nearer else 0.0


class Estimates:
    """Of a `family` on some independent `terms`. The fit is Firth's where those separate it, or `crowd` a logistic one.

    The variance is the classical one, unless the sandwich is clearly larger or the rows fall into `clusters`. It also
    allows for any `drift`. For a known `inflation`, the estimates are divided by it; their errors stay, to cover
    the noise of that correction.
    """

    def __init__(
        self,
        family: Family,
        terms: Array,
        clusters: Indices | None,
        *,
        crowd: bool = False,
        inflation: float = 1.0,
        drift: Drift | None = None,
    ) -> None:
        self.fit, self._clusters = regress(family, terms), clusters
        self._inflation, self._drift = inflation, drift
        self._dof, self._firth = family.n_rows - terms.shape[1], None
        is_crowded = crowd and isinstance(family, Binomial | Matched)
        if self._dof > 0 and (is_crowded or diverging(self.fit).any()):
            self._firth = Firth(self.fit)
            point = family.at(terms @ self._firth.coef)
            information = point.information(terms)
            covariance = np.linalg.pinv(information, 1e-10, hermitian=True)
            self.fit = Regression(family, terms, self._firth.coef, point, information, covariance)

    def of(self, positions: Indices, weights: Array, *, profile: bool = False) -> Estimate:
        """The sum of these `weights` times the coefficients at these `positions`, in the units of `y`.

        With `profile`, a separating term gets the interval of its penalised likelihood, which is slow to find.
        """
        fit, is_linear = self.fit, isinstance(self.fit.family, Gaussian)
        if (
            self._dof < 1
            or not (classical := weights @ fit.covariance[positions][:, positions] @ weights) > 0
        ):
            return Estimate()
        noise = max(2 * fit.point.loss, 1e-14) / self._dof if is_linear else 1.0
        sandwich = self._sandwich.of(influence := weights @ self._influences[positions], noise)
        ratio, dof = 1.0, self._dof if is_linear else np.inf
        if sandwich.ratio > 1 + _UNEVEN * sandwich.error or (self._clusters is not None and fit.family.size):
            ratio, dof = max(sandwich.ratio, 1), max(min(dof, sandwich.dof), 1)
        if self._drift:
            serial = self._drift.variance(influence[:, None], fit.point.residual, fit.terms)
            ratio, dof = ratio * float(serial.ratio[0]), min(dof, float(serial.dof[0]))
        unit = fit.family.unit
        value = float(unit * weights @ fit.coef[positions])
        estimate = Estimate.of(value / self._inflation, unit * (classical * noise * ratio) ** 0.5, dof)
        if profile and self._firth and len(positions) == 1 and ratio == 1 and len(fit.coef) <= MOST_PROFILED:
            low, high = sorted(weights[0] * end for end in self._firth.interval(int(positions[0])))
            shift = estimate.value - value
            return replace(estimate, low=low + shift, high=high + shift)
        return estimate

    @cached_property
    def _influences(self) -> Array:
        return self.fit.influences(len(self.fit.coef))

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self.fit, self.fit.terms[:, :0], self._clusters)
