"""One replicate of a regression study: the selector's FDP, power and coverage."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from kofdp import KnockoffSelector, datasets
from pipelines.validity.envelopes import misses

ALPHA, DELTA, RHO = 0.1, 0.05, 0.6


@dataclass(frozen=True)
class Scenario:
    """A study with AR(0.6) features and effects of `amplitude / sqrt(n)` standard deviations, of either sign."""

    n: int = 400
    p: int = 100
    signals: int = 30
    amplitude: float = 7
    features: str = "gaussian"
    response: str = "gaussian"
    known: bool = False
    confounded: bool = False
    options: dict[str, Any] = field(default_factory=dict)


_FIXED_X = {"knockoffs": "fixed-x"}
_ONE_SEED = {"random_state": 0}  # as on the command line
_GROUPS = {"groups": np.arange(100) // 2}

SCENARIOS = {
    "fixed-X": Scenario(),
    "fixed-X, no signal": Scenario(signals=0),
    "fixed-X, no signal, always seed 0": Scenario(signals=0, options=_ONE_SEED),
    "fixed-X, n = 2p + 1": Scenario(n=201, amplitude=9),
    "fixed-X, SDP, signed maximum": Scenario(options={"s_method": "sdp", "statistic": "lasso-signed-max"}),
    "fixed-X, binary features": Scenario(features="binary"),
    "fixed-X, confounder as covariate": Scenario(confounded=True),
    "fixed-X, groups": Scenario(options=_GROUPS),
    "fixed-X, 10 draws": Scenario(options={"n_draws": 10}),
    "fixed-X, weak signals": Scenario(amplitude=5),
    "known covariance, p > n": Scenario(150, 200, 20, 10, known=True),
    "known covariance, no signal": Scenario(150, 200, 0, known=True),
    "known covariance, confounder as covariate": Scenario(known=True, confounded=True),
    "known covariance, groups": Scenario(known=True, options=_GROUPS),
    "known covariance, two classes": Scenario(amplitude=16, known=True, response="two classes"),
    "known covariance, three classes": Scenario(amplitude=16, known=True, response="three classes"),
    "row augmentation": Scenario(n=150, amplitude=12, options=_FIXED_X),
    "t(3) noise": Scenario(response="t3"),
    "t(3) noise, rare binary features": Scenario(features="rare", response="t3"),
    "lognormal noise, rare binary features": Scenario(features="rare", response="lognormal"),
    "noise that grows with the signal": Scenario(response="heteroscedastic"),
    "lognormal noise, very rare features, 5 signals": Scenario(1000, 200, 5, 7, "very rare", "lognormal"),
    "exponentiated y, very rare features": Scenario(500, 100, 15, 8, "very rare", "exponentiated"),
    "exponentiated y, very rare features, fixed-X forced": Scenario(
        500, 100, 15, 8, "very rare", "exponentiated", options=_FIXED_X
    ),
    "exponentiated y, very rare features, no signal": Scenario(500, 100, 0, 8, "very rare", "exponentiated"),
    "features in one to three rows": Scenario(300, 60, 6, 8, "few rows", "t3"),
    "features in one to three rows, no signal": Scenario(300, 60, 0, 0, "few rows", "exponentiated"),
    "features in one to three rows, groups, no signal": Scenario(
        300, 100, 0, 0, "few rows", "exponentiated", options=_GROUPS
    ),
    "lognormal features, no signal": Scenario(150, 80, 0, 0, "lognormal"),
    "zero-inflated y, very rare features": Scenario(500, 100, 15, 8, "very rare", "zero-inflated"),
    "estimated covariance, n = 2p": Scenario(n=200),
    "estimated covariance, p > n": Scenario(200, 400, 25, 9),
    "estimated covariance, p = 10 n": Scenario(200, 2000, 15, 14),
    "estimated covariance, p > n, no signal": Scenario(150, 200, 0),
    "estimated covariance, p > n, common factors": Scenario(200, 400, 25, 12, features="factors"),
    "estimated covariance, p > n, binary features": Scenario(200, 400, 25, 9, features="binary"),
    "estimated covariance, p > n, t(3) noise": Scenario(200, 400, 25, 9, response="t3"),
    "estimated covariance, p > n, very rare features": Scenario(300, 400, 20, 12, "very rare"),
    "estimated covariance, p > n, very rare features, y not ranked": Scenario(
        300, 400, 20, 12, "very rare", options={"response": "continuous"}
    ),
    "estimated covariance, two classes": Scenario(amplitude=16, response="two classes"),
    "estimated covariance, two classes, binary features": Scenario(
        amplitude=16, features="binary", response="two classes"
    ),
}


def _features(kind: str, chain: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    n, p = chain.shape
    if kind == "factors":
        return (chain + rng.normal(size=(n, 4)) @ rng.normal(size=(4, p)) / 2) / np.sqrt(2)
    if kind == "gaussian":
        return chain
    if kind == "lognormal":
        return np.exp(2 * chain)
    if kind == "few rows":
        carriers = 1 + np.arange(p) % 3
        return (chain.argsort(axis=0).argsort(axis=0) < carriers) * np.sqrt(n / carriers)
    share = {"binary": 0.25, "rare": 0.03, "very rare": 0.01}[kind]
    return (chain < special.ndtri(share)) / np.sqrt(share * (1 - share))


def _response(kind: str, mean: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    n = len(mean)
    if kind.endswith("classes"):
        return np.digitize(mean + rng.logistic(size=n), [0] if kind == "two classes" else [-2, 2])
    if kind == "lognormal":
        return mean + rng.lognormal(size=n) / math.sqrt(math.e * (math.e - 1))
    if kind in ("exponentiated", "zero-inflated"):
        y = np.exp(mean + rng.normal(size=n))
        return y if kind == "exponentiated" else np.maximum(y - np.quantile(y, 0.7), 0)
    if kind == "t3":
        return mean + rng.standard_t(3, n) / np.sqrt(3)
    spread = np.abs(mean - mean.mean()) / mean.std() if kind == "heteroscedastic" else 1
    return mean + spread * rng.normal(size=n)


def fit_errors(selector: KnockoffSelector, is_null: NDArray[np.bool_]) -> dict[str, Any]:
    """How a fitted selector fared. A group is null if all its features are."""
    groups = np.arange(len(is_null)) if selector.groups_ is None else selector.groups_
    real, selected = (np.bincount(groups, marks) > 0 for marks in (~is_null, selector.get_support()))
    return {
        "exact": selector.guarantee_ == "exact",
        "void": selector.guarantee_ == "void",
        "n_copies": selector.n_copies_,
        "by_tests": selector.procedure_ == "tests",
        "certified": np.sum(selector.envelope_.select(0.1) & real) / max(real.sum(), 1),
        "fdp": np.sum(selected & ~real) / max(selected.sum(), 1),
        "power": np.sum(selected & real) / max(real.sum(), 1),
        "miss": misses(selector.envelope_, ~real),
    }


def selector_errors(rng: np.random.Generator, scenario: str, procedure: str = "knockoffs") -> dict[str, Any]:
    s = SCENARIOS[scenario]
    study = datasets.linear_model(s.n, s.p, s.signals, s.amplitude, RHO, rng, random_signs=True)
    X, confounder = _features(s.features, study.X, rng), None
    mean = X @ study.coef
    if s.confounded:
        confounder = rng.normal(size=s.n)
        X = X + np.outer(confounder, rng.normal(size=s.p))
        mean = X @ study.coef + 3 * confounder
    covariance = linalg.toeplitz(RHO ** np.arange(s.p)) if s.known else None
    options: dict[str, Any] = {"random_state": rng, **s.options}
    selector = KnockoffSelector(ALPHA, delta=DELTA, procedure=procedure, covariance=covariance, **options)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        selector.fit(X, _response(s.response, mean, rng), confounder)
    return fit_errors(selector, study.is_null)
