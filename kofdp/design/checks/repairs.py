"""Changes to a design that its data call for. Each returns the design itself where they do not.

Knockoffs that match the features' means and covariances serve a `y` that is linear with even noise, and knockoffs that
match their whole distribution serve any `y`. So most repairs wait until `y` and the features depart in the same way.
"""

import numpy as np
from scipy import stats

from kofdp._base.arrays import Array, Indices
from kofdp.design.checks.curvature import is_curved
from kofdp.design.design import Design
from kofdp.design.least_squares import LAX_LEVEL, LEVEL, LeastSquares, WorkingModel, beyond, shared_by
from kofdp.design.outcome import curves
from kofdp.design.outcome.ranks import far_from_gaussian, normal_scores
from kofdp.design.outcome.strata import spread_along

_CLEAR = 2.3  # the z-score from which a feature counts as a signal
_AS_GOOD = 0.99
_FEW_VALUES = 10
_MANY_FEATURES = 20  # from which a row's size says little of any one of them
_SHAPIRO_ROWS = 5000


def with_splines(design: Design, *, for_y_alone: bool) -> Design:
    """With a spline of each covariate in which `y` and the features are curved or, if `for_y_alone`, just `y`."""

    def rule(fit: LeastSquares, rungs: list[Array], p_value: float) -> bool:
        # Under wild noise, one outlier can pass for a bend.
        if for_y_alone and p_value < LEVEL and not far_from_gaussian(fit.extended(rungs[-1]).residuals):
            return True
        return _both_curved(design, rungs, p_value, curves.count_curvable(design.covariates))

    return design.with_splines(rule)


def _both_curved(design: Design, rungs: list[Array], p_value: float, count: int) -> bool:
    """Features that share a curve hide it from a fit on all of them. So look again, with the clear signals alone."""
    Z, basis = design.features.Z, design.features.adjustment.basis
    if count * curves.evidence(lambda rung: shared_by(Z, beyond(basis, rung)), rungs) >= LEVEL:
        return False
    if p_value < LAX_LEVEL:
        return True
    model = design.model
    straight = design.features.take(model.columns).adjusted_for(rungs[len(rungs) // 2])
    given = WorkingModel(straight.adjustment.residualize(model.y), straight, straight.width)
    clear = model.columns[given.columns[np.abs(given.z_scores()) > _CLEAR]]
    return count * curves.evidence(LeastSquares(model.y, basis).extended(Z[:, clear]).p_value, rungs) < LEVEL


def ranks_bend(given: Design, ranked: Design) -> bool:
    """Whether `y` was straight in skewed features as it was `given`, so that ranking it only made a curve."""
    if _agreement(given.model) < _AS_GOOD * _agreement(ranked.model):
        return False
    return (ranked.scored or is_curved(ranked)) and not is_curved(given)


def _agreement(fit: LeastSquares) -> float:
    """How well a fit orders its `y`, whatever the scale."""
    scores = normal_scores(np.column_stack([fit.y, fit.y - fit.residuals]))
    return float(scores[:, 0] @ scores[:, 1])


def with_scored_features(design: Design) -> Design:
    """With the normal scores of skewed features, if `y` is curved in them, as a ranked one often is."""
    if scores_p_value(design) >= (LAX_LEVEL if design.ranked else LEVEL):
        return design
    skewed = design.usable.columns[_skewed(design, np.arange(design.features.width))]
    if not len(skewed):
        return design
    X = design.X.copy()
    X[:, skewed] = _scores(X[:, skewed])
    return design.changed(X=X, scored=True)


def scores_p_value(design: Design) -> float:
    """The test that the fit gains nothing from the normal scores of its skewed features, each with its coefficient."""
    model = design.model
    skewed = _skewed(design, model.columns)
    if not len(skewed):
        return 1.0
    scores = _scores(design.X[:, design.usable.columns[model.columns[skewed]]])
    return model.p_value(design.whiten(scores @ model.coef[skewed])[:, None])


def _scores(columns: Array) -> Array:
    scaled = columns / np.abs(columns).max(axis=0)
    return normal_scores(scaled - scaled.mean(axis=0))


def _skewed(design: Design, among: Indices) -> Indices:
    """The positions in `among` of the features with many values that are far from Gaussian, adjusted or not."""
    Z = design.features.take(among).Z
    wild = np.flatnonzero(far_from_gaussian(Z))
    given = np.sort(design.X[:, design.usable.columns[among[wild]]], axis=0)
    given /= np.abs(given).max(axis=0)
    varied = np.count_nonzero(np.diff(given, axis=0), axis=0) >= _FEW_VALUES
    wild = wild[varied & far_from_gaussian(given)]
    # Among many Gaussian features, some look wild by chance.
    level = LEVEL / design.features.width
    return wild if any(stats.shapiro(Z[:_SHAPIRO_ROWS, j]).pvalue < level for j in wild) else wild[:0]


def strata_by_covariates(design: Design) -> Indices | None:
    """Strata of even noise, if the spread of `y` depends on the covariates and that of some features follows it."""
    Z = design.features.Z
    return design.even_strata(lambda spread: spread.p_value < LAX_LEVEL and spread.shared_by(Z) < LEVEL)


def strata_by_size(design: Design) -> Indices | None:
    """The same where no covariate says so, but `y` is noisiest in the rows where all the features vary most."""
    model, Z = design.model, design.features.Z
    if Z.shape[1] < _MANY_FEATURES or not design.response.is_continuous or model.is_perfect:
        return None
    sizes = [np.einsum("ij,ij->i", Z, Z)]
    if len(model.columns) == Z.shape[1]:
        sizes.append(model.leverage)
    spread = spread_along(model, np.column_stack(sizes))
    return spread.strata() if spread.p_value < LEVEL and spread.is_grave(Z) else None
