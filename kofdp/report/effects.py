"""Effects as a paper reports them: a table with intervals, and a fitted curve where no slope says it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array

DIFFERENCE = "difference"
RATIOS = ("odds ratio", "hazard ratio", "rate ratio")
CURVED = "curved"
NUMBERS = ["estimate", "ci_low", "ci_high"]
BETWEEN_TERMS = "; "
_DEFAULTS = {
    "feature": "",
    "level": "",
    "reference": "",
    "estimate": np.nan,
    "ci_low": np.nan,
    "ci_high": np.nan,
    "scale": DIFFERENCE,
    "adjusted_for": "",
    "shape": "",
    "per": "",
}


def effects_table(**columns: Any) -> pd.DataFrame:
    """A row for each feature, or for each level of a category. Columns that are not given are empty.

    Parameters
    ----------
    feature, level, reference
        A sequence of the features' names. For a category, the level and the one that it is compared with.
    estimate, ci_low, ci_high
        The effect on its `scale`, so not the logarithm of a ratio, and its 95% interval. The open end of a one-sided
        interval is infinite, or 0 for a ratio. All are NaN where `shape` stands in place of a slope.
    scale
        `DIFFERENCE` or one of `RATIOS`.
    adjusted_for
        The other terms of the model, with `BETWEEN_TERMS` between them: "age (curved); nodes; size".
    shape
        Empty for a slope; otherwise "curved", or "together with x".
    per
        Empty for one unit of the feature; otherwise what follows the word "per", such as "doubling".
    """
    numbers = {name: np.asarray(columns[name], dtype=float) for name in NUMBERS if name in columns}
    return pd.DataFrame(_DEFAULTS | columns | numbers)


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedCurve:
    """The effect of a curved feature along a rising `grid` of its values, with a pointwise 95% band.

    `estimate`, `low` and `high` are on the `scale` of the table of effects. They compare each value with the
    feature's value `reference` or, if that is None, with the average over the samples.
    """

    feature: str
    grid: Array
    estimate: Array
    low: Array
    high: Array
    scale: str = DIFFERENCE
    reference: float | None = None
