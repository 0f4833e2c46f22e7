"""A fit's effects as its record holds them: a number for each feature, a table for a paper, and curves."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.design.outcome.response import Response
from kofdp.regression.effects import Effect
from kofdp.regression.estimates import Estimate
from kofdp.regression.terms import Kind, Terms
from kofdp.report import terms as words
from kofdp.report.effects import DIFFERENCE, NUMBERS, FittedCurve, effects_table
from kofdp.selector.effects import Effects


def effect_fields(found: Effects, signs: Array) -> dict[str, Any]:
    """Where a usable column has no effect, `signs` give its direction. A category of over two levels has neither."""
    design, names = found.terms.design, found.terms.source_names
    usable, table = design.usable, design.usable.table
    values, errors, slopes = np.full((3, len(table.names)), np.nan)
    turn = np.ones(len(table.names))
    turn[usable.levels] = np.nan
    scales = usable.by_feature(found.terms.features.scale, np.nan)
    for feature, contrast in table.contrasts.items():
        turn[feature], scales[feature] = contrast.sign, 1
    for comparison, effect in zip(found.comparisons, found.effects, strict=True):
        if effect and not np.isnan(turn[comparison.feature]):
            estimate = _slope(found, int(comparison.columns[0]), effect)
            slopes[comparison.feature] = estimate.value
            estimate = effect.in_units if effect.in_units and np.isfinite(estimate.value) else estimate
            values[comparison.feature], errors[comparison.feature] = estimate.value, estimate.error
    direction = np.where(np.isnan(slopes), usable.by_feature(np.sign(signs), 0) * turn, np.sign(slopes))
    direction[direction * values < 0] = 0  # the scales disagree
    return {
        "effects": values,
        "effect_errors": errors,
        "direction": np.nan_to_num(direction).astype(int),
        "scales": scales,
        "contrasts": {feature: contrast.label for feature, contrast in table.contrasts.items()},
        "effect_label": words.effect_label(found.model, _later_class(design.response)),
        "effect_table": _table(found, names),
        "curves": [
            _curve(names[j], words.scale_of(found.model), *own) for j, own in found.curves.items() if own[1]
        ],
    }


def _slope(found: Effects, column: int, effect: Effect) -> Estimate:
    return Estimate() if column in found.slopeless else effect.estimate


def _table(found: Effects, names: list[str]) -> pd.DataFrame:
    features, rows = found.terms.design.usable.table.names, []
    adjusted_for = _adjustments(found.terms, names)
    for comparison, effect in zip(found.comparisons, found.effects, strict=True):
        name = features[comparison.feature]
        labels = (name, comparison.level, comparison.reference)
        if effect is None:
            rows.append((*labels, np.nan, np.nan, np.nan, words.scale_of(found.model), "", "", ""))
            continue
        estimate, sources = (
            _slope(found, column := int(comparison.columns[0]), effect),
            found.shaped.get(column, ()),
        )
        shape = words.shape([names[j] for j in sources if names[j] != name], len(sources) == 1)
        about = words.scale_of(effect.model), adjusted_for(effect, name), shape
        rows.append(
            (
                *labels,
                estimate.value,
                estimate.low,
                estimate.high,
                *about,
                words.per(effect.scored, effect.y_scale),
            )
        )
    columns = "feature level reference estimate ci_low ci_high scale adjusted_for shape per".split()  # noqa: SIM905
    table = dict(zip(columns, map(list, zip(*rows, strict=True)), strict=True))
    is_ratio = [scale != DIFFERENCE for scale in table["scale"]]
    with np.errstate(over="ignore"):
        ratios = {name: np.where(is_ratio, np.exp(table[name]), table[name]) for name in NUMBERS}
    return effects_table(**table | ratios)


def _adjustments(terms: Terms, names: list[str]) -> Callable[[Effect, str], str]:
    """A function that says what an effect of a named feature was adjusted for. Many effects share a model."""
    design = terms.design
    parts: dict[int, tuple[dict[str, None], set[str], list[list[str]]]] = {}

    def of_model(effect: Effect) -> tuple[dict[str, None], set[str], list[list[str]]]:
        sources, kinds = terms.sources[effect.inside], terms.kinds[effect.inside]
        splines = [terms.width + 1 + j for j in design.curves]
        curved = {names[j] for j in [*sources[np.isin(kinds, (Kind.SCORES, Kind.CURVE)), 0], *splines]}
        products = [list(dict.fromkeys(names[j] for j in own)) for own in sources[kinds == Kind.PRODUCT]]
        products += [[names[j], "stratum"] for j in np.unique(sources[kinds == Kind.SLOPE])]
        return dict.fromkeys(names[j] for j in np.unique(sources) if j != terms.width), curved, products

    @cache
    def worded(model: int, own: str | None) -> str:
        inside, curved, products = parts[model]
        return words.adjusted_for(inside, own, curved, products, strata=design.strata is not None)

    def adjusted_for(effect: Effect, name: str) -> str:
        if (model := id(effect.inside)) not in parts:
            parts[model] = of_model(effect)
        return worded(model, name if name in parts[model][0] else None)

    return adjusted_for


def _curve(feature: str, scale: str, grid: Array, estimates: list[Estimate], reference: float) -> FittedCurve:
    numbers = np.array([(each.value, each.low, each.high) for each in estimates]).T
    with np.errstate(over="ignore"):
        estimate, low, high = numbers if scale == DIFFERENCE else np.exp(numbers)
    return FittedCurve(
        feature=feature, grid=grid, estimate=estimate, low=low, high=high, scale=scale, reference=reference
    )


def _later_class(response: Response) -> str:
    if response.classes is None:
        return ""
    later = response.values[np.argmax(response.classes)]
    return f"class {later:g}" if response.values.dtype.kind in "iuf" else str(later)
