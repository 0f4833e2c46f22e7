"""The regressions in which the features' effects are estimated, and the curves of those that are not straight."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.outcome.clusters import group_sums
from kofdp.design.outcome.curves import spline
from kofdp.numerics.families import Gaussian, Hazard, regress
from kofdp.numerics.inflation import inflation
from kofdp.regression.colliders import collider_shift
from kofdp.regression.conditional import FeatureVerdict
from kofdp.regression.controls import Chosen
from kofdp.regression.estimates import Estimate, Estimates
from kofdp.regression.gaps import measured_rows
from kofdp.regression.models import Models
from kofdp.regression.outcome import OutcomeModel
from kofdp.regression.score_test import independent
from kofdp.regression.terms import N_CURVES, Kind, Terms, standardized

_CLEAR = 0.02  # the p-value below which an interval must exclude no effect
_ROWS_PER_TERM = 6
_KNOTS, _GRID = 2, 41
_AT_A_TIME = 128  # columns


@dataclass(frozen=True)
class Effect:
    """An `estimate` in a regression on the terms `inside`, on the scale of the `model` that it names.

    It is `scored` if it is for the feature's normal scores. If `y` was changed, `y_scale` is "ranked" or "winsorized".
    In either case it has the estimate `in_units` too.
    """

    estimate: Estimate
    inside: Indices
    model: str
    scored: bool = False
    y_scale: str = ""
    in_units: Estimate | None = None


@dataclass(frozen=True)
class EffectModel:
    """A regression on the terms `inside`. `estimate` takes positions among those, and a weight for each."""

    inside: Indices
    estimate: Callable[..., Estimate]
    name: str = "linear"

    def of(self, terms: Indices, weights: Array, **options: bool) -> Effect:
        positions = np.searchsorted(self.inside, terms)
        is_fitted = positions.max() < len(self.inside) and (self.inside[positions] == terms).all()
        return Effect(
            self.estimate(positions, weights, **options) if is_fitted else Estimate(), self.inside, self.name
        )


def fit_model(outcome: OutcomeModel, terms: Terms, inside: Indices, rows: Mask | None = None) -> EffectModel:
    """On those of the terms `inside` that are independent in these `rows`."""
    (family, clusters), design = outcome.on(rows), terms.design
    if family is None:
        return EffectModel(inside[:0], lambda *_: Estimate(), outcome.name)
    kept = independent(values := terms.take(inside, rows))
    values = values if len(kept) == len(inside) else values[:, kept]
    factor, drift = _inflation(outcome, terms, values, rows), design.drift_on(rows)
    fit = Estimates(family, values, clusters, crowd=design.crowded, inflation=factor, drift=drift)
    return EffectModel(inside[kept], fit.of, outcome.name)


def _inflation(outcome: OutcomeModel, terms: Terms, values: Array, rows: Mask | None = None) -> float:
    """What many covariates do to Cox's estimates, in a regression on some `values` of the terms."""
    if not (terms.design.crowded and isinstance(outcome.family, Hazard)):
        return 1.0
    places = np.arange(outcome.n_rows) if rows is None else np.flatnonzero(rows)
    return inflation(lambda some: outcome.build(places[some]), values, outcome.on(rows)[1])


