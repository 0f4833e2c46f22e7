"""Closed testing, by the shortcut of Goeman, Hemerik and Solari (2021, Lemma 6).

The local test rejects a set of `n` p-values if, for some `i`, its `i`-th smallest is at most the threshold at
which the inequality's bound for `n` nulls equals `i`.
"""

from bisect import bisect_left

import numpy as np
from numpy.typing import ArrayLike

from kofdp._base.arrays import Floats
from kofdp._base.checks import check_choice, check_pvalues, labels_of
from kofdp.bounds.envelope import Envelope
from kofdp.bounds.interpolation import from_formula
from kofdp.topk.inequalities import Inequality, inequalities
from kofdp.topk.path import ON_THRESHOLD, count_tests, set_sizes, sort

CLOSED_METHODS = ("simes", "dkw", "kr")


def closed_envelope(
    p: ArrayLike, delta: float = 0.05, method: str = "simes", *, n_tests: int | None = None
) -> Envelope:
    """The closed-testing envelope for the local test "simes", "dkw" or "kr", in `m log m` time.

    It is nowhere looser than `envelope` with the same method, and rests on the same assumptions. Its `bound`
    gives the closed-testing bound of any set. Its `method` is "closed-" and the name of the local test.
    `n_tests` is as in `envelope`.

    >>> closed_envelope([0.001, 0.012, 0.02, 0.03, 0.6]).max_false
    array([0, 0, 0, 1, 2])
    """
    (part,), delta = inequalities(check_choice("method", method, CLOSED_METHODS), delta)
    order, rising = sort(check_pvalues(p))
    n_nulls = _largest_accepted(part, rising, count_tests(rising, n_tests) - len(rising), delta)
    size, bound = set_sizes(rising), np.clip(_first_rank(part, rising, n_nulls, delta) - 1, 0, n_nulls)
    return Envelope(
        size, from_formula(size, bound), order, f"closed-{method}", delta, len(size), labels_of(p)
    )


def _first_rank(part: Inequality, p: Floats, n: int, delta: float) -> Floats:
    """For each p-value, the lowest rank at which it makes the local test reject a set of `n`."""
    with np.errstate(over="ignore"):
        return np.ceil(part.below(p, n, delta) * (1 - ON_THRESHOLD))


def _largest_accepted(part: Inequality, rising: Floats, unlisted: int, delta: float) -> int:
    """The size of the largest set that the local test does not reject.

    Of all sets of one size, the largest p-values are the hardest to reject. Once they are rejected they stay
    so as smaller ones join, since the threshold of rank `i + 1` in `n + 1` is at least that of rank `i` in
    `n`. So bisection finds the size. The `unlisted` p-values are 1: they are in each such set, and reject none.
    """

    def rejected(n: int) -> bool:
        return bool((_first_rank(part, rising[-n:], n + unlisted, delta) <= np.arange(1, n + 1)).any())

    return unlisted + bisect_left(range(1, len(rising) + 1), True, key=rejected)
