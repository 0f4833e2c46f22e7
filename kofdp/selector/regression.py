"""The selector's use of the regression tests: each feature's p-value, their envelope, and what they rest on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.columns.hypotheses import Hypotheses
from kofdp.design.design import Design
from kofdp.findings import Action, Finding, Guarantee, approximated, assumed, explained, having, repaired
from kofdp.numerics.threads import one_thread
from kofdp.regression.conditional import ConditionalTests
from kofdp.regression.envelope import calibrated_envelope
from kofdp.regression.least_squares import FullFit
from kofdp.regression.null_scores import NullScores
from kofdp.selector import effects
from kofdp.selector.effects import Effects
from kofdp.selector.guarantee import standing_in
from kofdp.selector.record import TestsFit

# The share of the tests' delta that goes to the thresholds after the first, which alone marks features as certain. A
# small table has few of them to pay for. Beside knockoffs the list is known to be long, and gains most from them.
_LATER, _LATER_FOR_EACH, _LATER_BESIDE_KNOCKOFFS = 0.15, 0.003, 0.9


@dataclass(frozen=True)
class Tested:
    """The `tests` of each hypothesis, the `effects` that go with them, and how they were made."""

    tests: TestsFit
    effects: Effects
    evidence: Finding
    findings: tuple[Finding, ...] = ()


class Regressions:
    """Tests of a `design`'s `hypotheses`. Nothing is fitted until it is asked for."""

    def __init__(self, design: Design, hypotheses: Hypotheses, unit: str, may_rank: bool) -> None:
        self.design, self.hypotheses, self._unit, self._may_rank = design, hypotheses, unit, may_rank
        self.coincidences = design.usable.coincidences(hypotheses.of_feature)

    @cached_property
    def conditional(self) -> ConditionalTests:
        return ConditionalTests(self.design, self.hypotheses.of_column, may_rank=self._may_rank)

    def may_hide_gaps(self) -> bool:
        """Whether a feature has a pile, or a cause has suspect values that seem to stand for gaps."""
        if (piles := self.design.piles) is None or piles.any_in(self.design.X):
            return piles is not None
        with one_thread():
            return piles.any_suspects(self.design.X) and any(self.conditional.models.piles)

    def test_each(self, delta: float, *, alone: bool) -> Tested:
        """With controls that are chosen for each. They select `alone`, or else share a bound with knockoffs."""
        design, groups = self.design, self.hypotheses.of_column
        with one_thread():
            p_values, verdicts = (tests := self.conditional).test_each()
            # A column that two features share by chance can speak for neither.
            shared = np.isin(design.usable.columns, list(self.coincidences.values()))
            for group in np.unique(groups[shared]):
                p_values[group] = tests.of_set(np.array([group]), shared)[0]
            found = effects.from_tests(design, tests, verdicts)
        refined = np.isin(np.arange(len(p_values)), [k for k, verdict in verdicts.items() if verdict.refined])
        nulls = NullScores.of_residuals(design.features, groups)
        fit = self._fit(p_values, delta, nulls, alone, ceiling=p_values[~refined].min(initial=1))
        evidence = explained("evidence.regression", model=tests.models.all[0].outcome.name, unit=self._unit)
        return Tested(fit, found, evidence, tuple(self._assumptions()))

    def test_exactly(self, delta: float) -> Tested:
        """By one regression on all the features, beside exact fixed-X knockoffs."""
        full, groups = FullFit(self.design), self.hypotheses.of_column
        p_values, nulls = full.p_values(groups), NullScores.of_least_squares(self.design.features, groups)
        p_values[groups[np.isin(self.design.usable.columns, list(self.coincidences.values()))]] = 1
        fit, evidence = (
            self._fit(p_values, delta, nulls, alone=False),
            explained("evidence.least_squares", unit=self._unit),
        )
        return Tested(fit, effects.from_full_fit(self.design, full), evidence)

    def guarantee(self, tested: Tested) -> Guarantee:
        """Where the tests select."""
        design = self.design
        found = (*tested.findings, *having(design.filling, Action.NOTED), *standing_in(design.usable))
        return Guarantee(assumed("models.tests", unit=design.unit), found)

    def _fit(
        self, shown: Array, delta: float, nulls: NullScores, alone: bool, ceiling: float = 1
    ) -> TestsFit:
        """What was set aside counts as no test, and comes last on the envelope's path."""
        names, tested = self.hypotheses.names, self.hypotheses.tested
        later = min(_LATER, _LATER_FOR_EACH * len(tested)) if alone else _LATER_BESIDE_KNOCKOFFS
        own = calibrated_envelope(shown, delta, nulls, 1 - later, ceiling)
        rest = np.setdiff1d(np.arange(len(names)), tested)
        p_values, order = np.full(len(names), np.nan), np.append(tested[own.order], rest)
        p_values[tested] = shown
        size = np.append(own.size, np.full(len(rest), len(names)))
        max_false = np.append(own.max_false, np.full(len(rest), own.max_false[-1] + len(rest)))
        envelope = replace(
            own, size=size, max_false=max_false, order=order, n_hypotheses=len(names), names=names
        )
        return TestsFit(p_values, envelope)

    def _assumptions(self) -> Iterator[Finding]:
        design, tests = self.design, self.conditional
        yield approximated("models.chosen_terms")
        if design.covariates.shape[1]:
            yield assumed("models.covariates")
        if design.curves:
            yield approximated("models.fitted_spline")
        if design.averaged:
            yield approximated("models.averaged", clusters=len(design.y))
        if design.clusters is not None:
            yield assumed("models.jackknife", clusters=int(design.clusters.max()) + 1)
        if design.strata is not None:
            yield assumed("models.strata", count=int(design.strata.max()) + 1)
        if design.measured is not None:
            yield assumed("models.measured_rows")
        if piles := [source for each in tests.models.piles for source in each]:
            names = tests.models.all[0].terms.source_names
            yield repaired("gaps.piles", names=list(dict.fromkeys(names[source] for source in piles)))
        if tests.models.ranked:
            yield assumed("models.ranked_tests")
        if tests.models.winsorized:
            yield assumed("models.winsorized")
        if not design.response.is_continuous and tests.models.all[0].outcome.name == "linear":
            yield assumed(
                "models.linear_scores" if design.response.classes is None else "models.linear_probability"
            )
        if not tests.all_in_full:
            yield assumed("models.first_look")
