"""Who is at risk when each event happens."""

import numpy as np
from scipy import sparse

from kofdp._base.arrays import Array, Indices, Mask


class RiskSets:
    """A row is at risk after its `entry`, up to and including its time. With no entry times, from the start.

    Sums run over a binary tree of the event times. The usual difference of two running totals would lose a small
    risk set to rounding.

    Attributes
    ----------
    times, counts
        The distinct times of events, in order, and the number of events at each.
    step
        For each row, the position in `times` of the last one up to its own time, or -1.
    """

    def __init__(self, times: Array, events: Mask, entry: Array | None = None) -> None:
        self.times, self.counts = np.unique(times[events], return_counts=True)
        stop = np.searchsorted(self.times, times, side="right")
        start = np.zeros_like(stop) if entry is None else np.searchsorted(self.times, entry, side="right")
        self.step = stop - 1
        self._covers, self._holds = _covering(start, stop, len(self.times)), _ancestors(len(self.times))

    def totals(self, values: Array) -> Array:
        """For each event time, the sum over its risk set of a vector's entries or a matrix's rows."""
        return np.asarray(self._holds @ (self._covers.T @ values))

    def accumulated(self, values: Array) -> Array:
        """For each row, the sum of `values` over the event times at which it is at risk."""
        return np.asarray(self._covers @ (self._holds.T @ values))


def _covering(start: Indices, stop: Indices, leaves: int) -> sparse.csr_array:
    """For each range of leaves, the few nodes that make it up. Node `k` has the children `2 k` and `2 k + 1`."""
    low, high, rows, nodes = start + leaves, stop + leaves, [], []
    for _ in range(leaves.bit_length() + 1):
        left, right = (np.flatnonzero((low < high) & (end % 2 == 1)) for end in (low, high))
        rows += [left, right]
        nodes += [low[left], high[right] - 1]
        low, high = (low + 1) // 2, high // 2
    at = np.concatenate(rows), np.concatenate(nodes)
    return sparse.csr_array((np.ones(len(at[0])), at), shape=(len(start), 2 * leaves))


def _ancestors(leaves: int) -> sparse.csr_array:
    nodes = (np.arange(leaves) + leaves)[:, None] >> np.arange(leaves.bit_length() + 1)
    at = np.nonzero(nodes)[0], nodes[nodes > 0]
    return sparse.csr_array((np.ones(len(at[0])), at), shape=(leaves, 2 * leaves))


def end_to_end(times: Array, entry: Array | None, strata: Indices) -> tuple[Array, Array]:
    """Times and entry times on one axis where each stratum has a stretch of its own, so that no risk set mixes two."""
    both = np.stack([times, np.full(len(times), -np.inf) if entry is None else entry])
    ranks = np.unique(both, return_inverse=True)[1].reshape(both.shape)
    moved = ranks + float(both.size) * np.unique(strata, return_inverse=True)[1]
    return moved[0], moved[1]


def martingale_residuals(
    times: Array, events: Array, entry: Array | None = None, strata: Indices | None = None
) -> Array:
    """Each row's event less the hazard that it met while at risk, by Nelson and Aalen's estimate.

    These are the log-rank scores, which are high for early events. Their product with a feature is its score in a
    Cox model (Therneau, Grambsch and Fleming, 1990). Each of the `strata` has a hazard of its own.

    >>> martingale_residuals(np.array([1.0, 2.0, 3.0]), np.array([True, False, True])).round(2)
    array([ 0.67, -0.33, -0.33])
    """
    if strata is not None:
        times, entry = end_to_end(times, entry, strata)
    if entry is None:
        _, step, leaving = np.unique(times, return_inverse=True, return_counts=True)
        return events - np.cumsum(np.bincount(step, events) / np.cumsum(leaving[::-1])[::-1])[step]
    sets = RiskSets(times, events.astype(bool), entry)
    return events - sets.accumulated(sets.counts / sets.totals(np.ones(len(times))))
