"""Whether a table holds only the rows that passed a threshold.

A table of strong effects has no large p-value either, but it thins out towards its largest. One that was cut ends
at a cliff.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc, log_ndtr, ndtri, ndtri_exp

_LARGEST_THRESHOLD = 0.5
# Z-scores scatter by 1 around their effect, and by less in a t-test of a strong effect on a few samples.
_SCATTER = 0.7
_USUAL_THRESHOLDS = (0.05, 0.1)
_LEAST_EFFECTS = 30


def has_a_hole(effects: NDArray[np.float64]) -> float | None:
    """The least size of the `effects`, if they crowd just above it and leave a wide gap around 0."""
    sizes = np.abs(effects[~np.isnan(effects)])
    if len(np.unique(sizes)) < _LEAST_EFFECTS:
        return None
    least, fifth, lower, upper = np.quantile(sizes, [0, 0.2, 0.4, 0.6]).tolist()
    return least if fifth - least < min(upper - lower, least / 2) else None


def ends_at_a_cliff(p: NDArray[np.float64]) -> bool:
    """Whether the p-values crowd just under their largest, as they do where the larger ones were left out."""
    top = p.max(initial=0)
    if not 0 < top <= _LARGEST_THRESHOLD:
        return False
    upper, lower = (int(((p > top / n) & (p <= 2 * top / n)).sum()) for n in (2, 4))
    if 2 * upper < lower or upper > 0.85 * len(p):  # it thins out, or has no small p-values
        return False
    chance = _chance_of_crowding(ndtri(np.sort(np.maximum(p, 1e-300))[::-1]) / _SCATTER)
    if any(0 <= 1 - top / usual < min(2 / upper, 0.2) for usual in _USUAL_THRESHOLDS):
        return chance < 0.1
    # Nulls lie evenly, so they make `upper` twice `lower`. The fewer they seem to be, the more it takes.
    return chance < (0.005 if upper >= lower else 1e-6)


def _chance_of_crowding(falling: NDArray[np.float64]) -> float:
    """The chance that standard normal draws crowd as near their largest: the least over several counts.

    Effects that differ only spread the draws further. The distance is taken to the next smaller value, so that
    ties do not pass for crowding.
    """
    m = len(falling)
    # The largest draw has the distribution function exp(-e), with e exponential. Integrate over log(e).
    e = np.exp(grid := np.linspace(-8, 4, 200))
    weights, largest = e * np.exp(-e) * (grid[1] - grid[0]), ndtri_exp(-e / m)
    chances = [1.0]
    for count in {*(n for n in (8, 16, 32, 64, 128, 256) if n < m), m // 2, 4 * m // 5} - {0, 1}:
        crowd = int((falling >= falling[count - 1]).sum())
        if crowd < m:
            near = -np.expm1(log_ndtr(largest - (falling[0] - falling[crowd])) + e / m)
            chances.append(float(weights @ bdtrc(crowd - 2, m - 1, np.clip(near, 0, 1))))
    return min(chances)
