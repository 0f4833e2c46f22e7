"""The record of a fit, from which the selector's attributes, its warnings and its `Result` are read.

Pickles name this class and its fields. So none may be renamed, and a new field needs a default.
"""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from kofdp._base.arrays import Array
from kofdp._estimator import Record
from kofdp.bounds.envelope import Envelope
from kofdp.filter.procedure import BenjaminiHochberg
from kofdp.report.guarantee import Guarantee


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Record):
    """The tests, with an entry for each feature in each array; and the headline.

    Attributes
    ----------
    envelopes
        By method, with the headline first.
    excess
        If the p-values were raised to match the resamples, how many times too small they were. Otherwise 0.
    skew_differs
        Whether the tests allowed for a skew that differs between two groups.
    normalization
        Sentences on what was done, if anything was.
    """

    pvalues: Array
    n_permutations: int
    envelopes: dict[str, Envelope]
    excess: float = 0.0
    skew_differs: bool = False
    normalization: tuple[str, ...] = ()

    @property
    def procedure(self) -> BenjaminiHochberg:
        return BenjaminiHochberg(self.pvalues, self.envelopes)

    def summary(self) -> pd.DataFrame:
        tests = {"name": self.procedure.envelope.names, "p": self.pvalues, "direction": self.direction}
        certificate = self.procedure.certificate(self.alpha)
        return pd.DataFrame({**tests, "selected": self.selected, **certificate, "effect": self.effects})


def from_attributes(state: dict[str, Any]) -> Fit:
    """The record of a pickle in format 1, taken out of its `state`."""
    return Fit(
        pvalues=state["pvalues_"],
        effects=state.pop("_effect"),
        direction=state.pop("_direction"),
        effect_label=state.pop("_effect_label"),
        set_aside=state["set_aside_"],
        n_permutations=state["n_permutations_"],
        envelopes=state["envelopes_"],
        alpha=state["alpha"],
        max_fdp=state["max_fdp"],
        selected=state.pop("_selected"),
        guarantee=Guarantee(state["guarantee_"] == "exact", state["assumptions_"], state.pop("_condition")),
        explanation=state["explanation_"],
    )
