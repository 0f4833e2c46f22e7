"""Whether the piles in the causes of `y`, such as their zeros, stand for values that are not known.

Outside its pile, other columns predict a cause's part in `y`. If the pile is real, that prediction says nothing
about `y` inside the pile. If it hides values, it does, and those columns would pass for causes.
"""

import math
from collections import defaultdict
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.numerics.families import Gaussian, regress
from kofdp.numerics.stepwise import Sweep
from kofdp.regression.controls import LEAST_FOR_Y, RIDGE, Controls
from kofdp.regression.gram import Gram
from kofdp.regression.score_test import independent
from kofdp.regression.terms import Kind, standardized

# A table's piles mostly have one origin, so each kind's evidence is pooled. An alarm costs only power, but for all.
# These are the real piles that the pooled test may be expected to condemn, and the z-score that condemns one alone.
_FALSE_ALARMS, _ALONE = 0.1, 3.0
_FALSE_SUSPICIONS, _SUSPECT_ALONE = 0.02, 3.5  # the same for values that are nearly always real
# Below a limit of detection, about this share of a guess is right. A pile that would then bias a test by so many
# standard errors counts as hiding, until its evidence falls so many short of that. Zeros are more often real.
_PREDICTED, _GRAVE, _GRAVE_ZEROS, _CLEARED = 0.5, 0.5, 0.75, 2.0
_MOST_PREDICTORS = 5


class _Guess(NamedTuple):
    """Inside the `pile` of some `sources`, the `part` in `y` that they would have by their `predictors`."""

    sources: Indices
    pile: Mask
    part: Array
    predictors: Indices


def hiding_piles(model: Controls) -> dict[int, Mask]:
    """By source, the rows of each pile that seems to hide values."""
    terms, inside = model.terms, np.flatnonzero(model.sweep.inside)
    names = np.array(terms.source_names)  # a category's columns share one
    causes = [np.flatnonzero(names == name) for name in np.unique(names[terms.sources[inside]])]
    kinds, found = defaultdict[str, list[_Guess]](list), dict[int, Mask]()
    for sources in causes:
        for kind, pile in terms.piles(int(sources[0])).items():
            if guess := _guess(model, sources, pile):
                kinds[kind].append(guess)
    for kind, guesses in kinds.items():
        for guess in compress(guesses, _hide(model, guesses, is_pile=kind == "pile")):
            found |= {source: guess.pile | found.get(source, False) for source in guess.sources.tolist()}
    return found


def _hide(model: Controls, guesses: list[_Guess], *, is_pile: bool) -> Mask:
    """Which `guesses` predict `y`. They are for rows that are a pile, or else only suspect."""
    terms, inside = model.terms, np.flatnonzero(model.sweep.inside)
    # A product of a cause and its predictor would do what the guess does.
    piled = np.concatenate([each.sources for each in guesses])
    is_rival = terms.involving(piled) & (terms.kinds == Kind.PRODUCT)
    controls = np.concatenate(
        [terms.fixed, inside[~is_rival[inside]], *(each.predictors for each in guesses)]
    )
    marks = standardized(np.transpose([1.0 * each.pile for each in guesses]))
    values = np.hstack([terms.take(np.unique(controls)), marks])
    fit = regress(model.family, values[:, independent(values)], RIDGE)
    parts = np.transpose([each.part for each in guesses])
    information, scores = fit.beyond(parts)
    # A pile that another column marks, as in a product of two, leaves its guess nothing to add.
    is_open = np.diag(information) > 1e-6 * np.sum(parts**2, axis=0)
    variance = 1.0
    if isinstance(model.family, Gaussian):
        variance = 2 * fit.point.loss / max(model.family.n_rows - len(fit.coef), 1)
    information, scores = information * np.outer(is_open, is_open) / variance, scores * is_open / variance
    errors, error = np.sqrt(np.abs(np.diag(information))), math.sqrt(max(information.sum(), 0))
    alarms, alone = (_FALSE_ALARMS, _ALONE) if is_pile else (_FALSE_SUSPICIONS, _SUSPECT_ALONE)
    together = scores.sum() > -special.ndtri(alarms / max(is_open.sum(), 1)) * error
    # One imputer filled them all, though a column's own evidence may not show it.
    if together and not is_pile:
        return is_open
    shares = np.array([each.pile.mean() for each in guesses])
    grave = [_GRAVE if terms.given(each.sources)[each.pile].any() else _GRAVE_ZEROS for each in guesses]
    is_grave = is_pile & (_PREDICTED * errors * np.sqrt(shares / (1 - shares)) > grave)
    is_uncleared = is_grave & (scores > (_PREDICTED * errors - _CLEARED) * errors)
    return is_uncleared | (scores > (0 if together else alone) * errors)


def _guess(model: Controls, sources: Indices, pile: Mask) -> _Guess | None:
    """For the `sources` that make up one feature or covariate. None if they have no predictor."""
    terms, fit = model.terms, model.sweep
    is_own = terms.involving(sources)
    own = np.flatnonzero(fit.inside & is_own & (terms.kinds <= Kind.CURVE))
    if pile.all() or not np.ptp((part := terms.take(own) @ fit.products[own])[~pile]):
        return None
    part = np.where(pile, 0, part - part[~pile].mean())
    terms = terms.unadjusted
    outside = Gaussian(part, lambda A: (A.T * ~pile).T).at(np.zeros(len(pile)))
    gram = Gram(terms, outside)
    sweep = Sweep(gram.row, gram.diagonal(), terms.products(part), float(part @ part), int(np.sum(~pile)))
    sweep.enter(terms.fixed[:1])
    needed = max(LEAST_FOR_Y, 2 * math.log(terms.width))
    sweep.grow(np.where(terms.is_straight & ~is_own, needed, np.inf), 1 + _MOST_PREDICTORS)
    if len(predictors := np.flatnonzero(sweep.inside)) == 1:
        return None
    guess = terms.take(predictors) @ sweep.products[predictors]
    return _Guess(sources, pile, pile * (guess - guess[pile].mean()), predictors)
