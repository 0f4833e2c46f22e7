"""The tests' envelope, calibrated on the joint distribution of their null scores.

It fails if a null p-value is below the first threshold, or if `k` null p-values are above that and below the `k`-th.
The first is Holm's, which holds under any dependence. The others follow the quantiles of the order statistics, so that
they rise about as `k / m` (Meah, Blanchard and Roquain; Blanchard, Neuvial and Roquain, 2020), as high as draws of the
null scores allow. docs/methods/tests.md has the argument.
"""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from kofdp._base.arrays import Array, Indices
from kofdp.bounds import Envelope
from kofdp.bounds.interpolation import interpolate
from kofdp.regression.null_scores import NullScores
from kofdp.topk.path import set_sizes, sort

METHOD = "tests"
_EVERY_RANK, _GROWTH = 10, 1.15  # beyond so many ranks, each that gets a threshold is so many times the last
_DEEPEST = 1 / 6  # of the hypotheses, which is more than a list at any usual FDR holds of nulls
_UNLUCKY = 0.1  # the chance that the draws allow thresholds whose level is above the stated one
_BISECTIONS = 13


def calibrated_envelope(
    p_values: Array, delta: float, nulls: NullScores, first_share: float, ceiling: float = 1
) -> Envelope:
    """Of the hypotheses of `nulls`. A `first_share` of `delta` goes to the first threshold.

    P-values from the `ceiling` up serve only to order the path.
    """
    order, rising = sort(p_values)
    m, size, level = len(rising), set_sizes(rising), first_share * delta
    rising = np.where(rising < ceiling, rising, np.inf)
    certain = _holm(rising, level, m)
    ranks, thresholds = _thresholds(nulls, order[certain:], level / m, delta - level)
    found = int(np.max(np.searchsorted(rising, thresholds, side="right") - ranks + 1, initial=certain))
    # What those thresholds certify leaves fewer nulls for Holm's to be shared among.
    certain = max(certain, _holm(rising, level, m - found))
    place = np.searchsorted(thresholds, rising)
    bound = np.where(size <= certain, 0, np.minimum(np.append(ranks - 1, m)[place], size))
    return Envelope(size, interpolate(size, bound.astype(np.int64)), order, METHOD, delta, m)


def _holm(rising: Array, level: float, most_nulls: int) -> int:
    """How many of the sorted p-values Holm's procedure rejects, where there are at `most_nulls`."""
    nulls = np.clip(np.arange(len(rising), 0, -1), 1, max(most_nulls, 1))
    return int(np.argmax(np.append(rising * nulls > level, True)))


def _thresholds(nulls: NullScores, open_: Indices, floor: float, level: float) -> tuple[Indices, Array]:
    """The ranks from 2 on, and thresholds that the `open_` hypotheses' null p-values above `floor` cross at `level`.

    Their shape comes from all the hypotheses, and only their scale from those that are left. So they can only rise as
    hypotheses are taken out, which a step-down needs.
    """
    m, count = nulls.n_hypotheses, nulls.count_draws(level)
    ranks, allowed = _ranks(m), int(stats.binom.ppf(_UNLUCKY, count, level)) - 1
    if allowed < 0 or len(open_) < 2:
        return ranks[:0], np.empty(0)
    of_all, of_open = nulls.order_statistics(count, ranks, floor, open_)

    def largest(drawn: Array, heights: Callable[[float], Array], low: float, high: float) -> float:
        """The largest parameter of the `heights`, on a log scale, at which few enough draws cross."""
        for _ in range(_BISECTIONS):
            middle = (low * high) ** 0.5
            crossed = (drawn >= nulls.statistic(np.minimum(floor + heights(middle), 1))[:, None]).any(axis=0)
            if np.count_nonzero(crossed) <= allowed:
                low = middle
            else:  # no other draw crosses lower thresholds
                high, drawn = middle, drawn.compress(crossed, axis=1)
        return low

    def quantiles(chance: float) -> Array:
        return special.betaincinv(ranks, m - ranks + 1, chance / ranks**2)

    shape = quantiles(largest(of_all, quantiles, 1e-40, 1))
    return ranks, np.minimum(floor + shape * largest(of_open, lambda scale: scale * shape, 1e-3, 1e3), 1)


def _ranks(m: int) -> Indices:
    deepest = min(m, max(_EVERY_RANK, m * _DEEPEST))
    later = _EVERY_RANK * _GROWTH ** np.arange(np.log(max(deepest / _EVERY_RANK, 1)) / np.log(_GROWTH) + 1)
    ranks = np.union1d(np.arange(2, _EVERY_RANK + 1), later.round().astype(np.intp))
    return ranks[ranks <= m]
