"""How often the checks on a table of p-values fire: on honest tables, and on tables with each fault.

    python -m pipelines.validity.tables

Each row gives the share of tables that are refused or, if they look adjusted, warned of.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import signal, stats
from scipy.special import ndtr, stdtr

from kofdp import datasets
from kofdp._base.arrays import Array
from kofdp.io.pvalues.adjusted import looks_adjusted
from kofdp.io.pvalues.cutoff import ends_at_a_cliff
from kofdp.io.pvalues.order import follows_pvalues
from pipelines.harness import Run, grid, parser

Model = Callable[[Generator, int], Array]
SIZES = (10, 30, 100, 300, 3000)


def _two_sided(z: Array) -> Array:
    return 2 * ndtr(-np.abs(z))


def _t_tests(rng: Generator, effects: Array, df: int) -> Array:
    m = len(effects)
    return 2 * stdtr(df, -np.abs(rng.normal(effects) / np.sqrt(rng.chisquare(df, m) / df)))


def _first(m: int, share: float, effect: float) -> Array:
    return effect * (np.arange(m) < share * m)


def _counts(rng: Generator, m: int, mid: float = 1) -> Array:
    """Exact binomial tests, with the largest counts first. `mid` of 1/2 gives mid-p-values."""
    n, null = np.sort(rng.geometric(0.2, m))[::-1], rng.uniform(0.45, 0.55, m)
    k = rng.binomial(n, null + _first(m, 0.2, 0.4))
    return np.minimum(stats.binom.sf(k, n, null) + mid * stats.binom.pmf(k, n, null), 1)


def _permuted(rng: Generator, p: Array, count: int) -> Array:
    return (1 + rng.binomial(count, p)) / (1 + count)


def _study(rng: Generator, m: int) -> Array:
    """Z-scores in no order, a twentieth of them with an effect."""
    return rng.normal(3.5 * (rng.random(m) < 0.05))


def _ordered_by(key: Callable[[Generator, Array], Array]) -> Model:
    def model(rng: Generator, m: int) -> Array:
        z = _study(rng, m)
        return _two_sided(z)[np.argsort(key(rng, z), kind="stable")]

    return model


def _bh(z: Array) -> Array:
    return stats.false_discovery_control(_two_sided(z))


def _fold_change(rng: Generator, z: Array) -> Array:
    return z * rng.lognormal(0, 0.4, len(z))


def _like(rng: Generator, z: Array, rho: float) -> Array:
    return -np.abs(rho * z + np.sqrt(1 - rho**2) * rng.standard_normal(len(z)))


def _smallest(share: float, effect: float = 3.5) -> Model:
    def model(rng: Generator, m: int) -> Array:
        n = round(m / share)
        return np.sort(_two_sided(rng.normal(_first(n, 0.05, effect))))[:m]

    return model


# Where there is a prior order it is the best that there could be: by the true effect.
HONEST: dict[str, Model] = {
    "nulls": lambda rng, m: rng.random(m),
    "the paper's Gaussian model": lambda rng, m: datasets.lei_fithian_model(m, 0, rng).p,
    "the paper's sparse model": lambda rng, m: datasets.lei_fithian_model(m, 0.25, rng).p,
    "the paper's knockoff model": lambda rng, m: datasets.knockoff_model(m, 0, rng).p,
    "the paper's stream": lambda rng, m: datasets.gaussian_stream(m, random_state=rng).p,
    "half weak effects": lambda rng, m: datasets.gaussian_location(m, random_state=rng).p,
    "90% strong effects": lambda rng, m: _two_sided(rng.normal(_first(m, 0.9, 5))),
    "only effects of 3": lambda rng, m: ndtr(-rng.normal(3, 1, m)),
    "only effects of 5": lambda rng, m: _two_sided(rng.normal(5, 1, m)),
    "graded effects": lambda rng, m: _two_sided(rng.normal(np.linspace(6, 0, m))),
    "one-sided, effects of both signs": lambda rng, m: ndtr(-rng.normal(np.linspace(3, -3, m))),
    "graded effects, 4 degrees of freedom": lambda rng, m: _t_tests(rng, np.linspace(6, 0, m), 4),
    "graded effects, 2 degrees of freedom": lambda rng, m: _t_tests(rng, np.linspace(6, 0, m), 2),
    "only effects, 4 degrees of freedom": lambda rng, m: _t_tests(rng, np.full(m, 8), 4),
    "conservative": lambda rng, m: _two_sided(0.7 * rng.normal(_first(m, 0.3, 4))),
    "discrete": _counts,
    "discrete, mid-p": lambda rng, m: _counts(rng, m, 0.5),
    "rounded": lambda rng, m: np.ceil(100 * _two_sided(rng.normal(_first(m, 0.3, 3)))) / 100,
    "permutations": lambda rng, m: _permuted(rng, _two_sided(rng.normal(_first(m, 0.3, 3))), 99),
    "permutations, only effects": lambda rng, m: _permuted(rng, _two_sided(rng.normal(5, 1, m)), 999),
    "correlated neighbours": lambda rng, m: _two_sided(
        signal.lfilter([0.6], [1, -0.8], rng.standard_normal(m))
    ),
}
FAULTY: dict[str, dict[str, Model]] = {
    "order": {
        "by p": _ordered_by(lambda rng, z: _two_sided(z)),
        "by adjusted p": _ordered_by(lambda rng, z: _bh(z)),
        "by p to one decimal": _ordered_by(lambda rng, z: _two_sided(z).round(1)),
        "by p within ten groups": _ordered_by(lambda rng, z: rng.integers(10, size=len(z)) + _two_sided(z)),
        "by a signed statistic": _ordered_by(lambda rng, z: -z),
        "by absolute fold change": _ordered_by(lambda rng, z: -np.abs(_fold_change(rng, z))),
        "by signed fold change": _ordered_by(lambda rng, z: -_fold_change(rng, z)),
        "significant first": _ordered_by(lambda rng, z: _two_sided(z) > 0.05),
        "by a statistic correlated at 0.95": _ordered_by(lambda rng, z: _like(rng, z, 0.95)),
        "by a statistic correlated at 0.7": _ordered_by(lambda rng, z: _like(rng, z, 0.7)),
    },
    "cut": {
        "nulls under 0.05": lambda rng, m: 0.05 * rng.random(m),
        "nulls under 0.05, rounded": lambda rng, m: (0.05 * rng.random(m)).round(2),
        "the smallest tenth": _smallest(0.1),
        "the smallest 4%, mostly effects": _smallest(0.04),
    },
    "adjusted": {"Benjamini-Hochberg, by its values alone": lambda rng, m: _bh(_study(rng, m))},
}


def is_flagged(check: str, p: Array) -> bool:
    """Whether the check finds its fault in `p`."""
    if check == "adjusted":
        return looks_adjusted("x", p)
    return bool(follows_pvalues(p) if check == "order" else ends_at_a_cliff(p))


def replicate(rng: Generator, m: int) -> Iterator[dict[str, Any]]:
    for name, model in HONEST.items():
        p = model(rng, m)
        for check in FAULTY:
            yield {"honest": True, "check": check, "table": name, "flagged": is_flagged(check, p)}
    for check, models in FAULTY.items():
        for name, model in models.items():
            yield {
                "honest": False,
                "check": check,
                "table": name,
                "flagged": is_flagged(check, model(rng, m)),
            }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run.of(parser(__doc__).parse_args(argv))
    rows = run.replicates(replicate, grid(m=SIZES), 2 if run.quick else 500)
    rates = rows.groupby(["honest", "check", "table", "m"], as_index=False)[["flagged"]].mean()
    run.save("validity-tables", rates)


if __name__ == "__main__":
    main()
