"""Measure how often the association envelope misses, on real expression and on simulated tables.

python -m pipelines.validity.association DATA [--quick] [--match TEXT] [--studies N]

DATA is the folder of public data sets. A study takes a random share of the genes of Golub et al. (leukemia) or Bahr et
al. (COPD), with their correlations and their skew, and shuffles the samples; or it is one of `association_tables`
or `association_repairs`.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from kofdp import AssociationSelector
from kofdp._base.arrays import Array
from pipelines.harness import Run, grid, parser, run_imported
from pipelines.validity.__main__ import miss_rate
from pipelines.validity.association_repairs import FAULTY, SOUND
from pipelines.validity.association_tables import SIMULATED, Rng, Study
from pipelines.validity.envelopes import misses

GENES, SHIFTED, PERMUTATIONS = 1000, 100, 199
TABLES = SIMULATED | FAULTY | SOUND


@cache
def expression(data: str, name: str) -> Array:
    """Samples by genes, standardised."""
    folder = Path(data, "omics")
    if name == "copd":
        table = pd.read_csv(folder / "copd_expression.csv.gz", index_col=0).T
    else:
        table = pd.read_csv(folder / "leukemia.csv.gz").drop(columns="target")
    return stats.zscore(table.to_numpy(dtype=np.float64))


def groups(X: Array, rng: Rng, sizes: tuple[int, ...], spread: float = 1, factor: float = 0) -> Study:
    """The first group's values are `spread` times as far from the mean, and share a `factor` that the others lack."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    X, first = X[: len(y)], y == 0
    X[first] = spread * X[first] + factor * np.outer(rng.normal(size=sizes[0]), rng.normal(size=X.shape[1]))
    error = np.sqrt((spread**2 + factor**2) / sizes[0] + 1 / (len(y) - sizes[0]))
    return Study(X, y, signal=first * error * np.sqrt(len(y)))


def uneven_genes(X: Array, rng: Rng) -> Study:
    """In the small group, each gene is from a third to 3 times as spread."""
    study = groups(X, rng, (15, 57), 1)
    study.X[:15] *= 3 ** rng.uniform(-1, 1, X.shape[1])
    return study


def continuous(X: Array, rng: Rng, fanning: bool = False) -> Study:
    y = rng.normal(size=len(X))
    return Study(X * np.exp(y / 2)[:, None] if fanning else X, y)


def confounded(X: Array, rng: Rng, classes: bool = False, curve: float = 0) -> Study:
    """An age that moves the outcome and half of the genes."""
    age = rng.normal(size=len(X))
    effect = age + curve * (age**2 - 1)
    noise = rng.logistic(size=len(X)) / 1.8 if classes else rng.normal(size=len(X))
    y = (effect + noise > 0.8).astype(float) if classes else effect + noise
    return Study(X + np.outer(effect, _loadings(X, rng)), y, age, strength=6)


def real_confounder(X: Array, rng: Rng) -> Study:
    """The covariate is one of the genes, so the others depend on it as they really do."""
    return Study(X[:, 1:], 2 * X[:, 0] + rng.normal(size=len(X)), X[:, 0], strength=10)


def sites(X: Array, rng: Rng, with_age: bool = False) -> Study:
    """A small site whose outcome and genes are shifted, and three times as spread."""
    site = np.arange(len(X)) < len(X) // 5
    spread, age = np.where(site, 3, 1), with_age * rng.normal(size=len(X))
    y = 2 * site + age + spread * rng.normal(size=len(X))
    X = X * spread[:, None] + np.outer(site + age, _loadings(X, rng))
    return Study(X, y, np.column_stack([site, age]), strength=14)


def spreading_age(X: Array, rng: Rng) -> Study:
    age = rng.normal(size=len(X))
    spread = np.exp(age / 2)
    X = X * spread[:, None] + np.outer(age, _loadings(X, rng))
    return Study(X, age + spread * rng.normal(size=len(X)), age, strength=14)


def cages(X: Array, rng: Rng) -> Study:
    """Eight large cages in one group and sixteen small ones in the other, each with a profile of its own."""
    cage = np.repeat(np.arange(24), [6] * 8 + [2] * 16)
    return Study(X[24 : 24 + len(cage)] + X[cage], (cage < 8).astype(float), clusters=cage, strength=12)


def visits(X: Array, rng: Rng, subjects: int = 20) -> Study:
    """Five visits each. Every subject's genes drift with time, each at a slope whose mean over subjects is zero."""
    subject, time = np.divmod(np.arange(5 * subjects), 5)
    slopes = X[-subjects:][subject]
    return Study(
        X[: len(time)] + slopes * time[:, None] / 2, time + rng.random(len(time)), None, subject, None, 10
    )


def _loadings(X: Array, rng: Rng) -> Array:
    return np.where(rng.random(X.shape[1]) < 0.5, rng.normal(size=X.shape[1]), 0)


