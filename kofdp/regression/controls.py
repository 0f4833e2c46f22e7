"""What a test adjusts for: the terms that predict `y`, and those that predict the columns under test.

This is double selection (Belloni, Chernozhukov and Hansen, 2014). A term that is left out biases the test only as far
as it predicts both.
"""

import math
from itertools import combinations

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.families import Family, Gaussian, Point, Regression, regress
from kofdp.numerics.stepwise import Sweep
from kofdp.regression.terms import Gram, Terms

# A term enters if its z^2 is above a threshold.
LEAST_FOR_Y, _PER_LOG_COLUMN = 6.0, 2.0  # a column needs the larger of the first, and the second times log p
_FOR_CURVE = 3.0  # more, since each column has several curves; and as much again for a product
# A curve in a known cause of y needs less, if it also predicts the tested column. One that has next to nothing to do
# with y cannot move the test by much, and would only cost power.
FOR_COLUMN, ALSO_FOR_Y = 4.0, 2.0

# Within these limits it costs next to no power to adjust for every column.
_SMALL_TABLE, _ROWS_PER_COLUMN, _EVENTS_PER_COLUMN = 60, 16, 8
_MOST_CURVED, _MOST_PAIRED, _MOST_TRIPLED = 100, 8, 5
ALIKE, _MOST_ALIKE = 0.7, 4  # the correlation from which a column can stand in for another's curve
RIDGE = 0.25  # a weak prior, without which classes that nearly separate would leave no weights to work with
_REWEIGHTINGS = 4


