"""Groups of rows, such as strata or the levels of a categorical covariate, in which a slope may differ."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import EXPLAINED
from kofdp.design.outcome.clusters import cluster_means

_MEASURED = 0.7  # the share of an indicator that is 0 or 1. The rest may be filled gaps


def levels_of(columns: Array, names: Sequence[str]) -> dict[int, Indices]:
    """For each category among the `columns`, by its first: each row's level.

    A category's indicators share one of the `names`. Those that the caller made each have their own, and are joined
    while they exclude each other.
    """
    found, start, levels = dict[int, Indices](), None, np.zeros(len(columns), dtype=np.intp)
    widths = Counter(names)
    for j, name in enumerate(names):
        marked = (column := columns[:, j]) == 1
        if np.mean(marked | (column == 0)) < _MEASURED or column.max() > 1.5:
            start = None
            continue
        is_apart = start is not None and name != names[start] and max(widths[name], widths[names[start]]) > 1
        if start is None or is_apart or levels[marked].any():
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
