"""The selector's use of the regression tests: each feature's p-value, the signal sets, and what they rest on."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.columns.hypotheses import Hypotheses
from kofdp.design.design import Design
from kofdp.findings import Guarantee, approximated, assumed
from kofdp.regression.conditional import ConditionalTests
from kofdp.regression.sets import find_sets, has_twins
from kofdp.selector.guarantee import standing_in
from kofdp.selector.plan import Plan
from kofdp.selector.record import Sets, TestsFit
from kofdp.topk import closed_envelope


class Regressions:
    """Tests of a plan's `hypotheses`, on the data as they were `given`. Nothing is fitted until it is asked for."""

    def __init__(
        self, given: Design, plan: Plan, hypotheses: Hypotheses, delta: float, may_rank: bool
    ) -> None:
        self._given, self._plan, self._hypotheses = given, plan, hypotheses
        self._usable, self._delta, self._may_rank = plan.design.usable, delta, may_rank
        self._coincidences = self._usable.coincidences(hypotheses.of_feature)

    @cached_property
    def _tests(self) -> ConditionalTests:
        return ConditionalTests(
            self._given, self._plan.design, self._hypotheses.of_column, may_rank=self._may_rank
        )

    def test_each(self) -> tuple[TestsFit, Array, Array]:
        """The tests, and each usable column's effect and standard error. What was set aside counts as no test."""
        found, hypotheses = self._tests.estimates(), self._hypotheses
        p_values = np.full(len(hypotheses.names), np.nan)
        p_values[hypotheses.tested] = found.p_values
        # A column that two features share by chance can speak for neither.
        shared = np.isin(self._usable.columns, list(self._coincidences.values()))
        for group in np.unique(hypotheses.of_column[shared]):
            p_values[hypotheses.tested[group]] = self._tests.of_set(np.array([group]), shared)[0]
        envelope = closed_envelope(np.nan_to_num(p_values, nan=1), self._delta)
        tests = TestsFit(p_values, replace(envelope, method="simes", names=hypotheses.names))
        return tests, found.effects, found.errors

    def guarantee(self) -> Guarantee:
        given, tests = self._given, self._tests
        found = [approximated("models.chosen_terms"), *given.filling[:2], *standing_in(self._usable)]
        if tests.ranked:
            found.append(assumed("models.ranked_tests"))
        return Guarantee(assumed("models.tests", unit=given.unit), tuple(found))

    def signal_sets(self, *, only_alike: bool, nothing_else: bool) -> Sets:
        """The sets, by feature. With `nothing_else` to report and no set, the whole table is tested as one."""
        if only_alike and not has_twins(self._given.features):
            return Sets()
        usable, tested = self._usable, self._hypotheses.tested
        of_feature, feature = self._hypotheses.of_feature, usable.table.feature
        # No set can take in a duplicate whose own hypothesis is tested.
        shared = [original for j, original in self._coincidences.items() if of_feature[feature[j]] in tested]
        found = find_sets(self._tests, self._delta, np.isin(usable.columns, shared), only_alike=only_alike)
        if not found:
            whole = nothing_else and self._tests.of_everything() <= self._delta
            return Sets(too_large=[len(usable.table.names)] * whole)
        # A duplicate that was set aside may be the real one, so it goes with its original.
        stands_for = of_feature.copy()
        for column, original in usable.originals.items():
            if stands_for[feature[column]] not in tested:
                stands_for[feature[column]] = stands_for[feature[original]]
        return Sets(
            [np.flatnonzero(np.isin(stands_for, tested[each.members])) for each in found],
            [each.p_value for each in found],
            [int(tested[each.leader]) for each in found],
        )
