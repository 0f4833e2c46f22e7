"""How many peaks the z-scores of a genome without any signal have above a height.

A variant is a peak if its z-score is larger than those of all its tags. Variants in LD rise together, so a dense genome
has far fewer peaks than variants above any height.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from kofdp._base.arrays import Array
from kofdp._base.seeds import generator

_HEIGHTS = np.linspace(0, 10, 201)
_TAG = 0.5  # the squared correlation from which a variant tags another
_MOST_TAGS = 24  # leaving out the rest can only count more peaks
_PROBES, _DRAWS = 128, 32  # variants of a block, and null draws for each
_DIGITS = 4  # so that rounding errors do not decide between tags


def null_peaks(correlation: Array, n_samples: int, scatter: float = 0.0) -> Array:
    """How many of a block's variants are peaks, if their z-score is at each of a grid of heights. Blocks add up.

    A high peak is too rare to wait for, so the tags of evenly spaced variants are drawn given that variant's z-score.
    Each z-score also gets noise of its own: its `scatter`, and what LD in `n_samples` people is too coarse to show.
    """
    p, own = len(correlation), scatter + max(1 / n_samples, 10.0**-_DIGITS)
    probes = np.unique(((np.arange(_PROBES) + 0.5) * p / _PROBES).astype(np.intp))
    links = correlation[probes] / (1 + own)
    links[np.arange(len(probes)), probes] = 0
    links[links**2 < _TAG] = 0
    order = np.argsort(-np.rint(np.abs(links) * 10**_DIGITS).astype(np.int16), axis=1, kind="stable")
    tags = order[:, :_MOST_TAGS]
    r = np.take_along_axis(links, tags, axis=1)
    signs, r = np.sign(r), np.abs(r)
    covariance = correlation[tags[:, :, None], tags[:, None]] * signs[:, :, None] * signs[:, None] / (1 + own)
    covariance[:, np.arange(r.shape[1]), np.arange(r.shape[1])] = 1
    factor = np.linalg.cholesky(covariance - r[:, :, None] * r[:, None])
    noise = factor @ _draws()[: len(probes), : r.shape[1]]
    # At the height x a tag's z-score is r x + noise, so it is the smaller one from this height on.
    heights = (noise * (np.abs(signs) / (1 - r))[:, :, None]).max(axis=1)
    return np.searchsorted(np.sort(heights, axis=None), _HEIGHTS, side="right") * (p / heights.size)


@cache
def _draws() -> Array:
    """From a fixed stream, so that no seed of the caller's has a say."""
    return generator(0).standard_normal((_PROBES, _MOST_TAGS, _DRAWS))


def peaks_above(peaks: Array, heights: Array | float) -> Array:
    """The expected number of null peaks above each of the `heights`, in either direction."""
    tails = 2 * ndtr(-_HEIGHTS)
    between = -np.diff(tails, append=0) * np.append((peaks[:-1] + peaks[1:]) / 2, peaks[-1])
    tests = np.cumsum(between[::-1])[::-1] / tails  # the independent tests that the variants are worth
    return np.interp(heights, _HEIGHTS, tests) * 2 * ndtr(-np.asarray(heights))


def height_of(peaks: Array, count: float) -> float:
    """The height above which `count` null peaks are expected."""
    return float(np.interp(-np.log(count), -np.log(peaks_above(peaks, _HEIGHTS)), _HEIGHTS))
