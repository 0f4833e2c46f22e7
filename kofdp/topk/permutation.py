"""An envelope that is calibrated on permuted data, and so holds under any dependence between the tests.

After Blanchard, Neuvial and Roquain (2020). P-values are rounded up to a fixed grid of `levels`, so all that is
kept of a permutation is its count at each level. docs/methods/association.md has the argument.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import check_fraction, check_pvalues, labels_of
from kofdp._base.kernels import njit
from kofdp.bounds.envelope import Envelope
from kofdp.bounds.interpolation import from_formula
from kofdp.topk.path import set_sizes, sort

METHOD = "permutation"

_LEVELS_PER_HALVING = 32
_LEVELS = 2.0 ** -(np.arange(64 * _LEVELS_PER_HALVING) / _LEVELS_PER_HALVING)
_SLACK = 1e-12  # a level that lies on a threshold does not cross it, however the two were rounded


def permutation_envelope(p: ArrayLike, permuted: ArrayLike, delta: float = 0.05) -> Envelope:
    """Bounds on the false discoveries of every set of tests, under any dependence between them.

    The permutations must be drawn uniformly from a group, such as all those of the outcome, that leaves the joint
    distribution of the null features and the outcome unchanged. Null p-values need not be uniform.

    Parameters
    ----------
    p
        The p-values, in any order. The labels of a pandas Series become the envelope's names.
    permuted
        A row for each permutation, drawn at random, with the tests in the order of `p`. Each row must come
        from one permutation, applied to all tests. The unpermuted data count as one more, unless they are the
        first row. Rows are read one by one, so this may be a memory map.
    delta
        The chance that the envelope fails anywhere. It takes at least `1 / delta` permutations.

    Examples
    --------
    >>> from scipy import stats
    >>> rng = np.random.default_rng(0)
    >>> X, case = rng.normal(size=(40, 300)) + rng.normal(size=(40, 1)), np.arange(40) < 20
    >>> X[case, :50] += 3
    >>> def test(labels):
    ...     return stats.ttest_ind(X[labels], X[~labels]).pvalue
    >>> envelope = permutation_envelope(test(case), [test(rng.permutation(case)) for _ in range(99)])
    >>> envelope.bound(range(50)), envelope.bound(range(100))
    (0.0, 0.5)
    """
    values, delta = check_pvalues(p), check_fraction("delta", delta)
    rows = _rows(values, permuted, labels_of(p))
    check_enough(len(rows), delta, f"There are {len(rows):,} permutations, with the unpermuted data")
    if len(values) > 10 and not _is_rising(values) and all(map(_is_rising, rows[1:])):
        raise ValueError(
            "The rows of permuted are sorted, but stepping down needs to know whose each p-value is. "
            "Give them with the tests in the order of p."
        )
    counts = np.zeros((len(rows), len(_LEVELS)), dtype=np.int32)

    def add(tests: Indices | slice, sign: int) -> None:
        for count, row in zip(counts, rows, strict=True):
            count += sign * np.bincount(_places(row[tests]), minlength=len(_LEVELS))

    add(slice(None), 1)
    tally = Tally(_LEVELS, _places(rows[0]), [counts], lambda tests: add(tests, -1))
    return tally.envelope(values, delta, labels_of(p))


def check_enough(count: float, delta: float, subject: str, remedy: str = "Draw more") -> None:
    """Refuse a `count` of permutations with which nothing can be certified. `subject` opens the message."""
    if _allowed(count, delta) < 1:
        otherwise = f", or raise delta to {math.ceil(1000 / count) / 1000:g}" if count > 1 else ""
        raise ValueError(
            f"{subject}: too few for delta = {delta:g}, which takes at least {math.ceil(1 / delta - 1e-9):,}. "
            f"{remedy}{otherwise}."
        )


def thresholds(m: int) -> Array:
    """The thresholds for ranks 1 to `m`, up to the factor that is calibrated. Any rising sequence would be valid.

    Like a shifted line, these spend most of delta on the ranks that certify long lists. They keep a little
    for the first ranks, and level off at ranks that no useful list reaches.
    """
    k = np.arange(1.0, m + 1)
    line = np.maximum(1 / 60, k * (k / (k + 10)) ** 2)
    return line / (1 + line / (30 + m / 10))


@dataclass(frozen=True)
class Tally:
    """How many tests each resampling of the data puts at each level.

    Attributes
    ----------
    levels
        A falling grid of p-values, from 1.
    places
        For each test, the index of the level that its own p-value is rounded up to.
    counts
        For each kind of resampling, an array of resamples by levels, whose first row stands for the data as they
        are. The most cautious kind decides.
    remove
        Takes some tests out of `counts`, in place.
    """

    levels: Array
    places: Indices
    counts: list[Array]
    remove: Callable[[Indices], object]

    def envelope(self, p: Array, delta: float, names: Array | None) -> Envelope:
        """Calibrate, and bound the sets of smallest `p`. This uses the tally up."""
        order, rising = sort(p)
        size = set_sizes(rising)
        nulls = self._step_down(delta)
        last_place = np.minimum.accumulate(self.places[order])[size - 1]
        return Envelope(size, from_formula(size, nulls[last_place]), order, METHOD, delta, len(p), names)

    def _step_down(self, delta: float) -> Indices:
        """The most nulls at or below each level, calibrated anew without the tests that are surely real."""
        m = len(self.places)
        shape, left = thresholds(m), np.ones(m, dtype=bool)
        while True:
            for kind in self.counts:
                kind[0] = np.bincount(self.places[left], minlength=len(self.levels))
            factor = min(
                np.sort(_pivots(kind, self.levels, shape))[_allowed(len(kind), delta)] for kind in self.counts
            )
            # Fewer than k nulls lie below the k-th threshold.
            nulls = np.searchsorted(factor * shape, self.levels * (1 + _SLACK), side="right")
            nulls[0] = m
            real = left & (nulls[self.places] == 0)
            left &= ~real
            if not (real.any() and left.any()):
                return nulls
            self.remove(np.flatnonzero(real))


@njit(cache=True, nogil=True)
def _pivots(counts: Array, levels: Array, shape: Array) -> Array:
    """For each row of `counts`, the largest factor of the thresholds `shape` that its p-values do not cross.

    That is the least `p[k] / shape[k]` over the sorted p-values. The first level holds those too large to matter.
    """
    least = np.empty(len(counts))
    for b in range(len(counts)):
        k, pivot = 0, np.inf
        for g in range(len(levels) - 1, 0, -1):
            k += counts[b, g]
            if counts[b, g] > 0 and levels[g] < pivot * shape[k - 1]:
                pivot = levels[g] / shape[k - 1]
        least[b] = pivot
    return least


def _allowed(count: float, delta: float) -> int:
    """How many of `count` permutations may cross the thresholds."""
    return min(int(count * delta + 1e-9), int(count) - 1)


def _places(p: Array) -> Indices:
    return (-_LEVELS_PER_HALVING * np.log2(np.maximum(p, _LEVELS[-1], dtype=np.float64))).astype(np.intp)


def _is_rising(p: Array) -> bool:
    return bool((p[1:] >= p[:-1]).all() and p[0] < p[len(p) // 2] < p[-1])


def _rows(p: Array, permuted: ArrayLike, names: Array | None) -> list[Array]:
    """The checked rows of `permuted`, after the unpermuted one."""
    columns = list(getattr(permuted, "columns", []))
    if names is not None and columns != list(names) and set(columns) == set(names):
        raise ValueError("The columns of permuted are in another order than p. Pass permuted[p.index].")
    try:
        matrix = np.asarray(permuted)
    except ValueError:
        raise ValueError(
            "The rows of permuted differ in length. Give each a p-value for every test."
        ) from None
    if matrix.ndim != 2 or matrix.shape[1] != len(p):
        hint = " Transpose it." if matrix.ndim == 2 and len(matrix) == len(p) else ""
        raise ValueError(
            f"permuted must have a row for each permutation and a column for each of the {len(p):,} tests, "
            f"got shape {matrix.shape}.{hint}"
        )
    for b, row in enumerate(matrix):
        check_pvalues(row, f"Row {b} of permuted")
    if matrix.dtype.kind != "f":
        matrix = matrix.astype(np.float64)
    starts_with_p = matrix.size > 0 and np.array_equal(matrix[0], p.astype(matrix.dtype))
    return [p.astype(matrix.dtype), *matrix[int(starts_with_p) :]]
