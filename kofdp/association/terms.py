"""The curves and products of covariates that are adjusted for too.

Such a term makes the outcome and a feature associated if it is left in both. It need only show in one to be taken out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices
from kofdp.association.groups import unit_within
from kofdp.association.samples import StudySamples
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.least_squares import LAX_LEVEL, LEVEL, LeastSquares, beyond, shared_by
from kofdp.design.outcome.curves import count_curvable
from kofdp.design.outcome.preparation import Preparation

_MOST_PAIRED = 24  # columns of the covariates; of more, those that say most of the outcome
_MOST_PRODUCTS = 12
_LEAST_ROWS = 3  # on which a product must rest, for a test of it to mean anything
_MOST_SLOPES = 500  # groups that get a slope each. A fit costs the cube of their number
_GROUPS_CHECKED, _FEATURES_CHECKED = 100, 200
_LEAST_EXCESS = 1.3  # of the outcome's squared slopes. Unequal spread alone gives a little


@dataclass(frozen=True)
class Term:
    """Some `columns` that are made of the covariates at the positions `factors`. The first of those may be `curved`."""

    factors: tuple[int, ...]
    columns: Array
    curved: bool = False

    def name(self, names: tuple[str, ...]) -> str:
        first, *others = (names[j] for j in self.factors)
        return " by ".join([f"{first} (curved)" if self.curved else first, *others])


def further_terms(
    X: Array, samples: StudySamples, fold: Callable[[Array], Array], dof: int
) -> tuple[list[Term], list[Term]]:
    """The terms that the outcome or the features `X` follow, beyond the covariates and the strata.

    And those that both follow, but that have too many columns to be adjusted for. `fold` takes the means of any sets
    out, and leaves `dof` dimensions beside the covariates. Curves and products use up at most a third of those.
    """
    outcome, known = samples.outcome, np.hstack([samples.covariates, samples.indicators])
    if not samples.covariates.shape[1]:
        return [], []
    terms, room = _splines(X, outcome, known), dof // 3
    if _added(known, terms) > room:
        terms = []
    unfit = []
    for j, place, groups, is_shared in _uneven_slopes(X, samples, fold, dof, terms):
        slopes = unit_within(known[:, j], groups)
        if len(own := np.unique(groups[slopes != 0])) <= min(0.6 * dof - _added(known, terms), _MOST_SLOPES):
            terms.append(Term((j, place), slopes[:, None] * (groups[:, None] == own)))
        elif is_shared:
            unfit.append(Term((j, place), known[:, :0]))
    if count_curvable(known) or known.shape[1] > 1:
        terms = _with_products(X, outcome, known, terms, room - _added(known, terms))
    return terms, unfit


def _uneven_slopes(
    X: Array, samples: StudySamples, fold: Callable[[Array], Array], dof: int, terms: list[Term]
) -> list[tuple[int, int, Indices, bool]]:
    """Each covariate whose slope differs between the groups of a grouping, in the outcome or the features.

    With it come the grouping's place and groups, and whether both show it.
    """
    covariates = samples.covariates
    candidates = [
        (j, place, groups, slopes)
        for place, groups in samples.groupings.items()
        for j in leading_covariates(covariates, samples.outcome).tolist()
        # In pairs, a slope for each would leave nothing.
        if np.count_nonzero(np.bincount(groups, (slopes := unit_within(covariates[:, j], groups)) != 0)) > 2
        and np.count_nonzero(slopes) > 2.5 * np.sum(slopes**2)
    ]
    if not candidates or dof < 3:
        return []
    adjustment = Adjustment(fold(np.hstack([covariates, samples.indicators, *(t.columns for t in terms)])))
    outcome = beyond(adjustment.basis, adjustment.standardize(fold(samples.outcome))[0])
    features = adjustment.standardize(fold(X[:, :: -(-X.shape[1] // _FEATURES_CHECKED)]))[0]
    found, level = [], LAX_LEVEL / 2 / len(candidates)
    for j, place, groups, slopes in candidates:
        sizes = np.bincount(groups, slopes != 0)
        count = (np.count_nonzero(sizes) - 1) * outcome.shape[1]
        squares = dof * sum(np.sum(np.bincount(groups, slopes * y) ** 2) for y in outcome.T)
        in_outcome = special.chdtrc(count, squares) if squares > _LEAST_EXCESS * count else 1
        largest = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _GROUPS_CHECKED)]
        rows = np.isin(groups, largest)
        directions = slopes[rows, None] * (groups[rows, None] == largest) * np.sqrt(dof / (len(X) - 1))
        pvalues = in_outcome, shared_by(features[rows], directions)
        if min(pvalues) < level:
            found.append((min(pvalues), (j, place, groups, max(pvalues) < level)))
    return [each for _, each in sorted(found, key=lambda pair: pair[0])]


def leading_covariates(covariates: Array, outcome: Array) -> Indices:
    """As many as are checked, of those that say most of the `outcome`."""
    Z = Adjustment(covariates[:, :0]).standardize(covariates)[0]
    return np.sort(np.argsort(-np.abs(Z.T @ (outcome / np.abs(outcome).max())).max(axis=1))[:_MOST_PAIRED])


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


def _with_products(X: Array, outcome: Array, known: Array, terms: list[Term], room: int) -> list[Term]:
    """Add the clearest product of a covariate with another, or with a term that is in already, while there is one."""
    Z, paired = Adjustment(known[:, :0]).standardize(known)[0], leading_covariates(known, outcome)
    plain = [Term((j,), Z[:, [j]]) for j in paired.tolist()]
    for _ in range(_MOST_PRODUCTS):
        adjustment = _adjustment(known, terms)
        candidates = {
            (frozenset((*term.factors, j)), term.curved and term.factors[0] + 1): Term(
                (*term.factors, j), term.columns * Z[:, [j]], term.curved
            )
            for j, term in product(paired.tolist(), plain + terms)
            if j not in term.factors and term.columns.shape[1] <= room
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
