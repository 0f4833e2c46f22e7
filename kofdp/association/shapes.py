"""Whether the features' spread or skew differs with the outcome, which permutations do not keep.

One small sample hardly shows its own skew, so these checks read many features together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from kofdp._base.arrays import Array, Mask
from kofdp.association.layout import ModelLayout, sampled_features
from kofdp.association.testing.blocks import blocks_of
from kofdp.design.least_squares import LAX_LEVEL, LeastSquares
from kofdp.design.outcome.clusters import cluster_means

_LEAST_RATIO = 1.1  # between the largest spread and the smallest, from which they differ enough to matter
_PERMUTATIONS = 200
# The gap between the t of the ranks and that of the values, from which it matters: if the features share its
# sign, and if they do not.
_SHARED_GAP, _OWN_GAP = 0.05, 1 / 3
_FEW = 1 / 3  # of the features without ties. Where more have outliers, the other checks see them
_BULK_SHIFT = (
    1.0  # standard errors, from which a sample that lacks a feature's outliers can pass for an effect
)


@dataclass(frozen=True)
class Shapes:
    """Attributes
    ----------
    spread
        Each row's typical residual.
    spread_differs, skew_differs
        Whether they differ with the outcome.
    tails_differ
        Whether the outliers of a few features gather on one side of the outcome, and pull the mean there away from
        the other values. That accounts for a difference in skew, which is then not sought.
    spread_varies
        Whether the spread follows the outcome or the covariates.
    skewness
        That of the residuals of the median feature without ties, less what chance gives a normal one.
    """

    spread: Array
    spread_differs: bool = False
    skew_differs: bool = False
    tails_differ: bool = False
    spread_varies: bool = False
    skewness: float = 0.0

    @classmethod
    def of(cls, X: Array, layout: ModelLayout, permuted: Array) -> "Shapes":
        """`permuted` has the directions of the outcome, and then of some permutations of it."""
        if not X.size:
            return cls(np.ones(len(layout.outcome)))
        parts = []
        for block in blocks_of(layout, sampled_features(X)):
            present = np.ones(block.Z.shape, dtype=bool) if block.present is None else block.present
            arrays = block.Z, block.residuals, present, block.profiles.tied, block.profiles.irregular
            parts.append([A[..., block.is_testable & ~block.profiles.binary] for A in arrays])
        Z, residuals, present, tied, irregular = (
            np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)
        )
        if not Z.size:
            return cls(np.ones(len(Z)))
        spread, basis = _spread(residuals, present, layout), layout.adjustment.basis
        of_outcome = _of_outcome(layout)
        differs = _follows(spread, of_outcome, basis)
        outlying = irregular & ~tied
        are_few = 0 < int(outlying.sum()) <= _FEW * int(np.sum(~tied))
        tails = are_few and _tails_differ(
            Z[:, outlying], residuals[:, outlying], present[:, outlying], layout
        )
        return cls(
            spread,
            differs,
            not tails and _skew_differs(Z, present, permuted[: 1 + _PERMUTATIONS]),
            tails,
            differs or _follows(spread, np.hstack([basis[:, 1:], of_outcome]), basis[:, :1]),
            _skewness(residuals[:, ~tied], present[:, ~tied], spread, layout),
        )


def _of_outcome(layout: ModelLayout) -> Array:
    return np.column_stack([layout.directions, layout.weights])


def _spread(residuals: Array, present: Mask, layout: ModelLayout, power: int = 1) -> Array:
    """Each row's mean absolute residual; or the root of their mean `power`, in which outliers weigh more."""
    free, blocks = 1 - layout.leverage - layout.weights, layout.rows.blocks
    if blocks is not None:
        free += 1 / len(free) - 1 / np.bincount(blocks)[blocks]
    totals = np.abs(residuals) ** power @ present.sum(axis=0) ** (power / 2)
    spread = (totals / np.maximum(present.sum(axis=1), 1)) ** (1 / power) / np.sqrt(np.maximum(free, 1e-6))
    telling = (free > 1e-6) & (spread > 0)
    spread[~telling] = spread[telling].mean() if telling.any() else 1
    return spread


def _skewness(residuals: Array, present: Mask, spread: Array, layout: ModelLayout) -> float:
    """Groups of unequal spread would look skewed by chance, so each is first put on one scale."""
    if not residuals.size:
        return 0.0
    E, n = residuals / cluster_means(spread, layout.values)[layout.values, None], present.sum(axis=0)
    squares = E * E
    skewness = np.sqrt(n) * np.sum(squares * E, axis=0) / np.maximum(squares.sum(axis=0), 1e-100) ** 1.5
    return float(np.median(np.abs(skewness) - special.ndtri(0.75) * np.sqrt(6 / n)))


