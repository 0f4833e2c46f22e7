"""The selector's errors on tables with gaps, and with late entry.

    python -m pipelines.validity.gaps

In each study ten causes have a complete bystander each, which is selected if the gaps are filled badly.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

from kofdp import KnockoffSelector
from kofdp._base.arrays import Array, Mask
from pipelines.harness import Run, grid, parser
from pipelines.validity.__main__ import miss_rate
from pipelines.validity.envelopes import misses

CAUSES = 10


@dataclass(frozen=True)
class Scenario:
    """The causes lack a `share` of their values; with `everywhere`, all features do. Slow ones have a `cost`.

    With a `disguise`, the gaps hold the column's "mean" or "median", or "999".
    """

    share: float = 0.25
    n: int = 600
    p: int = 2 * CAUSES
    features: str = "normal"
    gaps: str = "at random"
    outcome: str = "linear"
    everywhere: bool = False
    disguise: str = ""
    cost: int = 2


SCENARIOS = {
    "none missing": Scenario(0, cost=4),
    "a tenth": Scenario(0.1, cost=1),
    "a quarter": Scenario(cost=1),
    "log-normal": Scenario(features="log-normal"),
    "categories": Scenario(features="categories", cost=4),
    "two classes": Scenario(outcome="classes", cost=4),
    "tumours": Scenario(features="tumours", everywhere=True, cost=4),
    "wide": Scenario(0.1, n=200, p=400, everywhere=True, cost=8),
    "gaps follow the bystander": Scenario(gaps="bystander", cost=4),
    "gaps follow y": Scenario(gaps="y", cost=4),
    "lowest values missing": Scenario(gaps="lowest", cost=4),
    "filled with means": Scenario(disguise="mean", cost=4),
    "filled with medians": Scenario(disguise="median", cost=4),
    "coded 999": Scenario(0.1, disguise="999", cost=4),
    "mostly empty": Scenario(0.6, cost=4),
    "late entry": Scenario(0, outcome="late entry", cost=4),
}


def _features(rng: np.random.Generator, s: Scenario) -> tuple[Array, Mask]:
    """The features, and which are causes. The tumours are real measurements, of which three are causes."""
    if s.features == "tumours":
        X = load_breast_cancer().data
        return X / X.std(axis=0), rng.permutation(X.shape[1]) < 3
    X = rng.normal(size=(s.n, s.p))
    X[:, CAUSES : 2 * CAUSES] = 0.7 * X[:, :CAUSES] + 0.714 * X[:, CAUSES : 2 * CAUSES]
    if s.features == "log-normal":
        X = np.exp(X) / np.exp(X).std(axis=0)
    elif s.features == "categories":
        X[:, :CAUSES] = np.digitize(X[:, :CAUSES], [-0.5, 0.5])
    return X, np.arange(s.p) < CAUSES


def _gaps(rng: np.random.Generator, s: Scenario, X: Array, y: Array) -> Mask:
    noise = rng.normal(size=X.shape)
    score = {
        "at random": noise,
        "bystander": noise + np.roll(X, -CAUSES, axis=1),
        "y": noise + (y / y.std())[:, None],
        "lowest": -X,
    }[s.gaps]
    return score > np.quantile(score, 1 - s.share, axis=0)


def study(rng: np.random.Generator, s: Scenario) -> tuple[pd.DataFrame, Array, Mask, dict[str, Array]]:
    """X, y, the causes, and any other arguments of the fit."""
    X, is_cause = _features(rng, s)
    signal = X[:, is_cause].sum(axis=1)
    y, arguments = signal + rng.normal(size=len(X)), {}
    if s.outcome == "classes":
        y = 1.0 * (rng.random(len(X)) < expit(signal))
    elif s.outcome == "late entry":
        entry, wait = rng.uniform(40, 80, len(X)), rng.exponential(10 * np.exp(-0.4 * signal))
        X[:, ~is_cause] += (entry[:, None] - 60) / 10
        y, arguments = np.column_stack([entry + np.minimum(wait, 10), wait < 10]), {"entry": entry}
    table = pd.DataFrame(X)
    if s.share:
        table = table.mask(_gaps(rng, s, X, y) & (is_cause | s.everywhere))
    if s.features == "categories":
        table = table.astype(dict.fromkeys(range(CAUSES), "category"))
    if s.disguise:
        table = table.fillna(999 if s.disguise == "999" else table.agg(s.disguise))
    return table, y, is_cause, arguments


def gap_errors(rng: np.random.Generator, scenario: str) -> dict[str, Any]:
    X, y, is_cause, arguments = study(rng, SCENARIOS[scenario])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        selector = KnockoffSelector(random_state=rng).fit(X, y, **arguments)
    selected = selector.get_support()
    return {
        "fdr": np.sum(selected & ~is_cause) / max(selected.sum(), 1),
        "power": selected[is_cause].mean(),
        "miss": misses(selector.envelope_, ~is_cause),
        "repaired": any(finding.action == "repaired" for finding in selector.findings_),
    }


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--scenario", choices=SCENARIOS, action="append", help="run only these")
    arguments.add_argument(
        "--replicates", type=int, default=400, help="of the quickest scenarios (default: 400)"
    )
    args = arguments.parse_args(argv)
    run, settings = Run.of(args), grid(scenario=args.scenario or SCENARIOS)
    rows = run.replicates(
        gap_errors,
        settings,
        lambda s: 1 if run.quick else max(args.replicates // SCENARIOS[s["scenario"]].cost, 1),
    )
    table = pd.DataFrame(
        {"scenario": scenario, "fdr_error": part["fdr"].sem()}
        | part[["fdr", "power", "repaired"]].mean().to_dict()
        | miss_rate(part)
        for scenario, part in rows.groupby("scenario", sort=False)
    )
    run.save("validity-gaps", table)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
