"""Studies with gaps, open or disguised, and sound ones that look like them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from sklearn.datasets import load_breast_cancer

from kofdp._base.arrays import Array, Mask
from pipelines.validity.ordinary import Study, _autoregressive, _effects, _unit


def bystanders(rng: Generator, causes: int = 5, n: int = 600) -> Study:
    """Each cause has a null feature that is correlated with it at 0.7."""
    X = rng.normal(size=(n, 2 * causes))
    X[:, causes:] = 0.7 * X[:, :causes] + 0.51**0.5 * X[:, causes:]
    return Study(X, X[:, :causes].sum(axis=1) + rng.normal(size=n), np.arange(2 * causes) >= causes)


def _lacking(study: Study, gaps: Mask, code: float = np.nan, *, everywhere: bool = False) -> Study:
    return replace(study, X=np.where(gaps & (everywhere | ~study.is_null), code, study.X))


def at_random(
    rng: Generator, share: float = 0.25, code: float = np.nan, skewed: str = "", causes: int = 5, n: int = 600
) -> Study:
    """The causes have gaps. `skewed` says whether the "bystanders" or "all" the features are then exponentiated."""
    study = bystanders(rng, causes, n)
    exponentiated = (study.is_null & bool(skewed)) | (skewed == "all")
    study = replace(study, X=np.where(exponentiated, np.exp(study.X), study.X))
    return _lacking(study, rng.random(study.X.shape) < share, code)


def below_detection(rng: Generator) -> Study:
    study = bystanders(rng)
    return _lacking(study, np.quantile(study.X, 0.25, axis=0) > study.X)


def following_y(rng: Generator) -> Study:
    study = bystanders(rng)
    score = _unit(study.y)[:, None] + rng.normal(size=study.X.shape)
    return _lacking(study, score > np.quantile(score, 0.75))


def ordered_by_both(rng: Generator, n: int = 600, sign: float = 1) -> Study:
    """Two causes are measured where `y` is high and the first one's bystander is too; or is low, by the `sign`."""
    study = bystanders(rng, 3, n)
    score = (_unit(study.y) + sign * study.X[:, 3])[:, None] + rng.normal(size=study.X.shape)
    return _lacking(study, (score < -0.5) & (np.arange(6) < 2))


def ordered_covariates(rng: Generator) -> Study:
    """As `ordered_by_both`, with the two causes that have gaps as covariates."""
    study = ordered_by_both(rng, n=3000)
    return Study(study.X[:, 2:], study.y, study.is_null[2:], study.X[:, :2])


def in_covariate(rng: Generator, n: int = 600) -> Study:
    """A covariate lacks its lowest values. Four null features follow it."""
    X, marker = rng.normal(size=(n, 10)), rng.normal(size=(n, 1))
    X[:, 3:7] += marker
    y = 0.4 * X[:, :3].sum(axis=1) + marker[:, 0] + rng.normal(size=n)
    return Study(X, y, np.arange(10) >= 3, np.where(marker < -0.6, np.nan, marker))


def imputed(rng: Generator, fill: Callable[..., Array] = np.nanmean) -> Study:
    study = at_random(rng, causes=10)
    return replace(study, X=np.where(np.isnan(study.X), fill(study.X, axis=0), study.X))


def piled(rng: Generator, kind: str, causes: int = 5) -> Study:
    """The causes' gaps are "zeros" far below the other values, zeros "inside" their range, or "half a limit"."""
    study = bystanders(rng, causes)
    if kind == "half a limit":
        return _lacking(replace(study, X=np.exp(study.X)), study.X < -0.5, np.exp(-0.5) / 2)
    shifted = replace(study, X=study.X + {"zeros": 6, "inside": 0.5}[kind])
    return _lacking(shifted, rng.random(study.X.shape) < 0.2, 0)


def refilled(rng: Generator, how: str) -> Study:
    """A quarter of the causes' values were "carried" forward, "interpolated", or set to the means of four "groups"."""
    study = at_random(rng)
    table = pd.DataFrame(study.X)
    if how == "groups":
        return replace(
            study, X=table.fillna(table.groupby(rng.integers(4, size=600)).transform("mean")).to_numpy()
        )
    return replace(study, X=(table.ffill() if how == "carried" else table.interpolate()).bfill().to_numpy())


def modelled(rng: Generator, imputer: Any, digits: int = 2) -> Study:
    """Values rounded to `digits`, beside skewed bystanders. An `imputer` has predicted a quarter of the causes'."""
    study = at_random(rng, skewed="bystanders")
    return replace(study, X=imputer().fit_transform(study.X.round(digits)))


def filled_by_class(rng: Generator) -> Study:
    """No feature matters, but each class's gaps got its own medians."""
    y, X = rng.random(400) < 0.3, rng.normal(size=(400, 10))
    table = pd.DataFrame(np.where(rng.random(X.shape) < 0.4, np.nan, X))
    return Study(table.fillna(table.groupby(y).transform("median")).to_numpy(), y, np.ones(10, dtype=bool))


def answers(rng: Generator, code: float, share: float) -> Study:
    """On a scale from 1 to 5. A `share` of the causes' answers were lost, and stand as a `code`."""
    study = bystanders(rng)
    X = np.clip(np.round(3 + 1.1 * study.X), 1, 5)
    study = replace(study, X=X, y=X[:, :5].sum(axis=1) + rng.normal(size=600))
    return _lacking(study, rng.random(X.shape) < share, code)


def real_answers(rng: Generator) -> Study:
    """Thirty correlated answers from 0 to 4, none of them lost."""
    study = _effects(rng, np.clip(np.round(1.8 + 1.2 * _autoregressive(rng, 500, 30, 0.6)), 0, 4), 8, 5.5)
    return replace(study, y=study.y + rng.normal(size=500))


def real_heaps(rng: Generator) -> Study:
    """Half of all answers are rounded to tens, and `y` follows them as they stand."""
    X = np.round(40 + 8 * _autoregressive(rng, 500, 20, 0.6))
    study = _effects(rng, np.where(rng.random(X.shape) < 0.5, np.round(X, -1), X), 5, 5)
    return replace(study, y=study.y + rng.normal(size=500))


def real_zeros(rng: Generator) -> Study:
    """Half of all values are 0, and `y` follows the values as they stand."""
    logs = _autoregressive(rng, 500, 30, 0.6)
    study = _effects(rng, np.exp(logs / 2) * (logs > 0), 8, 5.5)
    return replace(study, y=study.y + rng.normal(size=500))


def gaps_everywhere(rng: Generator, real: bool) -> Study:
    """A tenth of all values are missing: among 30 real measurements of tumours, or 400 features in 200 rows."""
    study = (
        _effects(rng, load_breast_cancer().data, 3, 25)
        if real
        else _effects(rng, _autoregressive(rng, 200, 400, 0.6), 8, 10)
    )
    study = replace(study, y=study.y + rng.normal(size=len(study.y)))
    return _lacking(study, rng.random(study.X.shape) < 0.1, everywhere=True)
