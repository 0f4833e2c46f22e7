"""Tests of hypotheses, and of sets of them, given all the others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask, group_maxima
from kofdp.design.design import Design
from kofdp.numerics.families import regress
from kofdp.numerics.stepwise import Sweep
from kofdp.regression.controls import Chosen, Controls
from kofdp.regression.direction import observed_share
from kofdp.regression.models import Models
from kofdp.regression.score_test import ScoreTest
from kofdp.regression.screening import SMALL_TABLE
from kofdp.regression.terms import N_CURVES, Kind
from kofdp.topk import benjamini_hochberg

_LEADERS, _LEADERS_FDR, _MOST_LEADERS = 30, 0.5, 500
_SHAPE_SHARE = 0.02  # of a hypothesis's level, for its curves; and as much again for its products
_FAINT = 2.0  # the classical z^2 below which a column's p-value is of too little use to be refined


@dataclass(frozen=True)
class Shape:
    """The test of a `term` of some `kind`, beyond its columns' straight lines. The `p_value` allows for its share."""

    kind: Kind
    term: int
    p_value: float


@dataclass(frozen=True)
class FeatureVerdict:
    """A hypothesis's `p_value`, and the parts that it is the least of.

    Attributes
    ----------
    straight
        The p-value of its columns on the better of their scales, allowing for its share.
    chosen
        In the first model, the terms of that scale and their controls.
    shape
        The strongest curve or product, if the fit has one.
    refined
        Whether the p-value was corrected for skew and uneven noise. One that was not is far from significant.
    """

    straight: float
    chosen: Chosen
    shape: Shape | None
    refined: bool

    @property
    def p_value(self) -> float:
        return min(self.straight, self.shape.p_value if self.shape else 1, 1)


