"""Signals planted in simulated and real designs, under straight and curved outcomes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit
from sklearn import datasets

from kofdp._base.arrays import Array
from pipelines.validity.ordinary import Study, _autoregressive, _effects, _mutations, _unit

BUNDLED = ("breast_cancer", "wine", "diabetes")
PUBLIC = ("Alzheimer's", "labour", "HIV")
WIDE = ("labour", "breast", "leukemia", "mice")
_PATHS = {
    "Alzheimer's": "clinical/alzheimers.csv",
    "labour": "omics/labour_proteins.csv.gz",
    "breast": "clinical/breast_survival.csv.gz",
    "leukemia": "omics/leukemia.csv.gz",
}

_CURVES: dict[str, Callable[[Array], Array]] = {
    "hinges": lambda A: np.maximum(A, 0),
    "squares": lambda A: (A + 1) ** 2,
    "logarithms": lambda A: np.log(A - A.min(axis=0) + 0.1),
    "steps": lambda A: 1.0 * (np.median(A, axis=0) < A),
    "products": lambda A: A * np.roll(A, 1, axis=1) + A,
}
_LINKS: dict[str, Callable[[Generator, Array], Array]] = {
    "Gaussian": lambda rng, mean: mean + rng.normal(size=len(mean)),
    "t(4) noise": lambda rng, mean: mean + rng.standard_t(4, len(mean)) / 2**0.5,
    "skewed": lambda rng, mean: mean + rng.exponential(size=len(mean)),
    "two classes": lambda rng, mean: 2 * mean > rng.logistic(size=len(mean)),
    "counts": lambda rng, mean: 1.0 * rng.poisson(np.exp(1.5 + (0.6 * mean).clip(-3, 3))),
    "a ceiling": lambda rng, mean: 6 * expit(mean) + rng.normal(size=len(mean)) / 2,
}
OUTCOMES = (*_LINKS, *_CURVES)


@cache
def real_design(name: str, folder: Path | None) -> Array:
    """One of scikit-learn's tables, or of the public data sets in `folder`."""
    if name in BUNDLED or folder is None:
        return getattr(datasets, f"load_{name}")().data
    if name == "HIV":
        return _mutations(folder / "hiv/PI.csv")
    if name == "mice":
        from bed_reader import open_bed

        X = open_bed(folder / "mice/mice.bed").read(np.s_[:900, :3000:3], dtype="float64")
        X = np.where(np.isnan(X), np.nanmean(X, axis=0), X)
        return X[:, np.abs(np.triu(np.corrcoef(X.T), 1)).max(axis=0) < 0.98]
    table = pd.read_csv(folder / _PATHS[name]).drop(columns=["time", "status", "treat"], errors="ignore")
    return table.select_dtypes("number").to_numpy(dtype=np.float64)


def planted(rng: Generator, X: Array, outcome: str, size: float, signals: int = 3) -> Study:
    """Each signal, or its curve, adds `size` standard deviations of the noise."""
    is_null = rng.permutation(X.shape[1]) >= signals
    causes = _CURVES.get(outcome, lambda A: A)(_unit(X[:, ~is_null]))
    mean = size * _unit(causes) @ rng.choice([-1.0, 1.0], signals)
    return Study(X, _LINKS.get(outcome, _LINKS["Gaussian"])(rng, mean), is_null)


def sparse(rng: Generator, n: int, p: int, signals: int, amplitude: float, rho: float = 0.5) -> Study:
    """A linear model on autoregressive features."""
    study = _effects(rng, _autoregressive(rng, n, p, rho), signals, amplitude)
    return replace(study, y=study.y + rng.normal(size=n))


def mixed(rng: Generator, X: Array, signals: int, mean: float) -> Study:
    """A few strong signals and many weak ones: their sizes are exponential, with this `mean` in standard errors."""
    sizes = rng.permutation(np.append(rng.laplace(0, mean, signals), np.zeros(X.shape[1] - signals)))
    return Study(X, _unit(X) @ sizes / len(X) ** 0.5 + rng.normal(size=len(X)), sizes == 0)


def in_wide_design(rng: Generator, name: str, folder: Path | None, dense: bool) -> Study:
    """Up to 600 columns of a real design, with 40 mixed signals or else 3 of 8 standard errors."""
    X = real_design(name, folder)
    X = X[:, np.sort(rng.permutation(X.shape[1])[:600])]
    return mixed(rng, X, 40, 5) if dense else planted(rng, X, "Gaussian", 8 / len(X) ** 0.5)


def any_of_three(rng: Generator, X: Array) -> Study:
    """Any one of three common indicators has the whole effect."""
    X = X[:, X.mean(axis=0) > 0.03]
    causes = rng.choice(np.flatnonzero(X.mean(axis=0) > 0.15), 3, replace=False)
    y = 3 * X[:, causes].any(axis=1) + rng.normal(size=len(X))
    return Study(X, y, np.isin(np.arange(X.shape[1]), causes, invert=True))


def shared_factor(rng: Generator, n: int, p: int, signals: int) -> Study:
    """Weak signals of one sign, among features that are all correlated by 0.5."""
    X = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) / 2**0.5
    return Study(X, 0.15 * X[:, :signals].sum(axis=1) + rng.normal(size=n), np.arange(p) >= signals)
