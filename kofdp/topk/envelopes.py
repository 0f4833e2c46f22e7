"""Envelopes for the sets of smallest p-values, and bounds on the number of nulls."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from kofdp._base.arrays import Floats
from kofdp._base.checks import check_pvalues, labels_of
from kofdp.bounds.envelope import Envelope
from kofdp.bounds.interpolation import from_formula
from kofdp.topk.inequalities import Inequality, inequalities
from kofdp.topk.path import count_tests, set_sizes, sort

# Formulas run on pieces of this length, so that their temporary arrays stay in the processor's cache.
_PIECE = 2**14

# Between two p-values the count above t is constant, and most bounds on the number of nulls are least at the
# left end. Wellner's is infinite at 0 and first falls, so these thresholds are tried as well.
_EXTRA_THRESHOLDS = np.append(0.0, np.geomspace(1e-16, 0.5, 1000))


def envelope(
    p: ArrayLike,
    delta: float = 0.05,
    method: str = "hybrid",
    adaptive: bool = True,
    interpolate: bool = True,
    *,
    n_tests: int | None = None,
) -> Envelope:
    """Bounds on the false discoveries among the `k` smallest p-values, true for every `k` at once.

    The null p-values must be independent, and each uniform or conservative. Only "simes" also holds under
    positive regression dependence. The other p-values may be anything.

    Parameters
    ----------
    p
        The p-values, in any order. The labels of a pandas Series become the envelope's names. A 0 is taken at its word,
        so compute permutation p-values as `(1 + count) / (1 + permutations)`. One on a threshold, within a relative
        2e-15, counts as below it.
    delta
        The chance that the envelope fails anywhere. At most 0.31 for "kr", and 0.62 for "hybrid".
    method
        "simes", "dkw", "kr", "wellner", or "hybrid", which is the smaller of "kr" and "wellner" at `delta /
        2`. Choose it before seeing the bounds.
    adaptive
        Put the method's own `null_count` in place of the number of tests. This costs no confidence.
    interpolate
        Round down to whole discoveries, and let each set keep the true discoveries certified in smaller ones.
        Without it the result is the real-valued formula of Meah, Blanchard and Roquain.
    n_tests
        How many tests were made, if `p` lists only some, such as those that passed a threshold. The rest count
        as p-values of 1. They get no entry in the envelope.

    Returns
    -------
    An envelope with an entry for each `k`. Tied p-values enter together, so their entries are equal.

    Examples
    --------
    >>> result = envelope([0.001, 0.7, 0.0002, 0.001, 0.2], method="simes")
    >>> result.size, result.max_false
    (array([1, 3, 3, 4, 5]), array([0, 0, 0, 1, 2]))
    """
    order, rising = sort(check_pvalues(p))
    size = set_sizes(rising)
    bound = nulls_below(rising, rising, count_tests(rising, n_tests), delta, method, adaptive)
    max_false = from_formula(size, bound, interpolate)
    return Envelope(size, max_false, order, method, float(delta), len(size), labels_of(p))


def null_count(
    p: ArrayLike, delta: float = 0.05, method: str = "dkw", *, n_tests: int | None = None
) -> float:
    """An upper bound on the number of true nulls, which holds with probability at least `1 - delta`.

    It is a real number, at most the number of tests. The parameters and assumptions are those of `envelope`.

    >>> p = np.append(np.full(800, 1e-4), np.linspace(0.005, 1, 200))
    >>> round(null_count(p), 1)
    218.1
    """
    parts, share = inequalities(method, delta)
    rising = np.sort(check_pvalues(p))
    return min(_total(part, rising, count_tests(rising, n_tests), share) for part in parts)


def nulls_below(t: Floats, rising: Floats, m: int, delta: float, method: str, adaptive: bool) -> Floats:
    """The bound on the null p-values at or below each threshold in `t`, given the least of `m`, sorted."""
    parts, share = inequalities(method, delta)
    bound = np.full(len(t), np.inf)
    for part in parts:
        n = _total(part, rising, m, share) if adaptive else m
        for piece in _pieces(len(t)):
            with np.errstate(over="ignore"):
                np.minimum(bound[piece], part.below(t[piece], n, share), out=bound[piece])
    return bound


def _total(part: Inequality, rising: Floats, m: int, delta: float) -> float:
    """The least of an inequality's bounds on the number of nulls, over all thresholds."""
    with np.errstate(over="ignore"):
        bounds = [part.total(t, above, delta).min() for t, above in _counts_above(rising, m)]
    return float(min(m, *bounds))


def _counts_above(rising: Floats, m: int) -> Iterator[tuple[Floats, Floats]]:
    """Thresholds, with the number of p-values above each.

    Among tied p-values only the last gets the true number. The others get more, so they never give the least.
    """
    yield _EXTRA_THRESHOLDS, (m - np.searchsorted(rising, _EXTRA_THRESHOLDS, side="right")).astype(np.float64)
    for piece in _pieces(len(rising)):
        t = rising[piece]
        yield t, m - 1 - piece.start - np.arange(len(t), dtype=np.float64)


def _pieces(length: int) -> Iterator[slice]:
    return (slice(start, start + _PIECE) for start in range(0, length, _PIECE))
