"""The size of the selected features' effects, from a refit on them alone."""

import warnings

import numpy as np
from scipy import linalg
from sklearn.linear_model import LogisticRegression

from kofdp._base.arrays import Array, Mask
from kofdp.design.adjustment import Adjustment
from kofdp.design.reading import Design
from kofdp.design.response import Response

_LEAST_PENALTY = 1e-4  # keeps the odds finite where the classes are separated


def refit(X: Array, response: Response, adjustment: Adjustment) -> Array:
    """For a unit of each column of `X`, the change in `y`, or in the log odds of the later of two classes.

    NaN where no one number says that: for more classes, or with no more rows than columns.
    """
    if not 0 < X.shape[1] < adjustment.dof or (response.classes is not None and response.classes.max() > 1):
        return np.full(X.shape[1], np.nan)
    Z, scale = adjustment.standardize(X)
    if response.classes is None:
        coef = linalg.lstsq(Z, response.unit, lapack_driver="gelsy")[0] * response.norm
    else:
        model = LogisticRegression(C=1 / _LEAST_PENALTY, solver="newton-cholesky", tol=1e-8)
        with warnings.catch_warnings(action="ignore"):
            model.fit(np.hstack([Z, adjustment.basis[:, 1:] * len(Z) ** 0.5]), response.classes)
        coef = model.coef_[0, : X.shape[1]]
    with np.errstate(over="ignore"):
        return coef / np.where(scale > 0, scale, np.nan)


def feature_effects(design: Design, selected: Mask) -> Array:
    """`refit` for each of the `selected` features; NaN for the others, and for categories."""
    table, usable = design.usable.table, design.usable
    columns = usable.columns[selected[table.feature[usable.columns]]]
    effects = np.full(len(table.names), np.nan)
    effects[table.feature[columns]] = refit(
        table.values[:, columns], design.response, usable.features.adjustment
    )
    effects[table.feature[list(table.levels)]] = np.nan
    return effects
