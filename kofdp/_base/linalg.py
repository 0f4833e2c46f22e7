"""Dense linear algebra on SciPy's BLAS and LAPACK.

NumPy and SciPy each ship a BLAS with its own threads, which spin for a while after a call. Alternating between
the two makes them fight over the cores, so the large products go through SciPy as the factorisations do.
"""

import numpy as np
from scipy import fft, linalg

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit


def _column_major(A: Array) -> tuple[Array, bool]:
    """`A` or its transpose, whichever BLAS reads without a copy, and whether it is the transpose."""
    return (A, False) if A.flags.f_contiguous else (A.T, True)


def product(A: Array, B: Array) -> Array:
    """`A @ B` for two matrices, column-major."""
    (a, flip_a), (b, flip_b) = _column_major(A), _column_major(B)
    return linalg.get_blas_funcs("gemm", (a, b))(1.0, a, b, trans_a=flip_a, trans_b=flip_b)


@njit(cache=True, nogil=True)
def _mirror_upper(A: Array) -> Array:
    tile = 32  # a transposed copy is several times as fast in tiles that stay in the cache
    for top in range(0, len(A), tile):
        for left in range(0, top + 1, tile):
            for j in range(left, min(left + tile, len(A))):
                for i in range(max(top, j + 1), min(top + tile, len(A))):
                    A[i, j] = A[j, i]
    return A


def gram(A: Array) -> Array:
    """`A.T @ A`."""
    a, flipped = _column_major(A)
    return _mirror_upper(linalg.get_blas_funcs("syrk", (a,))(1.0, a, trans=not flipped))


def cholesky(A: Array, *, overwrite: bool = False) -> Array | None:
    """The upper triangular `R` with `R.T @ R = A`, or None if `A` is not positive definite."""
    R, failed = linalg.lapack.dpotrf(_column_major(A)[0], overwrite_a=overwrite)
    return None if failed else R


def solve_positive(A: Array, b: Array) -> Array | None:
    """The solution of `A @ x = b`, or None if `A` is not positive definite. `A` is overwritten."""
    R = cholesky(A, overwrite=True)
    return None if R is None else linalg.cho_solve((R, False), b, check_finite=False)


def inverse_from_cholesky(R: Array) -> Array:
    """The inverse of `R.T @ R`."""
    return _mirror_upper(linalg.lapack.dpotri(R)[0])


def inverse(correlation: Array) -> Array:
    """The inverse of a correlation matrix."""
    R = cholesky(correlation)
    if R is None:
        raise ValueError(
            "The correlation matrix is not positive definite. "
            "Remove the features that are combinations of others, or shrink the matrix towards the identity."
        )
    return inverse_from_cholesky(R)


def root(A: Array) -> Array:
    """Some `R` with `R.T @ R = A`, for an `A` that is positive semidefinite up to rounding."""
    R = cholesky(A)
    if R is None:
        values, vectors = linalg.eigh(A)
        R = gram((vectors * np.maximum(values, 0) ** 0.25).T)
    return R


def slack(correlation: Array, S: Array) -> Array:
    """`2 Sigma - S`, which valid knockoffs keep positive semidefinite. `S` is a matrix or its diagonal."""
    M = 2 * correlation
    if S.ndim == 1:
        M[np.diag_indices_from(M)] -= S
    else:
        M -= S
    return M


def random_frame(against: Array, k: int, rng: np.random.Generator) -> Array:
    """`k` orthonormal columns, uniformly drawn from those orthogonal to the columns of `against`."""
    noise = rng.standard_normal((k, len(against))).T
    Q, R = linalg.qr(np.hstack([against, noise]), mode="economic")
    return Q[:, -k:] * np.sign(np.diag(R)[-k:])


def random_rotation(vector: Array, rng: np.random.Generator) -> Array:
    """`vector` under an orthogonal map that depends on `rng` alone, and mixes all its entries."""
    for _ in range(3):
        vector = fft.dct(rng.permutation(vector) * rng.choice([-1.0, 1.0], len(vector)), norm="ortho")
    return vector


class Complement:
    """An orthonormal basis of what is orthogonal to some independent `columns`, which are overwritten."""

    def __init__(self, columns: Array) -> None:
        self._rank = columns.shape[1]
        self._reflectors = linalg.lapack.dgeqrt(min(self._rank, 96), columns, overwrite_a=True)[:2]

    def _reflect(self, vector: Array, trans: str) -> Array:
        return linalg.lapack.dgemqrt(*self._reflectors, vector[:, None], trans=trans)[0][:, 0]

    def coordinates(self, y: Array) -> Array:
        """The coordinates of `y` in this basis."""
        return self._reflect(y, "T")[self._rank :]

    def residuals(self, y: Array) -> Array:
        """What least squares on the columns leaves of `y`."""
        return self._reflect(np.pad(self.coordinates(y), (self._rank, 0)), "N")