class TestedEffects:
    """The effects that go with the `verdicts` of some `models`' tests.

    A test's controls err on the side of too many. An effect is adjusted for their straight lines, and for a curve or a
    product only if it is clearly needed. So where none is, the effects are those of the usual regression.
    """

    def __init__(self, models: Models, verdicts: Collection[FeatureVerdict]) -> None:
        assert models.in_units is not None
        self._tests, self._outcome, self.terms = models.all[0], models.in_units, models.all[0].terms
        self._piles, self._verdicts = models.piles[0], verdicts
        self._y_scale = "ranked" if models.ranked else "winsorized" if models.winsorized else ""
        self._last: dict[tuple[bytes, bytes | None], EffectModel] = {}

    @cached_property
    def overall(self) -> EffectModel:
        """The regression on the predictors of `y`, from which the curves and products that are not needed have gone."""
        terms, inside = self.terms, self._with_lines(np.flatnonzero(self._tests.sweep.inside))
        needed = math.sqrt(2 * math.log(N_CURVES * (terms.width + terms.design.covariates.shape[1])) + 4)
        while True:
            model = fit_model(self._outcome, terms, inside)
            extra = model.inside[terms.kinds[model.inside] != Kind.LINEAR]
            z = np.nan_to_num([model.of(extra[[k]], np.ones(1)).estimate.z for k in range(len(extra))])
            if not len(extra) or z.min() >= needed:
                return model
            # Of terms that share a source, only the weakest goes at a time.
            weak = extra[np.argsort(z)[: np.count_nonzero(z < needed)]]
            inside = np.setdiff1d(model.inside, weak[np.unique(terms.sources[weak, 0], return_index=True)[1]])

    def of(self, columns: Indices, weights: Array, hypothesis: Indices, verdict: FeatureVerdict) -> Effect:
        """Of some `columns` of a `hypothesis`, with these `weights`.

        An interval that would contradict the test is replaced by that on the scales that were tested.
        """
        chosen, rows = verdict.chosen, measured_rows(self._tests, verdict.chosen, self._piles).rows
        shift = collider_shift(self._tests, chosen, rows)

        def within(model: EffectModel, terms: Indices, weights: Array, *, profile: bool = False) -> Effect:
            effect = model.of(terms, weights, profile=profile)
            return replace(effect, estimate=shift.undo(effect.estimate, np.sign(weights[0])))

        model = self._fitted(self._wanted(hypothesis, chosen), rows)
        effect = plain = within(model, columns, weights, profile=verdict.straight < _CLEAR)
        z = -float(special.ndtri(np.clip(verdict.straight, 1e-300, 1) / 2))
        scored = chosen.tested[0] != columns[0]
        if len(hypothesis) == 1 and not scored and effect.estimate.z > max(1.96, 2 * z):
            # The test had controls that nearly reproduce the column, and the interval must not hide that.
            return within(
                fit_model(self._outcome, self.terms, np.union1d(chosen.inside, columns), rows),
                columns,
                weights,
            )
        if len(hypothesis) > 1 or verdict.straight >= _CLEAR:
            return effect
        for outcome in self._outcome, self._tests.outcome:
            if effect.estimate.z > max(1.96, z / 2):
                return effect
            model = fit_model(outcome, self.terms, np.union1d(chosen.inside, chosen.tested), rows)
            effect = within(model, chosen.tested, np.ones(1) if scored else weights, profile=True)
            y_scale = "" if outcome is self._outcome else self._y_scale
            if model.name != self._outcome.name and y_scale != "ranked":
                effect = replace(effect, estimate=effect.estimate.over(self._slope), model=self._outcome.name)
            if scored or y_scale:
                effect = replace(effect, scored=bool(scored), y_scale=y_scale, in_units=plain.estimate)
        if effect.estimate.z > 1.96:
            return effect
        # Near separation a standard error means little. The interval then follows from the test (Miettinen, 1976).
        return replace(effect, estimate=Estimate.of(effect.estimate.value, abs(effect.estimate.value) / z))

    @cached_property
    def _slope(self) -> float:
        """The change in what least squares tested, for one unit of the log odds, the log rate or the log hazard."""
        point = regress(self._outcome.family, self.terms.take(self.overall.inside)).point
        if self.terms.design.response.events is None:
            return float(np.mean(point.scale(np.ones(len(point.residual))) ** 2))
        # The mean of any score changes by its covariance with the likelihood's residual.
        tested = self._tests.family
        assert isinstance(tested, Gaussian)
        return float(np.mean(tested.unit * tested.y * point.residual))

    def as_next(self) -> tuple[Array, Array, float]:
        """Each standardised column's effect as if it entered the `overall` regression next, its error, and their dof.

        The variance is the larger of the classical one and the sandwich.
        """
        family, clusters, terms = self._outcome.family, self._outcome.clusters, self.terms
        fit = Estimates(family, terms.take(self.overall.inside), None).fit
        point, (information, sandwich) = fit.point, np.empty((2, terms.width))
        for start in range(0, terms.width, _AT_A_TIME):
            left = fit.residualized(terms.columns[:, (block := slice(start, start + _AT_A_TIME))])
            rooted, parts = point.root(left), left * point.residual[:, None]
            parts = parts if clusters is None else group_sums(parts, clusters)
            information[block], sandwich[block] = (np.einsum("ij,ij->j", A, A) for A in (rooted, parts))
        information[information < 1e-7 * family.size] = np.nan
        spare = max(family.n_rows - len(fit.coef), 1)
        noise = 2 * point.loss / spare if self._outcome.name == "linear" else 1
        errors = np.sqrt(np.maximum(noise * information, sandwich * family.n_rows / spare)) / information
        dof = spare if clusters is None else max(int(clusters.max()), 1)
        steps = point.residual @ terms.columns / information / _inflation(self._outcome, terms, fit.terms)
        return family.unit * steps, family.unit * errors, dof

    def curve(self, column: int) -> tuple[Array, list[Estimate], float]:
        """A grid of the column's values, the effect of each against the median, and the median."""
        terms = self.terms
        rows = None if terms.measured is None else terms.measured[:, column]
        (family, clusters), x = self._outcome.on(rows), terms.given(np.array([column]))[:, 0]
        x = x if rows is None else x[rows]
        grid = np.unique(np.quantile(x, np.linspace(0.01, 0.99, _GRID), method="nearest"))
        median = float(np.quantile(x, 0.5, method="nearest"))
        basis = spline(x, _KNOTS)
        others = terms.take(
            self.overall.inside[~terms.involving(np.array([column]))[self.overall.inside]], rows
        )
        values = np.hstack([others, standardized(basis)])
        values = values[:, (kept := independent(values))]
        own = np.flatnonzero(kept >= others.shape[1])
        if family is None or not len(own):
            return grid[:0], [], median
        factor = _inflation(self._outcome, terms, values, rows)
        fit = Estimates(family, values, clusters, inflation=factor, drift=terms.design.drift_on(rows))
        at = [np.argmax(x == value) for value in (median, *grid)]
        steps = values[at[1:]][:, own] - values[at[0], own]
        return grid, [fit.of(own, step) if step.any() else Estimate(0, 0, 0, 0) for step in steps], median

    def _with_lines(self, inside: Indices) -> Indices:
        """These terms, the fixed ones and the straight lines of all their sources; in a small table, of all columns."""
        terms = self.terms
        everything = np.arange(terms.width if self._tests.takes_all else 0)
        return np.unique(np.concatenate([inside, terms.fixed, terms.sources[inside].ravel(), everything]))

    def _wanted(self, hypothesis: Indices, chosen: Chosen) -> Indices:
        """The straight lines of a test's columns and controls, and the other columns' curves and products."""
        terms, shared = self.terms, self.overall.inside
        lines = terms.sources[chosen.inside[terms.is_straight[chosen.inside]], 0]
        curves = shared[(terms.kinds[shared] != Kind.LINEAR) & ~terms.involving(hypothesis)[shared]]
        return self._with_lines(np.concatenate([lines, curves, hypothesis]))

    @cached_property
    def _common(self) -> EffectModel:
        """One regression that serves for most effects: that with all the tests' controls, if the rows allow."""
        terms = self.terms
        lines = [terms.sources[verdict.chosen.inside, 0] for verdict in self._verdicts]
        lines += [terms.sources[verdict.chosen.tested, 0] for verdict in self._verdicts]
        inside = self._with_lines(np.concatenate([self.overall.inside, *lines]))
        if (
            len(inside) == len(self.overall.inside)
            or len(inside) * _ROWS_PER_TERM > self._outcome.family.size
        ):
            return self.overall
        return fit_model(self._outcome, terms, inside)

    def _fitted(self, inside: Indices, rows: Mask | None) -> EffectModel:
        common, is_line = self._common.inside, self.terms.kinds == Kind.LINEAR
        same_curves = np.array_equal(inside[~is_line[inside]], common[~is_line[common]])
        if rows is None and same_curves and set(inside.tolist()) <= set(common.tolist()):
            return self._common
        # A category's levels come one after another, and share a regression.
        if (key := (inside.tobytes(), None if rows is None else rows.tobytes())) not in self._last:
            self._last = {key: fit_model(self._outcome, self.terms, inside, rows)}
        return self._last[key]
