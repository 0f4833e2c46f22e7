"""The studies of `procedure="knockoffs"`: some suit it, some it repairs, and some must void its guarantee."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from numpy.random import Generator

from kofdp import KnockoffSelector
from pipelines.validity import gappy, grouped, hard, ordinary
from pipelines.validity.curved import curved_study
from pipelines.validity.ordinary import Study
from pipelines.validity.planted import sparse
from pipelines.validity.selector import ALPHA, DELTA, fit_errors, selector_errors
from pipelines.validity.survival import survival_errors

Replicate = Callable[[Generator], dict[str, Any]]

_SCENARIOS = (
    "fixed-X",
    "fixed-X, no signal, always seed 0",
    "fixed-X, groups",
    "known covariance, p > n",
    "known covariance, no signal",
    "known covariance, three classes",
    "estimated covariance, p > n",
    "estimated covariance, p > n, common factors",
    "estimated covariance, two classes",
    "exponentiated y, very rare features",
    "exponentiated y, very rare features, fixed-X forced",
)
_ORDINARY = ("read depth", "sites", "raw abundances", "curved age", "visits")


def knockoff_errors(rng: Generator, study: Study) -> dict[str, Any]:
    selector = KnockoffSelector(
        ALPHA, delta=DELTA, procedure="knockoffs", random_state=int(rng.integers(2**32))
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        selector.fit(study.X, study.y, study.covariates, study.clusters)
    return fit_errors(selector, study.is_null)


def _on(make: hard.Maker) -> Replicate:
    return lambda rng: knockoff_errors(rng, make(rng))


def studies(folder: Path | None) -> dict[str, Replicate]:
    """By name. Those on HIV mutations need the `folder` of the public data."""
    makers: dict[str, hard.Maker] = {
        "3 signals, fixed-X": partial(sparse, n=600, p=100, signals=3, amplitude=6),
        "3 signals, model-X": partial(sparse, n=200, p=100, signals=3, amplitude=6),
        **{name: ordinary.SIMULATED[name] for name in _ORDINARY},
        **{
            f"tumours, {shape}": partial(curved_study, design="tumours", shape=shape)
            for shape in ("straight, t(4) noise", "hinges", "counts")
        },
        "gaps at random": gappy.at_random,
        "gaps below detection": gappy.below_detection,
        "a diary": grouped.diary,
    }
    if folder:
        makers["mutation load"] = partial(ordinary.mutation_load, folder=folder / "hiv")
        makers["any of a few mutations"] = partial(
            curved_study, design="mutations", shape="any of a few", folder=folder / "hiv"
        )
    return {
        **{name: partial(selector_errors, scenario=name) for name in _SCENARIOS},
        "survival": partial(survival_errors, scenario="40% censored"),
        **{name: _on(make) for name, make in makers.items()},
    }
