"""What every way of selecting offers: a selection at any level, its envelopes, and an explanation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from kofdp._base.arrays import Array, Mask
from kofdp.bounds.envelope import Envelope, least_bounds
from kofdp.findings import Finding, explained
from kofdp.preordered.envelopes import STEP_DOWN
from kofdp.topk import bh


class Procedure(ABC):
    """It selects at the FDR level `alpha` or, if that is not None, at the certified FDP `max_fdp`."""

    envelopes: dict[str, Envelope]  # by method, with the headline first

    @property
    @abstractmethod
    def rule(self) -> Finding:
        """How it selects at an FDR level."""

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

    def why_none(self, alpha: float, max_fdp: float | None, unit: str) -> list[Finding]:
        """Why nothing is selected, and the least level that selects any."""
        if max_fdp is None:
            return [self._none_at_fdr(alpha, float(self.q_values(alpha).min(initial=1)), unit)]
        if self.envelope.method == STEP_DOWN:
            return [explained("empty.step_down", max_fdp=max_fdp)]
        least = float(self.envelope.fdp[self.envelope.size > 0].min(initial=1))
        return [explained("empty.at_fdp", max_fdp=max_fdp, least=least)]

    def _none_at_fdr(self, alpha: float, least: float, unit: str) -> Finding:
        return explained("empty.at_fdr", alpha=alpha, least=least)


@dataclass(frozen=True, eq=False)
class BenjaminiHochberg(Procedure):
    """Selection by `pvalues`, which may be only some of `n_tests`."""

    pvalues: Array
    envelopes: dict[str, Envelope]
    n_tests: int | None = None
    rule = explained("rules.benjamini_hochberg")

    def at_fdr(self, alpha: float) -> Mask:
        return bh.benjamini_hochberg(self.pvalues, alpha, n_tests=self.n_tests)

    def q_values(self, alpha: float) -> Array:
        return bh.q_values(self.pvalues, n_tests=self.n_tests)
