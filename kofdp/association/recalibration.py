"""Raising p-values that the resamples show to be too small."""

from collections.abc import Callable, Sequence

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.association.scan import EDGES

_EXPECTED = np.array([0.1, 1, 10])  # the checks are where so many null features should pass
_ERRORS = 2.5


def excess(counts: Array, levels: Array, m: int, chance: Callable[[Array], Array]) -> float:
    """How many times too many of `m` features pass a level in the resamples, at the least and at the worst level.

    `counts` has a row for each resample, and a column for each of the falling `levels`. `chance` gives the share
    of normal features that reach some scores.
    """
    places = np.searchsorted(-levels, -np.minimum(_EXPECTED / m, 0.05)).clip(1, len(levels) - 1)
    passing = np.column_stack([counts[:, place:].sum(axis=1, dtype=np.int32) for place in places])
    least = passing.mean(axis=0) - _ERRORS * passing.std(axis=0) / np.sqrt(len(counts))
    return float(np.max(least / (m * chance(EDGES[places]))))


def pooled_pvalues(kinds: Sequence[Array], places: Indices, m: int) -> Array:
    """The share of all `m` features' resampled scores that reach each of the `places`, in the kind with the most.

    These are valid on average over the features, which is what Benjamini and Hochberg's procedure needs.
    """
    passing = np.max([np.cumsum(counts.mean(axis=0)[::-1])[::-1] for counts in kinds], axis=0)
    return np.where(places > 0, np.minimum(passing[places] / m, 1), 0)
