"""Whether a pile in a covariate, such as its zeros or the label "unknown", stands for values that are not known.

The features and the outcome that follow a covariate also follow each other, until it is adjusted for. A pile that hides
its values adjusts for nothing. So inside it they are still correlated, as their slopes outside it predict.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.layout import ComparedRows, sampled_features, without_gaps
from kofdp.association.samples import StudySamples
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.gaps.completed import Completed
from kofdp.design.least_squares import beyond

_GRAVE = 0.4  # standard errors, by which a pile must be able to move some test
_LEVEL = 0.02  # for the piles of one covariate
# A label, or a value far from all others, is more often a gap than not. It counts as one until its evidence falls so
# many standard errors short of what hidden values would give.
_CLEARED, _FAR = 1.5, 2.0
_LEAST_ROWS = 5
_WILDEST = 4  # standard deviations


@dataclass(frozen=True)
class _Pile:
    """Some `rows` of the covariate that has these `columns`. `count` is how many piles that covariate has."""

    columns: Indices
    rows: Mask
    is_suspect: bool
    count: int = 1


def hiding_piles(data: Completed, samples: StudySamples) -> Mask:
    """The cells of the covariates that are in a pile which seems to hide values, and could confound a feature."""
    found = np.zeros(samples.covariates.shape, dtype=bool)
    if not (piles := _piles(data)):
        return found
    X, marks = without_gaps(sampled_features(data.table.values)), np.transpose([pile.rows for pile in piles])
    for pile in piles:
        if _hides(pile, X, samples, marks):
            found[np.ix_(pile.rows, pile.columns)] = True
    return found


def _piles(data: Completed) -> list[_Pile]:
    if data.piles is None:
        return []
    width, found = len(data.table.feature), []
    sources, values = data.source[width:], np.where(data.covariate_gaps, np.nan, data.covariates)
    for source in np.unique(sources):
        columns = np.flatnonzero(sources == source)
        place, column = width + int(columns[0]), values[:, columns[0]]
        if (rows := data.piles.rows(place, column)).any():
            found.append(_Pile(columns, rows, place in data.piles.unknown or _is_far(column, rows)))
    return [pile for pile in found if min(pile.rows.sum(), np.sum(~pile.rows)) >= _LEAST_ROWS]


def _is_far(values: Array, rows: Mask) -> bool:
    others = values[~rows & ~np.isnan(values)]
    if not others.size:
        return False
    distances = np.abs(np.unique(values[rows])[:, None] - others).min(axis=1)
    return bool(distances.min() > _FAR * others.std())


def _hides(pile: _Pile, X: Array, samples: StudySamples, marks: Mask) -> bool:
    fold, inside = ComparedRows(samples.strata, True).fold, pile.rows
    own, others = samples.covariates[:, pile.columns], np.delete(samples.covariates, pile.columns, axis=1)
    rest = Adjustment(fold(np.hstack([others, marks, own * inside[:, None]])))
    effect = beyond(rest.basis, fold(own * ~inside[:, None]))
    if not effect.size or rest.dof < 2 * _LEAST_ROWS:
        return False
    outcome = rest.standardize(fold(samples.outcome))[0]
    axes, _, contrasts = np.linalg.svd(effect.T @ outcome)
    A = np.column_stack([rest.standardize(fold(X))[0], outcome @ contrasts[0]])
    E = A - effect @ (effect.T @ A)
    t = effect @ axes[:, 0] @ A / np.maximum(E[~inside].std(axis=0), 0.1)
    # Less what chance gives the largest of many.
    t = np.sign(t) * np.maximum(np.abs(t) - np.r_[np.full(X.shape[1], np.log(X.shape[1]) ** 0.5), 0], 0)
    loadings = t / np.sqrt(t**2 + np.sum(~inside))
    if np.abs(loadings[:-1]).max() * abs(loadings[-1]) * inside.sum() / len(A) ** 0.5 < _GRAVE:
        return False

    for rows in inside, ~inside:
        E[rows] = np.clip(E[rows] / np.maximum(E[rows].std(axis=0), 1e-6), -_WILDEST, _WILDEST)
    products = (E @ t) ** 2 - E**2 @ t**2
    error = _spread(products, inside, samples.clusters) * np.sqrt(1 / inside.sum() + 1 / np.sum(~inside))
    needed = -special.ndtri(_LEVEL / pile.count) * error
    # What other covariates foretell, as a sex does "not applicable", is no gap.
    if pile.is_suspect and Adjustment(others).standardize(inside[:, None] * 1.0)[0].any():
        needed = min(needed, (t @ loadings) ** 2 - t**2 @ loadings**2 - _CLEARED * error)
    return bool(products[inside].mean() - products[~inside].mean() > needed)


def _spread(values: Array, inside: Mask, clusters: Indices | None) -> float:
    """That of the rows outside the pile, with any inflation by the `clusters`."""
    left = values[~inside] - values[~inside].mean()
    shared = left if clusters is None else np.bincount(clusters[~inside], left)
    return float(np.sqrt(max(left @ left, shared @ shared) / len(left)))
