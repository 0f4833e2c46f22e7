"""Studies that break the textbook assumptions as users' data do.

Studies of HIV mutations (Rhee et al., 2006) need the folder of their tables.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal

from kofdp._base.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Study:
    X: Any
    y: Array
    is_null: Mask
    covariates: Any = None
    clusters: Indices | None = None


def _unit(A: Array) -> Array:
    return (A - A.mean(axis=0)) / np.maximum(A.std(axis=0), 1e-12)


def _autoregressive(rng: Generator, n: int, p: int, rho: float) -> Array:
    shocks = rng.normal(size=(n, p))
    shocks[:, 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)


def _effects(rng: Generator, X: Array, signals: int, amplitude: float, positive: bool = False) -> Study:
    """A `y` without noise. Alone, each of the `signals` would have the z-score `amplitude` against unit noise."""
    coef = np.zeros(X.shape[1])
    coef[rng.choice(len(coef), signals, replace=False)] = 1 if positive else rng.choice([-1, 1], signals)
    return Study(X, _unit(X) @ coef * amplitude / np.sqrt(len(X)), coef == 0)


def _multiplied(rng: Generator, study: Study, covariate: Array, effect: float) -> Study:
    log_y = effect * covariate + (study.y.clip(-3, 3) + rng.normal(size=len(covariate))) / 2
    return replace(study, y=np.exp(log_y), covariates=covariate)


@cache
def _mutations(path: Path) -> Array:
    table = pd.read_csv(path).filter(regex=r"^P\d").to_numpy(dtype=np.float64)
    return np.unique(table[:, table.sum(axis=0) >= 3], axis=1)


def mutation_load(
    rng: Generator, folder: Path, drugs: str = "PI", effect: float = 0.8, signals: int = 20
) -> Study:
    """100 real mutations, and a fold change that the number of other mutations multiplies."""
    tested, others = np.hsplit(rng.permutation(_mutations(folder / f"{drugs}.csv"), axis=1), [100])
    return _multiplied(rng, _effects(rng, tested, signals, 5), _unit(others.sum(axis=1)), effect)


def read_depth(rng: Generator, signals: int = 15, amplitude: float = 5) -> Study:
    """Counts that rise with the depth of sequencing, each at its own rate. The depth multiplies y."""
    depth = rng.normal(size=500)
    log_rates = 1 + 0.6 * _autoregressive(rng, 500, 80, 0.3) + depth[:, None] * rng.uniform(0, 1.2, 80)
    counts = rng.poisson(np.exp(log_rates)).astype(np.float64)
    return _multiplied(rng, _effects(rng, counts, signals, amplitude), depth, 0.8)


def sites(
    rng: Generator, count: int = 2, ratio: float = 2, coding: str = "category", signals: int = 20
) -> Study:
    """Binary features that are commoner at the sites where the noise is up to `ratio` times as large."""
    site = rng.integers(count, size=600)
    grade = rng.permutation(count)[site] / (count - 1)
    study = _effects(rng, 1.0 * (rng.random((600, 100)) < 0.03 + 0.22 * grade[:, None]), signals, 6)
    codings = {"category": pd.Categorical(site), "numbers": site, "one-hot": np.eye(count)[site]}
    y = study.y + grade * (coding in codings) + rng.normal(size=600) * ratio ** (grade - 1)
    return replace(study, y=y, covariates=codings.get(coding))


def prevalence(rng: Generator) -> Study:
    """Two classes. Cases are rare at the site where the features vary least."""
    site = rng.integers(2, size=600)
    study = _effects(rng, _autoregressive(rng, 600, 60, 0.3) * (0.4 + site[:, None]), 15, 12)
    return replace(study, y=study.y + 3 * (site - 1) > rng.logistic(size=600), covariates=site)


def widening(rng: Generator) -> Study:
    """The features and the noise both spread out with age."""
    age = rng.uniform(20, 80, 500)
    study = _effects(rng, _autoregressive(rng, 500, 80, 0.3) * age[:, None] ** 1.5, 20, 6)
    return replace(study, y=study.y + rng.normal(size=500) * (age / 60) ** 1.5, covariates=age)


def skewed_features(
    rng: Generator, n: int = 1000, p: int = 60, shape: Callable[[Array], Array] = np.exp, signals: int = 15
) -> Study:
    """y is linear in skewed features, and its noise is skewed too."""
    study = _effects(rng, shape(_autoregressive(rng, n, p, 0.7)), signals, 25, positive=True)
    return replace(study, y=study.y + rng.exponential(size=n))


def raw_abundances(
    rng: Generator,
    n: int = 600,
    p: int = 60,
    amplitude: float = 8,
    floor: float = 0,
    signals: int = 15,
    rho: float = 0.6,
) -> Study:
    """y is linear in the logarithms of the features. Abundances under the `floor` read as zero."""
    abundances = np.exp(_autoregressive(rng, n, p, rho))
    study = _effects(rng, np.log(np.maximum(abundances, floor)), signals, amplitude)
    return replace(study, X=abundances * (abundances > floor), y=study.y + rng.normal(size=n))


def curved_age(
    rng: Generator, curve: Callable[[Array], Array] = np.square, size: float = 0.5, signals: int = 20
) -> Study:
    """y and a third of the features follow one curve in age."""
    age = rng.uniform(20, 80, 500)
    bend, loadings = _unit(curve(_unit(age))), rng.normal(0, 0.3, 100) * (rng.random(100) < 1 / 3)
    study = _effects(rng, _autoregressive(rng, 500, 100, 0.3) + bend[:, None] * loadings, signals, 5)
    return replace(study, y=study.y + size * bend + age / 50 + rng.normal(size=500), covariates=age)


def visits(
    rng: Generator,
    size: int | None = 4,
    shared: float = 0.7,
    signals: int = 20,
    amplitude: float = 5,
    n: int = 400,
) -> Study:
    """Clusters that hold a part `shared` of the features' variance and half of the noise's.

    With no `size`, they are of unequal sizes and their rows are in no order.
    """
    labels = np.arange(n) // size if size else rng.choice(n // 4, n, p=rng.dirichlet(np.ones(n // 4)))
    between, within = _autoregressive(rng, n, 100, 0.3)[labels], _autoregressive(rng, n, 100, 0.3)
    study = _effects(rng, np.sqrt(shared) * between + np.sqrt(1 - shared) * within, signals, amplitude)
    noise = (rng.normal(size=n)[labels] + rng.normal(size=n)) / np.sqrt(2)
    return replace(study, y=study.y + noise, clusters=labels)


def _two_classes(study_of: Callable[[Generator], Study], rng: Generator) -> Study:
    study = study_of(rng)
    return replace(study, y=study.y > np.median(study.y))


def _censored(study_of: Callable[[Generator], Study], rng: Generator) -> Study:
    study = study_of(rng)
    times, ends = rng.exponential(np.exp(-study.y)), rng.exponential(2, len(study.y))
    return replace(study, y=np.rec.fromarrays([times <= ends, np.minimum(times, ends)]))


#: These take the folder of the HIV tables.
REAL: dict[str, Callable[..., Study]] = {
    "mutation load": mutation_load,
    "mutation load, NRTI": partial(mutation_load, drugs="NRTI"),
    "mutation load, NNRTI, weaker load": partial(mutation_load, drugs="NNRTI", effect=0.4),
}
SIMULATED: dict[str, Callable[[Generator], Study]] = {
    "read depth": read_depth,
    "read depth, 4 signals": partial(read_depth, signals=4, amplitude=9),
    "sites": sites,
    "sites, 6 as numbers": partial(sites, count=6, ratio=3, coding="numbers"),
    "sites, 15 as one-hot": partial(sites, count=15, ratio=4, coding="one-hot"),
    "sites, not recorded": partial(sites, coding="none"),
    "sites, 4 signals": partial(sites, signals=4),
    "sites, two classes": prevalence,
    "spread that grows with age": widening,
    "skewed features": skewed_features,
    "skewed features, 200 rows by 150": partial(skewed_features, n=200, p=150),
    "skewed features, heavy tails": partial(skewed_features, shape=lambda z: np.sinh(1.5 * z)),
    "raw abundances": raw_abundances,
    "raw abundances, half of them zero": partial(raw_abundances, floor=1),
    "raw abundances, two classes": partial(_two_classes, partial(raw_abundances, amplitude=12)),
    "curved age": curved_age,
    "curved age, a wave": partial(curved_age, curve=lambda age: np.sin(4 * age)),
    "curved age, a step": partial(curved_age, curve=lambda age: 1.0 * (age > 0.8), size=1),
    "curved age, two classes": partial(_two_classes, partial(curved_age, size=1)),
    "visits": visits,
    "visits, unequal and shuffled": partial(visits, size=None),
    "visits, cages of 10": partial(visits, size=10, shared=0.3),
    "visits, 160 rows by 100": partial(visits, n=160, signals=15, amplitude=7),
    "visits, two classes": partial(_two_classes, partial(visits, size=None, signals=15, amplitude=10)),
    "visits, survival, 4 signals": partial(_censored, partial(visits, signals=4, amplitude=12)),
}
#: The plain study of each kind. The others are its variants.
PLAIN = ("mutation load", "read depth", "sites", "skewed features", "raw abundances", "curved age", "visits")