class ConditionalTests:
    """Tests of the `groups` into which a design's usable columns fall, each given all the other columns.

    A continuous `y` is replaced by its normal scores only if it `may_rank`.
    """

    def __init__(self, design: Design, groups: Indices, *, may_rank: bool) -> None:
        self.groups, self.models = groups, Models(design, may_rank=may_rank)
        self.all_in_full = bool(groups.max() < SMALL_TABLE)
        # Means of more values have less spread, which would pass for a curve.
        self._is_uneven = design.averaged is not None and not design.averaged.even
        self._verdicts: dict[bytes, FeatureVerdict] = {}

    @cached_property
    def first_look(self) -> Array:
        """Each hypothesis's classical p-value given the predictors of `y`; or 0 if it is one of them."""
        sizes, width = np.bincount(self.groups), len(self.groups)

        def of(model: Controls) -> Array:
            evidence, scores = model.sweep.evidence(), model.terms.scores_of[:width]
            evidence = np.maximum(evidence[:width], evidence[scores])
            evidence[model.used] = np.inf
            tries = np.bincount(self.groups, 1 + (scores >= width), len(sizes))
            return np.minimum(special.chdtrc(1, group_maxima(evidence, self.groups)) * tries, 1)

        return self.models.combined(np.array([of(model) for model in self.models.all]), 1)

    def test_each(self) -> tuple[Array, dict[int, FeatureVerdict]]:
        """Each hypothesis's p-value, and the verdicts of those that were tested in full.

        With over 60 hypotheses, only the promising ones are. The others keep their first look.
        """
        p_values = self.first_look.copy()
        leading = benjamini_hochberg(p_values, _LEADERS_FDR) | (p_values * len(p_values) <= _LEADERS)
        if np.count_nonzero(p_values[leading]) > _MOST_LEADERS:  # the rest must not be selected untested
            untested = leading & (p_values > np.sort(p_values[p_values > 0])[_MOST_LEADERS])
            p_values[untested], leading[untested] = 1, False
        tested = np.flatnonzero(leading | self.all_in_full).tolist()
        verdicts = {group: self.of_one(np.flatnonzero(self.groups == group)) for group in tested}
        p_values[tested] = [verdict.p_value for verdict in verdicts.values()]
        return p_values, verdicts

    def of_one(self, columns: Indices) -> FeatureVerdict:
        """The test of the `columns` of one hypothesis: together on each of their scales, and by their best shapes."""
        if (known := self._verdicts.get(columns.tobytes())) is not None:
            return known
        for_y, trials = [model.without(columns) for model in self.models.all], []
        for tested, share in self._scales(columns, for_y[0]):
            chosen = self._choose(for_y, columns, tested)
            p_value, refined = self._straight(columns, chosen)
            trials.append((p_value / share / (1 - 2 * _SHAPE_SHARE), chosen[0], refined))
        straight, best, refined = min(trials, key=lambda trial: trial[0])
        shapes = [self._shape(for_y, columns, kind) for kind in (Kind.CURVE, Kind.PRODUCT)]
        shape = min(filter(None, shapes), key=lambda each: each.p_value, default=None)
        refined = refined or (shape is not None and shape.p_value < straight)
        return self._verdicts.setdefault(columns.tobytes(), FeatureVerdict(straight, best, shape, refined))

    def of_set(self, members: Indices, controls: Mask) -> tuple[float, int]:
        """The p-value of some hypotheses together, and the one that is strongest given all that are not among them.

        Those of their columns that are `controls` are not tested, but adjusted for like any other.
        """
        columns = np.flatnonzero(np.isin(self.groups, members) & ~controls)
        if not len(columns):
            return 1.0, int(members[0])
        if len(members) == 1:
            return self.of_one(columns).p_value, int(members[0])
        for_y, trials = [model.without(columns) for model in self.models.all], []
        for tested, share in self._scales(columns, for_y[0]):
            tests = self._tests(columns, self._choose(for_y, columns, tested))
            trials.append((self._p_value(tests, ScoreTest.of_any, 1) / share, tests))
        p_value, best = min(trials, key=lambda trial: trial[0])
        strength = sum(
            (test.strengths(values) ** 2 for test, values in filter(None, best)), np.zeros(len(columns))
        )
        return min(p_value, 1), int(self.groups[columns[np.argmax(strength)]])

    def of_everything(self) -> float:
        """The p-value of the whole table, given the covariates."""
        tests: list[tuple[ScoreTest, Array] | None] = []
        for model in self.models.all:
            terms = model.terms
            null = regress(model.family, terms.take(terms.fixed))
            tests.append((ScoreTest(null, model.outcome.clusters, drift=terms.design.drift), terms.columns))
        return self._p_value(tests, ScoreTest.of_best, 1)

    def _scales(self, columns: Indices, for_y: Sweep) -> list[tuple[Indices, float]]:
        """The `columns` as they are and, if some are skewed, with the normal scores of those; each with its share.

        The shares follow the scales on which the other skewed columns act, in the fit `for_y` without these.
        """
        terms = self.models.all[0].terms
        if np.array_equal(scored := terms.scores_of[columns], columns):
            return [(columns, 1.0)]
        if self._is_uneven:
            return [(scored, 1.0)]
        skewed = np.flatnonzero(terms.scores_of[: terms.width] >= terms.width)
        plain, scores = (np.count_nonzero(for_y.inside[each]) for each in (skewed, terms.scores_of[skewed]))
        share = (2 + scores) / (4 + plain + scores)
        return [(columns, 1 - share), (scored, share)]

    def _choose(self, for_y: list[Sweep], columns: Indices, tested: Indices) -> list[Chosen]:
        return [model.choose(fit, columns, tested) for model, fit in zip(self.models.all, for_y, strict=True)]

    def _tests(self, columns: Indices, chosen: list[Chosen]) -> list[tuple[ScoreTest, Array] | None]:
        return [
            self.models.test(model, columns, own) for model, own in zip(self.models.all, chosen, strict=True)
        ]

    def _p_value(
        self, tests: list[tuple[ScoreTest, Array] | None], of: Callable[[ScoreTest, Array], float], dof: int
    ) -> float:
        return float(
            self.models.combined(np.array([1.0 if test is None else of(*test) for test in tests]), dof)
        )

    def _straight(self, columns: Indices, chosen: list[Chosen]) -> tuple[float, bool]:
        """The p-value of the tested terms, and whether it was refined."""
        first, alone = chosen[0], len(chosen) == len(columns) == 1
        if alone and self.models.is_plain and (evidence := first.sweep.evidence(first.tested)[0]) < _FAINT:
            return float(special.chdtrc(1, evidence)), False
        tests = self._tests(columns, chosen)
        p_value = self._p_value(tests, ScoreTest.p_value, len(columns))
        if alone and p_value < 1 and tests[0] and self.models.may_lean(int(columns[0]), len(tests[0][1])):
            p_value /= 2 * observed_share(first, tests[0][0], tests[0][1][:, 0], len(self.groups))
        return p_value, True

    def _shape(self, for_y: list[Sweep], columns: Indices, kind: Kind) -> Shape | None:
        """The strongest term of this `kind` that the columns have in a fit of `y`, corrected for all such."""
        best, count = (0.0, 0, -1), len(self.models.all)
        for k, model in enumerate(self.models.all):
            for column in columns.tolist():
                evidence, term = model.shapes.get((kind, column), (0.0, -1))
                best = max(best, (evidence, -k, term))
        k, term = -best[1], best[2]
        if term < 0 or self._is_uneven:
            return None
        model = self.models.all[k]
        sources = np.unique(model.terms.sources[term])
        straight = np.union1d(sources, model.terms.scores_of[sources] if kind == Kind.PRODUCT else sources)
        test = self.models.test(model, columns, model.choose(for_y[k], columns, np.array([term]), straight))
        tries = count * len(columns) * (N_CURVES if kind == Kind.CURVE else model.terms.n_sources - 2)
        p_value = 1.0 if test is None else test[0].p_value(test[1])
        return Shape(kind, term if k == 0 else -1, p_value * tries / _SHAPE_SHARE)
