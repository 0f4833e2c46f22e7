"""Whether knockoff statistics that were made elsewhere still have their negative values, which every bound counts."""

import numpy as np
from scipy.special import bdtr

from kofdp._base.arrays import Floats
from kofdp.findings import Finding, noted, refused

_MANY_WINS = 20  # from which a list of discoveries may have left out a loss, at an FDR of 0.1
_EVEN = 2.0  # standard errors
_LEVEL = 1e-4
_CLEAR = 0.57  # the mean of the smaller wins over the median. For nulls, which crowd towards 0, it is under a half.
_FEW = 0.1  # of the smallest statistics. So many would be losses, were only a fifth of those null.
_FLAT = 0.15  # of the losses, in the last quarter of their range
_CLIFF = 4.0  # standard errors


def check_losses(W: Floats, name: str = "W", *, claims: bool = True) -> list[Finding]:
    """Refuse statistics that may well have lost their signs, or the features that lost.

    `claims` says that a selection or a bound rests on them.
    """
    wins, losses, zeros = np.sort(W[W > 0]), np.sort(-W[W < 0]), int(np.sum(W == 0))
    if not len(wins):
        return []
    is_sparse = zeros > 2 * len(wins)  # a strict lasso gives nearly every null a 0
    if not len(losses):
        if claims and not (is_sparse and len(wins) < _MANY_WINS and _unlike_nulls(wins)):
            return [refused("pvalues.no_losses", column=name, wins=len(wins))]
        return [noted("pvalues.only_wins", column=name, wins=len(wins))]
    if not is_sparse and (counts := _unfair_signs(wins, losses)):
        return [refused("pvalues.few_losses", column=name, losses=counts[0], smallest=counts[1])]
    if _end_at_a_cliff(wins, losses):
        return [refused("pvalues.cut_losses", column=name, least=-float(losses[-1]))]
    return []


def _unlike_nulls(wins: Floats) -> bool:
    """Whether the sorted `wins` of a sparse statistic are too even to be nulls, and the smaller ones stay clear of 0.

    A null passes a strict penalty by an amount that is nearly exponential. Gini's index of `n` such amounts has mean
    1/2 and variance `1 / (12 (n - 1))`. Strong signals beside them would lower it, but not lift the smaller half.
    """
    if (n := len(wins)) < 2:
        return False
    gini = np.arange(1 - n, n, 2) @ wins / ((n - 1) * wins.sum())
    return bool((0.5 - gini) * np.sqrt(12 * (n - 1)) > _EVEN and wins[: n // 2].mean() > wins[n // 2] / 2)


def _unfair_signs(wins: Floats, losses: Floats) -> tuple[int, int] | None:
    """The losses among the smallest statistics, and the number of those, if hardly any of them can be null.

    Wins that stay clear of 0 are strong signals, or the top of a list, whose bounds are those of the whole.
    """
    won = len(wins) // 2
    if not won or wins[:won].mean() > _CLEAR * wins[won]:
        return None
    lost = int(np.searchsorted(losses, wins[won], side="right"))
    return (lost, lost + won) if lost < _FEW * (lost + won) and bdtr(lost, lost + won, 0.5) < _LEVEL else None


def _end_at_a_cliff(wins: Floats, losses: Floats) -> bool:
    """Whether the losses stop without thinning out, while the wins, whose nulls mirror them, go on as before."""
    end = losses[-1]
    lost = np.count_nonzero(losses > end / 2)
    before, after = np.diff(np.searchsorted(wins, end * np.array([0.5, 1, 1.5]), side="right"))
    are_ranks = np.ptp(steps := np.diff(np.sort(np.r_[wins, losses]))) <= 1e-6 * steps.mean()
    if are_ranks or np.mean(losses > 0.75 * end) < _FLAT or after > 1.5 * before:
        return False
    return bool(lost + after - before > _CLIFF * np.sqrt(lost + before + after))
