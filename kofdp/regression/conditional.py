"""Tests of hypotheses, and of sets of them, given all the others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from sklearn.utils.extmath import randomized_svd

from kofdp._base.arrays import Array, Indices, Mask, group_maxima
from kofdp.design.design import Design
from kofdp.design.outcome.ranks import far_from_gaussian, normal_scores
from kofdp.numerics.families import Family, Gaussian, regress
from kofdp.regression.controls import Controls
from kofdp.regression.outcome import least_squares, likelihoods
from kofdp.regression.sandwich import is_even
from kofdp.regression.score_test import ScoreTest, completed
from kofdp.regression.terms import Terms
from kofdp.topk import benjamini_hochberg

_CLEARLY = 10  # twice a log likelihood ratio
_ALL_IN_FULL = 60  # hypotheses
_LEADERS, _LEADERS_FDR, _MOST_LEADERS = 30, 0.5, 500
_COMPONENTS = 6

#: For each model of the outcome, a test and the columns that it is to test.
Trial = list[tuple[ScoreTest, Array]]


@dataclass(frozen=True)
class Estimates:
    """A p-value for each hypothesis; and for each column, its effect for one unit and that effect's standard error."""

    p_values: Array
    effects: Array
    errors: Array


class ConditionalTests:
    """Tests of the `groups` into which a `prepared` design's usable columns fall, each given all the other columns.

    The data are those of `design`, with the curves and the random intercept that were fitted in preparing it. A
    continuous `y` is replaced by its normal scores only if it `may_rank`.
    """

    def __init__(self, design: Design, prepared: Design, groups: Indices, *, may_rank: bool) -> None:
        columns, curves = prepared.usable.columns, prepared.curves.values()
        self.groups, self._clusters, response = groups, design.clusters, design.response
        self.all_in_full, self._filled = groups.max() < _ALL_IN_FULL, design.measured is not None
        self.features = design.features.take(np.searchsorted(design.usable.columns, columns))
        terms = Terms.linear(self.features, (design.X, columns), np.hstack([design.covariates, *curves]))
        self.ranked = False
        self._alone: dict[bytes, float] = {}  # the p-values of single hypotheses, by the columns tested
        self._in_units: Family | None = None
        self._ordinal: list[Controls] = []
        if response.is_continuous:
            self._models = [self._continuous(design, prepared, terms, may_rank)]
            return
        self._models = [Controls(family, terms) for family in likelihoods(response)]
        if response.classes is None or response.classes.max() == 1:
            self._in_units = self._models[0].family
        elif response.values.dtype.kind in "iuf":  # they may be counts or grades
            self._ordinal = [Controls(Gaussian(response.values.astype(np.float64)), terms)]

    def _continuous(self, design: Design, prepared: Design, terms: Terms, may_rank: bool) -> Controls:
        """The fit of `y`; or, if that leaves wild residuals and is not clearly better, that of its normal scores."""
        # A random intercept is that of one scale of y and of the features.
        fitted = {prepared.ranked: prepared} if prepared.intercept and not prepared.scored else {}
        design = fitted.get(False) or design.whitened()
        self._in_units = least_squares(design)
        plain = Controls(self._in_units, terms)
        if not (may_rank and far_from_gaussian(design.whiten(self._in_units.y - plain.point.prediction))):
            return plain
        if not (scored := fitted.get(True) or design.with_ranks()).ranked:
            return plain
        ranked = Controls(least_squares(scored), terms)
        self.ranked = _misfit(ranked, design) < _misfit(plain, design) + _CLEARLY
        return ranked if self.ranked else plain

    @cached_property
    def first_look(self) -> Array:
        """Each hypothesis's classical p-value given the predictors of `y`; or 0 if it is one of them."""
        sizes = np.bincount(self.groups)

        def of(model: Controls) -> Array:
            evidence = model.sweep.evidence()[: len(self.groups)]
            evidence[model.used] = np.inf
            return np.minimum(special.chdtrc(1, group_maxima(evidence, self.groups)) * sizes, 1)

        return self._combined(np.array([of(model) for model in self._models + self._ordinal]), 1)

    @cached_property
    def _even(self) -> bool:
        """Whether a straight least-squares fit leaves plain Gaussian noise. Filled or shared rows never do."""
        model, terms = self._models[0], self._models[0].terms
        if not isinstance(model.family, Gaussian) or self._filled or self._clusters is not None:
            return False
        point, covariates = model.point, terms.take(terms.fixed[1:])
        is_straight = terms.is_linear[model.sweep.inside].all()
        return bool(is_straight) and is_even(point.residual, point.prediction, terms.columns, covariates)

    def estimates(self) -> Estimates:
        """In a wide table, those far from the selection keep their first look."""
        p_values = self.first_look.copy()
        leading = benjamini_hochberg(p_values, _LEADERS_FDR) | (p_values * len(p_values) <= _LEADERS)
        if np.count_nonzero(p_values[leading]) > _MOST_LEADERS:  # the rest must not be selected untested
            untested = leading & (p_values > np.sort(p_values[p_values > 0])[_MOST_LEADERS])
            p_values[untested], leading[untested] = 1, False
        effects, errors = self._first_effects()
        for group in np.flatnonzero(leading | self.all_in_full).tolist():
            columns = np.flatnonzero(self.groups == group)
            p_values[group], best = self._of_one(columns)
            if self._in_units is not None:
                test = self._in_own_units(best[0][0])
                effects[columns], errors[columns] = test.effects(self.features.Z[:, columns])
        with np.errstate(over="ignore"):
            unit = (self._in_units.unit if self._in_units else 1) / self.features.scale
            return Estimates(p_values, effects * unit, errors * unit)

    def of_set(self, members: Indices, controls: Mask) -> tuple[float, int]:
        """The p-value of some hypotheses together, and the one that is strongest given all that are not among them.

        Those of their columns that are `controls` are not tested, but adjusted for like any other.
        """
        columns = np.flatnonzero(np.isin(self.groups, members) & ~controls)
        if not len(columns):
            return 1.0, int(members[0])
        if len(members) == 1:
            known = self._alone.get(columns.tobytes())
            return self._of_one(columns)[0] if known is None else known, int(members[0])
        p_value, best = self._best(self._trials(columns), ScoreTest.of_any, 1)
        strength = np.sum([test.strengths(values) ** 2 for test, values in best], axis=0)
        return p_value, int(self.groups[columns[np.argmax(strength)]])

    def of_everything(self) -> float:
        """The p-value of the whole table, given the covariates."""
        nulls = [regress(m.family, m.terms.take(m.terms.fixed)) for m in self._models + self._ordinal]
        trial = [(ScoreTest(null, self._clusters), self.features.Z) for null in nulls]
        return self._best([trial], ScoreTest.of_best, 1)[0]

    def _of_one(self, columns: Indices) -> tuple[float, Trial]:
        """The joint test of the `columns` of one hypothesis."""
        p_value, best = self._best(self._trials(columns), ScoreTest.p_value, len(columns))
        self._alone[columns.tobytes()] = p_value
        return p_value, best

    def _trials(self, columns: Indices) -> list[Trial]:
        """The tests of the `columns` as they are and, if some are skewed, with the normal scores of those."""
        skewed = far_from_gaussian(self.features.Z[:, columns])
        models = self._models + self._ordinal
        scored = [np.where(skewed, model.terms.scores_of(columns), columns) for model in models]
        versions = [[columns] * len(models), scored][: 1 + any((own != columns).any() for own in scored)]
        return [
            [self._test(model, columns, own) for model, own in zip(models, version, strict=True)]
            for version in versions
        ]

    def _test(self, model: Controls, columns: Indices, tested: Indices) -> tuple[ScoreTest, Array]:
        values, (scores, loadings) = model.terms.take(tested), self._components
        null = completed(
            model.fit_for(columns, tested), values, scores - self.features.Z[:, columns] @ loadings[columns]
        )
        return ScoreTest(null, self._clusters, self._even, model.terms.n_fixed - 1), values

    @cached_property
    def _components(self) -> tuple[Array, Array]:
        """The columns' leading principal components, and their loadings."""
        Z = self.features.Z
        loadings = randomized_svd(Z, min(_COMPONENTS, *Z.shape), n_iter=2, random_state=0)[2].T
        return Z @ loadings, loadings

    def _best(
        self, trials: list[Trial], p_value: Callable[[ScoreTest, Array], float], dof: int
    ) -> tuple[float, Trial]:
        """The least p-value of the `trials`, corrected for their number; and the trial that has it."""
        each = [self._combined(np.array([p_value(*test) for test in trial]), dof) for trial in trials]
        return min(float(min(each)) * len(each), 1.0), trials[np.argmin(each)]

    def _combined(self, p_values: Array, dof: int) -> Array:
        """From one p-value for each model.

        With independent rows the classes' scores are independent too, so their chi-squares add. A cluster can be prone
        to several classes at once, which correlates them: there the least p-value is corrected for their number.
        """
        count = len(self._models)
        joint = p_values[0]
        if self._clusters is not None:
            joint = np.minimum(count * p_values[:count].min(axis=0), 1)
        elif count > 1:
            joint = special.chdtrc(count * dof, special.chdtri(dof, p_values[:count]).sum(axis=0))
        return np.minimum(2 * np.minimum(joint, p_values[-1]), 1) if self._ordinal else joint

    def _in_own_units(self, test: ScoreTest) -> ScoreTest:
        if self._in_units is None or self._in_units is test.null.family:
            return test
        return ScoreTest(regress(self._in_units, test.null.terms), self._clusters)

    def _first_effects(self) -> tuple[Array, Array]:
        """The effects of the columns that are outside the fit, each as if it entered next."""
        (model, *_), width = self._models, len(self.groups)
        if self._in_units is None:
            return np.full(width, np.nan), np.full(width, np.nan)
        sweep = model.sweep
        information = np.where(sweep.free, sweep.squares, np.nan)[:width]
        if not isinstance(self._in_units, Gaussian):
            return sweep.products[:width] / information, information**-0.5
        point = regress(self._in_units, model.terms.take(np.flatnonzero(sweep.inside))).point
        return point.residual @ self.features.Z / information, np.sqrt(
            2 * point.loss / sweep.dof / information
        )


def _misfit(model: Controls, design: Design) -> float:
    """How badly a fit orders `y`: the deviance of a line through their normal scores."""
    prediction = model.point.prediction
    if not np.ptp(prediction):
        return 0.0
    scores = normal_scores(np.column_stack([prediction, design.y / np.abs(design.y).max()]))
    return len(scores) * float(np.log(max(1 - np.corrcoef(scores.T)[0, 1] ** 2, 1e-300)))
