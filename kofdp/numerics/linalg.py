"""Dense linear algebra on SciPy's BLAS and LAPACK.

NumPy and SciPy each ship a BLAS with its own threads, which spin for a while after a call. Alternating between
the two makes them fight over the cores, so the large products go through SciPy as the factorisations do.
"""

from functools import cached_property

import numpy as np
from scipy import fft, linalg

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit

_LARGE = 256  # columns
_WHOLE = 100  # columns, up to which a triangle goes to LAPACK
#: The inflation of a feature's variance by the others, up to which single precision keeps about five digits.
MOST_INFLATION = 100


def fast_type(width: int) -> type:
    """Single precision, where it halves the time of products that are large and need only six digits."""
    return np.float32 if width >= _LARGE else np.float64


def _column_major(A: Array) -> tuple[Array, bool]:
    """`A` or its transpose, whichever BLAS reads without a copy, and whether it is the transpose."""
    return (A, False) if A.flags.f_contiguous else (A.T, True)


def times(A: Array, vector: Array) -> Array:
    """`A @ vector`, for an `A` that is not empty."""
    a, flipped = _column_major(A)
    return linalg.get_blas_funcs("gemv", (a, vector))(1.0, a, vector, trans=flipped)


def product(A: Array, B: Array) -> Array:
    """`A @ B` for two matrices, column-major."""
    if B.shape[1] == 1 and A.size:
        return times(A, B[:, 0])[:, None]
    (a, flip_a), (b, flip_b) = _column_major(A), _column_major(B)
    return linalg.get_blas_funcs("gemm", (a, b))(1.0, a, b, trans_a=flip_a, trans_b=flip_b)


@njit(cache=True, nogil=True)
def mirrored(A: Array) -> Array:
    tile = 128  # a transposed copy is several times as fast in tiles that stay in the cache
    for top in range(0, len(A), tile):
        for left in range(0, top + 1, tile):
            for j in range(left, min(left + tile, len(A))):
                for i in range(max(top, j + 1), min(top + tile, len(A))):
                    A[np.uintp(i), np.uintp(j)] = A[np.uintp(j), np.uintp(i)]
    return A


def gram(A: Array) -> Array:
    """`A.T @ A`."""
    a, flipped = _column_major(A)
    return mirrored(linalg.get_blas_funcs("syrk", (a,))(1.0, a, trans=not flipped))


def cholesky(A: Array, *, overwrite: bool = False) -> Array | None:
    """The upper triangular `R` with `R.T @ R = A`, or None if `A` is not positive definite."""
    R, failed = linalg.lapack.dpotrf(_column_major(A)[0], overwrite_a=overwrite)
    return None if failed else R


def cholesky_in_place(A: Array) -> Array | None:
    """`cholesky` in the precision of `A`, which is overwritten."""
    R, failed = linalg.get_lapack_funcs("potrf", (A,))(_column_major(A)[0], overwrite_a=True)
    return None if failed else R


def solve_positive(A: Array, b: Array) -> Array | None:
    """The solution of `A @ x = b`, or None if `A` is not positive definite. `A` is overwritten."""
    R = cholesky(A, overwrite=True)
    return None if R is None else linalg.cho_solve((R, False), b, check_finite=False)


def triangular_inverse(R: Array) -> Array:
    """The inverse of an upper triangle. Halving it leaves the work to products, which are faster than LAPACK's way."""
    if len(R) <= _WHOLE:
        return linalg.get_lapack_funcs("trtri", (R,))(R)[0]
    half, trmm, out = len(R) // 32 * 16, linalg.get_blas_funcs("trmm", (R,)), np.empty_like(R, order="F")
    out[half:, :half] = 0
    out[:half, :half] = first = triangular_inverse(R[:half, :half])
    out[half:, half:] = last = triangular_inverse(R[half:, half:])
    out[:half, half:] = trmm(-1.0, last, trmm(1.0, first, R[:half, half:]), side=1, overwrite_b=True)
    return out


def inverse_from_cholesky(R: Array) -> Array:
    """The inverse of `R.T @ R`."""
    return _times_transpose(triangular_inverse(R))


def _times_transpose(R: Array) -> Array:
    """`R @ R.T` for an upper triangle, which is overwritten."""
    return mirrored(linalg.get_lapack_funcs("lauum", (R,))(R, overwrite_c=True)[0])


def inverse(correlation: Array) -> Array:
    """The inverse of a correlation matrix."""
    R = cholesky(correlation)
    if R is None:
        raise ValueError(
            "The correlation matrix is not positive definite. "
            "Remove the features that are combinations of others, or shrink the matrix towards the identity."
        )
    return inverse_from_cholesky(R)


@njit(cache=True, nogil=True, error_model="numpy")
def invert_in_place(A: Array, size: int) -> float:
    """Invert the leading positive definite block of this `size`, and return its log determinant.

    By Gauss and Jordan's elimination, for kernels that invert many small matrices.
    """
    log_determinant = 0.0
    for k in range(size):
        pivot, A[k, k] = A[k, k], 1.0
        log_determinant += np.log(pivot)
        own = A[k]
        for j in range(size):
            own[j] /= pivot
        for i in range(size):
            if i != k:
                row, factor, A[i, k] = A[i], A[i, k], 0.0
                for j in range(size):
                    row[j] -= factor * own[j]
    return log_determinant


class Factored:
    """A symmetric `matrix` with its `cholesky` factor `R`, and what follows from that. Each is formed once."""

    def __init__(self, matrix: Array) -> None:
        self.matrix, self.R = matrix, cholesky(matrix)

    @cached_property
    def R_inv(self) -> Array:
        assert self.R is not None
        return triangular_inverse(self.R)

    @cached_property
    def inverse_diagonal(self) -> Array:
        return np.einsum("ij,ij->i", self.R_inv, self.R_inv)

    def solve(self, vector: Array) -> Array:
        return linalg.blas.dtrsv(self.R, linalg.blas.dtrsv(self.R, vector, trans=True))

    def inverse(self, *, rough: bool = False) -> Array:
        """A `rough` one is in single precision, if the matrix is large and that keeps about five digits."""
        if self.R is None:
            return inverse(self.matrix)
        kind = (
            fast_type(len(self.R)) if rough and self.inverse_diagonal.max() < MOST_INFLATION else np.float64
        )
        return _times_transpose(self.R_inv.astype(kind))


def root(A: Array) -> Array:
    """Some `R` with `R.T @ R = A`, for an `A` that is positive semidefinite up to rounding."""
    R = cholesky_in_place(A.copy(order="K"))
    if R is None:
        values, vectors = linalg.eigh(A.astype(np.float64, copy=False))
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
