"""A selection from several draws of knockoffs, through e-values (Ren and Barber, 2024)."""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.preordered.path import knockoff_path
from kofdp.preordered.procedures import least_levels

_ROUNDING = 1e-12  # e-values that meet their threshold exactly are common, being ratios of small counts


def _cutoffs(W: Array, levels: Array, n_copies: int) -> tuple[Array, Array]:
    """For each of the `levels` of e-BH, one draw's cut-off and the e-value of a win above it.

    The cut-off is knockoff+'s at half the level, or the point past which too few wins are left to reach it.
    """
    path = knockoff_path(W, n_copies)
    passing = np.searchsorted(least_levels(path), levels / 2 * (1 + _ROUNDING), side="right")
    hopeless = np.searchsorted(path.heads, 2 / (levels * n_copies) * (1 - _ROUNDING))
    sets = np.maximum(passing, hopeless)
    cutoffs = np.concatenate([[np.inf], np.sort(np.abs(W))[-path.seen]])
    return cutoffs[sets], len(W) * n_copies / (1 + np.concatenate([[0], path.tails])[sets])


def knockoff_evalues(W: Array, alpha: float, n_copies: int = 1) -> Array:
    """One draw's e-values, aimed at e-BH at level `alpha`."""
    (cutoff,), (evalue,) = _cutoffs(W, np.array([alpha]), n_copies)
    return evalue * (cutoff <= W)


def e_benjamini_hochberg(evalues: Array, alpha: float) -> Mask:
    """Mask of the largest set of `k` e-values that are all at least `m / (alpha k)` (Wang and Ramdas, 2022)."""
    ranked = np.sort(evalues)[::-1]
    passes = ranked * alpha * np.arange(1, len(ranked) + 1) >= len(ranked) * (1 - _ROUNDING)
    return evalues >= ranked[passes].min(initial=np.inf)


def stable_selection(draws: Array, alpha: float, copies: Indices | int = 1) -> Mask:
    """Mask of the selection at FDR level `alpha` from statistics with a row and its `copies` for each draw."""
    by_draw = zip(draws, np.broadcast_to(copies, len(draws)).tolist(), strict=True)
    return e_benjamini_hochberg(np.mean([knockoff_evalues(W, alpha, m) for W, m in by_draw], axis=0), alpha)


def stable_q_values(draws: Array, alpha: float, copies: Indices) -> Array:
    """The least level that selects each hypothesis, among `alpha` and the multiples of 0.001; 1 if none does.

    The e-values change with the level, so a higher level need not select all that a lower one does.
    """
    levels, q = np.union1d(np.arange(1, 1000) / 1000, [alpha]), np.ones(draws.shape[1])
    winners = np.flatnonzero((draws > 0).any(axis=0))
    by_draw = [_cutoffs(W, levels, m) for W, m in zip(draws, copies.tolist(), strict=True)]
    (cutoffs, evalues), won = np.transpose(by_draw, (1, 2, 0)), draws[:, winners]
    for level, cutoff, evalue in zip(levels[::-1], cutoffs[::-1], evalues[::-1], strict=True):
        # The others' e-values are 0, and count only in the number of hypotheses.
        mean = evalue @ (cutoff[:, None] <= won) * len(winners) / draws.size
        q[winners[e_benjamini_hochberg(mean, level)]] = level
    return q
