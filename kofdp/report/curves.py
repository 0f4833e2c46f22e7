"""An envelope as a curve: its distinct sets, its bound at any length, and few points that keep its shape."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kofdp.bounds import Envelope

MAX_POINTS = 4000


def distinct_sets(envelope: Envelope) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """The sizes of the path's non-empty sets, each once, and the least bound on each."""
    starts = np.flatnonzero(np.diff(envelope.size, prepend=0))
    return envelope.size[starts], np.minimum.reduceat(envelope.max_false, starts)


def max_false_in_first(envelope: Envelope, counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """What `envelope.bound` allows in `order[:n]`, as a whole number, for every `n` in `counts` at once."""
    size, max_false = distinct_sets(envelope)
    surely_true = np.maximum.accumulate(np.concatenate(([0], size - max_false)))
    in_a_larger_set = np.minimum.accumulate(np.append(max_false, np.inf)[::-1])[::-1]
    bound = np.minimum(
        counts - surely_true[np.searchsorted(size, counts, side="right")],
        in_a_larger_set[np.searchsorted(size, counts)],
    )
    return (bound + 1e-6).astype(np.int64)


def max_false_in(envelope: Envelope, subset: NDArray[np.bool_]) -> int:
    """What `envelope.bound` allows in the mask `subset`, as a whole number."""
    # The bound is a count divided by the size; the margin undoes that division's rounding.
    return int(envelope.bound(subset) * subset.sum() + 1e-6)


def outline(values: NDArray[Any]) -> NDArray[np.intp]:
    """At most `MAX_POINTS` indices that keep every peak and dip, on a linear axis or a logarithmic one."""
    n, bins = len(values), MAX_POINTS // 4 - 1
    if n <= MAX_POINTS:
        return np.arange(n)
    edges = np.union1d(np.linspace(0, n, bins).astype(int), np.geomspace(1, n, bins).astype(int))
    kept = [0, n - 1]
    for start, stop in pairwise(edges):
        kept += [start + values[start:stop].argmin(), start + values[start:stop].argmax()]
    return np.unique(kept)
