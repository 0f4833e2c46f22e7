"""The record of a fit, from which the selector's attributes, its warnings and its `Result` are read.

Pickles name this class and its fields. So none may be renamed, and a new field needs a default.
"""

from dataclasses import dataclass

import pandas as pd

from kofdp._base.arrays import Array
from kofdp._estimator import Record
from kofdp.bounds.envelope import Envelope
from kofdp.filter.procedure import BenjaminiHochberg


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
