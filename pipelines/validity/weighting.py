"""Studies that try to break what gives the tests power: pulling outliers in, and weighting the rows of a cluster."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import special

from pipelines.validity.ordinary import Study, _autoregressive


def heavy_tails(rng: Generator, n: int = 500, p: int = 50) -> Study:
    """Ten weak signals in t(3) noise. A strong one makes `y` look Gaussian, so that its ranks are of no use."""
    X, is_null = _autoregressive(rng, n, p, 0.5), np.arange(p) % 5 > 0
    mean = X[:, ~is_null] @ rng.choice([-6, 6], p // 5) / n**0.5 + 2 * X[:, 0]
    return Study(X, mean + rng.standard_t(3, n), is_null)


def uneven_skew(rng: Generator, n: int, by_covariate: bool = False, p: int = 20) -> Study:
    """The noise is skewed, and spreads with the size of a cause or a covariate. Half of the nulls follow that size."""
    X, age = _autoregressive(rng, n, p, 0.3), rng.normal(size=n)
    size = np.abs(age if by_covariate else X[:, 0])
    X[:, p // 2 :] += np.outer(size, rng.uniform(0.5, 1.5, p - p // 2))
    y = 3 * X[:, :3].sum(axis=1) + (0.3 + size) * (rng.exponential(size=n) - 1)
    return Study(X, y, np.arange(p) >= 3, age[:, None] if by_covariate else None)


def prone_subjects(
    rng: Generator,
    subjects: int = 150,
    visits: int = 4,
    spread: float = 2.5,
    scale: str = "plain",
    base: float = 0,
) -> Study:
    """A logistic model in which each subject has its own log odds, with this `spread`. Four of 20 features matter."""
    who, is_null = np.repeat(np.arange(subjects), visits), rng.permutation(20) >= 4
    X = (_autoregressive(rng, subjects, 20, 0.6)[who] + _autoregressive(rng, len(who), 20, 0.6)) / 2**0.5
    X = {"plain": X, "skewed": np.exp(X), "rare": 1.0 * (X > 1.5)}[scale]
    causes = (X[:, ~is_null] - X[:, ~is_null].mean(axis=0)) / np.maximum(X[:, ~is_null].std(axis=0), 0.01)
    log_odds = base + causes @ rng.choice([-0.8, 0.8], 4) + spread * rng.normal(size=subjects)[who]
    return Study(X, rng.random(len(who)) < special.expit(log_odds), is_null, clusters=who)


def frail_subjects(
    rng: Generator, subjects: int = 80, size: int = 5, spread: float = 1.5, censor: float = 0
) -> Study:
    """Proportional hazards, in which each subject has its own log hazard. Two strong and four weak causes among 40.

    A null that is correlated with a strong cause shortens the follow-up, by `censor` on the log scale.
    """
    who = np.repeat(np.arange(subjects), size)
    X = (_autoregressive(rng, subjects, 40, 0.5)[who] + _autoregressive(rng, len(who), 40, 0.5)) / 2**0.5
    coef = np.zeros(40)
    coef[:36:6] = [1, -1, 0.35, -0.35, 0.35, -0.35]
    times = rng.exponential(size=len(who)) * np.exp(-X @ coef - spread * rng.normal(size=subjects)[who])
    ends = rng.exponential(2, len(who)) * np.exp(-censor * X[:, 1])
    return Study(X, np.rec.fromarrays([times <= ends, np.minimum(times, ends)]), coef == 0, clusters=who)


STUDIES: dict[str, Callable[[Generator], Study]] = {
    "outliers: heavy tails": heavy_tails,
    "outliers: uneven skew, 300 rows": partial(uneven_skew, n=300),
    "outliers: uneven skew, 10,000 rows": partial(uneven_skew, n=10_000),
    "outliers: uneven skew by a covariate": partial(uneven_skew, n=3000, by_covariate=True),
    "prone: 150 subjects": prone_subjects,
    "prone: 15 subjects": partial(prone_subjects, subjects=15, visits=40, spread=1.5),
    "prone: skewed features": partial(prone_subjects, subjects=500, spread=1, scale="skewed"),
    "prone: rare features": partial(prone_subjects, scale="rare", base=-1.5),
    "frail: 80 subjects": frail_subjects,
    "frail: 300 pairs, hardly alike": partial(frail_subjects, subjects=300, size=2, spread=0.5),
    "frail: 15 subjects": partial(frail_subjects, subjects=15, size=40, spread=1),
    "frail: a null censors a little": partial(frail_subjects, censor=0.25),
    "frail: a null censors much": partial(frail_subjects, censor=1.5),
}