SCENARIOS: dict[str, tuple[str, Callable[[Array, Rng], Study]]] = {
    "groups of 36 and 36": ("leukemia", partial(groups, sizes=(36, 36))),
    "groups of 10 and 62": ("leukemia", partial(groups, sizes=(10, 62))),
    "groups of 5 and 5": ("copd", partial(groups, sizes=(5, 5))),
    "10 and 62, the small group 3 times as spread": ("leukemia", partial(groups, sizes=(10, 62), spread=3)),
    "10 and 62, the small group a third as spread": (
        "leukemia",
        partial(groups, sizes=(10, 62), spread=1 / 3),
    ),
    "24 and 48, the small group twice as spread": ("leukemia", partial(groups, sizes=(24, 48), spread=2)),
    "36 and 36, one group 3 times as spread": ("leukemia", partial(groups, sizes=(36, 36), spread=3)),
    "15 and 57, each gene with a spread of its own": ("leukemia", uneven_genes),
    "5 and 60, the small group 3 times as spread": ("copd", partial(groups, sizes=(5, 60), spread=3)),
    "20 and 100, a factor in the small group only": ("copd", partial(groups, sizes=(20, 100), factor=2)),
    "classes of 8, 24 and 40": ("leukemia", partial(groups, sizes=(8, 24, 40))),
    "8, 24 and 40, the small class 3 times as spread": (
        "leukemia",
        partial(groups, sizes=(8, 24, 40), spread=3),
    ),
    "continuous": ("copd", continuous),
    "continuous, spread rising with the outcome": ("copd", partial(continuous, fanning=True)),
    "confounder, continuous": ("copd", confounded),
    "confounder, two classes": ("leukemia", partial(confounded, classes=True)),
    "confounder, slightly curved": ("copd", partial(confounded, curve=0.15)),
    "confounder, curved, two classes": ("copd", partial(confounded, classes=True, curve=0.5)),
    "confounder that is a gene": ("leukemia", real_confounder),
    "confounding site, 3 times as spread": ("copd", sites),
    "confounding site and age": ("copd", partial(sites, with_age=True)),
    "confounder that sets the spread": ("copd", spreading_age),
    "cages of unequal size": ("copd", cages),
    "20 subjects with slopes of their own": ("copd", visits),
    "8 subjects with slopes of their own": ("copd", partial(visits, subjects=8)),
}


def planted(rng: Rng, scenario: str, data: str) -> Study:
    """Real genes under a design, with a shift in the first of them."""
    name, make = SCENARIOS[scenario]
    genes = expression(data, name)
    study = make(rng.permutation(genes[:, rng.choice(genes.shape[1], GENES, replace=False)]), rng)
    return study.shifted(rng, SHIFTED)


def association_errors(rng: Rng, scenario: str, data: str) -> dict[str, Any]:
    """One study: which envelopes miss, the FDP and power of Benjamini-Hochberg, and the share certified at 0.1.

    A feature counts as null if its mean is unrelated to the outcome. That is more than the bound promises, which
    `unrelated_miss` measures.
    """
    study = planted(rng, scenario, data) if scenario in SCENARIOS else TABLES[scenario](rng)
    is_null = np.arange(study.X.shape[1]) >= study.n_real
    is_unrelated = is_null & (np.arange(len(is_null)) < len(is_null) - study.n_reshaped)
    selector = AssociationSelector(n_permutations=PERMUTATIONS, random_state=rng, **study.parameters)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        selector.fit(
            study.X, study.y, study.covariates, study.clusters, entry=study.entry, strata=study.strata
        )
    selected, real = selector.get_support(), max(study.n_real, 1)
    return {
        "miss": misses(selector.envelope_, is_null),
        "unrelated_miss": misses(selector.envelope_, is_unrelated),
        "simes_miss": misses(selector.envelopes_["simes"], is_null),
        "fdr": (selected & is_null).sum() / max(selected.sum(), 1),
        "power": selected[~is_null].sum() / real,
        "certified": selector.select(max_fdp=0.1)[~is_null].sum() / real,
        "called_exact": selector.guarantee_ == "exact",
        "repaired": any(finding.action == "repaired" for finding in selector.findings_),
    }


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("data", help="the folder of public data sets")
    arguments.add_argument("--match", default="", help="run only the scenarios whose name holds this")
    arguments.add_argument(
        "--studies", type=int, default=400, help="how many for each scenario (default: 400)"
    )
    args = arguments.parse_args(argv)
    scenarios = [name for name in [*SCENARIOS, *TABLES] if args.match in name]
    if not scenarios:
        arguments.error(
            f"no scenario's name holds {args.match!r}. They are: {'; '.join([*SCENARIOS, *TABLES])}"
        )
    run = Run.of(args)
    rows = run.replicates(
        association_errors,
        grid(scenario=scenarios, data=[args.data]),
        1 if run.quick else args.studies,
    )
    parts = rows.drop(columns=["data", "replicate"]).groupby("scenario", sort=False)
    table = (
        parts.mean().drop(columns="miss").join(parts[["miss"]].apply(lambda part: pd.Series(miss_rate(part))))
    )
    run.save("validity-association", table.reset_index())
    print(table.round(3).to_string())


if __name__ == "__main__":
    run_imported("pipelines.validity.association")
