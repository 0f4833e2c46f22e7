"""A caller's covariance matrix."""

import numpy as np
from numpy.typing import ArrayLike

from kofdp._base.arrays import Array
from kofdp.numerics.linalg import cholesky


def split_covariance(covariance: ArrayLike, name: str = "covariance") -> tuple[Array, Array]:
    """Check a caller's covariance matrix, and return its correlation matrix and standard deviations."""
    try:
        matrix = np.asarray(covariance, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a matrix of numbers, got {covariance!r}.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} contains NaN or infinity. Remove the features that cause them.")
    if np.diag(matrix).min() <= 0:
        raise ValueError(f"{name} is not positive definite: its diagonal must be above 0.")
    scale = np.sqrt(np.diag(matrix))
    correlation = matrix / scale / scale[:, None]
    if np.abs(correlation - correlation.T).max() > 1e-6:
        raise ValueError(f"{name} must be symmetric.")
    correlation = (correlation + correlation.T) / 2
    if cholesky(correlation) is None:
        raise ValueError(
            f"{name} is not positive definite. Remove the features that are combinations of others, "
            "or shrink the matrix towards its diagonal."
        )
    return correlation, scale
