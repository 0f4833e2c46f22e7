"""Real designs, whose features are skewed and correlated, with an outcome that is straight or curved.

They are scikit-learn's breast tumours and digits, and the mutations of Rhee et al. (2006) if their folder is given.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from sklearn.datasets import load_breast_cancer, load_digits

from kofdp._base.arrays import Array
from pipelines.validity.ordinary import Study, _mutations, _unit

SHAPES = ("straight", "straight, t(4) noise", "hinges", "counts", "any of a few")
SIGNALS = {"tumours": 3, "digits": 25, "mutations": 25}


@cache
def _design(name: str, folder: Path | None) -> Array:
    if name == "tumours":
        return load_breast_cancer().data
    X = load_digits().data[:800] if name == "digits" or folder is None else _mutations(folder / "PI.csv")
    return X[:, (X > 0).mean(axis=0) > (0.05 if name == "digits" else 0.01)]


def curved_study(rng: Generator, design: str, shape: str, folder: Path | None = None) -> Study:
    """The signals together have the same size however many they are."""
    X, k = _design(design, folder), SIGNALS[design]
    is_null = rng.permutation(X.shape[1]) >= k
    causes, noise = _unit(X[:, ~is_null]), rng.normal(size=len(X))
    weights = rng.choice([-1.0, 1.0], k) * (3 / k) ** 0.5
    if shape == "counts":
        y = rng.poisson(np.exp(1.5 + (0.9 * causes @ weights).clip(-3, 3))).astype(np.float64)
    elif shape == "hinges":
        y = 2 * _unit(np.maximum(causes, 0)) @ weights + noise
    elif shape == "any of a few":
        high = causes > np.quantile(causes, 0.7, axis=0)
        y = sum(3 * few.any(axis=1) for few in np.array_split(high, max(k // 5, 1), axis=1)) + noise
    else:
        y = 3 * causes @ weights + (noise if shape == "straight" else rng.standard_t(4, len(X)) / 2**0.5)
    return Study(X, y, is_null)
