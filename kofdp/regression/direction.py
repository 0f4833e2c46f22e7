"""Which way to look for a column's effect.

If the column is real, the neighbours that predict it take up part of its effect in a fit without it, and so show its
sign. A neighbour that is a cause itself says next to nothing.
"""

import math

import numpy as np
from scipy import special

from kofdp._base.arrays import Array
from kofdp.regression.controls import Chosen
from kofdp.regression.score_test import ScoreTest

_BORDERLINE = 3.5  # the z-score of a signal for which the direction of the test matters
_CAUSES = 0.1  # the share of neighbours that are causes themselves
_CAUSE_SPREAD = 5.0  # of their z-scores
_HEDGE = 0.05  # the least share of a test's level that either direction keeps


def observed_share(chosen: Chosen, test: ScoreTest, column: Array, width: int) -> float:
    """The share of a single `column`'s level that goes to the direction which its score has, in a table so wide."""
    sweep, null = chosen.sweep, test.null
    inside = np.flatnonzero(sweep.inside[:width])
    errors = np.sqrt(np.abs(sweep.squares[inside]))
    if not sweep.free[tested := int(chosen.tested[0])]:
        return 0.5
    t = sweep.row(tested)[inside] / math.sqrt(sweep.squares[tested] / max(sweep.dof, 1)) / errors
    if not (near := t**2 > 2 * math.log(width)).any():
        return 0.5
    left = null.residualized(column[:, None])[:, 0]
    weighted = null.point.scale(null.point.scale(left))
    score = null.point.residual @ left
    residual = null.point.residual - weighted * score / (left @ weighted)
    # Uneven or shared noise correlates the neighbours' coefficients with the score. That part must not count.
    influences = null.covariance[np.searchsorted(chosen.inside, inside[near])] @ null.terms.T
    parts = np.vstack([left, null.point.centred(influences.T).T]) * residual
    if test.clusters is not None:
        parts = np.array([np.bincount(test.clusters, own) for own in parts])
    shared = parts[1:] @ parts[0] / max(parts[0] @ parts[0], 1e-300) * score
    z = (sweep.products[inside[near]] - shared) / (sweep.noise * errors[near])
    shift = math.copysign(_BORDERLINE, score) * t[near] / math.sqrt(max(sweep.dof, 1))
    log_odds = np.sum(_log_density(z - shift) - _log_density(z + shift))
    return _HEDGE + (1 - 2 * _HEDGE) * float(special.expit(log_odds))


def _log_density(z: Array) -> Array:
    """Of a neighbour's own z-score, up to a constant."""
    cause = math.log(_CAUSES / _CAUSE_SPREAD) - (z / _CAUSE_SPREAD) ** 2 / 2
    return np.logaddexp(math.log(1 - _CAUSES) - z**2 / 2, cause)
