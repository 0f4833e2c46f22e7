"""What choosing rows by both the outcome and a column does to the slope between them.

A slope over its noise variance is about the same in rows that are chosen by either alone. So its change from all rows
to the chosen ones measures the bias: a *shift*, once it is in standard errors.
"""

import numpy as np

from kofdp._base.arrays import Array

_UNSURE = (
    0.25  # of a shift, which is exact only for normal data or a logistic model. That share counts as noise
)


def residuals(A: Array, given: Array) -> Array:
    """Of least squares on the columns `given`, which may be collinear in the chosen rows."""
    return A - given @ np.linalg.lstsq(given.T @ given, given.T @ A, rcond=1e-10)[0]


def error_without(shift: Array | float) -> Array:
    """The standard error of a z-score from which this `shift` was taken."""
    return np.asarray(np.hypot(1, _UNSURE * shift))
