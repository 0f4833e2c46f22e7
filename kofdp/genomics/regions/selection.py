"""Disjoint regions, their selection at an FDR level, and a bound on the false ones.

Each false region needs a peak of null z-scores at least as high as its strength, and separate peaks come about
independently. Measured by the null peaks expected above them, the false regions are thus at most a Poisson process.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincinv, gammaln, xlogy

from kofdp._base.arrays import Array, Indices
from kofdp.bounds.envelope import Envelope
from kofdp.bounds.interpolation import interpolate
from kofdp.filter.procedure import BenjaminiHochberg
from kofdp.genomics.regions.candidates import Interval
from kofdp.genomics.regions.credible_sets import COVERAGE, CredibleSet, credible_sets
from kofdp.genomics.regions.peaks import height_of, peaks_above
from kofdp.topk.path import set_sizes, sort

METHOD = "peaks"
_CALIBRATED = 100  # ranks; the later ones get a union bound
_MANY = 2**40  # tests, so that every expected count is a p-value times their number


@dataclass(frozen=True)
class Regions:
    """Disjoint regions with, for each, the number of null peaks that are `expected` to be as strong."""

    found: list[Interval]
    expected: Array
    delta: float

    def __getitem__(self, rows: Indices) -> "Regions":
        return Regions([self.found[k] for k in rows], self.expected[rows], self.delta)

    @property
    def variants(self) -> list[Indices]:
        return [region.variants for region in self.found]

    def credible_sets(self) -> list[list[CredibleSet]]:
        """Those of each region. A false region's sets are false too, so regions get none past an FDR of 5%."""
        tests = self.procedure()
        certain, likely = tests.envelope.select(0), tests.at_fdr(1 - COVERAGE)
        return [
            credible_sets(region.variants, region.effects, certain=certain[k])
            if region.effects is not None and (certain[k] or likely[k])
            else []
            for k, region in enumerate(self.found)
        ]

    def procedure(self, names: Array | None = None) -> BenjaminiHochberg:
        return by_expected_peaks(self.expected, peak_envelope(self.expected, self.delta, names))


def select_regions(candidates: Iterable[Interval], peaks: Array, delta: float) -> Regions:
    """Resolve the overlaps among the `candidates`, given the sum of all blocks' `null_peaks`. Any rule would be valid.

    Those that are certain come first, from the narrowest on. Among the rest, an interval of a quarter the width is
    preferred even if twice as many null peaks are as strong.
    """
    candidates = list(candidates)
    expected = peaks_above(peaks, np.array([each.strength for each in candidates]))
    widths = np.array([len(each.variants) for each in candidates])
    doubt = np.where(expected <= thresholds(1, delta)[0], 0, expected * np.sqrt(widths))
    kept, taken = [], set[int]()
    for k in np.lexsort((expected, widths, doubt)):
        if taken.isdisjoint(variants := candidates[k].variants.tolist()):
            kept.append(k)
            taken.update(variants)
    return Regions([candidates[k] for k in kept], expected[kept], delta)


def certain_height(peaks: Array, delta: float) -> float:
    """The strength from which a region is certain."""
    return height_of(peaks, thresholds(1, delta)[0])


def by_expected_peaks(expected: Array, envelope: Envelope) -> BenjaminiHochberg:
    """Select the longest list in which the null peaks `expected` above its weakest region are a share alpha."""
    return BenjaminiHochberg(expected / _MANY, {METHOD: envelope}, _MANY)


def peak_envelope(expected: Array, delta: float, names: Array | None = None) -> Envelope:
    """Fewer than `k` regions are false among those whose `expected` null peaks are at most the `k`-th threshold."""
    order, rising = sort(expected)
    size = set_sizes(rising)
    false = np.minimum(np.searchsorted(thresholds(len(expected), delta), rising), size)
    return Envelope(size, interpolate(size, false), order, METHOD, delta, len(expected), names)


def thresholds(count: int, delta: float) -> Array:
    """With chance `1 - delta`, a unit Poisson process has under `k` points by the `k`-th of these, for all `k`."""
    return _template(count, _calibrated_level(delta))


def _template(count: int, level: float) -> Array:
    """Rank `k` alone is crossed with the chance `level / k^2`, so the certain regions get most of delta."""
    k = np.arange(1.0, count + 1)
    return np.asarray(gammaincinv(k, level / k**2))


@lru_cache
def _calibrated_level(delta: float) -> float:
    def excess(level: float) -> float:
        return _crossing_chance(_template(_CALIBRATED, level)) + level / _CALIBRATED - delta

    union = delta * 6 / math.pi**2
    return union if excess(union) >= 0 else float(brentq(excess, union, delta, rtol=1e-4))


def _crossing_chance(rising: Array) -> float:
    """That a unit Poisson process has `k` points by the `k`-th of the `rising` thresholds, for some `k`."""
    counts, staying = np.arange(len(rising)), np.ones(1)
    for k, gap in enumerate(np.diff(rising, prepend=0), start=1):
        staying = np.convolve(staying, np.exp(xlogy(counts[:k], gap) - gap - gammaln(counts[:k] + 1)))[:k]
    return float(1 - staying.sum())
