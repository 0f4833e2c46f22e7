"""The genomic kinship, and the whitening that makes the noise of relatives independent.

The noise has the covariance `h K + (1 - h) I`, where `K` is the kinship of the adjusted genotypes. The covariates lie
in the null space of `K`, so whitening leaves them, and the projection off them, as they are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp._base.memory import available_bytes
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.markers import decorrelated, spaced
from kofdp.numerics.linalg import gram, product

MAX_SAMPLES = 20_000
_PAIR_BYTES = 16  # for each pair of samples: the kinship, and the eigensolver's workspace
_ENOUGH = 5000  # variants, for a variance that is right to 2%
_NULL = 1e-5  # eigenvalues below this share of the largest are rounding errors


def can_decompose(n_samples: int) -> bool:
    """Whether the kinship of all pairs is within reach."""
    return n_samples <= MAX_SAMPLES and _PAIR_BYTES * n_samples**2 < available_bytes()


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

    @property
    def span(self) -> Array | None:
        """The eigenvectors, unless they span everything."""
        return self.vectors if len(self.values) < len(self.vectors) else None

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
    """Axes from the `genotypes` with most of their LD taken out, each with the variants' variance along it.

    The axes of the plain kinship are largely long haplotypes. It then misses part of what relatives share, and
    whitening by it takes away more of each signal. The variances are the plain kinship's all the same, since a share
    that is fitted to those makes the variants' tests right on average.
    """
    n, variants = genotypes.cohort.n_samples, genotypes.variants
    parts = genotypes.map("Kinship", decorrelated)
    if 2 * len(variants) < n:  # the smaller Gram matrix has the same eigenvalues
        Z = np.hstack(list(parts))
        values, axes = _decomposed(gram(Z))
        kept = values > _NULL * values.max()
        axes = product(Z, axes[:, kept] / np.sqrt(values[kept]))
    else:
        total = np.zeros((n, n), dtype=np.float32, order="F")
        for Z in parts:
            total = linalg.blas.ssyrk(1.0, Z, beta=1.0, c=total, overwrite_c=True)
        axes = _decomposed(total)[1]
    some = spaced(genotypes, _ENOUGH)
    squares = [np.sum(product(axes.T, Z) ** 2, axis=1) for Z in some.map("Kinship's variances", np.asarray)]
    return Kinship(sum(squares, np.zeros(axes.shape[1])) / len(some.variants), axes)


def _decomposed(upper: Array) -> tuple[Array, Array]:
    return tuple(linalg.eigh(upper, lower=False, overwrite_a=True, check_finite=False, driver="evd"))
