"""A table of effects in words: each estimate with its interval, and what it was adjusted for."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import filterfalse
from typing import Any, NamedTuple

import pandas as pd

from kofdp._base.words import printable, shown
from kofdp.report.effects import BETWEEN_TERMS, CURVED, DIFFERENCE, NUMBERS, RATIOS
from kofdp.report.result import Result
from kofdp.report.study import in_series

REFERENCE = "reference"
_MOST_DIGITS = 9
_MOST_TERMS = 25


class Line(NamedTuple):
    """A line of a paper's table. `effect` is a row of the table of effects, or None for a reference level."""

    label: str
    effect: Any


class EffectLines:
    """A result's effects, feature by feature.

    A comparison that every row shares, such as cases against controls, is said once in `meaning`.
    """

    def __init__(self, result: Result, table: pd.DataFrame) -> None:
        self._result, self._table = result, table
        self.scale = table["scale"].iloc[0] if table["scale"].nunique() == 1 else "effect"
        self.has_estimates = bool(table[NUMBERS].notna().any(axis=None))
        self.title = f"{self.scale} (95% interval)" if self.has_estimates else "shape"
        comparisons = table[["level", "reference", "per"]].drop_duplicates()
        is_shared = len(comparisons) == 1 < table["feature"].nunique()
        self._shared = _comparison(next(comparisons.itertuples())) if is_shared else ""

    def of_hypotheses(self, indices: Iterable[int]) -> list[list[Line]]:
        """For each hypothesis, its lines. One line with no label stands beside the name, and others under it."""
        places, members = self._result.effect_rows, self._result.members
        wanted = [places[j] for j in indices]
        rows = self._table.iloc[[k for each in wanted for k in each]].astype(object).itertuples()
        found = []
        for each in wanted:
            if len(each) == 1:  # nearly all, and there may be tens of thousands
                found.append(self._lines([next(rows)], is_named=False))
                continue
            features = defaultdict(list)
            for _, row in zip(each, rows, strict=False):
                features[row.feature].append(row)
            is_named = members is not None and len(features) > 1
            found.append([line for own in features.values() for line in self._lines(own, is_named)])
        return found

    def _lines(self, rows: Sequence[Any], is_named: bool) -> list[Line]:
        if all(map(_has_no_numbers, rows)):
            lines = [Line("", rows[0])] if _text(rows[0].shape) else []
        elif (
            len(rows) > 1
            and len({(row.reference, row.per) for row in rows}) == 1
            and _text(rows[0].reference)
        ):
            lines = [Line(_text(rows[0].reference), None), *(Line(_text(row.level), row) for row in rows)]
        else:
            lines = [Line("" if self._shared else _comparison(row), row) for row in rows]
        if is_named:
            name = printable(rows[0].feature)
            return [Line(f"{name}: {label}" if label else name, row) for label, row in lines]
        return lines

    def cell(self, line: Line) -> str:
        if line.effect is None:
            return REFERENCE
        text = effect_text(line.effect)
        return text if self.scale == line.effect.scale else f"{line.effect.scale} {text}"

    @property
    def measure(self) -> str:
        """What the estimates measure, as a phrase with no full stop."""
        result = self._result
        if self.scale not in RATIOS:
            return (
                printable(result.difference_label or result.effect_label).rstrip(".")
                or "difference in the outcome"
            )
        classes = list(result.study.classes)
        if self.scale == "odds ratio" and len(classes) == 2:
            return f"odds ratio of {printable(classes[1])} against {printable(classes[0])}"
        return str(self.scale)

    @property
    def meaning(self) -> str:
        """The legend of the column."""
        if not self.has_estimates:
            return "whether a feature is curved, or acts together with another."
        said = self.measure
        if self._shared:
            said += f" ({self._shared})"
        elif self.scale in RATIOS:
            said += ", for one unit of the feature"
        if not self._shared and (self._table["level"].map(_text) + self._table["per"].map(_text)).any():
            said += ", or as the line under its name says"
        said += ". The intervals do not allow for the selection, which inflates effects."
        listed = self._result.effect_rows_of(self._result.listed.tolist())
        if self._table["shape"].iloc[listed].map(_text).any():
            said += " No one slope describes a feature that is curved or acts together with another; "
            said += '"overall" is the best straight line.'
        return said

    def adjustments(self, indices: Iterable[int]) -> list[str]:
        """What the effects of these hypotheses were all adjusted for, and then what only some of them were."""
        if not (self.has_estimates and (terms := self._terms(indices))):
            return []
        every = list(dict.fromkeys(term for _, own in terms for term in own))
        # A model that has "age (curved)" has "age" too.
        had = [(name, {*own, *(term.removesuffix(f" ({CURVED})") for term in own)}) for name, own in terms]
        shared = [term for term in every if all(term in own or _names(term, name) for name, own in had)]
        is_shared = set(shared).__contains__
        some = list(filterfalse(is_shared, every))
        if not every:
            return ["The effects are not adjusted for anything."]
        if not shared:
            return [f"Each effect has its own adjustment, from among {in_series(some, _MOST_TERMS)}."]
        named = [term for term in shared if not is_shared(f"{term} ({CURVED})")]
        others = "" if all(own.issuperset(shared) for _, own in had) else "the other terms of a model with "
        said = [f"Each effect is adjusted for {others}{in_series(named, _MOST_TERMS)}."]
        return (
            [*said, f"Some are also adjusted for one or more of {in_series(some, _MOST_TERMS)}."]
            if some
            else said
        )

    def own_adjustments(self, indices: Iterable[int]) -> list[tuple[str, str]]:
        """Each feature, with what its effect was adjusted for."""
        return [(name, in_series(own, _MOST_TERMS) or "nothing") for name, own in self._terms(indices)]

    def _terms(self, indices: Iterable[int]) -> list[tuple[str, list[str]]]:
        rows = self._table.iloc[self._result.effect_rows_of(indices)]
        pairs = zip(map(printable, rows["feature"]), map(_text, rows["adjusted_for"]), strict=True)
        return [(name, list(filter(None, text.split(BETWEEN_TERMS)))) for name, text in dict.fromkeys(pairs)]


