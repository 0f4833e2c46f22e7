"""The features' effects in the caller's units: from the tests, or from one regression where knockoffs select."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.comparisons import LevelContrast, comparisons
from kofdp.design.design import Design
from kofdp.regression import outcome
from kofdp.regression.conditional import ConditionalTests, FeatureVerdict
from kofdp.regression.effects import Effect, TestedEffects, fit_model
from kofdp.regression.estimates import Estimate
from kofdp.regression.least_squares import FullFit
from kofdp.regression.terms import Kind, Terms

_PROMISING = 0.1  # in a wide table, the p-value up to which an effect gets a regression of its own
_MOST_CURVES = 12


@dataclass(frozen=True)
class Effects:
    """The effect of each of the `comparisons`, or None; as estimated on these `terms`, in a `model` of this name.

    Attributes
    ----------
    shaped
        For a column whose effect is no slope, the sources of the curve or the product that it has.
    slopeless
        Those of them that only their shape gave away.
    curves
        For each curved column: a grid of its values, the estimate at each, and the value that they are against.
    """

    terms: Terms
    model: str
    comparisons: list[LevelContrast]
    effects: list[Effect | None]
    shaped: dict[int, Indices] = field(default_factory=dict)
    slopeless: frozenset[int] = frozenset()
    curves: dict[int, tuple[Array, list[Estimate], float]] = field(default_factory=dict)


def from_tests(design: Design, tests: ConditionalTests, verdicts: dict[int, FeatureVerdict]) -> Effects:
    if tests.models.in_units is None:
        return _unknown(design)
    groups, sizes = tests.groups, np.bincount(tests.groups)
    used = np.isin(np.arange(len(sizes)), groups[tests.models.all[0].used])
    own = {k: v for k, v in verdicts.items() if tests.all_in_full or used[k] or v.p_value <= _PROMISING}
    tested = TestedEffects(tests.models, own.values())
    terms, overall = tested.terms, tested.overall
    as_next = cache(tested.as_next)

    def effect(columns: Indices, weights: Array) -> Effect | None:
        if (verdict := own.get(group := groups[first := columns[0]])) is not None:
            return tested.of(columns, weights, np.flatnonzero(groups == group), verdict)
        if sizes[group] > 1:
            return None
        values, errors, dof = as_next()
        estimate = Estimate.of(values[first] * weights[0], errors[first] * abs(weights[0]), dof)
        return Effect(estimate, overall.inside, overall.name)

    found = _each(terms, tests.models.in_units.name, effect)
    shaped: dict[int, Indices] = {}
    slopeless: set[int] = set()
    bent = overall.inside[np.isin(terms.kinds[overall.inside], (Kind.SCORES, Kind.CURVE, Kind.PRODUCT))]
    # A column's strongest term names its shape.
    for term in sorted(bent, key=lambda term: overall.of(np.array([term]), np.ones(1)).estimate.z):
        sources = np.unique(terms.sources[term])
        columns = [j for j in sources.tolist() if j < terms.width and groups[j] in verdicts]
        shaped |= {j: sources for j in columns if verdicts[groups[j]].p_value < _PROMISING}
    for group, verdict in verdicts.items():
        if (shape := verdict.shape) and shape.p_value < min(verdict.straight, _PROMISING) and shape.term >= 0:
            sources = np.unique(terms.sources[shape.term])
            for column in np.intersect1d(sources, np.flatnonzero(groups == group)).tolist():
                shaped[column] = sources
                slopeless |= {column} if verdict.straight > shape.p_value**0.25 else set()
    curved = [column for column, sources in shaped.items() if len(sources) == 1]
    curved.sort(key=lambda column: verdicts[int(groups[column])].p_value)
    curves = {column: tested.curve(column) for column in curved[:_MOST_CURVES]}
    return replace(found, shaped=shaped, slopeless=frozenset(slopeless), curves=curves)


def from_full_fit(design: Design, fit: FullFit) -> Effects:
    terms = Terms.linear(design)
    inside = np.arange(len(terms.sources))
    return _each(
        terms, "linear", lambda columns, weights: Effect(fit.estimate(columns, weights), inside, "linear")
    )


def from_selection(design: Design, selected: Mask) -> Effects:
    """In a regression on the `selected` columns."""
    if (in_units := outcome.in_units(design)) is None or not selected.any():
        return _unknown(design, in_units)
    terms = Terms.linear(design)
    model = fit_model(in_units, terms, np.union1d(np.flatnonzero(selected), terms.fixed))

    def effect(columns: Indices, weights: Array) -> Effect | None:
        return model.of(columns, weights) if selected[columns[0]] else None

    return _each(terms, in_units.name, effect)


def _unknown(design: Design, in_units: outcome.OutcomeModel | None = None) -> Effects:
    return _each(Terms.linear(design), in_units.name if in_units else "multinomial logistic", lambda *_: None)


def _each(terms: Terms, model: str, effect: Callable[[Indices, Array], Effect | None]) -> Effects:
    wanted, scale = list(comparisons(terms.design.usable)), terms.features.scale
    with np.errstate(over="ignore", invalid="ignore"):
        found = [effect(c.columns, c.signs / scale[c.columns]) if len(c.columns) else None for c in wanted]
    return Effects(terms, model, wanted, found)
