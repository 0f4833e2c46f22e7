"""Slopes that differ between groups of rows: the strata, or the levels of a categorical covariate.

A covariate's slope that does so is a confounder. If the features' slopes on the outcome do, the groups are subjects
with a course of their own, and each counts once.
"""

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import EXPLAINED
from kofdp.design.outcome.clusters import cluster_means, group_sums

_MEASURED = 0.7  # the share of an indicator that is 0 or 1. The rest may be filled gaps
_SHUFFLES = 30
_LEAST_EXCESS = 1.05


def levels_of(columns: Array) -> dict[int, Indices]:
    """For each run of exclusive indicators among the `columns`, by its first: each row's level."""
    found, start, levels = dict[int, Indices](), None, np.zeros(len(columns), dtype=np.intp)
    for j, column in enumerate(columns.T):
        marked = column == 1
        if np.mean(marked | (column == 0)) < _MEASURED or column.max() > 1.5:
            start = None
            continue
        if start is None or levels[marked].any():
            start, levels = j, np.zeros_like(levels)
        levels[marked] = j - start + 1
        if j > start:
            found[start] = levels
    return {j: np.unique(levels, return_inverse=True)[1] for j, levels in found.items()}


def unit_within(values: Array, groups: Indices) -> Array:
    """The `values`, centred and at norm 1 in each group where they vary, and 0 in the others."""
    centred = values - cluster_means(values, groups)[groups]
    squares = np.bincount(groups, centred**2)
    varies = squares > EXPLAINED * values.var() * np.bincount(groups)
    return np.asarray(
        centred * np.divide(1, np.sqrt(squares), out=np.zeros_like(squares), where=varies)[groups]
    )


def slopes_differ(residuals: Array, direction: Array, groups: Indices) -> float:
    """A p-value for the hypothesis that the `residuals` have no slope on the `direction` in any of the `groups`.

    The groups' squared scores are set against those of rows that were shuffled within them, which keeps the groups'
    spreads and the columns' correlations. The shuffles come from a fixed stream.
    """
    E = residuals - cluster_means(residuals, groups)[groups]
    d, weights = direction - cluster_means(direction, groups)[groups], np.sum(E * E, axis=1)

    def inflation(d: Array) -> float:
        return float(np.sum(group_sums(d[:, None] * E, groups) ** 2) / max(d**2 @ weights, 1e-300))

    rng, order, shuffled = np.random.default_rng(0), np.argsort(groups, kind="stable"), np.empty_like(d)
    by_chance = np.empty(_SHUFFLES)
    for k in range(_SHUFFLES):
        shuffled[order] = d[np.argsort(groups + rng.random(len(d)))]
        by_chance[k] = inflation(shuffled)
    if not by_chance.std() > 1e-9 or (ratio := inflation(d) / by_chance.mean()) < _LEAST_EXCESS:
        return 1.0
    dof = 2 * by_chance.mean() ** 2 / by_chance.var(ddof=1)
    z = ((ratio ** (1 / 3) - 1) + 2 / (9 * dof)) / np.sqrt(2 / (9 * dof))  # Wilson and Hilferty's cube root
    return float(special.stdtr(_SHUFFLES - 1, -z))
