"""Features that drift along the samples as the outcome does. Permutations would overstate their evidence."""

import numpy as np
from scipy import special

from kofdp._base.arrays import Array
from kofdp.association.layout import ModelLayout, without_gaps
from kofdp.association.samples import StudySamples
from kofdp.association.testing.blocks import numbered_blocks
from kofdp.design.dependence.drift import Drift
from kofdp.design.least_squares import beyond
from kofdp.design.outcome.clusters import first_rows
from kofdp.numerics.spectra import SerialVariance


def own_variances(
    X: Array, drift: Drift | None, samples: StudySamples, layout: ModelLayout
) -> SerialVariance:
    """Of each column's score. What drifts from cluster to cluster has no part in a comparison within them."""
    ratio, dof = np.ones(X.shape[1]), np.full(X.shape[1], np.inf)
    if drift is None or (layout.rows.within and samples.clusters is not None):
        return SerialVariance(ratio, dof)
    drift = drift if samples.clusters is None else drift.on(first_rows(samples.clusters))
    # A column by which the table is sorted is a common cause, and the associations that it makes are real.
    basis = np.hstack([layout.adjustment.basis, beyond(layout.adjustment.basis, drift.sorting[drift.places])])
    residuals = layout.directions - basis @ (basis.T @ layout.directions)
    for part, block in numbered_blocks(layout, without_gaps(X)):
        for residual in residuals.T:
            found = drift.variance(block.Z, residual, basis * len(basis) ** 0.5)
            ratio[part], dof[part] = np.maximum(ratio[part], found.ratio), np.minimum(dof[part], found.dof)
    return SerialVariance(ratio, dof)


def weakened(pvalues: Array, variances: SerialVariance, q: int) -> Array:
    """The `pvalues`, of `q` degrees of freedom, under those `variances`."""
    if not (variances.ratio > 1).any():
        return pvalues
    z = np.sqrt(special.chdtri(q, np.maximum(pvalues, 1e-300)))
    return np.where(variances.ratio > 1, special.chdtrc(q, variances.weakened(z) ** 2), pvalues)
