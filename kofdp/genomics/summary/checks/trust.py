"""Whether the panel's LD is that of the study, from what all the blocks show together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kofdp.genomics.summary.spillover import Corrected

# The limits lie between the sound and the mismatched panels of the grid in docs/evidence/sumstats.md.
_MOST_MISFIT = 7.0
_MISFIT_SPREAD = 0.3  # of its logarithm in one block
_MOST_MISMATCH = 1.5
_MISMATCH_SPREAD = 0.3  # of its logarithm around one overwhelming signal
_MOST_CANCELLING = 2.0
_USUAL_SIGNAL = 100.0  # added to both sides of that ratio, so that one pair of signals does not decide
_LEAST_PANEL = 100


@dataclass(frozen=True)
class Verdict:
    """Attributes
    ----------
    discount
        The largest of the blocks' discounts.
    misfit, cancelling
        The geometric mean of the blocks' misfits; and how many times what they explain the signals spend.
    mismatch
        The variance around the signals, over what a sound panel would leave. NaN without signals.
    caution
        Why the bounds cannot be trusted, or "".
    """

    discount: float
    misfit: float
    cancelling: float
    mismatch: float
    caution: str

    @classmethod
    def of(cls, blocks: Sequence[Corrected], n_samples: int, fault: str = "") -> "Verdict":
        """If the table is known to have a `fault`, that is named as the cause of a misfit."""
        logs = np.log([max(block.misfit, 1.0) for block in blocks if not np.isnan(block.misfit)])
        misfit = float(np.exp(logs.mean())) if len(logs) else np.nan
        spent, explained = _USUAL_SIGNAL + np.sum([(b.spent, b.explained) for b in blocks], axis=0)
        cancelling, caution = float(spent / explained), ""
        mismatch, most_mismatch = _mismatch(blocks)
        if (
            misfit > _MOST_MISFIT * np.exp(_MISFIT_SPREAD / max(len(logs), 1) ** 0.5)
            or cancelling > _MOST_CANCELLING
            or mismatch > most_mismatch
        ):
            caution = distrust(
                fault
                or "the z-scores contradict the panel's LD. Use a larger panel of the study's own ancestry, and "
                "check the effect allele. If the variants' sample sizes differ, the table must state them."
            )
        elif n_samples < _LEAST_PANEL:
            caution = distrust(f"a panel of {n_samples} is too small. Use one of at least 300 people.")
        return cls(max(block.discount for block in blocks), misfit, cancelling, mismatch, caution)


def _mismatch(blocks: Sequence[Corrected]) -> tuple[float, float]:
    """The geometric mean of the signals' mismatches, in which strong signals count most; and its limit.

    Beside weak signals the panel's errors are small, and an excess is more likely to be other faint signals.
    """
    mismatches, weights = np.hstack([(block.mismatches, block.strengths) for block in blocks])
    if not weights.any():
        return np.nan, np.inf
    shares = weights / weights.sum()
    mean = np.exp(shares @ np.log(np.maximum(mismatches, 0.1)))
    return float(mean), float(_MOST_MISMATCH * np.exp(_MISMATCH_SPREAD / weights.sum()))


def distrust(why: str) -> str:
    """A caution for the headline."""
    return f"The FDR level and the bounds cannot be trusted: {why}"
