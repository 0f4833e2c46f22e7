"""Checks of callers' arguments. Each error names the argument, the value and what would be accepted."""

from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray


def check_fraction(name: str, value: object, *, zero: bool = False, one: bool = False) -> float:
    """Return `value` as a float between 0 and 1; `zero` and `one` admit the ends."""
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if 0 < x < 1 or (zero and x == 0) or (one and x == 1):
            return x
    interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
    raise ValueError(f"{name} must be a number in {interval}, got {value!r}.")


def check_count(name: str, value: object, *, minimum: int = 0) -> int:
    """Return `value` as a whole number of at least `minimum`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= minimum:
        return int(value)
    raise ValueError(f"{name} must be a whole number of at least {minimum}, got {value!r}.")


def check_jobs(n_jobs: object) -> None:
    """Refuse what joblib would not take as a number of jobs."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None, a number of cores, or -1 for all; got {n_jobs!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_vector(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return `values` as a one-dimensional array of finite floats, which may be empty."""
    try:
        x = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers only: {error}.") from None
    if x.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {x.shape}. Pass a single column.")
    finite = np.isfinite(x)
    if not finite.all():
        i = int(np.argmin(finite))
        what = "NaN" if np.isnan(x[i]) else "infinity"
        raise ValueError(f"{name} contains {what} at index {i}. Remove or replace such entries.")
    return x


def check_pvalues(values: ArrayLike, name: str = "p") -> NDArray[np.float64]:
    """Return `values` as a vector of numbers in [0, 1]."""
    p = check_vector(name, values)
    outside = (p < 0) | (p > 1)
    if outside.any():
        i = int(np.argmax(outside))
        raise ValueError(f"{name} must lie between 0 and 1, but the entry at index {i} is {p[i]:g}.")
    return p


def labels_of(values: object) -> NDArray[np.object_] | None:
    """The labels of a pandas Series whose index is not made of integers, else None."""
    index = getattr(values, "index", None)
    if index is None or callable(index) or index.dtype.kind in "iu":
        return None
    return np.asarray(index, dtype=object)


def shortlist(items: Iterable[object], limit: int = 10) -> str:
    """The first few `items` for a message, with a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest
