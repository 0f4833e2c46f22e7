"""The features' effects in the caller's units, with their standard errors and directions."""

from typing import Any

import numpy as np

from kofdp._base.arrays import Array, Mask
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.usable import Usable
from kofdp.design.design import Design
from kofdp.design.outcome.response import Response
from kofdp.numerics.families import Family, Gaussian, regress
from kofdp.regression.outcome import likelihoods
from kofdp.regression.score_test import ScoreTest


def effect_label(response: Response) -> str:
    """What an effect measures. Empty for more than two classes, where no one number says it."""
    if response.events is not None:
        return "log hazard ratio for one unit of the feature"
    if response.classes is None:
        return "change in the target for one unit of the feature"
    later = response.values[np.argmax(response.classes)]
    later = f"class {later:g}" if response.values.dtype.kind in "iuf" else later
    return f"log odds ratio of {later} for one unit of the feature" if response.classes.max() == 1 else ""


def refit(given: Design, prepared: Design, selected: Mask) -> tuple[Array, Array]:
    """For each usable column, its effect and standard error in a regression on the `selected` features, or NaN.

    The data are those `given`, with the curves and the random intercept of the design that was `prepared`.
    """
    usable = prepared.usable
    chosen = selected[usable.table.feature[usable.columns]]
    effects, errors = np.full((2, len(chosen)), np.nan)
    if not (chosen.any() and effect_label(given.response)):
        return effects, errors
    family: Family = (
        Gaussian(given.y, prepared.whiten) if given.response.is_continuous else likelihoods(given.response)[0]
    )
    adjustment = Adjustment(prepared.terms)
    columns, scale = adjustment.standardize(given.X[:, usable.columns[chosen]])
    null = regress(family, adjustment.basis * len(columns) ** 0.5)
    found = ScoreTest(null, given.clusters).effects(columns)
    with np.errstate(over="ignore"):
        effects[chosen], errors[chosen] = np.array(found) * family.unit / np.where(scale > 0, scale, np.nan)
    return effects, errors


def effect_fields(
    given: Design, usable: Usable, effects: Array, errors: Array, signs: Array
) -> dict[str, Any]:
    """What a `Fit` holds of each feature's effect, from the usable columns' `effects` and `errors`.

    Where there is no effect, `signs` give the direction. A feature of two levels has the effect of one against the
    other. Other categories have no one effect.
    """
    table = usable.table
    turn = np.ones(len(table.names))
    turn[usable.levels] = np.nan
    scales = usable.by_feature(
        given.features.scale[np.searchsorted(given.usable.columns, usable.columns)], np.nan
    )
    for feature, contrast in table.contrasts.items():
        turn[feature], scales[feature] = contrast.sign, 1
    values = usable.by_feature(effects, np.nan) * turn
    direction = np.where(np.isnan(values), usable.by_feature(np.sign(signs), 0) * turn, np.sign(values))
    return {
        "effects": values,
        "effect_errors": usable.by_feature(errors, np.nan) * np.abs(turn),
        "direction": np.nan_to_num(direction).astype(int),
        "scales": scales,
        "contrasts": {feature: contrast.label for feature, contrast in table.contrasts.items()},
        "effect_label": effect_label(given.response),
    }
