"""Whether a cohort holds close relatives, at a cost that grows only in proportion to its size.

Some samples, the probes, are compared with all. The two halves of the genome each give a relatedness: their mean
estimates it, and their difference shows its error.
"""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.numerics.linalg import product

_VARIANTS = 4000
_COMMON = 0.05  # two carriers of a rarer allele look related by chance
_PAIRS, _LEAST_PROBES = 2_000_000, 100
_SECOND_DEGREE = 2**-2.5  # twice the least kinship coefficient of that degree (Manichaikul et al., 2010)
_MARGIN = 1.5  # standard errors beyond the largest that Gaussian errors would reach
_TOO_NOISY = 0.6


@dataclass(frozen=True)
class Relatives:
    """Of so many `probes`, so many are `related` to another sample."""

    related: int
    probes: int

    @property
    def share(self) -> float:
        return self.related / self.probes


def find_relatives(genotypes: Genotypes, frequency: Array, clusters: Indices | None) -> Relatives | None:
    """None if none are seen, or if the variants are too few to tell. Pairs within `clusters` do not count."""
    n, variants = genotypes.cohort.n_samples, genotypes.variants
    common = variants[np.abs(frequency[variants] - 0.5) <= 0.5 - _COMMON]
    if len(common) < 2:
        return None
    spaced = common[:: -(-len(common) // _VARIANTS)]
    probes = np.sort(np.random.default_rng(0).permutation(n)[: max(_PAIRS // n, _LEAST_PROBES)])
    first, second = (
        _relatedness(replace(genotypes, variants=half), probes) for half in np.array_split(spaced, 2)
    )
    error = np.std(first - second) / 2
    threshold = max(_SECOND_DEGREE, error * (np.sqrt(2 * np.log(first.size)) + _MARGIN))
    labels = np.arange(n) if clusters is None else clusters
    close = (first + second > 2 * threshold) & (np.minimum(first, second) > threshold / 2)
    related = int((close & (labels[:, None] != labels[probes])).any(axis=0).sum())
    return Relatives(related, len(probes)) if related and threshold < _TOO_NOISY else None


def _relatedness(genotypes: Genotypes, probes: Indices) -> Array:
    """The correlation over the `genotypes` of each sample (row) with each probe."""
    n = genotypes.cohort.n_samples
    total, squares = np.zeros((n, len(probes)), np.float32), np.zeros(n, np.float32)
    for products, own in genotypes.map("Looking for relatives", _products, probes):
        total += products
        squares += own
    norms = np.sqrt(np.maximum(squares, 1e-3))
    return total / norms[:, None] / norms[probes]


def _products(Z: Array, probes: Indices) -> tuple[Array, Array]:
    return product(Z, Z[probes].T), np.einsum("ij,ij->i", Z, Z)