def _follows(spread: Array, terms: Array, given: Array) -> bool:
    logs = np.log(spread / spread.max())
    plain = LeastSquares(logs, given)
    if plain.p_value(terms) >= LAX_LEVEL:
        return False
    fitted = (plain.residuals - plain.extended(terms).residuals) * np.abs(logs).max()
    return bool(np.ptp(fitted) > np.log(_LEAST_RATIO))


def _tails_differ(Z: Array, residuals: Array, present: Mask, layout: ModelLayout) -> bool:
    """From the features that have outliers. A handful can show it, since the others add no noise."""
    if layout.rows.within:  # there is no bootstrap within clusters
        return False
    # A plain effect makes one class extreme in `Z`, and one stray value makes its class extreme in the residuals. So
    # both must agree. Ranks keep a single odd sample from deciding.
    for A in Z, residuals:
        ranks = stats.rankdata(_spread(A, present, layout, 4)) / len(A)
        if LeastSquares(ranks, layout.adjustment.basis).p_value(_of_outcome(layout)) >= LAX_LEVEL:
            return False
    # The residuals' mean does not follow the outcome. So if their ranks do, that is the pull of the outliers.
    shifts = np.linalg.norm(layout.directions.T @ _ranks_beyond_values(residuals, present), axis=0)
    # The median of few features is noisy, so it gets the benefit of its standard error.
    return bool(np.median(shifts) * len(residuals) ** 0.5 + len(shifts) ** -0.5 > _BULK_SHIFT)


def _skew_differs(Z: Array, present: Mask, directions: Array) -> bool:
    """Whether the ranks follow the outcome where the values do not, more than chance allows.

    That is so if the groups have one mean but different medians, which is when a t statistic strays.
    """
    (count, q, n), R = directions.shape, _ranks_beyond_values(Z, present)
    flat = directions.reshape(-1, n) * np.float32(n**0.5)
    t, gaps = ((flat @ A.astype(np.float32)).reshape(count, q, -1) for A in (Z, R))
    quiet = np.sum(t * t, axis=1, keepdims=True) < special.chdtri(q, 0.05)
    t *= quiet
    # A small true effect also moves the ranks and the values by different amounts.
    slopes = np.sum(gaps * t, axis=(1, 2)) / np.maximum(np.sum(t * t, axis=(1, 2)), 1e-9)
    gaps, counts = gaps * quiet - slopes[:, None, None] * t, np.maximum(quiet.sum(axis=(1, 2)), 1)
    shared, own = np.sum(gaps.sum(axis=2) ** 2, axis=1) / counts**2, np.sum(gaps**2, axis=(1, 2)) / counts

    # Chance is the larger of what permutations give, and of a sandwich estimate that keeps each row's spread.
    D, kept = directions[0], R[:, quiet[0, 0]]
    left, weights = kept - D.T @ (D @ kept), n * np.sum(D * D, axis=0)
    shared_by_chance = max(shared[1:].mean(), weights @ (left.sum(axis=1) / counts[0]) ** 2)
    own_by_chance = max(own[1:].mean(), weights @ np.sum(left * left, axis=1) / counts[0])
    level, own_error = LAX_LEVEL / 2, own[1:].std() * own_by_chance / max(own[1:].mean(), 1e-12)
    return bool(
        shared[0] > max(shared_by_chance * special.chdtri(q, level) / q, _SHARED_GAP**2)
        or own[0] - own_by_chance > max(-special.ndtri(level) * own_error, _OWN_GAP**2)
    )


def _ranks_beyond_values(Z: Array, present: Mask) -> Array:
    """Each column's centred ranks at norm 1, less what its values explain."""
    ranks = _ranks(np.where(present, Z.round(12), np.inf))
    R = (ranks - (present.sum(axis=0) + 1) / 2) * present
    R /= np.maximum(np.linalg.norm(R, axis=0), 1e-9)
    return R - Z * np.einsum("ij,ij->j", R, Z)


def _ranks(A: Array) -> Array:
    """As `scipy.stats.rankdata` along the rows. Its stable sort takes three times as long, a fifth of a large fit."""
    rows, places = np.ascontiguousarray(A.T), np.arange(1.0, len(A) + 1)
    order, ranks = np.argsort(rows, axis=1), np.empty(rows.shape)
    np.put_along_axis(ranks, order, places, axis=1)
    ordered = np.take_along_axis(rows, order, axis=1)
    tied = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    if tied.any():
        ranks[tied] = stats.rankdata(rows[tied], axis=1)
    return ranks.T