class Controls:
    """A stepwise regression of the outcome on `terms`, from which each test gets its controls.

    Attributes
    ----------
    terms
        The given ones, with the curves and products of those that might matter.
    sweep, point
        The fit on all of them.
    """

    def __init__(self, family: Family, terms: Terms) -> None:
        self.family, self.terms = family, terms
        # At most a quarter of what is known of y goes to its predictors, and as much again to the columns'.
        self._room = max(min(family.n_rows - terms.n_fixed, family.size) // 4, 1)
        self.sweep, self.point = self._fitted(terms.fixed, self._thresholds())
        evidence = self.sweep.evidence()
        evidence[terms.width] = -1  # the intercept
        ranking = np.argsort(-evidence, kind="stable")[:-1]
        curved = np.sort(ranking) if terms.width <= _SMALL_TABLE else self._curved(ranking)
        self.terms = terms.expanded(curved, self._products(ranking, curved))
        self.sweep, self.point = self._fitted(np.flatnonzero(self.sweep.inside), self._thresholds())

    def _thresholds(self) -> Array:
        least = max(LEAST_FOR_Y, _PER_LOG_COLUMN * math.log(self.terms.width))
        is_product = self.terms.sources[:, 0] != self.terms.sources[:, 1]
        thresholds = least + _FOR_CURVE * ~self.terms.is_linear + _FOR_CURVE * is_product
        thresholds[self.terms.fixed] = -1
        return thresholds

    def _fitted(self, start: Indices, thresholds: Array) -> tuple[Sweep, Point]:
        """Stepwise selection from the terms of `start`. A likelihood's weights are renewed after each round."""
        terms, family, is_linear = self.terms, self.family, isinstance(self.family, Gaussian)
        point = regress(family, terms.take(start), RIDGE).point
        for _ in range(_REWEIGHTINGS):
            gram, fitted = Gram(terms, point), point.scale(point.prediction)
            products = terms.products(point.scale(fitted) + point.residual)
            rss = 2 * point.loss + fitted @ fitted if is_linear else None
            sweep = Sweep(
                gram.row, gram.diagonal(), products, rss, family.n_rows if is_linear else point.effective_rows
            )
            sweep.enter(np.append(terms.fixed, start))
            sweep.prune(thresholds)
            # A term that fails once it has been fitted had only an outlier to show, and is not tried again.
            failed = np.setdiff1d(
                np.intersect1d(start, np.flatnonzero(~terms.is_linear)), np.flatnonzero(sweep.inside)
            )
            thresholds = np.where(np.isin(np.arange(len(thresholds)), failed), np.inf, thresholds)
            sweep.grow(thresholds, terms.n_fixed + self._room)
            sweep.prune(thresholds)
            if np.array_equal(inside := np.flatnonzero(sweep.inside), start):
                break
            start, point = inside, regress(family, terms.take(inside), RIDGE).point
            if is_linear:
                break
        return sweep, point

    def _curved(self, ranking: Indices) -> Indices:
        """The linear terms of a wide table that get curves: the leading ones, and those that are much like them."""
        terms = self.terms
        causes = ranking[self.sweep.inside[ranking]][: _MOST_CURVED // 2]
        # A column whose effect is a U shows only through its square.
        squares = np.einsum("ij,ij,i->j", terms.columns, terms.columns, self.point.residual)
        wanted = [ranking[:_MOST_PAIRED], causes, np.argsort(-np.abs(squares))[:_MOST_ALIKE]]
        causes = causes[causes < terms.width]
        for row in np.abs(terms.take(np.sort(causes)).T @ terms.columns) / len(terms.columns):
            alike = np.flatnonzero(row > ALIKE)
            wanted.append(alike[np.argsort(-row[alike])[: _MOST_ALIKE + 1]])
        curved, first = np.unique(np.concatenate(wanted), return_index=True)
        return np.sort(curved[np.argsort(first)[:_MOST_CURVED]])

    def _products(self, ranking: Indices, curved: Indices) -> list[tuple[int, ...]]:
        """Those of the leading terms, and as many pairs again of those that best fit the residuals."""
        pairs = list(combinations(sorted(ranking[:_MOST_PAIRED].tolist()), 2))
        plain, (left, right) = self.terms.plain(curved), np.triu_indices(len(curved), 1)
        fit = np.abs((plain.T * self.point.residual) @ plain) / np.sqrt((plain**2).T @ plain**2 + 1)
        best = np.argsort(-fit[left, right], kind="stable")[: len(pairs)]
        pairs += zip(curved[left[best]].tolist(), curved[right[best]].tolist(), strict=True)
        return [*pairs, *combinations(sorted(ranking[:_MOST_TRIPLED].tolist()), 3)]

    @property
    def used(self) -> Indices:
        """The columns that have a term in the fit."""
        sources = np.unique(self.terms.sources[self.sweep.inside])
        return sources[sources < self.terms.width]

    def fit_for(self, columns: Indices, tested: Indices) -> Regression:
        """The fit on the controls for the `tested` terms, which stand for these `columns`. None involves those."""
        terms, sweep, thresholds = self.terms, self.sweep.branch(), self._thresholds()
        thresholds[own := terms.involving(columns)] = np.inf
        if (own & sweep.inside).any():
            # Terms that were chosen beside the columns would make them look better than they are.
            sweep.prune(thresholds)
            sweep.grow(thresholds, terms.n_fixed + self._room)
            if not isinstance(self.family, Gaussian):
                sweep, _ = self._fitted(np.flatnonzero(sweep.inside), thresholds)
        of_causes = terms.involving(terms.sources[sweep.inside].ravel()) & ~own
        rows, events = self.family.n_rows / _ROWS_PER_COLUMN, self.family.size / _EVENTS_PER_COLUMN
        if terms.width <= min(_SMALL_TABLE, rows, events):
            sweep.enter(np.setdiff1d(np.arange(terms.width), columns))
        thresholds[~terms.is_linear] = np.inf
        thresholds[of_causes] = FOR_COLUMN
        sweep.grow_for(
            tested, thresholds, np.where(terms.is_linear, 0, ALSO_FOR_Y), terms.n_fixed + 2 * self._room
        )
        chosen = np.flatnonzero(sweep.inside)
        known = self.sweep.gram(chosen) if isinstance(self.family, Gaussian) else None
        return regress(self.family, terms.take(chosen), RIDGE, known=known)
