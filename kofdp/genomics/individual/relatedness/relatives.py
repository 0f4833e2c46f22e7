"""Whether a cohort holds relatives, at a cost that grows only in proportion to its size.

Some samples, the probes, are compared with all. Two unlinked halves of the genome each give a relatedness: their mean
estimates it, their difference shows its error, and their product estimates its square.
"""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.markers import spaced
from kofdp.numerics.linalg import product

SECOND_DEGREE = 2**-2.5  # twice the least kinship coefficient of that degree (Manichaikul et al., 2010)
_VARIANTS = 2000  # of each half
_PAIRS, _LEAST_PROBES = 2_000_000, 100
_MARGIN = 1.5  # standard errors beyond the largest that Gaussian errors would reach
_TOO_NOISY = 0.6
HARMLESS = 0.05  # an excess in the mean squared z-score of null variants
_LOAD_ERRORS = 4.0
_MANY = 0.2  # the share of samples with a sibling at which the load stops being harmless


@dataclass(frozen=True)
class Relatives:
    """Of so many `probes`, so many are closely `related` to another sample.

    The `load` is the sum of a sample's squared relatedness to all others, on average, with its standard `error`. One
    sibling adds 0.25. A trait with the heritability `h` inflates the squared z-scores of null variants by `h * load`.
    """

    related: int
    probes: int
    load: float
    error: float

    @property
    def matter(self) -> bool:
        """Whether they are enough to break a bound."""
        if self.load <= HARMLESS:
            return False
        return self.load > _LOAD_ERRORS * self.error or self.related > _MANY * self.probes


@dataclass(frozen=True)
class Comparison:
    """Each sample's (row's) relatedness to each of the `probes`, in the `first` and in the `second` half.

    `by_adjustment` is the load that the projection off the covariates gives to unrelated samples.
    """

    probes: Indices
    first: Array
    second: Array
    by_adjustment: float

    @classmethod
    def of(cls, first: Genotypes, second: Genotypes) -> "Comparison":
        n = first.cohort.n_samples
        probes = np.sort(np.random.default_rng(0).permutation(n)[: max(_PAIRS // n, _LEAST_PROBES)])
        one, other = (_relatedness(spaced(half, _VARIANTS), probes) for half in (first, second))
        return cls(probes, one, other, n / first.adjustment.dof - 1)

    def relatives(self, *labellings: Indices | None) -> Relatives:
        """Pairs that share a label, such as their cluster, do not count."""
        first, second, (n, count) = self.first, self.second, self.first.shape
        apart = np.arange(n)[:, None] != self.probes
        for labels in labellings:
            if labels is not None:
                apart &= labels[:, None] != labels[self.probes]
        noise = float(np.std(first - second)) / 2
        threshold = max(SECOND_DEGREE, noise * (np.sqrt(2 * np.log(first.size)) + _MARGIN))
        close = (first + second > 2 * threshold) & (np.minimum(first, second) > threshold / 2)
        related = int((close & apart).any(axis=0).sum()) if threshold < _TOO_NOISY else 0
        squares = first * second * apart
        # A pair of probes is counted twice.
        error = np.sqrt(np.sum(squares**2, dtype=np.float64) * (1 + count / n)) / count
        load = squares.sum(dtype=np.float64) / count - self.by_adjustment
        return Relatives(related, count, float(load), float(error))


def _relatedness(genotypes: Genotypes, probes: Indices) -> Array:
    """The correlation over the `genotypes` of each sample (row) with each probe."""
    n = genotypes.cohort.n_samples
    total, squares = np.zeros((n, len(probes)), np.float32, order="F"), np.zeros(n, np.float32)
    for products, own in genotypes.map("Looking for relatives", _products, probes):
        total += products
        squares += own
    norms = np.sqrt(np.maximum(squares, 1e-3))
    return total / norms[:, None] / norms[probes]


def _products(Z: Array, probes: Indices) -> tuple[Array, Array]:
    return product(Z, Z[probes].T), np.einsum("ij,ij->i", Z, Z)
