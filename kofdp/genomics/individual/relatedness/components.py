"""Principal components of the genotypes, and which of them are population structure.

The leading components of a few thousand variants are mostly long haplotypes, and adjusting for those would hide their
signals. A direction among the samples is structure if it is found in one half of the genome and the other half varies
along it too.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.markers import MOST_MARKERS, enough_for_structure, spaced, windows
from kofdp.numerics.components import leading_eigenvectors
from kofdp.numerics.linalg import gram, product

MOST_COMPONENTS = 20
_CANDIDATES, _SEARCHES, _REFINEMENTS = 30, 2, 3  # directions; and passes over the files
_MARGIN = 2.0  # times the excess of variance that shuffled directions show
_CLEAR = 9.0  # the squared z-score from which a trait follows a direction
_CLIPPED = 0.9  # the quantile of the variants' loadings, so that a few misplaced variants cannot decide


@dataclass(frozen=True)
class Structure:
    """Orthonormal `directions` among the samples, along which the variants have an `excess` over a variance of 1."""

    directions: Array
    excess: Array

    def inflation(self, target: Array) -> float:
        """What it clearly adds to the mean squared z-score of null variants, for a trait `target` of unit variance."""
        squares = (target @ self.directions) ** 2
        return float(self.excess @ np.where(squares > _CLEAR, squares - 1, 0) / len(target))


def principal_components(genotypes: Genotypes, count: int) -> Array:
    """The leading components of evenly spaced variants, as orthonormal columns with a row for each sample."""
    n, markers = genotypes.cohort.n_samples, spaced(genotypes, MOST_MARKERS)
    if count >= min(n, len(markers.variants)):
        raise ValueError(
            f"{count:,} principal components are too many for {n:,} samples and {len(markers.variants):,} variants. "
            "Ask for fewer."
        )
    return leading_eigenvectors(partial(_times_kinship, markers), n, count, passes=5, spare=20)[1]


def find_structure(first: Genotypes, second: Genotypes) -> Structure | None:
    """The directions among the `first` half's leading components in which the `second` varies beyond chance."""
    n, adjustment, rng = first.cohort.n_samples, first.adjustment, np.random.default_rng(0)
    first, second = enough_for_structure(first), enough_for_structure(second)
    count = min(_CANDIDATES, adjustment.dof // 4, len(first.variants) // 2)
    found = rng.standard_normal((n, count), dtype=np.float32)
    for _ in range(_SEARCHES):
        found = _orthonormal(_times_kinship(first, found))
    shuffled = _orthonormal(adjustment.residualize(rng.permutation(found)))
    both = np.vstack(list(second.map("Looking for structure", _loadings, np.hstack([found, shuffled]))))
    (values, axes), (chance, _) = map(_spectrum, np.hsplit(both.astype(np.float64), 2))
    excess, limit = values / chance.mean() - 1, _MARGIN * (chance.max() / chance.mean() - 1)
    kept = np.flatnonzero(excess > limit)[::-1][:MOST_COMPONENTS]
    return Structure(product(found, axes[:, kept]), excess[kept]) if len(kept) else None


def refined(structure: Structure, markers: Genotypes) -> Array:
    """The principal components that the `structure` leads to, in all `markers` and with their LD taken out."""
    found, markers = structure.directions.astype(np.float32), spaced(markers, MOST_MARKERS)
    for _ in range(_REFINEMENTS):
        found = _orthonormal(
            sum(markers.map("Principal components", _predicted, found), np.zeros_like(found))
        )
    return found.astype(np.float64)


def _times_kinship(genotypes: Genotypes, block: Array) -> Array:
    parts = genotypes.map("Principal components", _round_trip, block.astype(np.float32, copy=False))
    return sum(parts, np.zeros(block.shape, block.dtype, order="F"))


def _round_trip(Z: Array, block: Array) -> Array:
    return product(Z, _loadings(Z, block))


def _loadings(Z: Array, block: Array) -> Array:
    return product(Z.T, block)


def _predicted(Z: Array, block: Array) -> Array:
    """The sum over windows of the ridge regressions of the `block` on their variants."""
    slopes = [linalg.cho_solve((factor, False), _loadings(window, block)) for window, factor in windows(Z)]
    return product(Z, np.vstack(slopes))


def _orthonormal(block: Array) -> Array:
    return linalg.qr(block, mode="economic", overwrite_a=True, check_finite=False)[0]


def _spectrum(loadings: Array) -> tuple[Array, Array]:
    """The eigenvalues, in rising order, and the axes of the variants' `loadings`."""
    norms = np.linalg.norm(loadings, axis=1, keepdims=True)
    return linalg.eigh(gram(loadings / np.maximum(norms, np.quantile(norms, _CLIPPED) or 1)))
