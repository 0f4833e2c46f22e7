"""The table of effects.

Usually the outcome is regressed on the feature, as in a clinical paper. In an omics table, and for several classes, the
feature is the response, so that a difference of logarithms is a fold change.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.words import shown
from kofdp.association.analysis import AssociationAnalysis
from kofdp.association.effects.regressions import QUANTILE, OutcomeRegression, model_of
from kofdp.association.families import Family
from kofdp.association.layout import ModelLayout
from kofdp.association.samples import StudySamples
from kofdp.association.scan import Slopes
from kofdp.design.columns.encoding import Encoded
from kofdp.numerics.spectra import SerialVariance
from kofdp.report.effects import BETWEEN_TERMS, DIFFERENCE, NUMBERS, effects_table
from kofdp.report.terms import PER_OUTCOME

_RATIOS = {"logistic": "odds ratio", "Cox": "hazard ratio", "Poisson": "rate ratio"}
_LEAST_FITTED = 100  # features; beyond these and the selection, one Newton step serves
_WIDTH = 1024  # columns that take that step together


def effects_of(
    families: list[Family], analyses: list[AssociationAnalysis], selected: Mask, names: list[str]
) -> pd.DataFrame:
    """A row for each feature, or for each level of a category."""
    width = sum(len(family.features) - len(family.table.categories) for family in families)
    is_omics = width > len(families[0].table.values) or any(each.normalized is not None for each in families)
    parts = [
        _of_family(family, analysis, selected[family.features], is_omics)
        for family, analysis in zip(families, analyses, strict=True)
    ]
    rows = pd.concat(parts).sort_values("feature", kind="stable", ignore_index=True)
    return rows.assign(feature=np.array(names, dtype=object)[rows["feature"]])


def _of_family(family: Family, analysis: AssociationAnalysis, selected: Mask, is_omics: bool) -> pd.DataFrame:
    """Its rows, with each feature's position in the whole table."""
    table, normalized, samples, layout = family.table, family.normalized, family.samples, family.layout
    numeric = np.delete(np.arange(len(table.names)), list(table.categories))
    columns, response = np.searchsorted(table.feature, numeric), samples.response
    classes, model = [shown(label) for label in response.class_counts], model_of(samples, layout)
    scale = _RATIOS.get(model.split()[-1], DIFFERENCE)
    model_on = _models(samples, layout)

    if len(classes) > 2 or (is_omics and response.events is None and not response.counts):
        ends = _slopes(analysis.slopes, numeric, reverse=False)
        about = [{"level": label, "reference": classes[0]} for label in classes[1:]]
        about = about or [{"per": PER_OUTCOME}]
        parts = [_rows(numeric, each, DIFFERENCE, **words) for each, words in zip(ends, about, strict=True)]
    else:
        if model == "linear":
            found = _slopes(analysis.slopes, numeric, reverse=True)[0]
        else:
            found = _regressed(table.values, columns, model_on, analysis.pvalues[numeric], selected[numeric])
            found[np.isnan(analysis.slopes.values[0, numeric])] = np.nan
        per = "" if normalized is None else np.where(normalized[columns], "normalised log unit", "")
        parts = [_rows(numeric, found, scale, per=per)]

    for feature, (reference, *levels) in table.categories.items():
        found = np.full((max(len(levels), 1), 3), np.nan)
        if levels and len(classes) < 3 and table.names[feature] not in analysis.set_aside:
            indicators = _indicators(table, feature, levels)
            found = model_on(~np.isnan(indicators[:, 0])).fitted(indicators, analysis.pvalues[feature])
        parts.append(
            _rows(np.full(len(found), feature), found, scale, level=levels or "", reference=reference)
        )

    rows = _widened(_unshifted(pd.concat(parts, ignore_index=True), analysis.kept), family.variances)
    terms = dict.fromkeys([*samples.names, *(term.name(samples.labels) for term in layout.terms)])
    adjusted = BETWEEN_TERMS.join(name for name in terms if f"{name} (curved)" not in terms)
    return rows.assign(feature=family.features[rows["feature"]], adjusted_for=adjusted)


