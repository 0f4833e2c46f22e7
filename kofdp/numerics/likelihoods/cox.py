"""The partial likelihood of Cox (1972), for times that may be censored and tied."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.numerics.likelihoods.logistic import Expansion
from kofdp.numerics.likelihoods.risk_sets import RiskSets

_LEAST_LOG_RISK = -600  # below the greatest, so that no risk set sums to zero


@njit(cache=True, nogil=True)
def _accumulate(prediction: Array) -> tuple[Array, Array]:
    """The log of the total risk up to each row, and that row's share of it. Neither overflows."""
    log_total, shares = np.empty(len(prediction)), np.empty(len(prediction))
    top, total = -np.inf, 0.0
    for i, value in enumerate(prediction):
        if value > top:
            total *= np.exp(top - value)
            top = value
        risk = np.exp(value - top)
        total += risk
        log_total[i], shares[i] = top + np.log(total), risk / total
    return log_total, shares


@njit(cache=True, nogil=True)
def _expected_events(shares: Array, counts: Array) -> Array:
    """Each row's part of the events, when `counts[i]` are spread over the rows up to `i` by their risks."""
    expected, left = np.empty(len(shares)), 0.0
    for i in range(len(shares) - 1, -1, -1):
        left += counts[i]
        expected[i] = left * shares[i]
        left *= 1 - shares[i]
    return expected


class Cox:
    """The partial likelihood of the given `rows`. Tied events are Breslow's (1974), or else Efron's (1977).

    The rows are taken from the last time to the first, so that each risk set extends the one before. Welford's
    update of a variance then makes the Hessian a sum of squares: exactly for Breslow's ties, nearly for Efron's.
    """

    def __init__(self, times: Array, events: Array, rows: Indices, *, efron: bool = False) -> None:
        times, events = -np.asarray(times, dtype=np.float64)[rows], events[rows].astype(bool)
        order = np.lexsort((events, times))
        self._rows, times, self._events = rows[order], times[order], events[order]
        self._failed = np.flatnonzero(self._events)
        when = times[self._failed]
        self._last = np.searchsorted(times, when, side="right") - 1  # of each event's risk set
        self._efron = efron
        if efron:
            first, end = (np.searchsorted(when, when, side=side) for side in ("left", "right"))
            self._before = self._failed[first] - 1  # the last row of the risk set without the tied events
            self._gone = (np.arange(len(when)) - first) / (end - first)

    def expand(self, prediction: Array) -> Expansion:
        own, n = prediction[self._rows], len(self._rows)
        log_total, shares = _accumulate(own)
        log_risk, counts = log_total[self._last], np.zeros(n)
        if self._efron:  # a risk set is a mixture of those with and without the tied events
            without = self._gone * np.exp(
                np.where(self._before < 0, -np.inf, log_total[self._before] - log_risk)
            )
            mixed = 1 - self._gone + without
            log_risk = log_risk + np.log(mixed)
            np.add.at(counts, self._before, without / mixed)
            np.add.at(counts, self._last, 1 - without / mixed)
        else:
            counts += np.bincount(self._last, minlength=n)
        expected, residual = _expected_events(shares, counts), np.zeros(len(prediction))
        residual[self._rows] = self._events - expected
        loss = np.sum(log_risk - own[self._failed])
        return Expansion(loss, residual, self._rows, expected * (1 - shares), shares)


class LateEntryCox:
    """As `Cox`, for rows that come under observation at their `entry` times, so that risk sets are not nested.

    The loss and the residuals are exact. The Hessian is bounded from above, by centring all risk sets at one mean.
    """

    def __init__(
        self, times: Array, events: Array, entry: Array, rows: Indices, *, efron: bool = False
    ) -> None:
        self._rows, self._events = rows, events[rows].astype(bool)
        self._sets = sets = RiskSets(times[rows], self._events, entry[rows])
        self._step = sets.step[self._events]
        self._each = np.repeat(np.arange(len(sets.counts)), sets.counts)  # the events' steps, in order
        earlier_ties = np.arange(len(self._each)) - np.searchsorted(self._each, self._each)
        self._gone = efron * earlier_ties / sets.counts[self._each]

    def expand(self, prediction: Array) -> Expansion:
        own, each = prediction[self._rows], self._each
        risk = np.exp(np.maximum(own - own.max(), _LEAST_LOG_RISK))
        totals = (
            self._sets.totals(risk)[each] - self._gone * np.bincount(self._step, risk[self._events])[each]
        )
        hazard = self._sets.accumulated(np.bincount(each, 1 / totals))
        hazard[self._events] -= np.bincount(each, self._gone / totals)[self._step]
        expected, residual = risk * hazard, np.zeros(len(prediction))
        residual[self._rows] = self._events - expected
        shares = expected / np.maximum(np.cumsum(expected), np.finfo(float).tiny)
        loss = np.log(totals).sum() - np.sum(own[self._events] - own.max())
        return Expansion(loss, residual, self._rows, expected * (1 - shares), shares)


def partial_likelihood(
    times: Array, events: Array, entry: Array | None, rows: Indices, *, efron: bool = False
) -> Cox | LateEntryCox:
    """Of the given `rows`, with or without entry times. Its residuals are the martingale residuals."""
    if entry is None:
        return Cox(times, events, rows, efron=efron)
    return LateEntryCox(times, events, entry, rows, efron=efron)
