"""Whether the panel's LD is that of the study, from what all the blocks show together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kofdp.findings import Finding, refused
from kofdp.genomics.summary.inflation import Inflation
from kofdp.genomics.summary.spillover import Corrected

# The limits lie between the sound and the mismatched panels of the grid in docs/evidence/sumstats.md.
_MOST_MISFIT = 7.0
_MISFIT_SPREAD = 0.3  # of its logarithm in one block
_MOST_MISMATCH = 1.5
_MISMATCH_SPREAD = 0.3  # of its logarithm around one overwhelming signal
_MOST_CANCELLING = 2.0
_USUAL_SIGNAL = 100.0  # added to both sides of that ratio, so that one pair of signals does not decide
_LEAST_PANEL = 100
# Another population's panel inflates the z-scores too. Unlike confounding, it also leaves scatter or a mismatch.
_USUAL_INFLATION, _MOST_INFLATION = 1.3, 2.0
_SUSPECT_SCATTER, _SUSPECT_MISMATCH = 0.005, 1.3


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
    fits
        Whether all three are within their limits.
    suspect
        Whether the scatter or the mismatch hints at other LD. That refuses no run alone, but settles a doubtful one.
    """

    discount: float
    misfit: float
    cancelling: float
    mismatch: float
    fits: bool
    suspect: bool = False

    @classmethod
    def of(cls, blocks: Sequence[Corrected], scatter: float = 0.0) -> "Verdict":
        """`scatter` is what the z-scores show of it, beyond what their sample sizes explain."""
        logs = np.log([max(block.misfit, 1.0) for block in blocks if not np.isnan(block.misfit)])
        misfit = float(np.exp(logs.mean())) if len(logs) else np.nan
        spent, explained = _USUAL_SIGNAL + np.sum([(b.spent, b.explained) for b in blocks], axis=0)
        cancelling = float(spent / explained)
        mismatch, most_mismatch = _mismatch(blocks)
        suspect = scatter > _SUSPECT_SCATTER or mismatch > _SUSPECT_MISMATCH
        errors = 1 if suspect else 2
        most_misfit = _MOST_MISFIT * np.exp(errors * _MISFIT_SPREAD / max(len(logs), 1) ** 0.5)
        fits = not (misfit > most_misfit or cancelling > _MOST_CANCELLING or mismatch > most_mismatch)
        return cls(max(block.discount for block in blocks), misfit, cancelling, mismatch, fits, suspect)


def check_size(n_panel: int) -> list[Finding]:
    return [refused("sumstats.small_panel", n_panel=n_panel)] if n_panel < _LEAST_PANEL else []


def check_fit(
    verdict: Verdict, inflation: Inflation, *, coarse: bool, has_frequencies: bool
) -> list[Finding]:
    """Refuse z-scores that contradict the panel, or whose inflation is too large to be taken out with confidence.

    If the table is `coarse`, that is named as the cause. Its errors are not even, so they may not pass for inflation.
    """
    if coarse:
        return [refused("sumstats.too_coarse")] if not verdict.fits or inflation.at_least > 1 else []
    if not verdict.fits:
        return [refused("sumstats.contradicts_ld")]
    may_be_the_panel = verdict.suspect and not has_frequencies
    if inflation.at_least > (_USUAL_INFLATION if may_be_the_panel else _MOST_INFLATION):
        return [refused("sumstats.too_inflated", estimate=inflation.estimate)]
    return []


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
