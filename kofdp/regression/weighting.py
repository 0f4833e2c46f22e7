"""Least squares that weights a cluster's rows by their dependence; and the classes and times that are tested so."""

import numpy as np
from scipy import special, stats

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.design import Design
from kofdp.design.least_squares import LeastSquares
from kofdp.design.outcome.clusters import RandomIntercept, group_sums
from kofdp.design.outcome.covariance import WorkingCovariance, follows_order
from kofdp.numerics.families import Gaussian, Hazard, regress
from kofdp.regression import outcome
from kofdp.regression.controls import RIDGE, Controls
from kofdp.regression.score_test import ScoreTest
from kofdp.regression.terms import Terms

_COMMON = 0.2  # the share of the rows from which a class's chance is about linear in what predicts it
_WORTH = 1.25  # the factor in variance that weights must gain, to pay for leaving Cox's model
_CENSORING = 0.01  # the level at which a feature is taken to predict it


def weighted_fit(design: Design, y: Array, terms: Terms) -> Controls:
    """The stepwise fit of `y`. With clusters, its residuals give the weights of a second.

    The first weights come from halfway between no fit and an unweighted one. In that, null features can take up all
    that the clusters share, and leave no dependence to see.
    """
    fit = Controls(outcome.least_squares(design, y), terms)
    if design.clusters is None or design.strata is not None:
        return fit
    ordered = follows_order(design.clusters, left := residuals(fit))
    left = (left + _beyond_covariates(y, terms)) / 2
    for _ in range(2):
        weights = (
            RandomIntercept.fit(design.clusters, LeastSquares.on_mean(left))
            if ordered
            else WorkingCovariance.fit(design.clusters, left, design.covariates)
        )
        left = residuals(fit := Controls(outcome.least_squares(design, y, weights), terms))
    return fit


def residuals(model: Controls) -> Array:
    """Of a least-squares fit, before the rows are weighted."""
    assert isinstance(model.family, Gaussian)
    return model.family.y - model.point.prediction


def linear_scores(design: Design, terms: Terms) -> Array | None:
    """Numbers for two classes, or normal scores for times, if least squares on those is the better test.

    A feature that is independent of the outcome, given the others, is so of any such score. For times that needs it to
    have no say in the censoring either.
    """
    response, clusters = design.response, design.clusters
    if clusters is None or design.strata is not None:
        return None
    if (classes := response.classes) is not None:
        return 1.0 * classes if classes.max() == 1 and _COMMON <= classes.mean() <= 1 - _COMMON else None
    if response.events is None or response.entry is not None:
        return None
    scores = _normal_scores(response.values, response.events)
    if (
        not np.ptp(scores)
        or _gain(design, clusters, _beyond_covariates(scores, terms), terms.columns) < _WORTH
    ):
        return None
    if response.events.all():
        return scores
    censoring = regress(Hazard(response.values, ~response.events, None), terms.take(terms.fixed), RIDGE)
    return scores if ScoreTest(censoring, clusters).of_best(terms.columns) > _CENSORING else None


def _normal_scores(times: Array, events: Mask) -> Array:
    """Of the times, with early events high. A censored time gets the mean of those beyond it (Prentice, 1978)."""
    _, step, counts = np.unique(times, return_inverse=True, return_counts=True)
    at_risk = len(times) - np.cumsum(counts) + counts
    after = np.cumprod(1 - np.bincount(step, events) / at_risk)  # Kaplan and Meier's
    before = np.append(1, after[:-1])
    high, low = (stats.norm.pdf(special.ndtri(share))[step] for share in (before, after))
    return np.where(events, low - high, -low) / np.where(events, (before - after)[step], after[step])


def _beyond_covariates(y: Array, terms: Terms) -> Array:
    return regress(Gaussian(y), terms.take(terms.fixed)).point.residual


def _gain(design: Design, clusters: Indices, e: Array, columns: Array) -> float:
    """The variance of the average column's slope among the residuals `e`, over what it is with weights."""

    def variance(X: Array, e: Array) -> float:
        return float(np.sum(group_sums(X * e[:, None], clusters) ** 2) / np.sum(X**2) ** 2)

    whiten = WorkingCovariance.fit(clusters, e, design.covariates).whiten
    return variance(columns, e) / max(variance(whiten(columns), whiten(e)), 1e-300)
