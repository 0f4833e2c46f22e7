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
_FAR = 2.0  # standard deviations from all other values
_LEAST_ROWS, _MOST = 5, 0.7  # a value that a larger share of the rows has is the rule, and no gap
_FEW_FEATURES = 200  # that serve for an unlikely pile, of which there are many
_WILDEST = 4  # standard deviations


@dataclass(frozen=True)
class _Prior:
    """A pile hides values if its evidence passes this `level`, and is at least this `share` of what hidden values give.

    A likely one also does until its evidence falls `cleared` standard errors short of all that they give.
    """

    level: float
    share: float
    cleared: float = 0.0


# A label, or a value far from all others, is more often a gap than not. A mode is nearly always real.
_LIKELY, _POSSIBLE, _UNLIKELY = _Prior(0.01, 0.1, 1.5), _Prior(0.01, 0.1), _Prior(0.001, 0.25)


@dataclass(frozen=True)
class _Pile:
    """Some `rows` of the covariate that has these `columns`."""

    columns: Indices
    rows: Mask
    prior: _Prior


def hiding_piles(data: Completed, samples: StudySamples) -> Mask:
    """The cells of the covariates that are in a pile which seems to hide values, and could confound a feature."""
    found = np.zeros(samples.covariates.shape, dtype=bool)
    if not (piles := _piles(data)):
        return found
    X = without_gaps(sampled_features(data.table.values))
    few = X[:, :: -(-X.shape[1] // _FEW_FEATURES)]
    marks = [each.rows for each in piles if each.prior != _UNLIKELY]
    for pile in piles:
        if _hides(pile, few if pile.prior == _UNLIKELY else X, samples, np.transpose([pile.rows, *marks])):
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
            is_likely = place in data.piles.unknown or _is_far(column, rows)
            if is_likely or rows.mean() <= _MOST:
                found.append(_Pile(columns, rows, _LIKELY if is_likely else _POSSIBLE))
        for rows in data.piles.suspects(place, column).values():
            found.append(_Pile(columns, rows, _UNLIKELY))
    return [pile for pile in found if min(pile.rows.sum(), np.sum(~pile.rows)) >= _LEAST_ROWS]


def _is_far(values: Array, rows: Mask) -> bool:
    others = values[~rows & ~np.isnan(values)]
    if not others.size:
        return False
    distances = np.abs(np.unique(values[rows])[:, None] - others).min(axis=1)
    return bool(distances.min() > _FAR * others.std())


def _hides(pile: _Pile, X: Array, samples: StudySamples, marks: Mask) -> bool:
    """Whether the products of the residuals, weighted by their columns' slopes `t`, are larger inside the `pile`.

    Each of the `marks`, of this pile and of others, gets a mean of its own.
    """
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
    prior, if_hidden = pile.prior, (t @ loadings) ** 2 - t**2 @ loadings**2
    needed = max(-special.ndtri(prior.level) * error, prior.share * if_hidden)
    # What other covariates foretell, as a sex does "not applicable", is no gap.
    if prior == _LIKELY and Adjustment(others).standardize(inside[:, None] * 1.0)[0].any():
        needed = min(needed, if_hidden - prior.cleared * error)
    return bool(products[inside].mean() - products[~inside].mean() > needed)


def _spread(values: Array, inside: Mask, clusters: Indices | None) -> float:
    """That of the rows outside the pile, with any inflation by the `clusters`."""
    left = values[~inside] - values[~inside].mean()
    shared = left if clusters is None else np.bincount(clusters[~inside], left)
    return float(np.sqrt(max(left @ left, shared @ shared) / len(left)))
