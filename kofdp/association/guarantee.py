"""What the bound rests on, and whether it is exact."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array, Indices
from kofdp.association.layout import Layout, spread_out
from kofdp.design.clusters import is_constant_within
from kofdp.design.least_squares import LEVEL

_CURVED = "The outcome or the features are curved in a covariate, so a spline of it is adjusted for."


@dataclass(frozen=True)
class Guarantee:
    """Whether the bound is `exact`, its `assumptions` in full, and its `condition` in a few words."""

    exact: bool
    assumptions: str
    condition: str


def assess(X: Array, layout: Layout, strata: Indices, units: Indices, test: str, drawn: int) -> Guarantee:
    """The guarantee after `drawn` permutations within `strata`, and flips of the signs of `units`."""
    rows, adjusted = layout.rows, layout.adjustment.has_covariates
    sizes = np.ones(1) if rows.clusters is None else np.bincount(rows.clusters)
    residuals_permuted = adjusted and not is_constant_within(layout.covariates, strata)
    departures = {
        "residuals are permuted in place of the outcome, which relies on the model for the covariates": (
            residuals_permuted
        ),
        "the features' spread differs with the outcome, which permutations do not keep": (
            _spread_differs(X, layout)
        ),
        "the rows of a cluster may follow a course in time, which permutations do not keep": (
            rows.within and sizes.max() > 2
        ),
        "the clusters differ in size": not rows.within and sizes.min() < sizes.max(),
    }
    holding = [text for text, holds in departures.items() if holds]
    by_row = rows.within and units is not rows.blocks
    condition = f"the {'samples' if rows.clusters is None else 'clusters'} are independent"
    if by_row:
        condition = "the samples are independent within their clusters"
    among = " among rows with the same categorical covariates" * bool(strata.max() > layout.base_strata.max())
    sentences = [
        f"Each feature is tested on its own, by {test}{_compared(layout)}.",
        f"The bound is calibrated on {drawn:,} permutations of the outcome{among}. It holds under any correlation "
        f"between the features if {condition}, and the null features are together independent of the outcome"
        f"{', given the covariates' * adjusted}.",
        "Sign flips extend it, approximately, to null features that differ only in their spread.",
        *[_CURVED] * layout.curved,
        *[f"The guarantee is approximate, because {', and '.join(holding)}."] * bool(holding),
    ]
    return Guarantee(
        not holding, " ".join(sentences), condition + " and the covariates' model holds" * residuals_permuted
    )


def _compared(layout: Layout) -> str:
    clusters = layout.rows.clusters
    if clusters is None:
        return ""
    if layout.rows.within:
        return f", within each of {clusters.max() + 1:,} clusters; differences between clusters are not used"
    return f", on the means of {clusters.max() + 1:,} clusters, since the outcome differs mainly between them"


def _spread_differs(X: Array, layout: Layout) -> bool:
    """Whether the residuals, over many features, are larger or smaller in the rows that weigh most in a test."""
    weight = np.sum(layout.directions**2, axis=1)
    free = 1 - layout.leverage - weight
    if layout.rows.blocks is not None:
        free += 1 / len(free) - 1 / np.bincount(layout.rows.blocks)[layout.rows.blocks]
    telling = free > 1e-6
    residuals = layout.residuals(layout.standardize(spread_out(X))[0])[telling]
    spread, weight = np.abs(residuals).mean(axis=1) / np.sqrt(free[telling]), weight[telling].round(12)
    if len(spread) < 4 or np.ptp(weight) == 0 or np.ptp(spread) <= 1e-9 * spread.max():
        return False
    return bool(stats.spearmanr(weight, spread).pvalue < LEVEL)
