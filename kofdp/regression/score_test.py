"""The score test of some columns, given their controls."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.drift import Drift
from kofdp.numerics.families import Gaussian, Regression
from kofdp.numerics.saddlepoint import normal_equivalent
from kofdp.numerics.stepwise import Sweep
from kofdp.regression.controls import ALSO_FOR_Y, FOR_COLUMN, LEAST_FOR_Y, RIDGE
from kofdp.regression.sandwich import Sandwich
from kofdp.regression.terms import hinges, standardized

_EXPLAINED = 1e-7  # the share of a column's information below which its controls are taken to reproduce it
_PERFECT = 1e-14  # the same for y
_SHORT_STEP = 1.0  # in any row's log odds or log hazard
_FAR_OUT = 1.0  # the z-score up to which the normal distribution will do


def completed(fit: Regression, columns: Array, components: Array, n_clear: int) -> Regression:
    """The `fit`, with those curves in its own prediction and those `components` that predict `y` or the `columns`.

    The curve stands for a link that is not the family's: counts, a ceiling, or the bend that ranking makes. The other
    columns' principal components stand for a factor that many of them share, and no few of them capture. The
    first `n_clear` enter in any case: a weak factor adds up many weak signals, though it hardly predicts one column.
    """
    family, point, is_linear = fit.family, fit.point, isinstance(fit.family, Gaussian)
    if _is_perfect(fit):
        return fit
    dof = (family.n_rows if is_linear else min(point.effective_rows, family.n_rows)) - len(fit.coef)
    offered = standardized(np.vstack([components.T, hinges(standardized(point.prediction)).T]).T)
    left, scores = fit.beyond(np.vstack([offered.T, columns.T]).T)
    is_open = (np.arange(len(left)) < offered.shape[1]) & (np.diag(left) > 1e-6 * family.size)
    sweep = Sweep(left.__getitem__, np.diag(left), scores, 2 * point.loss if is_linear else None, dof)
    sweep.enter(np.flatnonzero(is_open[: min(n_clear, max(dof // 4, 0))]))
    sweep.grow(np.where(is_open, LEAST_FOR_Y, np.inf), dof // 4)
    targets, for_y = np.arange(offered.shape[1], len(left)), np.full(len(left), ALSO_FOR_Y)
    sweep.grow_for(targets, np.where(is_open, FOR_COLUMN, np.inf), for_y, dof // 4)
    return fit.extended(offered[:, np.flatnonzero(sweep.inside)], RIDGE) if sweep.inside.any() else fit


def independent(terms: Array) -> Indices:
    """The positions of the `terms` that the intercept and the earlier ones do not reproduce."""
    products = terms.T @ terms
    sweep = Sweep(products.__getitem__, np.diag(products), np.zeros(len(products)), None, len(terms))
    sweep.enter(np.argsort(np.ptp(terms, axis=0) > 0, kind="stable"))
    return np.flatnonzero(sweep.inside)


def _wald(z: float, rows: int, q: int) -> float:
    """From a least-squares score's `z`, whose variance is the null model's, to `q` times the F statistic."""
    return z**2 * (rows - q) / max(rows - z**2, _PERFECT)


def _is_perfect(fit: Regression) -> bool:
    return isinstance(fit.family, Gaussian) and fit.point.loss < _PERFECT * fit.family.n_rows


@dataclass(frozen=True)
class ScoreTest:
    """Tests of columns against the `null` model. The rows are independent, or else fall into `clusters`.

    Where the noise is known to be `even`, the classical variance serves alone. A likelihood's is too small by the
    share of the rows that the controls have `used_up`, and any variance by a factor of `inflation`. A column that
    follows a `drift` has a variance of its own.
    """

    null: Regression
    clusters: Indices | None
    even: bool = False
    used_up: float = 0.0
    inflation: float = 1.0
    drift: Drift | None = None

    def p_value(self, columns: Array) -> float:
        """Of all the `columns` together.

        The classical statistic can only be lowered: to what the saddlepoint approximation of its tail allows, and by
        the excess of the sandwich variance over the classical one. Several columns are corrected along their best
        combination.
        """
        point, basis = self.null.point, self._beyond_controls(columns)
        q, rows = basis.shape[1], self.null.family.n_rows - self.null.terms.shape[1]
        is_linear, scores = isinstance(self.null.family, Gaussian), point.residual @ basis
        if not scores.any() or rows <= q or _is_perfect(self.null):
            return 1.0
        score = float(linalg.norm(scores))
        best = basis @ (scores / score)
        z = classical = score / math.sqrt(self.inflation * (2 * point.loss / rows if is_linear else 1))
        if self.drift:
            serial = self.drift.variance(best[:, None], point.residual, self.null.terms)
            z = classical = float(serial.weakened(np.array([z]))[0])
        if z > _FAR_OUT:
            z = min(z, normal_equivalent(point.cumulants(best), z))
        if is_linear:
            statistic = _wald(z, rows, q)
            plain = special.fdtrc(q, rows - q, statistic / q)
        else:
            statistic = z**2
            plain = special.chdtrc(q, statistic * max(1 - self.used_up, 0))
        if self.even or (z <= _FAR_OUT and self.clusters is None):
            return float(plain)
        if (
            is_linear or score * np.abs(best).max() < _SHORT_STEP
        ):  # then one step reaches the fit with the columns
            full = replace(self.null, point=self.null.family.at(point.prediction + score * best))
            further, influence = basis, best
        else:
            full = self.null.extended(standardized(best)[:, None], RIDGE)
            further = basis @ linalg.null_space(scores[None]) if q > 1 else basis[:, :0]
            influence = full.influences(1)[0]
        variance = max(2 * full.point.loss, _PERFECT) / (rows - q) if is_linear else 1.0
        sandwich = Sandwich(full, further, self.clusters).of(influence, variance)
        ratio, dof = sandwich.ratio, sandwich.dof
        if is_linear and self.clusters is None:
            plain = special.fdtrc(q, rows - q, statistic / self._fitted_excess(best, full.point.residual) / q)
            # The residuals that thicken the saddlepoint's tail are those that swell the sandwich. They count once.
            statistic = _wald(classical, rows, q)
        if math.isinf(dof):
            return float(plain)
        if self.clusters is not None:  # Hotelling's correction, for a covariance that rests on few clusters
            statistic, dof = statistic * (dof - q + 1) / max(dof, 1), dof - q + 1
        if dof < 1 or not ratio:
            return 1.0
        return float(max(plain, special.fdtrc(q, min(dof, rows - q), statistic / ratio / q)))

    def _fitted_excess(self, column: Array, residual: Array) -> float:
        """The sandwich's excess, with the squared residuals smoothed by the controls. This one has little noise."""
        squares = residual**2
        fitted = squares - self.null.residualized(squares)
        return max(float(column**2 @ fitted / max(column @ column * squares.mean(), _PERFECT)), 1)

    def of_best(self, columns: Array) -> float:
        """Of the strongest column, corrected for their number."""
        return min(self.p_value(columns[:, [np.argmax(self.strengths(columns))]]) * columns.shape[1], 1)

    def of_any(self, columns: Array) -> float:
        """The better of the joint test and the strongest column's, doubled."""
        return min(2 * self.p_value(columns), 2 * self.of_best(columns), 1)

    def strengths(self, columns: Array) -> Array:
        """The size of each column's classical score, in proportion to its z-score given the controls alone."""
        left = self.null.residualized(columns)
        information = np.sum(self.null.point.root(left) ** 2, axis=0)
        return np.abs(self.null.point.residual @ left) / np.sqrt(information + _EXPLAINED)

    def _beyond_controls(self, columns: Array) -> Array:
        """A basis of what the controls leave of the `columns`, with unit information."""
        point, left = self.null.point, self.null.residualized(columns)
        values, vectors = np.linalg.eigh(point.information(left))
        kept = values > _EXPLAINED * max(np.sum(point.root(columns) ** 2) / columns.shape[1], 1)
        return left @ (vectors[:, kept] / np.sqrt(values[kept]))
