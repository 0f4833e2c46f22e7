"""Knockoffs from a caller's own sampler or from knockpy."""

import copy
import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import clone

from kofdp._base.arrays import Array, Indices
from kofdp._base.seeds import seeded_numpy
from kofdp.design.columns.usable import Usable


def knockpy_class(thing: Any, name: str) -> bool:
    """Whether `thing` is an instance of knockpy's class `name`. This does not import knockpy."""
    return any(c.__name__ == name and c.__module__.startswith("knockpy") for c in type(thing).__mro__)


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Seed the generators that knockpy draws from: NumPy's, and the C library's, which cannot be restored."""
    with seeded_numpy(int(rng.integers(2**32))):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).srand(int(rng.integers(2**31)))
        yield


def is_sampler(thing: Any) -> bool:
    """Whether `thing` has `fit` and `sample`, is a knockpy sampler, or may build one from `X`."""
    return hasattr(thing, "sample_knockoffs") or _has_fit_and_sample(thing) or callable(thing)


def _has_fit_and_sample(thing: Any) -> bool:
    return hasattr(thing, "fit") and hasattr(thing, "sample") and not isinstance(thing, type)


class PluginSampler:
    """The knockoffs that `sampler` makes of a whole table, for its `usable` columns, which lie in `groups`."""

    def __init__(self, sampler: Any, usable: Usable, groups: Indices, rng: np.random.Generator) -> None:
        X, columns = usable.table.values, usable.columns
        self.features, self._X, self._columns = usable.features, X, columns
        if _has_fit_and_sample(sampler):
            self._sampler = clone(sampler, safe=False)
            self._sampler.fit(X.copy())
        else:
            with seeded_globals(rng):
                self._sampler = sampler(X.copy()) if callable(sampler) else sampler
            _check_knockpy(self._sampler, X)
        self.name = type(self._sampler).__name__
        own = np.asarray(getattr(self._sampler, "groups", None))
        if own.shape == X.shape[1:]:
            labels = own[columns].tolist()
            if len(set(zip(labels, groups.tolist(), strict=True))) > len(set(labels)):
                raise ValueError(f"{self.name} makes group knockoffs. Give the selector the same groups.")

    def sample(self, rng: np.random.Generator) -> Array:
        """Knockoffs on the features' scale."""
        if _has_fit_and_sample(self._sampler):
            drawn = self._sampler.sample(int(rng.integers(2**32)))
        else:
            with seeded_globals(rng):
                drawn = copy.deepcopy(self._sampler).sample_knockoffs()
        knockoffs = np.asarray(drawn, dtype=np.float64)
        if knockoffs.shape != self._X.shape or not np.isfinite(knockoffs).all():
            raise ValueError(
                f"{self.name} must return finite knockoffs of shape {self._X.shape}, got shape {knockoffs.shape}."
            )
        return knockoffs[:, self._columns] / self.features.scale


def _check_knockpy(sampler: Any, X: Array) -> None:
    if not hasattr(sampler, "sample_knockoffs"):
        raise ValueError(f"A callable given as knockoffs must return a knockpy sampler, got {type(sampler)}.")
    if knockpy_class(sampler, "FXSampler"):
        raise ValueError("knockpy's fixed-X knockoffs ignore the intercept. Use knockoffs='fixed-x'.")
    own = np.asarray(getattr(sampler, "X", X))
    if own.shape == X.shape and knockpy_class(sampler, "MetropolizedKnockoffSampler"):
        own = own[:, sampler.inv_order]
    if own.shape != X.shape or not np.allclose(own, X, rtol=1e-5, atol=1e-6):
        raise ValueError(
            "This knockpy sampler was built for another X. Pass a function that builds it, "
            "such as functools.partial(GaussianSampler, Sigma=Sigma), so that each fit makes its own."
        )
