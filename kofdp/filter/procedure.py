"""What every way of selecting offers: a selection at any level, its envelopes, and an explanation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from kofdp._base.arrays import Array, Mask
from kofdp.bounds.envelope import Envelope, least_bounds
from kofdp.filter.explanation import least_level
from kofdp.preordered.envelopes import STEP_DOWN
from kofdp.report.result import Result
from kofdp.report.text import wording
from kofdp.topk import bh


class Procedure(ABC):
    """It selects at the FDR level `alpha` or, if that is not None, at the certified FDP `max_fdp`."""

    envelopes: dict[str, Envelope]  # by method, with the headline first

    @property
    @abstractmethod
    def name(self) -> str:
        """How it selects at an FDR level, in a few words."""

    @abstractmethod
    def at_fdr(self, alpha: float) -> Mask: ...

    @abstractmethod
    def q_values(self, alpha: float) -> Array:
        """The least level that selects each hypothesis. Where only a grid is tried, `alpha` is on it."""

    @property
    def envelope(self) -> Envelope:
        return next(iter(self.envelopes.values()))

    def select(self, alpha: float, max_fdp: float | None) -> Mask:
        return self.at_fdr(alpha) if max_fdp is None else self.envelope.select(max_fdp)

    def reselect(self, selected: Mask, alpha: float | None, max_fdp: float | None) -> Mask:
        """The selection at one other level. With neither, it stays `selected`."""
        if alpha is not None and max_fdp is not None:
            raise ValueError("Give alpha or max_fdp, not both.")
        if max_fdp is not None:
            return self.envelope.select(max_fdp)
        return selected.copy() if alpha is None else self.at_fdr(alpha)

    def certificate(self, alpha: float) -> dict[str, Array]:
        """The columns of a summary that say how sure each hypothesis is."""
        first, least = self.envelope.entry_bounds(), least_bounds(self.envelope)
        return {"fdp_bound": first, "q_value": self.q_values(alpha), "certified_fdp": least}

    def result(self, selected: Mask, alpha: float, max_fdp: float | None, **about: Any) -> Result:
        """What it `selected`, for a report. `about` holds the fields that describe the hypotheses and the study."""
        return Result(
            envelope=self.envelope,
            beside=list(self.envelopes.values()),
            selected=selected,
            procedure=self.name,
            alpha=alpha,
            max_fdp=max_fdp,
            q_values=self.q_values(alpha),
            **about,
        )

    def explain(self, alpha: float, max_fdp: float | None, unit: str, *, exact: bool) -> str:
        """The selection's certificate in words, or why it is empty."""
        selected, envelope = self.select(alpha, max_fdp), self.envelope
        if not (count := int(selected.sum())):
            return self.why_none(alpha, max_fdp, unit)
        false = round(envelope.bound(selected) * count)
        return wording.certificate(count, false, envelope.delta, (unit, f"{unit}s"), exact=exact) + "."

    def why_none(self, alpha: float, max_fdp: float | None, unit: str) -> str:
        if max_fdp is None:
            advice = least_level("alpha", self.q_values(alpha).min(initial=1))
            return f"Nothing is selected at alpha = {alpha:g}{self._obstacle(alpha, unit)}; {advice}."
        if self.envelope.method == STEP_DOWN:
            return (
                f"Nothing is selected: the step-down certifies no list at max_fdp = {max_fdp:g}, and says nothing of "
                "other levels. The top of the list has too few wins, or too many losses."
            )
        advice = least_level("max_fdp", self.envelope.fdp[self.envelope.size > 0].min(initial=1))
        return f"Nothing is selected: no set is certified at max_fdp = {max_fdp:g}; {advice}."

    def _obstacle(self, alpha: float, unit: str) -> str:
        return ""


@dataclass(frozen=True, eq=False)
class BenjaminiHochberg(Procedure):
    """Selection by `pvalues`, which may be only some of `n_tests`."""

    pvalues: Array
    envelopes: dict[str, Envelope]
    n_tests: int | None = None
    name = "Benjamini-Hochberg"

    def at_fdr(self, alpha: float) -> Mask:
        return bh.benjamini_hochberg(self.pvalues, alpha, n_tests=self.n_tests)

    def q_values(self, alpha: float) -> Array:
        return bh.q_values(self.pvalues, n_tests=self.n_tests)
