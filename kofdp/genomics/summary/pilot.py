"""The pilot for z-scores: how strong each group looks, from the centres of the z-scores and their knockoffs alone.

The selector's pilot regresses on the noisy centres as if they were the causes. A z-score of 30 then spills over into
its neighbours, a few signals are counted as many, and they get too few copies. Here the added noise is only noise.
"""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.knockoffs.copies import GramSplit
from kofdp.numerics.lasso.squares import GramLasso
from kofdp.statistics.pilot import best_in_group

_PENALTY = 2.5  # in standard errors of a centre
_TOL = 1e-3


def pilot_z(split: GramSplit, groups: Indices) -> Array:
    """For each group, a z-score of at least 0 given the signals that a lasso finds, corrected for the group's size."""
    p, centre, scale = len(groups), split.centre(), 1 / split.centre_norms()
    slopes = (split.pair.gram[:p, :p] - split.S / 2) * np.outer(scale, scale)
    norms = np.sqrt(np.diag(slopes))
    lasso = GramLasso(slopes / np.outer(norms, norms), centre.products / norms)
    active = np.flatnonzero(lasso.solve(_PENALTY / np.sqrt(np.mean(norms**2)), _TOL))
    # Least squares on those, whose covariance is a sandwich. A group's columns are tested together.
    among, together = np.ix_(active, active), groups[active, None] == groups[active]
    bread = np.linalg.inv(slopes[among])
    effects, covariance = bread @ centre.products[active], bread @ centre.gram[among] @ bread
    z = np.abs(centre.products - slopes[:, active] @ effects)
    z[active] = np.sqrt(np.maximum(together @ (effects * np.linalg.solve(covariance * together, effects)), 0))
    return best_in_group(z, groups)
