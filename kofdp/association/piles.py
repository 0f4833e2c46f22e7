"""Whether a pile in a covariate, such as its zeros or the label "unknown", stands for values that are not known.

The features and the outcome that follow a covariate also follow each other, until it is adjusted for. A pile that hides
its values adjusts for nothing. So inside it they are still correlated, as their slopes outside it predict.
"""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.layout import ComparedRows, ModelLayout, sampled_features, without_gaps
from kofdp.association.samples import StudySamples
from kofdp.association.shifts import carried_by
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.frames import to_pandas
from kofdp.design.gaps.completed import Completed
from kofdp.design.least_squares import beyond

_GRAVE = 0.4  # standard errors, by which a pile must be able to move some test
_FAR = 2.0  # standard deviations from all other values
_LEAST_ROWS, _MOST = 5, 0.7  # a value that a larger share of the rows has is the rule, and no gap
_FEW_FEATURES = 200  # that serve for an unlikely pile, of which there are many
_WILDEST = 4  # standard deviations
_LEAST_LEVEL = 0.05  # the share of the rows from which any level of a category is tested
_OTHER = re.compile(r"(?i)[\W\d]*(?:others?|misc(?:ellaneous)?|unspecified|unclassified)\b")


@dataclass(frozen=True)
class _Prior:
    """A pile hides values if its evidence passes this `level`, and is at least this `share` of what hidden values give.

    A likely one is in doubt until its evidence falls `cleared` standard errors short of all that they give.
    """

    level: float
    share: float
    cleared: float = 0.0


# A label, or a value far from all others, is more often a gap than not. A mode or a level is nearly always real.
_LIKELY, _POSSIBLE, _UNLIKELY = _Prior(0.01, 0.1, 1.5), _Prior(0.01, 0.1), _Prior(0.001, 0.25)


class _Verdict(Enum):
    HIDES, IN_DOUBT, HARMLESS = auto(), auto(), auto()


@dataclass(frozen=True)
class Pile:
    """Some `rows` of the covariate that has these `columns`."""

    columns: Indices
    rows: Mask
    prior: _Prior

    def among(self, kept: Mask) -> "Pile":
        return replace(self, rows=self.rows[kept])


