"""The default selector where its tests may select, and its signal sets, beside ordinary least squares.

The studies on public data need their folder, and are left out without it.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import linalg, special

from kofdp import Envelope, KnockoffSelector, Refusal, topk
from kofdp._base.arrays import Array, Mask
from pipelines.harness import Run, grid, parser, run_imported
from pipelines.validity import curved, hard, ordinary, selector, survival, weighting
from pipelines.validity.envelopes import misses
from pipelines.validity.ordinary import Study
from pipelines.validity.planted import (
    BUNDLED,
    OUTCOMES,
    PUBLIC,
    WIDE,
    any_of_three,
    in_wide_design,
    mixed,
    planted,
    real_design,
    shared_factor,
    sparse,
)

Studies = dict[str, Callable[[Generator], Study]]

_SPARSE = [
    (200, 12, 4, 4),
    (400, 30, 3, 5),
    (600, 300, 3, 6),
    (600, 300, 8, 5.5),
    (1500, 300, 3, 6),
    (40, 10, 0, 0),
]
_SPARSE += [(600, 300, signals, 5) for signals in (0, 12, 17, 25, 60)] + [(600, 300, 60, 3.5)]
_SPARSE += [(1500, 300, signals, 5) for signals in (17, 25, 60)] + [(300, 600, 30, 6), (1000, 600, 120, 5)]
_SET_OUTCOMES = ("Gaussian", "skewed", "two classes", "hinges")


def _on_design(
    rng: Generator, design: str, folder: Path | None, outcomes: tuple[str, ...], amplitude: float
) -> Study:
    X = real_design(design, folder)
    return planted(rng, X, outcomes[rng.integers(len(outcomes))], amplitude / len(X) ** 0.5)


def _mixed_chain(rng: Generator, rho: float) -> Study:
    return mixed(rng, ordinary._autoregressive(rng, 600, 300, rho), 40, 5)


def _many_curved(rng: Generator, design: str, folder: Path | None) -> Study:
    return curved.curved_study(rng, design, curved.SHAPES[rng.integers(2, 5)], folder and folder / "hiv")


@cache
def studies(folder: Path | None) -> Studies:
    """By a name that starts with their part: sparse, mixed, wide, tumours, curves, sets, plain and so on."""
    found: Studies = {
        f"sparse: {n} by {p}, {k} of {size}": partial(sparse, n=n, p=p, signals=k, amplitude=size)
        for n, p, k, size in _SPARSE
    }
    public = PUBLIC if folder else ()
    for rho in 0, 0.5, 0.8:
        found[f"mixed: correlated at {rho}"] = partial(_mixed_chain, rho=rho)
    if folder:
        found["mixed: HIV"] = partial(mixed, X=real_design("HIV", folder), signals=50, mean=6)
        for design, dense in product(WIDE, (False, True)):
            name = f"wide: {design}, {'40 mixed' if dense else '3 of 8'}"
            found[name] = partial(in_wide_design, name=design, folder=folder, dense=dense)
    for design in (*BUNDLED, *public):
        found[f"curves: {design}"] = partial(
            _on_design, design=design, folder=folder, outcomes=OUTCOMES, amplitude=35
        )
    for design in ("breast_cancer", *public):
        on = partial(_on_design, design=design, folder=folder, amplitude=8)
        found |= {f"sets: {design}, {outcome}": partial(on, outcomes=(outcome,)) for outcome in _SET_OUTCOMES}
    real = (
        {name: partial(study, folder=folder / "hiv") for name, study in ordinary.REAL.items()}
        if folder
        else {}
    )
    for outcome, size in ("t(4) noise", 3), ("hinges", 2), ("counts", 1.5):
        found[f"tumours: {outcome}"] = partial(
            planted, X=real_design("breast_cancer", None), outcome=outcome, size=size
        )
    found["curves: a shared factor"] = partial(shared_factor, n=200, p=40, signals=15)
    for design in ("digits", "mutations")[: 2 if folder else 1]:
        found[f"curves: 25 in the {design}"] = partial(_many_curved, design=design, folder=folder)
    if folder:
        found["curves: any of three mutations"] = partial(any_of_three, X=real_design("HIV", folder))
    for name, study in (real | ordinary.SIMULATED).items():
        found[f"{'plain' if name in ordinary.PLAIN else 'ordinary'}: {name}"] = study
        if name in ordinary.PLAIN:
            found[f"four: {name}"] = partial(study, signals=4)  # type: ignore[call-arg]
    return found | hard.studies() | weighting.STUDIES


def _errors(selected: Mask, envelope: Envelope, is_null: Mask) -> dict[str, float]:
    signals = max(int(np.sum(~is_null)), 1)
    return {
        "fdp": np.sum(selected & is_null) / max(selected.sum(), 1),
        "miss": any(misses(each, is_null) for each in (envelope, *envelope.parts)),
        "power": np.sum(selected & ~is_null) / signals,
        "certified": np.sum(envelope.select(0.1) & ~is_null) / signals,
    }


def least_squares(X: Array, y: Array) -> Array:
    """The p-values of the t tests in one regression on all columns."""
    Q, R = linalg.qr(np.column_stack([np.ones(len(X)), X]), mode="economic")
    inverse, dof = linalg.solve_triangular(R, np.eye(len(R))), len(X) - len(R)
    noise = linalg.norm(y - Q @ (Q.T @ y)) / dof**0.5
    return 2 * special.stdtr(dof, -np.abs(inverse @ (Q.T @ y)) / (noise * linalg.norm(inverse, axis=1)))[1:]


def study_errors(rng: Generator, study: Study) -> dict[str, Any]:
    fit = KnockoffSelector(random_state=int(rng.integers(2**32)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            fit.fit(study.X, study.y, study.covariates, study.clusters)
        except Refusal:
            return {"refused": True}
    is_null, sets = study.is_null, fit.signal_sets_
    signals = max(int(np.sum(~is_null)), 1)
    row = _errors(fit.get_support(), fit.envelope_, is_null) | {
        "refused": False,
        "exact": fit.guarantee_ == "exact",
        "by_tests": fit.procedure_ == "tests",
        "knockoffs_power": np.sum((fit.threshold_ <= fit.W_) & ~is_null) / signals,
        "false_set": any(is_null[members].all() for members in sets),
        "in_a_set": sum(int(np.sum(~is_null[members])) for members in sets) / signals,
        "sets": len(sets),
        "set_members": sum(map(len, sets)),
    }
    is_plain = study.covariates is None and study.clusters is None and study.y.dtype.names is None
    X = np.asarray(study.X)
    if is_plain and 1.5 * X.shape[1] < len(X) and not np.isnan(X).any():
        p = least_squares(X, 1.0 * study.y)
        plain = _errors(topk.benjamini_hochberg(p, 0.1), topk.closed_envelope(p), is_null)
        row |= {f"plain_{name}": value for name, value in plain.items()}
    return row


def replicate(rng: Generator, study: str, folder: Path | None) -> dict[str, Any]:
    part, name = study.split(": ")
    if part == "scenario":
        return selector.selector_errors(rng, name, procedure="auto")
    if part == "survival":
        return survival.survival_errors(rng, name, procedure="auto")
    return study_errors(rng, studies(folder)[study](rng))


def names(folder: Path | None) -> list[str]:
    """With the validity studies' scenarios that set no option of the knockoffs, since the others are as measured."""
    free = [
        f"scenario: {name}"
        for name, s in selector.SCENARIOS.items()
        if not s.known and set(s.options) <= {"groups", "random_state", "response"}
    ]
    return [*studies(folder), *free, *(f"survival: {name}" for name in survival.SCENARIOS)]


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, nargs="?", help="the public data sets")
    arguments.add_argument("--match", action="append", help="run only the studies whose name holds this")
    arguments.add_argument("--replicates", type=int, default=400, help="for each study (default: 400)")
    args = arguments.parse_args(argv)
    chosen = [name for name in names(args.folder) if any(text in name for text in args.match or [""])]
    if not chosen:
        arguments.error(f"no study's name holds that. They are: {'; '.join(names(args.folder))}")

    def regression(rng: Generator, study: str) -> dict[str, Any]:
        return replicate(rng, study, args.folder)

    run = Run.of(args)
    rows = run.replicates(regression, grid(study=chosen), 1 if run.quick else args.replicates)
    groups = rows.drop(columns="replicate").set_index("study").astype(float).groupby("study", sort=False)
    table: pd.DataFrame = groups.mean().assign(fdp_se=groups["fdp"].sem(), replicates=groups.size())
    run.save("validity-regression", table.reset_index())
    print(table.round(3).to_string())


if __name__ == "__main__":
    run_imported("pipelines.validity.regression")
