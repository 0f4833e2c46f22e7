"""One replicate of a study of censored survival times: the selector's FDP, power and coverage."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kofdp import KnockoffSelector, datasets
from pipelines.validity.selector import ALPHA, DELTA, RHO, fit_errors


@dataclass(frozen=True)
class Scenario:
    """AR(0.6) features, and Weibull times with log hazard ratios of `amplitude / sqrt(n)`, of either sign.

    Attributes
    ----------
    censored
        The share of times that are censored.
    visits
        If not 0, times are known only up to so many visits.
    dropout
        Whether censoring depends on five features that have no effect on the event. They count as null.
    crossing
        Whether the hazards are not proportional: the log times are logistic.
    """

    n: int = 400
    p: int = 100
    signals: int = 25
    amplitude: float = 9
    censored: float = 0.4
    visits: int = 0
    confounded: bool = False
    dropout: bool = False
    crossing: bool = False
    options: dict[str, Any] = field(default_factory=dict)


SCENARIOS = {
    "40% censored": Scenario(),
    "80% censored": Scenario(amplitude=12, censored=0.8),
    "tied at six visits": Scenario(visits=6),
    "confounder as covariate": Scenario(confounded=True),
    "groups": Scenario(options={"groups": np.arange(100) // 2}),
    "3 signals": Scenario(signals=3),
    "no signal": Scenario(signals=0),
    "dropout that depends on null features": Scenario(dropout=True),
    "hazards not proportional": Scenario(amplitude=14, crossing=True),
    "p > n": Scenario(200, 300, 8, 12),
}


def survival_errors(rng: np.random.Generator, scenario: str, procedure: str = "knockoffs") -> dict[str, Any]:
    s = SCENARIOS[scenario]
    study = datasets.linear_model(s.n, s.p, s.signals, s.amplitude, RHO, rng, random_signs=True)
    X, confounder, risk = study.X, None, study.X @ study.coef
    if s.confounded:
        confounder = rng.normal(size=s.n)
        X, risk = X + np.outer(confounder, rng.normal(size=s.p)), risk + confounder
    noise = rng.logistic(size=s.n) if s.crossing else -rng.gumbel(size=s.n)
    times, ends = np.exp((noise - risk) / 1.5), rng.exponential(size=s.n)
    if s.dropout:
        ends *= np.exp(
            study.X[:, rng.choice(np.flatnonzero(study.is_null), 5, replace=False)].sum(axis=1) / 2
        )
    ends *= np.quantile(times / ends, 1 - s.censored)
    seen = np.minimum(times, ends)
    if s.visits:
        seen = 1 + np.digitize(seen, np.quantile(seen, np.arange(1, s.visits) / s.visits))
    selector = KnockoffSelector(
        ALPHA,
        delta=DELTA,
        procedure=procedure,
        response="survival",
        random_state=rng,
        **s.options,
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        selector.fit(X, np.column_stack([seen, times <= ends]), confounder)
    return fit_errors(selector, study.is_null)
