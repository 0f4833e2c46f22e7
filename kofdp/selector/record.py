"""The record of a fit, from which the selector's attributes, its warnings and its `Result` are read."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._estimator import Record
from kofdp.bounds.envelope import Envelope
from kofdp.design.columns.hypotheses import Hypotheses
from kofdp.filter import KnockoffFilter
from kofdp.filter.procedure import BenjaminiHochberg, Procedure
from kofdp.findings import Finding
from kofdp.knockoffs.diagnostics import Diagnostics
from kofdp.report.effects import FittedCurve
from kofdp.report.signal_sets import SignalSets
from kofdp.report.study import StudySummary
from kofdp.topk import closed_envelope


@dataclass(frozen=True, eq=False)
class KnockoffFit(KnockoffFilter):
    """What is the knockoffs' own: their filter, their `kind`, and the first draw's `diagnostics`."""

    kind: str
    diagnostics: Diagnostics


@dataclass(frozen=True, eq=False)
class TestsFit:
    """Each hypothesis's p-value, or NaN if it was set aside; and their `envelope`."""

    p_values: Array
    envelope: Envelope

    @property
    def simes(self) -> Envelope:
        """The closed Simes envelope of the same p-values, to compare with."""
        own = closed_envelope(np.nan_to_num(self.p_values, nan=1), self.envelope.delta)
        return replace(own, method="simes", names=self.envelope.names)


def headline_procedure(knockoffs: KnockoffFit, tests: TestsFit | None, joint: Envelope | None) -> Procedure:
    """The one that selects, with the envelopes that are shown."""
    if joint is not None:
        beside = {name: own for name, own in knockoffs.envelopes.items() if own is not knockoffs.envelope}
        return KnockoffFilter(knockoffs.draws, knockoffs.copies, {joint.method: joint} | beside)
    if tests is None:
        return knockoffs
    return BenjaminiHochberg(np.nan_to_num(tests.p_values, nan=1), {tests.envelope.method: tests.envelope})


@dataclass(frozen=True, eq=False)
class Sets:
    """Each signal set's features, p-value and leading hypothesis; and the sizes of those `too_large` to list."""

    members: list[Indices] = field(default_factory=list)
    p_values: list[float] = field(default_factory=list)
    leaders: list[int] = field(default_factory=list)
    too_large: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Record):
    """The features and hypotheses; the headline, which is that of `procedure`; and what each method found.

    `selected` has an entry for each hypothesis. `direction`, `effects`, `effect_errors` and `scales` have one for each
    feature, and `contrasts` one for each of two levels. The `tests` made the selection, unless knockoffs did and
    the two have a `joint` envelope. There are none where the caller named knockoffs.
    `passes_sets` says that a Pipeline gets the sets' leaders; or else it gets any features that are `kept` for
    prediction.
    """

    names: list[str]
    hypotheses: Hypotheses
    grouped: bool
    effect_errors: Array | None = None
    scales: Array | None = None
    contrasts: dict[int, str] = field(default_factory=dict)
    effect_table: pd.DataFrame | None = None
    curves: list[FittedCurve] = field(default_factory=list)
    study: StudySummary = field(default_factory=StudySummary)
    evidence: tuple[Finding, ...] = ()

    knockoffs: KnockoffFit
    tests: TestsFit | None = None
    joint: Envelope | None = None
    sets: Sets | None = None
    passes_sets: bool = False
    kept: Mask | None = None

    @property
    def procedure(self) -> Procedure:
        return headline_procedure(self.knockoffs, self.tests, self.joint)

    @property
    def procedure_name(self) -> str:
        return "tests" if self.tests and self.joint is None else "knockoffs"

    @property
    def envelopes(self) -> dict[str, Envelope]:
        """By method: those that are shown, and then those that are only on file."""
        simes = {"simes": self.tests.simes} if self.tests and self.joint is None else {}
        shown = self.procedure.envelopes
        return shown | simes | self.knockoffs.envelopes | shown

    @property
    def unit(self) -> str:
        return "group" if self.grouped else "feature"

    @property
    def passed_on(self) -> Mask:
        """The hypotheses that `transform` keeps, or keeps a part of."""
        if self.kept is not None:
            return np.isin(np.arange(len(self.selected)), self.hypotheses.of_feature[self.kept])
        if self.passes_sets and self.sets:
            return np.isin(np.arange(len(self.selected)), self.sets.leaders)
        return self.selected

    @property
    def other_ways_to_pass_on(self) -> list[str]:
        return ["predictive", "sets"] if self.sets and self.sets.members else ["predictive"]

    @property
    def signal_sets(self) -> SignalSets | None:
        """The `sets`, by their features' names."""
        if (sets := self.sets) is None:
            return None
        members = [[self.names[j] for j in features] for features in sets.members]
        return SignalSets(members=members, columns={"p_value": sets.p_values}, too_large=sets.too_large)

    def by_feature(self, values: Array) -> Array:
        return values[self.hypotheses.of_feature]

    def summary(self) -> pd.DataFrame:
        of_feature = self.hypotheses.of_feature
        table = pd.DataFrame(
            {"name": self.names, "W": self.knockoffs.W[of_feature], "direction": self.direction}
        )
        for name, column in {"selected": self.selected, **self.procedure.certificate(self.alpha)}.items():
            table[name] = column[of_feature]
        if self.kept is not None:
            table.insert(table.columns.get_loc("selected") + 1, "kept", self.kept)
        if self.grouped:
            table.insert(table.columns.get_loc("q_value"), "group", self.hypotheses.names[of_feature])
        table["effect"] = self.effects
        table["p_value"] = np.nan if self.tests is None else self.tests.p_values[of_feature]
        table["effect_se"] = np.nan if self.effect_errors is None else self.effect_errors
        if self.effect_table is not None:
            by_feature = self.effect_table.drop_duplicates("feature").set_index("feature")
            for name in ("shape", "per"):
                if by_feature[name].ne("").any():
                    table[name] = by_feature[name].reindex(self.names).to_numpy()
        if self.contrasts:
            table["contrast"] = [self.contrasts.get(feature, "") for feature in range(len(table))]
        return table
