"""The curves and products of covariates that are adjusted for too.

Such a term makes the outcome and a feature associated if it is left in both. It need only show in one to be taken out.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from kofdp._base.arrays import Array
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.least_squares import LEVEL, LeastSquares, beyond, shared_by
from kofdp.design.outcome.curves import count_curvable
from kofdp.design.outcome.preparation import Preparation

_MOST_PAIRED = 24  # columns of the covariates; of more, those that say most of the outcome
_MOST_PRODUCTS = 12
_LEAST_ROWS = 3  # on which a product must rest, for a test of it to mean anything


@dataclass(frozen=True)
class Term:
    """Some `columns` that are made of the covariates at the positions `factors`. The first of those may be `curved`."""

    factors: tuple[int, ...]
    columns: Array
    curved: bool = False

    def name(self, names: tuple[str, ...]) -> str:
        first, *others = (names[j] for j in self.factors)
        return " by ".join([f"{first} (curved)" if self.curved else first, *others])


def further_terms(X: Array, outcome: Array, covariates: Array, fixed: Array, room: int) -> list[Term]:
    """The terms that the `outcome` or the features `X` follow, beyond the `covariates` and the `fixed` columns.

    They have at most `room` columns.
    """
    if not count_curvable(covariates) and covariates.shape[1] < 2:
        return []
    known = np.hstack([covariates, fixed])
    terms = _splines(X, outcome, known)
    if (width := _added(known, terms)) > room:
        terms, width = [], 0
    return _with_products(X, outcome, covariates, known, terms, room - width)


def _added(known: Array, terms: list[Term]) -> int:
    return Adjustment(known).dof - _adjustment(known, terms).dof if terms else 0


def _adjustment(known: Array, terms: list[Term]) -> Adjustment:
    return Adjustment(np.hstack([known, *(term.columns for term in terms)]))


def _splines(X: Array, outcome: Array, covariates: Array) -> list[Term]:
    if not (curvable := count_curvable(covariates)):
        return []
    prepared = Preparation(y=outcome[:, 0], covariates=covariates)
    for column in outcome.T:
        prepared = prepared.changed(y=column).with_splines()
    adjustment = prepared.adjustment
    features = adjustment.standardize(X)[0]
    curves = prepared.with_splines(
        lambda fit, rungs, p_value: (
            _shared(features, beyond(adjustment.basis, rungs[0]), adjustment) < LEVEL / curvable
        )
    ).curves
    return [Term((j,), columns, curved=True) for j, columns in curves.items()]


def _with_products(
    X: Array, outcome: Array, covariates: Array, known: Array, terms: list[Term], room: int
) -> list[Term]:
    """Add the clearest product of a covariate with another, or with a term that is in already, while there is one."""
    Z = Adjustment(covariates[:, :0]).standardize(covariates)[0]
    paired = np.sort(np.argsort(-np.abs(Z.T @ (outcome / np.abs(outcome).max())).max(axis=1))[:_MOST_PAIRED])
    plain = [Term((j,), Z[:, [j]]) for j in paired.tolist()]
    for _ in range(_MOST_PRODUCTS):
        adjustment = _adjustment(known, terms)
        candidates = {
            (frozenset((*term.factors, j)), term.curved and term.factors[0] + 1): Term(
                (*term.factors, j), term.columns * Z[:, [j]], term.curved
            )
            for j, term in product(paired.tolist(), plain + terms)
            if j not in term.factors
        }
        added = [(term, beyond(adjustment.basis, term.columns)) for term in candidates.values()]
        added = [(term, D) for term, D in added if 0 < D.shape[1] <= room and _rows(D) >= _LEAST_ROWS]
        if not added:
            return terms
        features, fits = adjustment.standardize(X)[0], [LeastSquares(y, adjustment.basis) for y in outcome.T]
        pvalues = [len(fits) * min(fit.p_value(D) for fit in fits) for _, D in added]
        # The features' test is dear, so it goes to the terms that lead in its two parts.
        squares = (np.hstack([D for _, D in added]).T @ features) ** 2
        shares = [
            part.mean(axis=0) for part in np.split(squares, np.cumsum([D.shape[1] for _, D in added])[:-1])
        ]
        for k in {int(np.argmax([measure(share) for share in shares])) for measure in (np.sum, np.max)}:
            pvalues[k] = min(pvalues[k], _shared(features, added[k][1], adjustment))
        if min(pvalues) >= LEVEL / len(added):
            return terms
        term, D = added[int(np.argmin(pvalues))]
        terms, room = [*terms, term], room - D.shape[1]
    return terms


def _shared(features: Array, directions: Array, adjustment: Adjustment) -> float:
    """The p-value that the adjusted `features` follow none of the `directions`, in the dimensions that are left."""
    return shared_by(features, directions * np.sqrt(adjustment.dof / (len(features) - 1)))


def _rows(directions: Array) -> float:
    """How many rows of equal weight the orthonormal `directions` rest on."""
    weights = np.sum(directions**2, axis=1)
    return float(weights.sum() ** 2 / (weights @ weights))
