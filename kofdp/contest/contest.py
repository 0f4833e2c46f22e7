"""The one place where knockoff statistics become a selection, envelopes and an explanation."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp._base.checks import check_fraction
from kofdp.bounds import Envelope
from kofdp.contest.evalues import stable_selection
from kofdp.contest.explanation import describe_selection, explain_empty
from kofdp.preordered import barber_candes, knockoff_envelope
from kofdp.preordered.envelopes import WITH_HORIZON
from kofdp.preordered.procedures import knockoff_threshold


@dataclass(frozen=True, eq=False)
class Contest:
    """Each hypothesis's statistic, with a row of `draws` for each draw of knockoffs.

    The `envelopes`, by method and with the headline first, are those of the first draw. A selection is made at the
    FDR level `alpha` or, if that is not None, at the certified FDP `max_fdp`.
    """

    draws: Array
    envelopes: dict[str, Envelope]

    @classmethod
    def of(
        cls,
        W: Array,
        names: Array | None,
        delta: float,
        method: str,
        *,
        beside: Iterable[str] = ("kr-u", "freedman"),
        v_max: int | None = None,
    ) -> "Contest":
        """The contest of one draw's `W`, or of several. `v_max` goes to the methods that have a horizon."""
        draws, envelopes = np.atleast_2d(W), {}
        for name in dict.fromkeys([method, *beside]):
            envelope = knockoff_envelope(draws[0], delta, name, v_max=v_max if name in WITH_HORIZON else None)
            envelopes[name] = replace(envelope, names=names)
        return cls(draws, envelopes)

    @property
    def W(self) -> Array:
        return self.draws[0]

    @property
    def envelope(self) -> Envelope:
        return next(iter(self.envelopes.values()))

    @property
    def pvalues(self) -> Array:
        """The binary p-values."""
        return np.where(self.W > 0, 0.5, 1.0)

    def select(self, alpha: float, max_fdp: float | None) -> Mask:
        if max_fdp is not None:
            return self.envelope.select(max_fdp)
        if len(self.draws) == 1:
            return barber_candes(self.W, alpha)
        return stable_selection(self.draws, check_fraction("alpha", alpha))

    def reselect(self, selected: Mask, alpha: float | None, max_fdp: float | None) -> Mask:
        """The selection at one other level. With neither, it stays `selected`."""
        if alpha is not None and max_fdp is not None:
            raise ValueError("Give alpha or max_fdp, not both.")
        if max_fdp is not None:
            return self.envelope.select(max_fdp)
        return selected if alpha is None else self.select(alpha, None)

    def threshold(self, alpha: float, max_fdp: float | None) -> float:
        """The selection is `W >= threshold`. Infinite if it is empty, and NaN if several draws decide."""
        if max_fdp is not None:
            return float(self.W[self.envelope.select(max_fdp)].min(initial=np.inf))
        return knockoff_threshold(self.W, alpha) if len(self.draws) == 1 else np.nan

    def explain(self, alpha: float, max_fdp: float | None, unit: str, *, exact: bool) -> str:
        """The selection's certificate in words, or why it is empty."""
        selected, envelope = self.select(alpha, max_fdp), self.envelope
        if selected.any():
            return describe_selection(
                int(selected.sum()), envelope.bound(selected), envelope.delta, unit, exact
            )
        return explain_empty(self.draws, envelope, alpha, max_fdp, unit)
