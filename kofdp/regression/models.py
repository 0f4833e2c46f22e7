"""The stepwise fits of an outcome that all its tests share, and the null model of one test."""

from functools import cached_property

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.design import Design
from kofdp.design.outcome.ranks import far_from_gaussian, normal_scores, outcome_scores
from kofdp.numerics.families import Gaussian, Hazard, regress
from kofdp.regression import outcome
from kofdp.regression.colliders import collider_shift
from kofdp.regression.controls import LEAST_FOR_Y, RIDGE, Chosen, Controls
from kofdp.regression.factors import Components
from kofdp.regression.gaps import measured_rows
from kofdp.regression.outliers import winsorized
from kofdp.regression.piles import hiding_piles
from kofdp.regression.sandwich import is_even
from kofdp.regression.score_test import ScoreTest, completed, independent
from kofdp.regression.screening import SMALL_TABLE
from kofdp.regression.terms import Kind, Terms
from kofdp.regression.weighting import linear_scores, residuals, weighted_fit

_CLEARLY = 10  # twice a log likelihood ratio


class Models:
    """The fits of a `design`'s outcome. It has several only if it has over two classes.

    Attributes
    ----------
    all
        The fits: one for each class but the commonest, and last a trend across classes that are numbers.
    in_units
        The model in which effects are stated, or None for several classes.
    ranked
        Whether the fit is that of the normal scores of `y`.
    winsorized
        Whether outlying residuals are pulled in.
    """

    def __init__(self, design: Design, *, may_rank: bool) -> None:
        self._design, response = design, design.response
        terms = Terms.linear(design).with_scores()
        self.in_units: outcome.OutcomeModel | None = None
        self.ranked = self.winsorized = self._has_trend = False
        if response.is_continuous:
            self.all = [plain := weighted_fit(design, design.y, terms)]
            self.in_units = outcome.in_units(design) if response.counts else plain.outcome
            if may_rank and (ranked := self._ranked(plain, terms)):
                self.all, self.ranked = [ranked], True
            if may_rank and not self._is_even:
                self.winsorized = True
                self.all[0].winsorize()
            return
        if (scores := linear_scores(design, terms)) is not None:
            self.all = [weighted_fit(design, scores, terms)]
            self.in_units = outcome.in_units(design)
            return
        self.all = [Controls(each, terms) for each in outcome.likelihoods(design)]
        if response.classes is None or response.classes.max() == 1:
            self.in_units = self.all[0].outcome
        elif response.values.dtype.kind in "iuf":  # they may be grades
            self.all.append(
                Controls(outcome.least_squares(design, response.values.astype(np.float64)), terms)
            )
            self._has_trend = True

    def _ranked(self, plain: Controls, terms: Terms) -> Controls | None:
        """The fit of the normal scores of `y`, if the `plain` one leaves wild residuals and is not clearly better."""
        y = self._design.y
        if not far_from_gaussian(plain.point.root(residuals(plain))):
            return None
        if (scores := outcome_scores(y, Adjustment(self._design.terms))) is None:
            return None
        ranked = weighted_fit(self._design, scores, terms)
        return ranked if _misfit(ranked, y) < _misfit(plain, y) + _CLEARLY else None

    @cached_property
    def piles(self) -> list[dict[int, Mask]]:
        """For each fit and by source, the rows of each pile that seems to hide values from it."""
        return [hiding_piles(model) for model in self.all]

    @property
    def is_plain(self) -> bool:
        """Whether the rows are independent, and all were measured."""
        return self._design.measured is None and self.all[0].outcome.clusters is None

    def may_lean(self, column: int, n_rows: int) -> bool:
        """Whether a column's regression on a few others shows the direction of its effect, in a test on `n_rows`.

        What a linear fit misses, under a factor that many columns share or in a skewed column, would bias the test in
        that very direction. Where every column is a control, the test stays that of the usual regression.
        """
        model, design = self.all[0], self._design
        if model.takes_all or design.drift or design.measured is not None or n_rows < len(design.y):
            return False
        return not (self._components.has_dominant or model.terms.scores_of[column] != column)

    def test(self, model: Controls, columns: Indices, chosen: Chosen) -> tuple[ScoreTest, Array] | None:
        """The test against the `chosen` controls of some `columns`, with the values to test. None if no rows serve."""
        terms, (rows, inflation) = (
            model.terms,
            measured_rows(model, chosen, self.piles[self.all.index(model)]),
        )
        family, clusters = model.outcome.on(rows)
        if family is None:
            return None
        controls, values = terms.take(chosen.inside, rows), terms.take(chosen.tested, rows)
        if rows is not None:
            null = regress(family, controls[:, independent(controls)], RIDGE)
        elif isinstance(family, Gaussian):
            null = regress(family, controls, known=model.sweep.gram(chosen.inside))
        else:
            start = np.where(chosen.sweep.inside, chosen.sweep.products, 0)[chosen.inside]
            null = regress(family, controls, RIDGE, start)
        shared, n_clear = np.empty((len(values), 0)), 0
        if not model.takes_all:
            shared, n_clear = self._components.without(terms.columns, columns), self._components.n_clear
            shared = shared if rows is None else shared[rows]
        if self.winsorized:
            null = winsorized(null)
        null = completed(null, values, shared, n_clear)
        inflation *= collider_shift(model, chosen, rows).inflation
        used_up = (terms.n_fixed - 1) / family.n_rows
        if terms.width > SMALL_TABLE:
            # There the controls can be many beside the events, and were chosen to fit them. Each may also have taken
            # up a threshold's worth of the excess, which the residuals then lack.
            chosen_share = (null.terms.shape[1] - terms.n_fixed) / min(2 * family.size, family.n_rows)
            used_up += chosen_share
            inflation *= 1 + LEAST_FOR_Y * (model.excess - 1) * chosen_share
        if isinstance(family, Hazard):
            # Hazards that are not proportional leave a few huge residuals, and one column's sandwich often misses them.
            used_up = max(used_up, 1 - 1 / max(model.dispersion, 1))
        return ScoreTest(
            null, clusters, self._is_even, used_up, inflation, self._design.drift_on(rows)
        ), values

    def combined(self, p_values: Array, dof: int) -> Array:
        """From one p-value for each fit.

        With independent rows the classes' scores are independent too, so their chi-squares add. A cluster can be prone
        to several classes at once, which correlates them: there the least p-value is corrected for their number.
        """
        count, joint = len(self.all) - self._has_trend, p_values[0]
        if self.all[0].outcome.clusters is not None:
            joint = np.minimum(count * p_values[:count].min(axis=0), 1)
        elif count > 1:
            joint = special.chdtrc(count * dof, special.chdtri(dof, p_values[:count]).sum(axis=0))
        return np.minimum(2 * np.minimum(joint, p_values[-1]), 1) if self._has_trend else joint

    @cached_property
    def _is_even(self) -> bool:
        """Whether a straight least-squares fit leaves plain Gaussian noise. Filled or shared rows never do."""
        model, terms = self.all[0], self.all[0].terms
        if not (isinstance(model.family, Gaussian) and self.is_plain):
            return False
        point, covariates = model.point, terms.take(terms.fixed[1:])
        is_linear = (terms.kinds[model.sweep.inside] == Kind.LINEAR).all()
        return bool(is_linear) and is_even(point.residual, point.prediction, terms.columns, covariates)

    @cached_property
    def _components(self) -> Components:
        return Components.of(self.all[0].terms.columns)


def _misfit(model: Controls, y: Array) -> float:
    """How badly a fit orders `y`: the deviance of a line through their normal scores."""
    prediction = model.point.prediction
    if not np.ptp(prediction):
        return 0.0
    scores = normal_scores(np.column_stack([prediction, y / np.abs(y).max()]))
    return len(scores) * float(np.log(max(1 - np.corrcoef(scores.T)[0, 1] ** 2, 1e-300)))