def _unshifted(rows: pd.DataFrame, kept: Array) -> pd.DataFrame:
    """Each estimate keeps its feature's share of the effect, and its interval moves along."""
    lost, is_ratio = 1 - kept[rows["feature"]], rows["scale"] != DIFFERENCE
    ratios, differences = (lost > 0) & is_ratio, (lost > 0) & ~is_ratio
    estimates = rows["estimate"].to_numpy(copy=True)
    rows.loc[ratios, NUMBERS] /= (estimates[ratios] ** lost[ratios])[:, None]
    rows.loc[differences, NUMBERS] -= (estimates * lost)[differences, None]
    return rows


def _widened(rows: pd.DataFrame, variances: SerialVariance) -> pd.DataFrame:
    """The interval of a feature that drifts with the outcome."""
    ratio, dof = (each[rows["feature"]] for each in variances)
    factors = np.sqrt(ratio) * special.stdtrit(dof, 0.975) / special.ndtri(0.975)
    is_ratio = rows["scale"] != DIFFERENCE
    for end in "ci_low", "ci_high":
        ratios = rows["estimate"] * (rows[end] / rows["estimate"]).where(is_ratio) ** factors
        differences = rows["estimate"] + (rows[end] - rows["estimate"]) * factors
        rows[end] = rows[end].mask(ratio > 1, ratios.where(is_ratio, differences))
    return rows


def _rows(features: Indices, ends: Array, scale: str, **words: object) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        estimate, low, high = (ends if scale == DIFFERENCE else np.exp(ends)).T
    return effects_table(feature=features, estimate=estimate, ci_low=low, ci_high=high, scale=scale, **words)


def _slopes(slopes: Slopes, features: Indices, *, reverse: bool) -> Array:
    """For each column of the outcome, the `features`' slopes and intervals. In `reverse`, the outcome's on them."""
    values, scales = slopes.values[:, features], slopes.scales[:, features]
    half = scales * np.sqrt(slopes.noise[features]) * special.stdtrit(slopes.dof[features], QUANTILE)
    ends = np.stack([values, values - half, values + half], axis=2)
    scales = np.where(scales > 0, scales, np.nan)[:, :, None]
    return ends / scales / scales if reverse else ends


def _models(samples: StudySamples, layout: ModelLayout) -> Callable[[Mask], OutcomeRegression]:
    """From the rows that have a feature to its model, which all complete features share."""
    complete = cache(lambda: OutcomeRegression(samples, layout, np.ones(len(samples.covariates), dtype=bool)))
    return lambda rows: complete() if rows.all() else OutcomeRegression(samples, layout, rows)


def _regressed(
    values: Array,
    columns: Indices,
    model_on: Callable[[Mask], OutcomeRegression],
    pvalues: Array,
    selected: Mask,
) -> Array:
    found, is_fitted = np.empty((len(columns), 3)), selected | np.isnan(values.min(axis=0))[columns]
    is_fitted[np.argsort(pvalues, kind="stable")[:_LEAST_FITTED]] = True
    for k in np.flatnonzero(is_fitted):
        column = values[:, [columns[k]]]
        found[k] = model_on(~np.isnan(column[:, 0])).fitted(column, pvalues[k])[0]
    rest, everyone = np.flatnonzero(~is_fitted), np.ones(len(values), dtype=bool)
    for first in range(0, len(rest), _WIDTH):
        part = rest[first : first + _WIDTH]
        found[part] = model_on(everyone).stepped(values[:, columns[part]])
    return found


def _indicators(table: Encoded, feature: int, levels: list[str]) -> Array:
    """For some `levels` of a category."""
    given = {table.levels[j]: table.values[:, j] for j in np.flatnonzero(table.feature == feature).tolist()}
    omitted = 1 - np.sum(list(given.values()), axis=0)
    return np.column_stack([given.get(level, omitted) for level in levels])
