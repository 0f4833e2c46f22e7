"""The conditional likelihood of matched sets: which rows of each set are its cases, given how many are.

Let each row be a case by itself, with odds in proportion to its risk. The likelihood is the chance of what was seen,
over the chance of that many cases. The latter is a Fourier coefficient of the count's characteristic function, of
which a few terms give every digit, however large the set.
"""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.kernels import njit

_MOST_PAIRED = 24  # rows in a set whose covariances are worked out pair by pair
_SPREADING_STEPS = 12


@dataclass(frozen=True)
class Chances:
    """The `loss`, each row's `chance` of being a case, and the covariances of the `ConditionalLogistic.pairs`."""

    loss: float
    chance: Array
    covariances: Array


class ConditionalLogistic:
    """The exact likelihood of conditional logistic regression (Breslow and Day, 1980, chapter 7).

    Attributes
    ----------
    rows, sets
        The rows of the sets that have both cases and controls, set by set; and their sets, numbered from 0.
    sizes, cases
        The numbers of rows and of cases in each of these sets.
    paired, pairs
        Which of the `rows` are in small sets with several cases and several controls; and the positions in `rows` of
        the two ends of every pair within such a set.
    """

    def __init__(self, is_case: Mask, sets: Indices) -> None:
        sets = np.unique(sets, return_inverse=True)[1]
        sizes, cases = np.bincount(sets), np.bincount(sets, is_case).astype(np.intp)
        mixed, order = (cases > 0) & (cases < sizes), np.argsort(sets, kind="stable")
        self.rows, self.sizes, self.cases = order[mixed[sets[order]]], sizes[mixed], cases[mixed]
        self.sets = np.repeat(np.arange(len(self.sizes)), self.sizes)
        self._is_case, self._ends = is_case[self.rows].astype(bool), np.cumsum(self.sizes)
        several = np.minimum(self.cases, self.sizes - self.cases) > 1
        self.paired = (several & (self.sizes <= _MOST_PAIRED))[self.sets]
        positions = np.arange(len(self.rows))
        self._later = self.paired * (self._ends[self.sets] - positions - 1)
        first = np.repeat(positions, self._later)
        self.pairs = first, first + 1 + np.arange(len(first)) - np.searchsorted(first, first)

    def chances(self, prediction: Array) -> Chances:
        loss, chance, both = _condition(prediction[self.rows], self._is_case, self._ends, self._later)
        chance = np.clip(chance, 0, 1)
        return Chances(loss, chance, np.minimum(both - chance[self.pairs[0]] * chance[self.pairs[1]], 0))

    def weights(self, chance: Array) -> Array:
        """Weights whose sum of squares about each set's mean is the information (Hájek, 1981, chapter 7).

        That is exact for sets with one case or one control. For the others, each row has its exact variance, and its
        covariances are spread over its set in proportion. The error of that fades as the set grows.
        """
        weights = np.where((2 * self.cases <= self.sizes)[self.sets], chance, 1 - chance)
        several = np.flatnonzero((np.minimum(self.cases, self.sizes - self.cases) > 1)[self.sets])
        sets, own, variance = self.sets[several], weights[several], (chance * (1 - chance))[several]
        for _ in range(_SPREADING_STEPS):
            share = own / np.maximum(np.bincount(sets, own)[sets], 1e-300)
            own = variance + own * share
        weights[several] = own
        return weights


@njit(cache=True, nogil=True)
def _shift(log_odds: Array, cases: int) -> float:
    """What to add to the `log_odds` so that about so many `cases` are expected."""
    centre = np.log(cases / (len(log_odds) - cases))
    low, high = centre - log_odds.max(), centre - log_odds.min()
    shift = centre - log_odds.mean()
    for _ in range(200):
        excess = -float(cases)
        for value in log_odds:
            excess += 1 / (1 + np.exp(-value - shift))
        if abs(excess) < 0.5:
            break
        low, high = (low, shift) if excess > 0 else (shift, high)
        shift = (low + high) / 2
    return shift


@njit(cache=True, nogil=True)
def _condition(prediction: Array, is_case: Mask, ends: Indices, later: Indices) -> tuple[float, Array, Array]:
    """The loss, each row's chance of being a case, and its chances of being one together with `later` rows."""
    n = len(prediction)
    alone, chance, tilted = np.empty(n), np.zeros(n), np.empty(n, np.complex128)
    both, loss, start, first_pair = np.zeros(later.sum()), 0.0, 0, 0
    for end in ends:
        cases, variance = is_case[start:end].sum(), 0.0
        shift = _shift(prediction[start:end], cases)
        for i in range(start, end):
            log_odds = prediction[i] + shift
            odds = np.exp(-abs(log_odds))
            alone[i] = (1.0 if log_odds > 0 else odds) / (1 + odds)
            loss += np.log1p(odds) - min(log_odds if is_case[i] else -log_odds, 0.0)
            variance += alone[i] * (1 - alone[i])
        # Counts that differ by the period are confused, so it must pass any likely distance from `cases`.
        period = (min(max(cases, end - start - cases), int(9 * np.sqrt(variance)) + 20) + 1) | 1
        total, pair = 0.0, first_pair
        for k in range(period // 2 + 1):
            angle = 2 * np.pi * k / period
            turn, term = np.exp(1j * angle), np.exp(-1j * angle * cases) * (2 if k else 1) / period
            for i in range(start, end):
                factor = 1 - alone[i] + alone[i] * turn
                term *= factor
                tilted[i] = alone[i] * turn / factor
            if abs(term) < 1e-18:
                break
            total += term.real
            pair = first_pair
            for i in range(start, end):
                own = term * tilted[i]
                chance[i] += own.real
                for j in range(i + 1, i + 1 + later[i]):
                    both[pair] += (own * tilted[j]).real
                    pair += 1
        for i in range(start, end):
            chance[i] /= total
        for i in range(first_pair, pair):
            both[i] /= total
        loss, start, first_pair = loss + np.log(total), end, pair
    return loss, chance, both
