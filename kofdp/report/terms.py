"""The words of a table of effects: its scales, its shapes, and what an effect was adjusted for."""

from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from kofdp.report.effects import BETWEEN_TERMS, CURVED, DIFFERENCE
from kofdp.report.study import StudySummary

PER_OUTCOME = "unit of the outcome"
_MOST_NAMED = 150
_SCALES = {
    "linear": DIFFERENCE,
    "logistic": "odds ratio",
    "conditional logistic": "odds ratio",
    "Poisson": "rate ratio",
    "Cox": "hazard ratio",
    "stratified Cox": "hazard ratio",
}


def scale_of(model: str) -> str:
    return _SCALES.get(model, "odds ratio")


def effect_label(model: str, later_class: str) -> str:
    """What `summary`'s effects measure. Nothing for several classes, where no one number says it."""
    if model not in _SCALES:
        return ""
    if model == "linear":
        return "change in the target for one unit of the feature"
    of_class = f" of {later_class}" if later_class else ""
    return f"log {_SCALES[model]}{of_class} for one unit of the feature"


def association_label(study: StudySummary, normalized: bool) -> str:
    """The same for associations, whose effects are on the feature."""
    feature = "the normalised feature" if normalized else "the feature"
    if study.kind == "survival":
        return f"change in {feature} for one unit of the log-rank score of the target, which is high for early events"
    if not study.classes:
        return f"change in {feature} for one unit of the target"
    if len(study.classes) > 2:
        return f"range of {feature}'s means over the classes of the target"
    reference, other = study.classes
    return f"difference in {feature}'s mean by the target, {other} less {reference}"


def difference_label(study: StudySummary, estimates: pd.DataFrame | None, target: str) -> str:
    """What a difference measures in a table of associations' `estimates`, where `association_label` does not say."""
    if len(study.classes) > 2:
        return "difference in the feature's mean between the classes"
    if study.kind == "continuous" and estimates is not None and not estimates["per"].eq(PER_OUTCOME).any():
        return f"difference in {target}, for one unit of the feature"
    return ""


def shape(partners: Sequence[str], curved: bool) -> str:
    if partners:
        return f"together with {' and '.join(partners)}"
    return CURVED if curved else ""


def per(scored: bool, y_scale: str) -> str:
    unit = "standard deviation of its normal scores" if scored else ""
    how = {"ranked": "in normal scores of the outcome", "winsorized": "with the outcome's outliers pulled in"}
    return f"{unit or 'unit'}, {how[y_scale]}" if y_scale else unit


def adjusted_for(
    names: Collection[str],
    own: str | None,
    curved: Collection[str],
    products: Iterable[Sequence[str]],
    strata: bool,
) -> str:
    """The terms of a model, less the feature's `own`."""
    if len(names) > _MOST_NAMED:
        terms = [f"{len(names) - (own is not None):,} other features and covariates"]
    else:
        terms = [f"{name} ({CURVED})" if name in curved else name for name in names if name != own]
    return BETWEEN_TERMS.join(
        [
            *terms,
            *(" \N{MULTIPLICATION SIGN} ".join(each) for each in products),
            *(["strata"] if strata else []),
        ]
    )
