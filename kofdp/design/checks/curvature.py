"""A curve in `y` that null features can stand in for.

Knockoffs match the features' linear relations. Skewed or binary features are also related in curved ways, so a null can
predict what a straight line leaves of `y`, while its knockoff cannot.
"""

from itertools import combinations

import numpy as np
from scipy import special

from kofdp._base.arrays import Array
from kofdp.design.columns.adjustment import EXPLAINED, column_norms
from kofdp.design.design import Design
from kofdp.design.least_squares import LAX_LEVEL, LeastSquares
from kofdp.design.outcome.ranks import far_from_gaussian, normal_scores
from kofdp.numerics.linalg import product

_LEADING, _PAIRED = 30, 8  # the leading features that get curves of their own, and products in pairs
_SLIGHT = 0.007  # the curve's share of the residuals, times the share of a feature that the others explain
_SLIGHT_IF_SCREENED = 0.02  # what the features outside the fit explain can pass for a curve
_BENT_LEVEL = (
    0.25  # ranking bends a strong fit unless its values are Gaussian, so little more evidence is asked
)


def is_curved(design: Design) -> bool:
    """Whether `y` is curved in leading features that are neither Gaussian nor independent.

    Each curved term has a score test, whose variance is the larger of the classical and the sandwich one.
    """
    model = design.model
    if model.is_perfect:
        return False
    leading = np.argsort(-np.abs(model.z_scores()), kind="stable")[:_LEADING]
    Z, chance = design.features.Z[:, model.columns[leading]], design.features.adjustment.dof / model.dof
    related = np.mean(1 - chance / model.inflation[leading])
    slight = _SLIGHT if len(model.columns) == design.features.width else _SLIGHT_IF_SCREENED
    if related < slight or not (design.scored or far_from_gaussian(Z).any()):
        return False
    shapes, coef = _shapes(Z), model.coef[leading]
    if design.scored:
        given = design.usable.table.values[:, design.usable.columns[model.columns[leading]]]
        shapes.append(design.adjustment.standardize(design.whiten(given))[0])
    products = [Z[:, j] * Z[:, k] for j, k in combinations(range(min(_PAIRED, len(leading))), 2)]
    whole = _shapes((model.y - model.residuals)[:, None]) + [s @ np.c_[coef, np.abs(coef)] for s in shapes]
    level = _BENT_LEVEL if design.ranked and model.residuals.var() < model.y.var() / 2 else LAX_LEVEL
    return any(
        _adds(model, np.column_stack(terms), level, slight / related) for terms in (whole, shapes + products)
    )


def _shapes(A: Array) -> list[Array]:
    A = (A - A.mean(axis=0)) / np.maximum(A.std(axis=0), 1e-100)
    return [A**2, normal_scores(A), *(np.abs(A - knot) for knot in np.quantile(A, [0.2, 0.5, 0.8], axis=0))]


def _adds(fit: LeastSquares, terms: Array, level: float, share: float) -> bool:
    """Whether one of the `terms` is significant at `level`, and explains that `share` of the residuals."""
    span, e, dof = fit.span, fit.residuals, fit.dof
    terms = terms / np.maximum(column_norms(terms), 1e-100)
    terms -= product(span, product(span.T, terms))
    squares = terms**2
    classical = squares.sum(axis=0) * (e @ e)
    least = special.ndtri(level / 2 / terms.shape[1]) ** 2 / dof
    needed = np.maximum(least * len(e) * (e**2 @ squares), max(least, share) * classical)
    return bool(np.any(((e @ terms) ** 2 > needed) & (squares.sum(axis=0) > EXPLAINED)))
