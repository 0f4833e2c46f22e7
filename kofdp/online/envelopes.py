"""Bounds on the false discoveries of an online procedure, true at all times at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.arrays import Floats, Mask
from kofdp._base.checks import check_choice, check_count, check_fraction, check_pvalues, labels_of
from kofdp.bounds.envelope import Envelope
from kofdp.bounds.freedman import freedman_bound
from kofdp.bounds.interpolation import from_formula
from kofdp.bounds.kr import kr_bound, kru_bound
from kofdp.online.mixture import mixture_bound

Formula = Callable[[Floats, float], Floats]


def _freedman(spent: Floats, delta: float) -> Floats:
    return spent + freedman_bound(spent, delta)


_FORMULAS: dict[str, Formula] = {
    "kr": kr_bound,
    "kr-u": kru_bound,
    "freedman": _freedman,
    "mixture": mixture_bound,
}
METHODS = tuple(_FORMULAS)


def formula(method: str) -> Formula:
    """The function that bounds the false discoveries, given the sum of the levels and `delta`."""
    return _FORMULAS[check_choice("method", method, METHODS)]


def envelope(
    p: ArrayLike, levels: ArrayLike, delta: float = 0.05, method: str = "mixture", interpolate: bool = True
) -> Envelope:
    """Bounds on the false discoveries among the first `k` tests of a stream, true for every `k` at once.

    Each level must be fixed before its p-value is seen, and each null p-value must be uniform or conservative
    given the decisions before it. Independent p-values are enough. The stream may stop at any time.

    Parameters
    ----------
    p
        The p-values, in their order of arrival. The labels of a pandas Series become the envelope's names.
    levels
        The level of each test, from `lord` or any other procedure. A discovery is a `p` at most its level.
    delta
        The chance that the envelope ever fails.
    method
        "kr", "kr-u", "freedman", or "mixture", which is nowhere looser than "kr-u". Choose it beforehand.
    interpolate
        Round down to whole discoveries, and keep the true discoveries that were certified earlier. Without
        it the result is the real-valued formula.

    Returns
    -------
    An envelope with an entry for each test. Its `size` counts the discoveries so far.

    Examples
    --------
    >>> result = envelope([0.001] * 40 + [0.5] * 10, levels=[0.05] * 50)
    >>> int(result.size[-1]), int(result.max_false[-1])
    (40, 6)
    """
    values, levels = check_pvalues(p), check_pvalues(levels, "levels")
    if len(levels) != len(values):
        raise ValueError(
            f"There are {len(values)} p-values but {len(levels)} levels. Give one for each test."
        )
    delta, rejected = check_fraction("delta", delta), values <= levels
    size = np.cumsum(rejected, dtype=np.int64)
    max_false = from_formula(size, formula(method)(np.cumsum(levels), delta), interpolate)
    return Envelope(size, max_false, np.flatnonzero(rejected), method, delta, len(levels), labels_of(p))


def lord_bound(n_rejections: int, alpha: float, delta: float = 0.05, method: str = "kr-u") -> float:
    """A bound on the FDP of LORD from its number of discoveries alone, true at all times at once.

    This is the closed form of Meah, Blanchard and Roquain, and 0 if there is no discovery. It holds for any
    procedure whose levels never sum to more than `alpha * max(n_rejections, 1)`.

    >>> round(lord_bound(1000, alpha=0.1), 4)
    0.1463
    """
    count = check_count("n_rejections", n_rejections)
    spent = np.array([check_fraction("alpha", alpha) * count])
    max_false = float(formula(method)(spent, check_fraction("delta", delta))[0])
    return min(max_false, count) / max(count, 1)


class RunningBound:
    """The interpolated envelope of a stream that grows, at a cost that does not depend on its past."""

    def __init__(self, delta: float, method: str) -> None:
        self._delta, self._formula = delta, formula(method)
        self._spent = 0.0
        self.n_tests = self.size = self.max_false = 0

    def advance(self, rejected: Mask, levels: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Take in more tests. Return the envelope's `size` and `max_false` at each."""
        # The last entry so far leads the new ones, and brings the true discoveries certified up to it.
        spent = np.cumsum(np.append(self._spent, levels))
        size = np.cumsum(np.append(self.size, rejected), dtype=np.int64)
        bound = self._formula(spent, self._delta)
        bound[0] = self.max_false
        max_false = from_formula(size, bound)
        self._spent, self.size, self.max_false = float(spent[-1]), int(size[-1]), int(max_false[-1])
        self.n_tests += len(levels)
        return size[1:], max_false[1:]
