"""Simulated tables for `pipelines.validity.association`: rare, skewed, gappy and unevenly sequenced features."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from kofdp._base.arrays import Array

Rng = np.random.Generator
FEATURES, REAL = 300, 15


@dataclass(frozen=True)
class Study:
    """Features `X`, of which the first `n_real` are real. `parameters` are the selector's.

    Any shifts follow `signal`, by default `y`, and are `strength` standard errors large. The others have equal means,
    but the last `n_reshaped` are known to differ in shape.
    """

    X: Any
    y: Array
    covariates: Any = None
    clusters: Array | None = None
    signal: Array | None = None
    strength: float = 5
    n_real: int = 0
    n_reshaped: int = 0
    entry: Array | None = None
    strata: Array | None = None
    parameters: dict[str, Any] = field(default_factory=dict)

    def shifted(self, rng: Rng, count: int = REAL) -> "Study":
        """With a shift, up or down, in the first `count` features."""
        signal, m = stats.zscore(self.y) if self.signal is None else self.signal, self.X.shape[1]
        shifts = rng.choice([-1, 1], m) * (np.arange(m) < count) * self.strength / np.sqrt(len(signal))
        return replace(self, X=self.X + np.outer(signal, shifts), n_real=count)


def _cases(count: int, n: int) -> Array:
    return (np.arange(n) < count) * 1.0


def carriers(rng: Rng, sizes: tuple[int, ...], text: bool = False) -> Study:
    """Mutations in 0.5% to 10% of the rows. The real ones are in half of the first class."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    chances = np.tile(rng.uniform(0.005, 0.1, FEATURES // (5 if text else 1)), (len(y), 1))
    chances[y == 0, : REAL // 3] = 0.5
    X = (rng.random(chances.shape) < chances) * 1.0
    if text:
        X = pd.DataFrame(
            np.array(["none", "missense", "nonsense"])[(X * rng.integers(1, 3, X.shape)).astype(int)]
        )
    return Study(X, y, n_real=REAL // 3)


def carriers_by_age(rng: Rng) -> Study:
    """Cases are rare, and both they and the mutations come with age."""
    age = rng.normal(size=300)
    y = (rng.random(300) < special.expit(age - 2.5)) * 1.0
    chances = np.outer(np.clip(1 + age / 2, 0, None), rng.uniform(0.005, 0.1, FEATURES))
    chances[y == 1, : REAL // 3] = 0.5
    return Study((rng.random(chances.shape) < chances) * 1.0, y, age, n_real=REAL // 3)


def carriers_and_skew(rng: Rng, survival: bool = False) -> Study:
    """Mutations against a log-normal outcome, or against times of which a tenth end in an event."""
    X = (rng.random((200, FEATURES)) < np.r_[0.1, rng.uniform(0.005, 0.1, FEATURES - 1)]) * 1.0
    if not survival:
        return Study(X, np.exp(rng.normal(size=200) + 1.5 * X[:, 0]), n_real=1)
    times = rng.exponential(np.exp(-2.5 * X[:, 0]))
    y = np.column_stack([np.minimum(times, 0.07), times < 0.07])
    return Study(X, y, n_real=1, parameters={"response": "survival"})


def _taxa(rng: Rng, depth: Array, fold: Array | float = 1) -> Array:
    shape = len(depth), FEATURES
    counts = rng.poisson(
        np.exp(rng.normal(1, 1.5, FEATURES)) * depth[:, None] * fold * rng.gamma(0.7, 1 / 0.7, shape)
    )
    return counts * (rng.random(shape) < rng.uniform(0.2, 0.9, FEATURES)) * 1.0


def taxa(rng: Rng, shallow: float = 0, raw: bool = False) -> Study:
    """Sparse counts in 20 cases and 60 controls, over a depth that is `exp(shallow)` times lower in cases."""
    y = _cases(20, 80)
    depth = np.exp(rng.normal(0, 0.5, 80) - shallow * y)
    counts = _taxa(rng, depth, np.exp(2.5 * np.outer(y, np.arange(FEATURES) < REAL)))
    X = counts if raw else counts / depth[:, None]
    return Study(X, y, n_real=REAL)


def taxa_by_time(rng: Rng, survival: bool = True) -> Study:
    """Sparse counts whose depth follows a risk, which also sets the outcome and the real taxa."""
    risk = rng.normal(size=80)
    depth = np.exp(rng.normal(0, 0.3, 80) + 0.6 * risk)
    counts = _taxa(rng, depth, np.exp(1.5 * np.outer(risk, np.arange(FEATURES) < REAL)))
    if not survival:
        return Study(counts, risk + rng.normal(size=80) / 2, n_real=REAL)
    times = rng.exponential(np.exp(-2 * risk))
    y = np.column_stack([np.minimum(times, 5), times < 5])
    return Study(counts, y, n_real=REAL, parameters={"response": "survival"})


def reads(rng: Rng, form: str) -> Study:
    """Genes in 20 samples and 20 that are three times as deep: in one of four forms."""
    y = _cases(20, 40)
    means = np.outer(np.exp(rng.normal(0, 0.2, 40)) * 3**y, np.exp(rng.normal(2, 2, FEATURES)))
    means[:20, :REAL] *= 3
    counts = rng.poisson(means * rng.gamma(10, 0.1, means.shape)) * 1.0
    X = {
        "counts": counts,
        "logarithms": np.log2(counts + 1).round(2),
        "proportions": (counts.T / counts.sum(1)).T,
        "intensities": counts * rng.lognormal(0, 0.2, counts.shape),
    }
    return Study(X[form], y, n_real=REAL)


def log_normal(rng: Rng, sizes: tuple[int, ...], sigma: tuple[float, float] = (1, 1)) -> Study:
    """All means are 1. In the first class, the logarithms' deviation is drawn from the range `sigma`."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    sigmas = np.where(y[:, None] == 0, rng.uniform(*sigma, FEATURES), 1)
    X = np.exp(sigmas * rng.normal(size=sigmas.shape) - sigmas**2 / 2)
    error = np.sqrt(np.expm1(np.mean(sigma) ** 2) / sizes[0] + np.expm1(1) / sum(sizes[1:]))
    return Study(X, y, signal=(y == 0) * error * len(y) ** 0.5).shifted(rng)


def gammas(rng: Rng, cases: int, n: int = 60) -> Study:
    """The cases have a shape of 0.5, and the controls one of 4."""
    y = _cases(cases, n)
    shape = np.where(y, 0.5, 4)[:, None]
    error = np.sqrt(2 / cases + 0.25 / (n - cases))
    return Study(rng.gamma(shape, 1 / shape, (n, FEATURES)), y, signal=y * error * n**0.5).shifted(rng)


def unequal_zeros(rng: Rng) -> Study:
    """Of three classes, the first has its features in a quarter as many rows, at four times the size."""
    y = np.repeat([0, 1, 2], [25, 37, 38])
    shares = np.where(y == 0, 0.1, 0.4)[:, None]
    X = (rng.random((100, FEATURES)) < shares) * rng.lognormal(0, 0.5, (100, FEATURES)) / shares
    return Study(X, y, signal=8.0 * (y == 0)).shifted(rng)


def opposite_skews(rng: Rng) -> Study:
    y = _cases(20, 40)
    return Study((rng.exponential(size=(40, FEATURES)) - 1) * (2 * y - 1)[:, None], y).shifted(rng)


def unequal_visits(rng: Rng) -> Study:
    """Ten cases gave one log-normal sample, and 30 controls four."""
    who = np.repeat(np.arange(40), [1] * 10 + [4] * 30)
    y = (who < 10) * 1.0
    return Study(np.exp(rng.normal(size=(130, FEATURES))), y, clusters=who, signal=8 * y).shifted(rng)


def multiplied(rng: Rng, classes: bool = True) -> Study:
    """An age moves the outcome, and multiplies log-normal features."""
    age = rng.normal(size=80)
    y = age + rng.normal(size=80)
    X = np.exp(rng.normal(size=(80, FEATURES)) + 0.7 * age[:, None])
    return Study(X, (y > 1) * 1.0 if classes else y, age, strength=25).shifted(rng)


def with_gaps(rng: Rng, design: str = "groups") -> Study:
    """Correlated features that each lack up to 40% of their values, at random unless the `design` says otherwise."""
    X, age = (
        rng.normal(size=(60, FEATURES)) + np.outer(rng.normal(size=60), rng.normal(size=FEATURES) / 2),
        None,
    )
    y, chances, clusters = _cases(15, 60), np.tile(rng.uniform(0, 0.4, FEATURES), (60, 1)), None
    if design == "more in cases":
        chances[y == 1] *= 2
    if design == "visits":
        y, clusters = rng.normal(size=60), np.arange(60) // 4
    if "age" in design:
        age = rng.normal(size=60)
        X, y = X + np.outer(age, rng.normal(size=FEATURES)), age + rng.normal(size=60)
    study = Study(X, y, age, clusters, strength=8).shifted(rng)
    study.X[rng.random(X.shape) < chances] = np.nan
    if age is not None and design == "age with gaps":
        age[rng.random(60) < 0.2] = np.nan
    return study


def late_entry(rng: Rng) -> Study:
    """Deaths by age, in people who joined at 40 to 75. A third of the features rise with the age at entry."""
    entry, X = rng.uniform(40, 75, 300), rng.normal(size=(300, FEATURES))
    X[:, -FEATURES // 3 :] += stats.zscore(entry)[:, None]
    death = 10 * np.log(
        np.exp(entry / 10) + rng.exponential(size=300) * np.exp(7.5 - 0.5 * X[:, :3].sum(axis=1))
    )
    y = np.column_stack([np.minimum(death, entry + 10), death < entry + 10])
    return Study(X, y, n_real=3, entry=entry)


def few_skewed(
    rng: Rng,
    scale: float | None = 1,
    sizes: tuple[int, ...] = (10, 60),
    count: int = FEATURES // 20,
    real: int = REAL,
    adjusted: bool = False,
) -> Study:
    """Normal features, but for the last `count`, whose means are equal too.

    In the first class those are log-normal, times `scale`. With no scale they are gammas, of shape 0.5 there and 4
    elsewhere. If `adjusted`, all follow an age that differs by class, and a sex.
    """
    y, n = np.repeat(np.arange(len(sizes)), sizes), sum(sizes)
    X, first, covariates = rng.normal(size=(n, FEATURES)), y == 0, None
    if scale is None:
        shape = np.where(first, 0.5, 4)[:, None]
        X[:, -count:] = rng.gamma(shape, 1 / shape, (n, count))
    else:
        X[first, -count:] = scale * (np.exp(X[first, -count:]) - np.exp(0.5))
    if adjusted:
        covariates = np.column_stack([rng.normal(size=n) + first / 2, rng.random(n) < 0.5])
        X += covariates @ rng.normal(size=(2, FEATURES)) / 2
    signal = first * 0.875 * n / np.sqrt(sizes[0] * (n - sizes[0]))
    return Study(X, y, covariates, signal=signal, n_reshaped=count).shifted(rng, real)


def products(rng: Rng, curved: bool = False) -> Study:
    """Age, or its square, acts on the outcome and on a third of the features, at one of three sites or in one sex."""
    age, group = rng.normal(size=200), rng.integers(3 if curved else 2, size=200)
    effect = (age**2 if curved else age) * (group == 1) / 2
    X = rng.normal(size=(200, FEATURES)) + np.outer(
        effect, rng.normal(size=FEATURES) * (np.arange(FEATURES) % 3 == 0)
    )
    covariates = pd.DataFrame({"age": age, "group": pd.Categorical(group)})
    noise = rng.normal(size=200)
    return Study(X, effect + noise, covariates, signal=noise).shifted(rng)


def matched(rng: Rng, survival: bool = False) -> Study:
    """Sets of four that differ in their features: with one to three cases, or with a hazard, that follows those."""
    sets, level = np.arange(160) // 4, rng.normal(size=40)
    X = rng.normal(size=(160, FEATURES)) + np.outer(level[sets], rng.normal(size=FEATURES))
    if not survival:
        y = (np.arange(160) % 4 < np.digitize(level, [-0.5, 0.5])[sets] + 1) * 1.0
        return Study(X, y, strata=sets, strength=6).shifted(rng)
    frailty = rng.normal(size=160)
    times = rng.exponential(np.exp(-level[sets] - 2 * frailty))
    y = np.column_stack([np.minimum(times, 5), times < 5])
    return Study(X, y, signal=frailty, strength=10, strata=sets, parameters={"response": "survival"}).shifted(
        rng
    )


def replicated(rng: Rng) -> Study:
    """Twenty samples were each measured three times, and nobody says so."""
    sample = np.arange(60) // 3
    X = rng.normal(size=(20, FEATURES))[sample] + rng.normal(size=(60, FEATURES)) / 3
    return Study(X, (sample < 10) * 1.0, strength=10).shifted(rng)


SIMULATED: dict[str, Callable[[Rng], Study]] = {
    "mutations, 50 and 150": partial(carriers, sizes=(50, 150)),
    "mutations, 15 and 185": partial(carriers, sizes=(15, 185)),
    "mutations, three classes": partial(carriers, sizes=(15, 45, 140)),
    "mutations as categories": partial(carriers, sizes=(15, 185), text=True),
    "mutations, confounded by age": carriers_by_age,
    "mutations, skewed outcome": carriers_and_skew,
    "mutations, few deaths": partial(carriers_and_skew, survival=True),
    "sparse taxa": taxa,
    "sparse taxa, slightly shallow cases": partial(taxa, shallow=0.35),
    "sparse taxa, shallow cases": partial(taxa, shallow=1),
    "sparse taxa, shallow cases, as counts": partial(taxa, shallow=1, raw=True),
    "sparse taxa, depth follows survival": taxa_by_time,
    "sparse taxa, depth follows a measurement": partial(taxa_by_time, survival=False),
    "unequal depth, counts": partial(reads, form="counts"),
    "unequal depth, logarithms": partial(reads, form="logarithms"),
    "unequal depth, proportions": partial(reads, form="proportions"),
    "unequal depth, intensities with zeros": partial(reads, form="intensities"),
    "log-normal, 15 and 45": partial(log_normal, sizes=(15, 45)),
    "log-normal, a little more skewed in the 15": partial(log_normal, sizes=(15, 45), sigma=(1.07, 1.07)),
    "log-normal, more skewed in the 15": partial(log_normal, sizes=(15, 45), sigma=(1.3, 1.3)),
    "log-normal, each with a skew of its own": partial(log_normal, sizes=(15, 45), sigma=(0.5, 1.5)),
    "log-normal, three classes, unequal skew": partial(log_normal, sizes=(10, 25, 25), sigma=(1.3, 1.3)),
    "unequal gammas, 15 and 45": partial(gammas, cases=15),
    "unequal gammas, 30 and 30": partial(gammas, cases=30),
    "unequal shares of zeros, three classes": unequal_zeros,
    "opposite skews": opposite_skews,
    "unequal visits": unequal_visits,
    "age multiplies, two classes": multiplied,
    "age multiplies, continuous": partial(multiplied, classes=False),
    "gaps, 15 and 45": with_gaps,
    "gaps, more in cases": partial(with_gaps, design="more in cases"),
    "gaps, within subjects": partial(with_gaps, design="visits"),
    "gaps, confounded by age": partial(with_gaps, design="age"),
    "gaps, also in the age": partial(with_gaps, design="age with gaps"),
    "late entry": late_entry,
    "skew in a twentieth, 10 and 60": few_skewed,
    "gammas in a twentieth, 10 and 60": partial(few_skewed, scale=None),
    "gammas in a twentieth, with covariates": partial(few_skewed, scale=None, adjusted=True),
    "gammas in a twentieth, none real": partial(few_skewed, scale=None, real=0),
    "gammas in a twentieth, in the 60": partial(few_skewed, scale=None, sizes=(60, 10)),
    "gammas in a fifth": partial(few_skewed, scale=None, count=60),
    "wide skew in a twentieth, 10 and 60": partial(few_skewed, scale=3),
    "wide skew in a twentieth, 20 and 100": partial(few_skewed, scale=3, sizes=(20, 100)),
    "wide skew in a twentieth, 6 and 30": partial(few_skewed, scale=3, sizes=(6, 30)),
    "wide skew in a twentieth, 15 and 15": partial(few_skewed, scale=3, sizes=(15, 15)),
    "wide skew in a twentieth, three classes": partial(few_skewed, scale=3, sizes=(10, 30, 30)),
    "wide skew in five features": partial(few_skewed, scale=3, count=5),
    "age by sex": products,
    "a curve at one site": partial(products, curved=True),
    "matched sets": matched,
    "strata with hazards of their own": partial(matched, survival=True),
    "undeclared replicates": replicated,
}