def _has_no_numbers(row: Any) -> bool:
    return math.isnan(row.estimate) and math.isnan(row.ci_low) and math.isnan(row.ci_high)


def _names(term: str, feature: str) -> bool:
    """Whether `term` is the feature itself, or its curve."""
    return term in (feature, f"{feature} ({CURVED})")


def effect_lines(result: Result) -> EffectLines | None:
    """None if there is nothing to show, as for an outcome of several classes."""
    table = result.effects_table
    if table is None or not (table[NUMBERS].notna().any(axis=None) or table["shape"].map(_text).any()):
        return None
    return EffectLines(result, table)


def effect_text(row: Any) -> str:
    """An estimate with its interval, or the shape that stands in its place."""
    null, least = (0.0, -math.inf) if row.scale == DIFFERENCE else (1.0, 0.0)
    has_low, has_high = least < row.ci_low < math.inf, least < row.ci_high < math.inf
    digits = _digits(
        [each for each in (row.ci_low, row.estimate, row.ci_high) if least < each < math.inf], null
    )
    low, high = _number(row.ci_low, digits), _number(row.ci_high, digits)
    if has_low and has_high:
        interval = f"{low} to {high}"
    else:
        interval = f"at least {low}" if has_low else f"at most {high}" if has_high else ""
    text = interval
    if least < row.estimate < math.inf:
        sign = "+" if row.scale == DIFFERENCE and row.estimate > 0 else ""
        text = sign + _number(row.estimate, digits) + (f" ({interval})" if interval else "")
    shape = _text(row.shape)
    return f"{shape}; overall {text}" if shape and text else shape or text


def _digits(numbers: Sequence[float], null: float) -> int:
    """Three, or as many as it takes to tell an estimate and its interval's ends from each other and from no effect."""
    distinct = len({*numbers, null})
    for digits in range(3, _MOST_DIGITS):
        style = f".{digits}g"
        if len({null, *[float(format(number, style)) for number in numbers]}) == distinct:
            return digits
    return _MOST_DIGITS


def _number(value: float, digits: int) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) - 0.05 <= abs(value) < 1e7 else f"{value:#.{digits}g}"


def _comparison(row: Any) -> str:
    level, reference, per = map(_text, (row.level, row.reference, row.per))
    against = f"{level} vs {reference}" if reference else level
    return ", ".join(filter(None, [against, per and f"per {per.replace('standard deviation', 'SD')}"]))


def _text(value: Any) -> str:
    return printable(value) if isinstance(value, str) else "" if pd.isna(value) else printable(shown(value))
