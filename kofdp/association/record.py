"""The record of a fit, from which the selector's attributes, its warnings and its `Result` are read."""

from dataclasses import dataclass, field

import pandas as pd

from kofdp._base.arrays import Array
from kofdp._estimator import Record
from kofdp.bounds.envelope import Envelope
from kofdp.filter.procedure import BenjaminiHochberg
from kofdp.report.study import StudySummary


@dataclass(frozen=True, eq=False, kw_only=True)
class AssociationFit(Record):
    """The tests, with an entry for each feature in each array; and the headline.

    Attributes
    ----------
    envelopes
        By method, with the headline first.
    model
        The regression to which the tests correspond, in the words of `sentences.evidence`.
    estimates
        The table of effects. None in a fit that an earlier release stored.
    """

    pvalues: Array
    n_permutations: int
    envelopes: dict[str, Envelope]
    model: str = "linear"
    study: StudySummary = field(default_factory=StudySummary)
    estimates: pd.DataFrame | None = None

    @property
    def procedure(self) -> BenjaminiHochberg:
        return BenjaminiHochberg(self.pvalues, self.envelopes)

    def summary(self) -> pd.DataFrame:
        tests = {"name": self.procedure.envelope.names, "p": self.pvalues, "direction": self.direction}
        certificate = self.procedure.certificate(self.alpha)
        return pd.DataFrame({**tests, "selected": self.selected, **certificate, "effect": self.effects})
