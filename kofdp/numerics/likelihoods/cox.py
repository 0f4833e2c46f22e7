"""The partial likelihood of Cox (1972), for times that may be censored and tied."""

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit
from kofdp.numerics.likelihoods.logistic import Expansion
from kofdp.numerics.likelihoods.risk_sets import RiskSets, end_to_end

_LEAST_LOG_RISK = -600  # below the greatest, so that no risk set sums to zero


@njit(cache=True, nogil=True)
def _accumulate(prediction: Array, opens: Mask) -> tuple[Array, Array]:
    """The log of the total risk since the last row that `opens` a stratum, and each row's share of it."""
    log_total, shares = np.empty(len(prediction)), np.empty(len(prediction))
    top, total = -np.inf, 0.0
    for i, value in enumerate(prediction):
        if opens[i]:
            top, total = value, 0.0
        elif value > top:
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


def _openings(rows: Indices, strata: Indices | None) -> Mask:
    """Which of some `rows`, in the order of their `strata`, are the first of one."""
    opens = np.arange(len(rows)) == 0
    if strata is not None:
        opens[1:] = strata[rows[1:]] != strata[rows[:-1]]
    return opens


class Cox:
    """The partial likelihood of the given `rows`. Tied events are Breslow's (1974), or else Efron's (1977).

    The rows are taken from the last time to the first, so that each risk set extends the one before. Welford's
    update of a variance then makes the Hessian a sum of squares: exactly for Breslow's ties, nearly for Efron's.
    """

    def __init__(
        self,
        times: Array,
        events: Array,
        rows: Indices,
        *,
        efron: bool = False,
        strata: Indices | None = None,
    ) -> None:
        if strata is not None:
            times = end_to_end(times, None, strata)[0]
        times, events = -np.asarray(times, dtype=np.float64)[rows], events[rows].astype(bool)
        order = np.lexsort((events, times))
        self._opens = _openings(rows[order], strata)
        self._rows, times, self._events = rows[order], times[order], events[order]
        self._failed = np.flatnonzero(self._events)
        when = times[self._failed]
        self._last = np.searchsorted(times, when, side="right") - 1  # of each event's risk set
        self._efron = efron
        if efron:
            first, end = (np.searchsorted(when, when, side=side) for side in ("left", "right"))
            self._before = self._failed[first] - 1  # the last row of the risk set without the tied events
            self._all_tied = self._opens[self._failed[first]]  # there is no such row
            self._gone = (np.arange(len(when)) - first) / (end - first)

    def expand(self, prediction: Array) -> Expansion:
        own, n = prediction[self._rows], len(self._rows)
        log_total, shares = _accumulate(own, self._opens)
        log_risk, counts = log_total[self._last], np.zeros(n)
        if self._efron:  # a risk set is a mixture of those with and without the tied events
            without = self._gone * np.exp(
                np.where(self._all_tied, -np.inf, log_total[self._before] - log_risk)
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

    The loss and the residuals are exact. The Hessian is bounded from above, by centring a stratum's risk sets at one
    mean.
    """

    def __init__(
        self,
        times: Array,
        events: Array,
        entry: Array,
        rows: Indices,
        *,
        efron: bool = False,
        strata: Indices | None = None,
    ) -> None:
        if strata is not None:
            times, entry = end_to_end(times, entry, strata)
            rows = rows[np.argsort(strata[rows], kind="stable")]
        self._opens = _openings(rows, strata)
        self._rows, self._events = rows, events[rows].astype(bool)
        self._sets = sets = RiskSets(times[rows], self._events, entry[rows])
        self._step = sets.step[self._events]
        self._each = np.repeat(np.arange(len(sets.counts)), sets.counts)  # the events' steps, in order
        earlier_ties = np.arange(len(self._each)) - np.searchsorted(self._each, self._each)
        self._gone = efron * earlier_ties / sets.counts[self._each]

    def _risks(self, own: Array) -> tuple[Array, Array]:
        """Each row's risk, and the total in each event's risk set."""
        risk = np.exp(np.maximum(own - own.max(), _LEAST_LOG_RISK))
        tied = np.bincount(self._step, risk[self._events])
        return risk, self._sets.totals(risk)[self._each] - self._gone * tied[self._each]

    def means(self, prediction: Array, A: Array) -> Array:
        """For each event, the mean of the columns `A` over its risk set, weighted by the risks."""
        risk, totals = self._risks(prediction[self._rows])
        weighted = (A[self._rows].T * risk).T
        sums = self._sets.totals(weighted)[self._each]
        tied = np.zeros((len(self._sets.counts), *A.shape[1:]))
        np.add.at(tied, self._step, weighted[self._events])
        return np.asarray(((sums.T - self._gone * tied[self._each].T) / totals).T)

    def expand(self, prediction: Array) -> Expansion:
        own, each = prediction[self._rows], self._each
        risk, totals = self._risks(own)
        hazard = self._sets.accumulated(np.bincount(each, 1 / totals))
        hazard[self._events] -= np.bincount(each, self._gone / totals)[self._step]
        expected, residual = risk * hazard, np.zeros(len(prediction))
        residual[self._rows] = self._events - expected
        shares = _accumulate(np.log(np.maximum(expected, np.finfo(float).tiny)), self._opens)[1]
        loss = np.log(totals).sum() - np.sum(own[self._events] - own.max())
        return Expansion(loss, residual, self._rows, expected * (1 - shares), shares)


def partial_likelihood(
    times: Array,
    events: Array,
    entry: Array | None,
    rows: Indices,
    *,
    efron: bool = False,
    strata: Indices | None = None,
) -> Cox | LateEntryCox:
    """Of the given `rows`, with or without entry times. Its residuals are the martingale residuals."""
    if entry is None:
        return Cox(times, events, rows, efron=efron, strata=strata)
    return LateEntryCox(times, events, entry, rows, efron=efron, strata=strata)