def judge_piles(data: Completed, samples: StudySamples, covariates: Any) -> tuple[Mask, list[Pile]]:
    """Of the piles that could confound a feature: the cells of those that seem to hide values, and those in doubt.

    The `covariates` are the caller's, with their labels.
    """
    hidden, doubtful = np.zeros(samples.covariates.shape, dtype=bool), list[Pile]()
    if not (piles := _piles(data, covariates)):
        return hidden, doubtful
    X = without_gaps(sampled_features(data.table.values))
    few = X[:, :: -(-X.shape[1] // _FEW_FEATURES)]
    marks = [each.rows for each in piles if each.prior != _UNLIKELY]
    for pile in piles:
        own = few if pile.prior == _UNLIKELY else X
        verdict = _verdict(pile, own, samples, np.transpose([pile.rows, *marks]))
        if verdict == _Verdict.HIDES:
            hidden[np.ix_(pile.rows, pile.columns)] = True
        elif verdict == _Verdict.IN_DOUBT:
            doubtful.append(pile)
    return hidden, doubtful


def shift_by_pile(pile: Pile, X: Array, samples: StudySamples, layout: ModelLayout) -> Array:
    """How far each column's z-score falls if the `pile` hides values like those outside it.

    Each of its rows then holds the product of column and outcome that the covariate explains in a row outside. That
    product is estimated, so its noise counts too. A column that does not follow the covariate loses next to nothing.
    """
    fold, inside = layout.rows.fold, pile.rows
    own, others = samples.covariates[:, pile.columns], np.delete(samples.covariates, pile.columns, axis=1)
    rest = Adjustment(fold(np.column_stack([others, samples.indicators, inside, own * inside[:, None]])))
    effect, outcome = beyond(rest.basis, fold(own * ~inside[:, None])), fold(samples.outcome)
    odds = inside.sum() / max(np.sum(~inside), 1)
    hidden = odds * effect.T @ outcome @ np.linalg.pinv(layout.directions.T @ outcome)
    return carried_by(effect, hidden, X, layout, apart=True)


def _piles(data: Completed, covariates: Any) -> list[Pile]:
    if data.piles is None:
        return []
    width, found = len(data.table.feature), []
    sources, values = data.source[width:], np.where(data.covariate_gaps, np.nan, data.covariates)
    for source in np.unique(sources):
        columns = np.flatnonzero(sources == source)
        place, column = width + int(columns[0]), values[:, columns[0]]
        if (rows := data.piles.rows(place, column)).any():
            is_likely = place in data.piles.unknown or _is_far(column, rows)
            if is_likely or rows.mean() <= _MOST:
                found.append(Pile(columns, rows, _LIKELY if is_likely else _POSSIBLE))
        suspects = list(data.piles.suspects(place, column).values())
        if len(columns) > 1:
            left_over = _called_other(covariates, source - len(data.table.names), len(values))
            found.append(Pile(columns, left_over, _LIKELY))
            suspects += [rows for rows in (values[:, columns] == 1).T if rows.mean() >= _LEAST_LEVEL]
        found += [Pile(columns, rows, _UNLIKELY) for rows in suspects]
    return [pile for pile in found if min(pile.rows.sum(), np.sum(~pile.rows)) >= _LEAST_ROWS]


def _called_other(covariates: Any, position: int, n: int) -> Mask:
    """The rows in which a categorical covariate has a label for what is left over."""
    table = pd.DataFrame(None if sparse.issparse(covariates) else to_pandas(covariates))
    if position >= table.shape[1]:  # a grouping that was found
        return np.zeros(n, dtype=bool)
    codes, labels = pd.factorize(table.iloc[:, position])
    return np.isin(codes, [k for k, label in enumerate(labels) if _OTHER.match(str(label))])


def _is_far(values: Array, rows: Mask) -> bool:
    others = values[~rows & ~np.isnan(values)]
    if not others.size:
        return False
    distances = np.abs(np.unique(values[rows])[:, None] - others).min(axis=1)
    return bool(distances.min() > _FAR * others.std())


def _verdict(pile: Pile, X: Array, samples: StudySamples, marks: Mask) -> _Verdict:
    """By how much the products of the residuals, weighted by their columns' slopes `t`, are larger inside the `pile`.

    Each of the `marks`, of this pile and of others, gets a mean of its own.
    """
    fold, inside = ComparedRows(samples.strata, True).fold, pile.rows
    own, others = samples.covariates[:, pile.columns], np.delete(samples.covariates, pile.columns, axis=1)
    rest = Adjustment(fold(np.hstack([others, marks, own * inside[:, None]])))
    effect = beyond(rest.basis, fold(own * ~inside[:, None]))
    if not effect.size or rest.dof < 2 * _LEAST_ROWS:
        return _Verdict.HARMLESS
    outcome = rest.standardize(fold(samples.outcome))[0]
    axes, _, contrasts = np.linalg.svd(effect.T @ outcome)
    A = np.column_stack([rest.standardize(fold(X))[0], outcome @ contrasts[0]])
    E = A - effect @ (effect.T @ A)
    t = effect @ axes[:, 0] @ A / np.maximum(E[~inside].std(axis=0), 0.1)
    # Less what chance gives the largest of many.
    t = np.sign(t) * np.maximum(np.abs(t) - np.r_[np.full(X.shape[1], np.log(X.shape[1]) ** 0.5), 0], 0)
    loadings = t / np.sqrt(t**2 + np.sum(~inside))
    if np.abs(loadings[:-1]).max() * abs(loadings[-1]) * inside.sum() / len(A) ** 0.5 < _GRAVE:
        return _Verdict.HARMLESS

    for rows in inside, ~inside:
        E[rows] = np.clip(E[rows] / np.maximum(E[rows].std(axis=0), 1e-6), -_WILDEST, _WILDEST)
    products = (E @ t) ** 2 - E**2 @ t**2
    error = _spread(products, inside, samples.clusters) * np.sqrt(1 / inside.sum() + 1 / np.sum(~inside))
    prior, if_hidden = pile.prior, (t @ loadings) ** 2 - t**2 @ loadings**2
    evidence = products[inside].mean() - products[~inside].mean()
    if evidence > max(-special.ndtri(prior.level) * error, prior.share * if_hidden):
        return _Verdict.HIDES
    # What other covariates foretell, as a sex does "not applicable", is no gap.
    may_be_gap = prior == _LIKELY and Adjustment(others).standardize(inside[:, None] * 1.0)[0].any()
    is_open = may_be_gap and evidence > if_hidden - prior.cleared * error
    return _Verdict.IN_DOUBT if is_open else _Verdict.HARMLESS


def _spread(values: Array, inside: Mask, clusters: Indices | None) -> float:
    """That of the rows outside the pile, with any inflation by the `clusters`."""
    left = values[~inside] - values[~inside].mean()
    shared = left if clusters is None else np.bincount(clusters[~inside], left)
    return float(np.sqrt(max(left @ left, shared @ shared) / len(left)))
