"""What a test learns from the controls that predict its column: which rows it may use, and which way to look.

Both rest on two regressions on the controls: that of `y`, and that of the column.
"""

import math

import numpy as np
from scipy import special

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.numerics.stepwise import Sweep
from kofdp.regression.controls import FOR_COLUMN, Chosen, Controls
from kofdp.regression.terms import Kind

_SLIGHT_BIAS = 0.15  # standard errors
_BORDERLINE = 3.5  # the z-score of a signal for which the direction of the test matters
_CAUSES, _CAUSE_SPREAD = (
    0.1,
    5.0,
)  # the share of neighbours that are causes themselves, and their z-scores' spread
_HEDGE = 0.05  # the least share of a test's level that either direction keeps


def measured_rows(model: Controls, chosen: Chosen) -> Mask | None:
    """The rows in which the tested columns, and the causes that are linked to them, were measured. None for all.

    A filled value leaves part of a cause's effect in the residual. That biases the test by about the share of gaps,
    times the cause's z-scores for `y` and for the column, over the root of the number of rows.
    """
    terms, sweep = model.terms, chosen.sweep
    if (measured := terms.measured) is None:
        return None
    rows = measured[:, terms.sources[chosen.tested].ravel()].all(axis=1)
    inside = np.flatnonzero(sweep.inside)
    gaps = 1 - measured[rows].mean(axis=0) if rows.any() else np.zeros(terms.n_sources)
    sources = np.unique(terms.sources[inside])
    if len(sources := sources[gaps[sources] > 0]):
        covariance = np.linalg.pinv(model.sweep.gram(inside), hermitian=True)
        of_tested = _coefficients(chosen, inside)[1]
        # Without the tested terms, a neighbour of theirs would take their effect and pass for a cause.
        (whole := sweep.branch()).enter(chosen.tested)
        of_y = whole.products[inside] / _noise(whole)
        for source in sources.tolist():
            own = np.flatnonzero(
                (terms.sources[inside] == source).any(axis=1) & (terms.kinds[inside] != Kind.GAP)
            )
            weights = np.linalg.pinv(covariance[np.ix_(own, own)], hermitian=True)
            for_y = of_y[own] @ weights @ of_y[own] - len(own)  # less what chance gives
            link = np.einsum("ti,ij,tj->t", of_tested[:, own], weights, of_tested[:, own]).max(initial=0)
            if (
                link > FOR_COLUMN + len(own) - 1
                and gaps[source] ** 2 * link * for_y > _SLIGHT_BIAS**2 * sweep.dof
            ):
                rows &= measured[:, source]
    return None if rows.all() else rows


def upward_share(model: Controls, chosen: Chosen) -> float:
    """The share of a single column's level that goes to a positive effect.

    If the column is real, the neighbours that predict it take up part of its effect in a fit without it, and so show
    its sign. A neighbour that is a cause itself says next to nothing.
    """
    terms, sweep = model.terms, chosen.sweep
    inside = np.flatnonzero(sweep.inside[: terms.width])
    of_y, of_tested = _coefficients(chosen, inside)
    errors = np.sqrt(np.abs(sweep.squares[inside]))
    z, t = of_y / errors, of_tested.sum(axis=0) / errors
    near = t**2 > 2 * math.log(terms.width)
    shift = _BORDERLINE * t[near] / math.sqrt(max(sweep.dof, 1))
    log_odds = np.sum(_log_density(z[near] - shift) - _log_density(z[near] + shift))
    return _HEDGE + (1 - 2 * _HEDGE) * float(special.expit(log_odds))


def _coefficients(chosen: Chosen, inside: Indices) -> tuple[Array, Array]:
    """Of some controls, for `y` and for each tested term, in units of the noise that all the controls leave."""
    sweep = chosen.sweep
    dof, tested = max(sweep.dof, 1), chosen.tested[sweep.free[chosen.tested]]
    rows = [sweep.row(k)[inside] / math.sqrt(sweep.squares[k] / dof) for k in tested.tolist()]
    return sweep.products[inside] / _noise(sweep), np.reshape(rows, (len(tested), len(inside)))


def _noise(sweep: Sweep) -> float:
    return 1.0 if sweep.rss is None else math.sqrt(max(sweep.rss, 1e-12) / max(sweep.dof, 1))


def _log_density(z: Array) -> Array:
    """Of a neighbour's own z-score, up to a constant."""
    cause = math.log(_CAUSES / _CAUSE_SPREAD) - (z / _CAUSE_SPREAD) ** 2 / 2
    return np.logaddexp(math.log(1 - _CAUSES) - z**2 / 2, cause)
