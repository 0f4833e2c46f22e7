"""Known and estimated correlations of the features."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.extmath import randomized_svd

from kofdp.knockoffs.linalg import Array, cholesky, gram

# Even with rows to spare, shrink a little: exactly dependent columns would leave no inverse.
_LEAST_SHRINKAGE = 1e-4
_MAX_FACTORS = 20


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


def sample_correlation(Z: Array) -> Array:
    """The correlations of centred columns, none of which is zero."""
    products = gram(Z).astype(np.float64, copy=False)
    norms = np.sqrt(np.diag(products))
    products /= norms
    products /= norms[:, None]
    return products


def shrunk_correlation(Z: Array, correlation: Array | None = None) -> Array:
    """The correlations of standardised columns, shrunk towards the identity as by Ledoit and Wolf (2004).

    Pass their sample `correlation` if it is at hand.
    """
    n, p = Z.shape
    correlation = sample_correlation(Z) if correlation is None else correlation.copy(order="K")
    row_norms = np.einsum("ij,ij->i", Z, Z, dtype=np.float64)
    row_norms *= p / row_norms.mean()
    total = np.einsum("ij,ij->", correlation, correlation)
    noise, spread = (np.mean(row_norms**2) - total) / n, total - p
    shrinkage = max(noise / spread, _LEAST_SHRINKAGE) if spread > max(noise, 0) else 1.0
    correlation *= 1 - shrinkage
    np.fill_diagonal(correlation, 1)
    return correlation


def common_factors(Z: Array) -> Array:
    """The scores of the leading principal components, if some stand clear of the noise and of the rest."""
    n, p = Z.shape
    most = min(_MAX_FACTORS, n // 10, p // 10)
    if most == 0:
        return np.empty((n, 0))
    # A fixed start, so that the model depends on the data alone.
    _, values, scores = randomized_svd(Z.T, most + 1, n_iter=3, transpose=False, random_state=0)
    variances = values**2 / n
    noise_edge = (1 + np.sqrt(p / n)) ** 2  # of Marchenko and Pastur
    clear = (variances[:-1] > 2 * noise_edge) & (variances[:-1] > 1.5 * variances[1:])
    return scores[: np.flatnonzero(clear).max(initial=-1) + 1].T
