"""Spending sequences: the share `gamma[k]` of a reward that LORD spends `k` tests after earning it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import zeta

from kofdp._base.checks import check_vector

Gamma = ArrayLike | Callable[[Any], Any] | None

_DEFAULT_EXPONENT = 1.6
_SUM_SLACK = 1e-12  # a sequence divided by its own sum may add up to just over 1


class Spending:
    """A checked spending sequence: the default, a finite array followed by zeros, or a function of `k`."""

    def __init__(self, gamma: Gamma) -> None:
        self.function = gamma if callable(gamma) else None
        self.array = None if gamma is None or callable(gamma) else check_vector("gamma", gamma).copy()
        self._terms = np.zeros(1)
        if self.array is not None:
            if len(self.array) == 0:
                raise ValueError("gamma is empty. Pass at least one term, or None for the default.")
            self._extend(self.array)

    def terms(self, count: int) -> NDArray[np.float64]:
        """`gamma[0], ..., gamma[count - 1]`, where `gamma[0]` is 0. A function is evaluated once a term."""
        known = len(self._terms)
        if known < count:
            self._extend(self._evaluate(np.arange(known, count, dtype=np.float64)))
        return self._terms[:count]

    def _evaluate(self, k: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.array is not None:
            return np.zeros(len(k))
        if self.function is None:
            return k**-_DEFAULT_EXPONENT / zeta(_DEFAULT_EXPONENT)
        return _call(self.function, k)

    def _extend(self, more: NDArray[np.float64]) -> None:
        terms = np.concatenate((self._terms, more))
        if not terms.min() >= 0:
            k = int(np.argmin(terms >= 0))
            raise ValueError(
                f"gamma must be a non-negative number at every k, but is {terms[k]:g} at k = {k}."
            )
        if (total := terms.sum()) > 1 + _SUM_SLACK:
            raise ValueError(
                f"gamma must sum to at most 1, but its first {len(terms) - 1} terms sum to {total:.13g}. "
                "Divide it by its sum. For a fixed number of tests, pass an array of that length."
            )
        self._terms = terms


def _call(function: Callable[[Any], Any], k: NDArray[np.float64]) -> NDArray[np.float64]:
    """`function` at each `k`: in one call if it takes arrays, else one whole number at a time."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(k.copy()), dtype=np.float64)
        if values.shape == k.shape:
            return values
    except (TypeError, ValueError, IndexError):
        pass
    try:
        return np.array([float(function(one)) for one in k.astype(np.int64).tolist()])
    except (TypeError, ValueError, LookupError, ArithmeticError) as error:
        raise ValueError(
            f"gamma must give a number for every k = 1, 2, ..., but raised {error!r}. "
            "For a fixed number of tests, pass an array of that length."
        ) from error
