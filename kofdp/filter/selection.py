"""The one place where knockoff statistics become a selection, envelopes and an explanation."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.checks import check_fraction
from kofdp.bounds import Envelope
from kofdp.filter.evalues import stable_q_values, stable_selection
from kofdp.filter.procedure import Procedure
from kofdp.findings import Finding, explained
from kofdp.preordered import barber_candes
from kofdp.preordered.envelopes import STEP_DOWN, WITH_HORIZON, envelope_of_own
from kofdp.preordered.path import knockoff_path
from kofdp.preordered.procedures import knockoff_threshold, q_values

_LEADERS = 5


@dataclass(frozen=True, eq=False)
class KnockoffFilter(Procedure):
    """Each hypothesis's statistic, with a row of `draws` and a number of `copies` for each draw.

    The `envelopes` are those of the first draw. Pickled selectors name these fields, so a new one needs a default.
    """

    draws: Array
    copies: Indices
    envelopes: dict[str, Envelope]

    @staticmethod
    def of(
        W: Array,
        names: Array | None,
        delta: float,
        method: str,
        *,
        copies: Iterable[int] = (1,),
        beside: Iterable[str] = ("kr-u", "freedman"),
        v_max: int | None = None,
        max_fdp: float | None = None,
    ) -> "KnockoffFilter":
        """The filter of one draw's `W`, or of several. `v_max` and `max_fdp` go to the methods that take them."""
        draws, counts, envelopes = np.atleast_2d(W), list(copies), {}
        for name in dict.fromkeys([method, *beside]):
            horizon, fixed = v_max if name in WITH_HORIZON else None, max_fdp if name == STEP_DOWN else None
            envelope = envelope_of_own(
                draws[0], delta, name, v_max=horizon, n_copies=counts[0], max_fdp=fixed
            )
            envelopes[name] = replace(envelope, names=names)
        return KnockoffFilter(draws, np.array(counts), envelopes)

    @property
    def W(self) -> Array:
        return self.draws[0]

    @property
    def n_copies(self) -> int:
        return int(self.copies[0])

    @property
    def rule(self) -> Finding:
        return explained("rules.knockoffs", n_copies=self.n_copies, n_draws=len(self.draws))

    @property
    def pvalues(self) -> Array:
        """The binary p-values."""
        return np.where(self.W > 0, 1 / (self.n_copies + 1), 1.0)

    def q_values(self, alpha: float) -> Array:
        if len(self.draws) == 1:
            return q_values(knockoff_path(self.W, self.n_copies))
        return stable_q_values(self.draws, alpha, self.copies)

    def at_fdr(self, alpha: float) -> Mask:
        if len(self.draws) == 1:
            return barber_candes(self.W, alpha, n_copies=self.n_copies)
        return stable_selection(self.draws, check_fraction("alpha", alpha), self.copies)

    def threshold(self, alpha: float, max_fdp: float | None) -> float:
        """The selection is `W >= threshold`. Infinite if it is empty, and NaN if several draws decide."""
        if max_fdp is not None:
            return float(self.W[self.envelope.select(max_fdp)].min(initial=np.inf))
        return knockoff_threshold(self.W, alpha, self.n_copies) if len(self.draws) == 1 else np.nan

    def why_none(self, alpha: float, max_fdp: float | None, unit: str) -> list[Finding]:
        """With where to look: the largest wins or, if there are none, the largest losses."""
        found, W, names = super().why_none(alpha, max_fdp, unit), self.draws.mean(axis=0), self.envelope.names
        won = bool((W > 0).any())
        strength = W if won else -W
        top = np.argsort(-strength, kind="stable")[: min(_LEADERS, np.count_nonzero(strength > 0))]
        if names is None or not len(top):
            return found
        return [*found, explained("empty.leaders", names=list(map(str, names[top])), won=won)]

    def _none_at_fdr(self, alpha: float, least: float, unit: str) -> Finding:
        counts = {"n_copies": self.n_copies, "n_draws": len(self.draws)}
        return explained("empty.knockoffs", alpha=alpha, least=least, unit=unit, **counts)
