"""The genomic kinship, and the whitening that makes the noise of relatives independent.

The noise has the covariance `h K + (1 - h) I`, where `K` is the kinship of the adjusted genotypes. The covariates lie
in the null space of `K`, so whitening leaves them, and the projection off them, as they are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp._base.memory import check_memory
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.numerics.linalg import gram, product

MAX_SAMPLES = 20_000
_PAIR_BYTES = 16  # for each pair of samples: the kinship, and the eigensolver's workspace
_NULL = 1e-5  # eigenvalues below this share of the largest are rounding errors
_REMEDY = "Run a mixed model, such as REGENIE, SAIGE or BOLT-LMM, and pass its z-scores to kofdp sumstats."


def check_kinship_size(n_samples: int) -> None:
    """Refuse a cohort whose kinship cannot be decomposed."""
    if n_samples > MAX_SAMPLES:
        raise ValueError(
            f"The adjustment for kinship takes at most {MAX_SAMPLES:,} samples, and there are {n_samples:,}. {_REMEDY}"
        )
    check_memory(_PAIR_BYTES * n_samples**2, f"The kinship of {n_samples:,} samples", _REMEDY)


@dataclass(frozen=True)
class KinshipWhitening:
    """`matrix` is the inverse root of the noise's covariance."""

    matrix: Array

    def whiten(self, A: Array) -> Array:
        # In single precision, a large mean would drown the rest. The matrix leaves it as it is.
        mean = A.mean(axis=0)
        centred = (A - mean).reshape(len(A), -1)
        unit = np.abs(centred).max() or 1
        whitened = product(self.matrix, (centred / unit).astype(np.float32, copy=False))
        return (whitened.astype(A.dtype, copy=False) * unit).reshape(A.shape) + mean


@dataclass(frozen=True)
class Kinship:
    """Eigenvalues and eigenvectors of the kinship. Any that are left out have the value zero."""

    values: Array
    vectors: Array

    def rotated(self, A: Array) -> Array:
        """Coordinates of the columns of `A` in which the noise is independent, whatever its share."""
        along = product(self.vectors.T, A)
        return along if len(along) == len(A) else np.vstack([along, A - product(self.vectors, along)])

    def restored(self, rotated: Array) -> Array:
        """The inverse of `rotated`."""
        along, rest = np.split(rotated, [len(self.values)])
        return product(self.vectors, along) + (rest if len(rest) else 0)

    def variances(self, share: float) -> Array:
        """The variance of the noise in each of those coordinates, relative to that outside the kinship."""
        n, rank = self.vectors.shape
        return 1 + share / (1 - share) * np.pad(self.values, (0, n * (rank < n)))

    def whitening(self, share: float) -> KinshipWhitening:
        taken = 1 - self.variances(share)[: len(self.values)] ** -0.5
        matrix = gram((self.vectors * np.sqrt(taken, dtype=np.float32)).T)
        matrix *= -1
        matrix[np.diag_indices_from(matrix)] += 1
        return KinshipWhitening(matrix)


def genomic_kinship(genotypes: Genotypes) -> Kinship:
    """The kinship of all the variants that are tested.

    A sample of them would not do: a fitted share makes the statistics of those in the kinship right on average.
    """
    n, variants = genotypes.cohort.n_samples, genotypes.variants
    parts = genotypes.map("Kinship", np.asarray)
    if 2 * len(variants) < n:  # the smaller Gram matrix has the same eigenvalues
        Z = np.hstack(list(parts))
        values, vectors = _decomposed(gram(Z))
        kept = values > _NULL * values.max()
        values, vectors = values[kept], product(Z, vectors[:, kept] / np.sqrt(values[kept]))
    else:
        total = np.zeros((n, n), dtype=np.float32, order="F")
        for Z in parts:
            total = linalg.blas.ssyrk(1.0, Z, beta=1.0, c=total, overwrite_c=True)
        values, vectors = _decomposed(total)
    return Kinship(values.astype(np.float64) / len(variants), vectors)


def _decomposed(upper: Array) -> tuple[Array, Array]:
    values, vectors = linalg.eigh(upper, lower=False, overwrite_a=True, check_finite=False, driver="evd")
    return np.maximum(values, 0), vectors
