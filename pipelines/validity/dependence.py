"""How often undeclared dependence between rows is found, and how often independent rows are taken for dependent.

    python -m pipelines.validity.dependence

`found` is the share of studies in which clusters are found. Among those, `clusters` is their mean number, and `joined`
the share of the pairs of rows of one subject that are in one cluster.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence import read_dependence
from pipelines.harness import Run, parser

Rng = np.random.Generator
Study = tuple[Any, Any, Indices | None]  # X, y and each row's subject


def _chain(rng: Rng, n: int, p: int, rho: float = 0.3) -> Array:
    """Each column follows the one before it."""
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal((n, p + 50)))[:, 50:]


def _outcome(rng: Rng, X: Array, noise: Array, kind: str = "numbers") -> Any:
    """A fifth of the features, and at most 20, have effects of five standard errors."""
    k = min(max(X.shape[1] // 5, 1), 20)
    y = X[:, rng.permutation(X.shape[1])[:k]] @ rng.choice([-5, 5], k) / np.sqrt(len(X)) + noise
    if kind == "survival":
        end = rng.exponential(3, len(y))
        return np.rec.fromarrays([np.exp(y) < end, np.minimum(np.exp(y), end)])
    return y > 0 if kind == "classes" else y


def independent(rng: Rng, n: int = 400, p: int = 50, order: str = "", kind: str = "numbers") -> Study:
    X = _chain(rng, n, p, 0.7)
    y = _outcome(rng, X, rng.standard_normal(n) + X[:, 0] ** 2 * (order == "feature"), kind)
    rows = np.argsort({"": np.arange(n), "y": y, "feature": X[:, 0]}[order], kind="stable")
    return X[rows], y[rows], None


def sites(rng: Rng, count: int = 5, column: bool = False) -> Study:
    site = np.sort(rng.integers(count, size=400))
    X = _chain(rng, 400, 30) + rng.standard_normal((count, 30))[site]
    y = _outcome(rng, X, rng.standard_normal(400) + rng.standard_normal(count)[site])
    return pd.DataFrame(X).assign(site=site.astype(str)) if column else X, y, None


def few_values(rng: Rng, p: int = 10) -> Study:
    """Many rows are equal by chance, and the outcome is not linear."""
    X = (_chain(rng, 600, p, 0.7) > 0.8) * 1.0
    return X, X[:, :3].max(axis=1) + 0.5 * rng.standard_normal(600) > 0.5, None


def curved_in_age(rng: Rng) -> Study:
    age = rng.integers(20, 80, 600)
    bend = np.cos(age / 10)
    X = np.c_[age, _chain(rng, 600, 10) + np.outer(bend, rng.standard_normal(10))]
    return X, np.sin(age / 10) + rng.standard_normal(600), None


def visits(
    rng: Rng,
    kind: str = "numbers",
    p: int = 100,
    alike: float = 0.7,
    shared: float = 0.5,
    unequal: bool = False,
    order: str = "",
) -> Study:
    """100 subjects, who have the shares `alike` of the features' variance and `shared` of the noise."""
    who = np.repeat(np.arange(100), rng.integers(1, 8, 100) if unequal else 4)
    X = np.sqrt(alike) * _chain(rng, 100, p)[who] + np.sqrt(1 - alike) * _chain(rng, len(who), p)
    noise = np.sqrt(shared) * rng.standard_normal(100)[who] + np.sqrt(1 - shared) * rng.standard_normal(
        len(who)
    )
    y, rows = _outcome(rng, X, noise, kind), rng.permutation(len(who)) if order else np.arange(len(who))
    X = np.c_[X, who] if order == "column" else X
    return X[rows], y[rows], who[rows]


def replicates(rng: Rng, shuffled: bool = False, noise: float = 0.3, count: int = 12, p: int = 300) -> Study:
    """Samples of two classes that do not differ, each measured three times."""
    who = np.repeat(np.arange(count), 3)
    who = rng.permutation(who) if shuffled else who
    return _chain(rng, count, p)[who] + noise * rng.standard_normal((len(who), p)), who < count // 2, who


def resampled(rng: Rng) -> Study:
    X, y, _ = independent(rng, 300, 6)
    who = rng.integers(300, size=300)
    return X[who], y[who], who


def series(rng: Rng, memory: float = 0.7, p: int = 20) -> Study:
    X = _chain(rng, p, 500, memory).T
    return X, _outcome(rng, X, _chain(rng, 1, 500, memory)[0]), None


def drift(rng: Rng) -> Study:
    time = np.linspace(-1, 1, 400)
    X = _chain(rng, 400, 20) + np.outer(time, rng.standard_normal(20))
    return X, _outcome(rng, X, time + rng.standard_normal(400)), None


SOUND: dict[str, Callable[[Rng], Study]] = {
    "independent rows": independent,
    "40 rows by 1,000, sorted by class": partial(independent, n=40, p=1000, order="y", kind="classes"),
    "sorted by y": partial(independent, p=5, order="y"),
    "sorted by a feature": partial(independent, p=5, order="feature"),
    "eight sites, in a column": partial(sites, count=8, column=True),
    "ten binary features": few_values,
    "curved in age": curved_in_age,
    "visits with independent noise": partial(visits, shared=0),
    "visits with independent features": partial(visits, alike=0),
}
DEPENDENT: dict[str, Callable[[Rng], Study]] = {
    "visits": visits,
    "visits, two classes": partial(visits, kind="classes"),
    "visits, survival": partial(visits, kind="survival"),
    "1 to 7 visits": partial(visits, unequal=True),
    "visits, 8 features": partial(visits, p=8),
    "visits, 1,000 features": partial(visits, p=1000),
    "visits, less alike": partial(visits, alike=0.3),
    "shuffled visits": partial(visits, order="shuffled"),
    "shuffled visits, less alike, numbered": partial(visits, alike=0.3, order="column"),
    "12 samples in triplicate": replicates,
    "the same, shuffled": partial(replicates, shuffled=True),
    "rows drawn with replacement": resampled,
    "a series": series,
    "a series, 3 features": partial(series, p=3),
}
STRETCHED: dict[str, Callable[[Rng], Study]] = {"five sites, in no column": sites, "a drift": drift}


def examine(study: Callable[[Rng], Study], rng: Rng) -> dict[str, float]:
    X, y, who = study(rng)
    found = read_dependence(X, y)
    if (clusters := found.clusters) is None:
        return {"found": bool(found.findings)}
    row = {"found": 1, "clusters": clusters.max() + 1}
    if who is not None:
        together = np.triu(who[:, None] == who, 1)
        row["joined"] = (clusters[:, None] == clusters)[together].mean()
    return row


def main(argv: list[str] | None = None) -> None:
    run = Run.of(parser(__doc__).parse_args(argv))
    count = 2 if run.quick else 300
    means = {
        name: pd.DataFrame(examine(study, np.random.default_rng([k, r])) for r in range(count)).mean()
        for k, (name, study) in enumerate((SOUND | DEPENDENT | STRETCHED).items())
    }
    table = pd.DataFrame(means).T.rename_axis("study").reset_index()
    run.save("validity-dependence", table)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
