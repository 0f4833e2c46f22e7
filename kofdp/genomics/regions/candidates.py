"""The intervals around each signal that could be its region, with the evidence for each.

A variant's intervals are nested, and follow from LD alone. Each is tested by the variant's association given the
variants outside it, and is no stronger than any wider one. So an interval without a signal is no stronger than one null
test: that of the variant's widest interval without a signal.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.regions.credible_sets import FAINTEST, EffectChances, fit_effects
from kofdp.genomics.regions.stretch import Stretch
from kofdp.topk import benjamini_hochberg

Tests = Callable[[int, list[slice]], Iterable[float]]
_DIGITS = 4  # so that equal variants leave an interval together
# Leads are tested down to this FDR level among the variants, but not below the height; and always a few by chance.
_LENIENT, _LOWEST, _BY_CHANCE = 0.3, 3.0, 3


@dataclass(frozen=True)
class Lead:
    """A variant's `index` in a stretch, its absolute z-score given the stronger leads, and its widest interval."""

    index: int
    height: float
    widest: slice


@dataclass(frozen=True)
class Interval:
    """The `variants` of an interval, the z-score that it has passed with, and the single `effects` around it.

    There are none if every signal there is too weak for a credible set.
    """

    variants: Indices
    strength: float
    effects: EffectChances | None


def least_height(z: Array, n_variants: int) -> float:
    """The z-score below which no lead among these would be selected at a usual level, in a genome of `n_variants`."""
    heights = np.abs(z[~np.isnan(z)])
    lenient = heights[benjamini_hochberg(2 * ndtr(-heights), _LENIENT)].min(initial=np.inf)
    return float(min(max(lenient, _LOWEST), -ndtri(min(_BY_CHANCE / n_variants, 0.3) / 2)))


def find_candidates(
    stretch: Stretch,
    leads: Sequence[Lead],
    tests: Tests,
    least: float,
    certain: float,
    levels: Sequence[float] | None = None,
) -> list[Interval]:
    """The intervals of the `leads` that pass at the height `least`, but for those as weak as a narrower one.

    `tests(lead, intervals)` gives the lead's z-score given the variants outside each interval, and may stop early.
    From the height `certain` an interval is so.
    """
    passed: list[tuple[slice, float]] = []
    for lead in leads:
        intervals = list(nested_intervals(stretch.correlation[lead.index] ** 2, lead, levels))
        strength, narrowest = lead.height, {}
        for interval, z in zip(intervals, tests(lead.index, intervals), strict=False):
            if not (strength := min(abs(z), strength)) >= least:
                break
            narrowest[strength] = interval
        passed += [(interval, strength) for strength, interval in narrowest.items()]
    if not passed:
        return []
    is_worth_it = max(lead.height for lead in leads) >= min(certain, FAINTEST)
    effects = fit_effects(stretch) if is_worth_it else None
    return [Interval(stretch.variants[interval], float(strength), effects) for interval, strength in passed]


def nested_intervals(r2: Array, lead: Lead, levels: Sequence[float] | None = None) -> Iterator[slice]:
    """The lead's widest interval, then those that span the variants whose `r2` with it reaches each of the `levels`.

    By default every level is taken, down to the lead and its copies.
    """
    first, last = lead.widest.start, lead.widest
    r2 = r2[last].round(_DIGITS)
    r2[lead.index - first] = 1
    # The largest level at which each variant lies between two that reach it.
    spanned = np.minimum(np.maximum.accumulate(r2), np.maximum.accumulate(r2[::-1])[::-1])
    yield last
    for level in np.unique(spanned) if levels is None else levels:
        inside = first + np.flatnonzero(spanned >= level)
        if (interval := slice(int(inside[0]), int(inside[-1]) + 1)) != last:
            yield (last := interval)
