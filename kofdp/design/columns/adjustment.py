"""Taking the intercept and the covariates out of the features, and putting them on one scale."""

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.numerics.linalg import product

# A column counts as explained by others if they leave less than this share of its variance.
EXPLAINED = 1e-8


def column_norms(A: Array) -> Array:
    """The Euclidean norm of each column."""
    return np.sqrt(np.einsum("ij,ij->j", A, A))


def orientation(A: Array) -> Array:
    """A sign for each centred column that flips when the column does.

    Multiplying symmetric noise by it changes no distribution, and makes a seeded draw the same whichever way
    a column is coded.
    """
    weights = np.sqrt(np.arange(len(A), dtype=A.dtype))
    return np.where(np.einsum("i,i...->...", weights, A) < 0, -1, 1).astype(A.dtype)


def _centre(A: Array) -> tuple[Array, Array]:
    """A centred copy whose squares cannot overflow, and the unit it is in. Constant columns become zero."""
    high, low = A.max(axis=0), A.min(axis=0)
    unit = np.maximum(np.abs(high), np.abs(low))
    varies = high - low > 16 * np.finfo(A.dtype).eps * unit
    unit[unit == 0] = 1
    centred = np.divide(A, unit, order="F")
    centred -= centred.mean(axis=0, dtype=np.float64).astype(A.dtype)
    centred[:, ~varies] = 0
    return centred, unit


class Adjustment:
    """The projection off the intercept and the columns of `covariates`, an n by c matrix with c >= 0.

    Attributes
    ----------
    basis
        Orthonormal columns that span the intercept, which comes first, and the covariates.
    dof
        The dimensions left: n less the width of `basis`.
    """

    def __init__(self, covariates: Array) -> None:
        n = len(covariates)
        centred, _ = _centre(np.asarray(covariates, dtype=np.float64))
        norms = column_norms(centred)
        spanning = centred[:, norms > 0] / norms[norms > 0]
        if spanning.size:
            spanning = linalg.orth(spanning, rcond=1e-10)
        self.basis = np.asfortranarray(np.column_stack([np.full(n, n**-0.5), spanning]))
        self.dof = n - self.basis.shape[1]

    @property
    def has_covariates(self) -> bool:
        return self.basis.shape[1] > 1

    def residualize(self, A: Array) -> Array:
        """What the intercept and the covariates leave of a floating-point vector or matrix."""
        columns = A.reshape(len(A), -1)
        basis = self.basis.astype(A.dtype, copy=False)
        fitted = product(basis, product(basis.T, columns))
        return np.subtract(columns, fitted, out=fitted).reshape(A.shape)

    def standardize(self, X: Array) -> tuple[Array, Array]:
        """The residuals of `X` at unit variance, column-major, and their standard deviations in `X`'s units.

        A column that is constant, or that the covariates explain, becomes zero, with a deviation of zero.
        """
        Z, unit = _centre(X)
        norms = column_norms(Z)
        if self.has_covariates:
            Z = self.residualize(Z)
            left = column_norms(Z)
            norms = np.where(left**2 > EXPLAINED * norms**2, left, 0)
        deviation = norms / max(self.dof, 1) ** 0.5
        Z *= np.divide(1, deviation, out=np.zeros_like(deviation), where=deviation > 0)
        return Z, deviation * unit
