"""What a test adjusts for: the terms that predict `y`, and those that predict the columns under test.

This is double selection (Belloni, Chernozhukov and Hansen, 2014). A term that is left out biases the test only as far
as it predicts both.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.families import Gaussian, Hazard, Point, regress
from kofdp.numerics.stepwise import Sweep
from kofdp.regression.gram import Gram
from kofdp.regression.outcome import OutcomeModel
from kofdp.regression.outliers import outlying
from kofdp.regression.sandwich import MAX_LEVERAGE, Sandwich
from kofdp.regression.screening import SMALL_TABLE, expanded
from kofdp.regression.terms import Kind, Terms

# A term enters if its z^2 is above a threshold: 2 log p for p columns, but at least this. In a wide table the k-th
# needs only 2 log(e p / k), which falls as the list grows (Birge and Massart, 2001).
LEAST_FOR_Y = 6.0
_FOR_CURVE = 3.0  # more, since each column has several curves; and as much again for a product
# A curve in a known cause of y needs less, if it also predicts the tested column. One that has next to nothing to do
# with y cannot move the test by much, and would only cost power.
FOR_COLUMN, ALSO_FOR_Y = 4.0, 2.0
# Within these limits it costs next to no power to adjust for every column of a small table.
_ROWS_PER_COLUMN, _EVENTS_PER_COLUMN = 16, 8
RIDGE = 0.25  # a weak prior, without which classes that nearly separate would leave no weights to work with
_REWEIGHTINGS = 4
_NOTABLE = 1.05  # the factor in z^2 from which a fit is made again
_WEIGHTY = 0.05  # the evidence, for each case or event, from which a column has shaped a likelihood's weights


@dataclass(frozen=True)
class Chosen:
    """The controls of some `tested` terms. They are `inside` a `sweep`."""

    tested: Indices
    inside: Indices
    sweep: Sweep


class Controls:
    """A stepwise regression of an `outcome` on `terms`, from which each test gets its controls.

    Attributes
    ----------
    terms
        The given ones, with the curves and products of those that might matter.
    sweep, point
        The fit on all of them.
    dispersion
        The factor by which uneven noise or a wrong likelihood swells the average column's z^2. It is measured in a
        wide table, and for Cox's model.
    excess
        In a wide table, the factor by which that has raised the thresholds. Or else nulls would enter, and take up the
        very noise that each test's sandwich must see.
    """

    def __init__(self, outcome: OutcomeModel, terms: Terms) -> None:
        self.outcome, self.family, self.terms = outcome, outcome.family, terms
        # At most a quarter of what is known of y goes to its predictors, and as much again to the columns'.
        self._room = max(min(self.family.n_rows - terms.n_fixed, self.family.size) // 4, 1)
        self.dispersion = self.excess = 1.0
        self.sweep, self.point = self._fitted(terms.fixed, np.empty(0, dtype=np.intp))
        evidence = np.zeros(terms.n_sources)
        np.maximum.at(evidence, terms.sources[:, 0], self.sweep.evidence())
        evidence[terms.width] = -1  # the intercept
        ranking = np.argsort(-evidence, kind="stable")[:-1]
        causes = ranking[np.isin(ranking, terms.sources[self.sweep.inside])]
        self.terms = expanded(terms, ranking, causes, self.point.residual)
        # Nulls that enter hide part of the excess, so it is measured again after they have left.
        for _ in range(_REWEIGHTINGS):
            self.sweep, self.point = self._fitted(
                np.flatnonzero(self.sweep.inside), np.empty(0, dtype=np.intp)
            )
            self.dispersion = self._dispersion()
            if terms.width <= SMALL_TABLE or self.dispersion < _NOTABLE * self.excess:
                break
            self.excess = self.dispersion

    def winsorize(self) -> None:
        """Select again for the outcome that the tests will see. Where noise is skewed, its mean follows the spread."""
        self.outcome = self.outcome.less(outlying(self.family, self.point.prediction))
        self.family = self.outcome.family
        self.sweep, self.point = self._fitted(np.flatnonzero(self.sweep.inside), np.empty(0, dtype=np.intp))

    def _dispersion(self) -> float:
        columns, squares = self.terms.columns, self.point.residual**2
        is_wide = self.terms.width > SMALL_TABLE
        if self.outcome.clusters is not None or not (is_wide or isinstance(self.family, Hazard)):
            return 1.0
        # Among few columns, the rows where one is wild would decide. That column has a sandwich of its own.
        sizes = np.einsum("ij,ij->i", columns, columns) if is_wide else np.ones(len(squares))
        if isinstance(self.family, Gaussian):
            weights = np.full(len(squares), squares.mean())
        else:  # the fit has shrunk the residuals, and there is no scale to shrink with them
            weights = self.point.scale(np.ones(len(squares))) ** 2
            inside = np.union1d(np.flatnonzero(self.sweep.inside), self.terms.fixed)
            fit = regress(self.family, self.terms.take(inside), RIDGE, self.sweep.products[inside])
            squares = squares / (
                1 - np.minimum(Sandwich(fit, columns[:, :0], None).row_leverage, MAX_LEVERAGE)
            )
        return float(sizes @ squares / max(sizes @ weights, 1e-300))

    def _thresholds(self, n_inside: int = 0) -> Array:
        """For a fit that has so many terms beside the fixed ones."""
        terms = self.terms
        first = max(LEAST_FOR_Y, 2 * math.log(terms.width))
        thresholds = first + _FOR_CURVE * (1 + (terms.kinds == Kind.PRODUCT))
        later = 2 + 2 * math.log(max(terms.width / (n_inside + 1), 2)) if terms.width > SMALL_TABLE else first
        thresholds[terms.is_straight] = min(first, later)
        thresholds[terms.fixed] = 0
        return thresholds * self.excess

    def _select(self, sweep: Sweep, barred: Indices) -> None:
        """Let terms leave and enter, until the thresholds stop falling. The `barred` ones stay outside."""
        n_fixed, before = self.terms.n_fixed, -1
        while before < (count := max(int(np.count_nonzero(sweep.inside)) - n_fixed, 0)):
            thresholds, before = self._thresholds(count), count
            thresholds[barred] = np.inf
            sweep.prune(thresholds)
            sweep.grow(thresholds, n_fixed + self._room)
        sweep.prune(thresholds)

    def _fitted(self, start: Indices, barred: Indices) -> tuple[Sweep, Point]:
        """Stepwise selection from the terms of `start`. A likelihood's weights are renewed after each round."""
        terms, family, is_linear = self.terms, self.family, isinstance(self.family, Gaussian)
        start = np.union1d(start, terms.fixed)
        point = regress(family, terms.take(start), RIDGE).point
        for _ in range(_REWEIGHTINGS):
            gram = Gram(terms, point)
            fitted = gram.scaled(point.prediction)
            products = terms.products(point.scale(fitted) + point.residual)
            rss = 2 * point.loss + fitted @ fitted if is_linear else None
            dof = family.n_rows if is_linear else min(point.effective_rows, family.n_rows)
            sweep = Sweep(gram.row, gram.diagonal(), products, rss, dof)
            sweep.enter(np.append(terms.fixed, start))
            # A curve that fails once it has been fitted had only an outlier to show, and is not tried again.
            curves = start[~terms.is_straight[start]]
            barred = np.union1d(barred, curves[sweep.evidence(curves) < self._thresholds()[curves]])
            self._select(sweep, barred)
            if np.array_equal(inside := np.union1d(np.flatnonzero(sweep.inside), terms.fixed), start):
                break
            start, point = inside, regress(family, terms.take(inside), RIDGE, sweep.products[inside]).point
            if is_linear:
                break
        return sweep, point

    @property
    def used(self) -> Indices:
        """The columns that have a term in the fit."""
        sources = np.unique(self.terms.sources[self.sweep.inside])
        return sources[sources < self.terms.width]

    @cached_property
    def shapes(self) -> dict[tuple[int, int], tuple[float, int]]:
        """By kind and source: the evidence and the number of its strongest curve, or product of two, in the fit."""
        terms, evidence = self.terms, self.sweep.evidence()
        inside = np.flatnonzero(self.sweep.inside & (terms.sources[:, 2] == terms.sources[:, 0]))
        return {
            (int(terms.kinds[term]), source): (float(evidence[term]), term)
            for term in inside[np.argsort(evidence[inside])].tolist()
            for source in terms.sources[term].tolist()
        }

    @cached_property
    def takes_all(self) -> bool:
        """Whether every other column is a control in each test."""
        share = 1.0 if self.terms.measured is None else float(np.median(self.terms.measured.mean(axis=0)))
        rows, events = self.family.n_rows / _ROWS_PER_COLUMN, self.family.size / _EVENTS_PER_COLUMN
        return self.terms.width <= min(SMALL_TABLE, share * rows, share * events)

    @cached_property
    def _core(self) -> Sweep:
        """The fit on the terms that pass the first threshold."""
        (sweep := self.sweep.branch()).prune(self._thresholds())
        return sweep

    @cached_property
    def _on_all_columns(self) -> Sweep:
        (sweep := self.sweep.branch()).enter(np.arange(self.terms.width))
        return sweep

    def without(self, columns: Indices) -> Sweep:
        """The fit of `y` on the terms that involve none of these `columns`."""
        own = np.flatnonzero(self.terms.involving(columns))
        if not self.sweep.inside[own].any():
            return self.sweep
        weighty = self.sweep.evidence(own).max() > _WEIGHTY * self.family.size
        # Terms that were chosen beside the columns would make them look better than they are. So the selection starts
        # again, from the terms that would be there in any case.
        sweep, thresholds = self._core.branch(), self._thresholds()
        thresholds[own] = np.inf
        sweep.prune(thresholds)
        self._select(sweep, own)
        if weighty and not isinstance(self.family, Gaussian):
            sweep, _ = self._fitted(np.flatnonzero(sweep.inside), own)
        return sweep

    def choose(self, for_y: Sweep, columns: Indices, tested: Indices, given: Indices | None = None) -> Chosen:
        """The controls of the `tested` terms, which are made of these `columns`, from the fit `for_y` without them.

        No control involves the columns, but for any that are `given`.
        """
        terms, sweep, thresholds = self.terms, for_y.branch(), self._thresholds()
        own, of_causes = terms.involving(columns), terms.involving(terms.sources[sweep.inside].ravel())
        if self.takes_all:
            if for_y is self.sweep:
                sweep = self._on_all_columns.branch()
                for column in columns[sweep.inside[columns]].tolist():
                    sweep.toggle(column)
            sweep.enter(np.setdiff1d(np.arange(terms.width), columns))
        if given is not None:
            sweep.enter(given)
        thresholds[~terms.is_straight] = np.inf
        thresholds[of_causes] = FOR_COLUMN
        thresholds[own] = np.inf
        # A column is predicted freely by the others on one scale: its own, unless they are all controls as they
        # stand. Any other term must also have to do with y.
        alike = terms.kinds == Kind.LINEAR
        if not self.takes_all and (terms.kinds[tested] == Kind.SCORES).any():
            alike = np.isin(np.arange(len(alike)), terms.scores_of)
        sweep.grow_for(
            tested, thresholds, np.where(alike, 0, ALSO_FOR_Y * self.excess), terms.n_fixed + 2 * self._room
        )
        intercept = terms.fixed[:1]  # which a likelihood that is blind to it leaves outside
        return Chosen(tested, np.union1d(np.flatnonzero(sweep.inside), intercept), sweep)
