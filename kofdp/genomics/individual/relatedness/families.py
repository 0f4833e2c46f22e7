"""The sparse kinship of close relatives, as in fastGWA (Jiang et al., 2019), with no matrix of all pairs.

Each sample is reduced to a sketch of 4 kB, and that to 1,024 bits. Pairs are screened on the bits, which takes about a
nanosecond, and confirmed on the sketch. Chains of close relatives form families. The kinship is kept within families,
and is zero between them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import extending
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import njit
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.markers import MOST_MARKERS, spaced
from kofdp.genomics.individual.relatedness.relatives import SECOND_DEGREE
from kofdp.numerics.linalg import product

_SKETCH, _BITS = 4096, 1024
_STEPS = 16  # to a standard deviation, in the sketch's whole numbers
_FALSE_LINKS = 0.02  # for each sample, by chance. Near 1, they would chain everyone together.
_MOST_ENTRIES = 100  # of the kinship, for each sample
_ROWS, _TILE = 2000, 256  # samples at a time: in floating point, and as bits in the fastest cache


@dataclass(frozen=True)
class FamilyWhitening:
    """`matrix` is the inverse root of the noise's covariance."""

    matrix: sparse.csr_array

    def whiten(self, A: Array) -> Array:
        return np.asarray(self.matrix @ A, dtype=A.dtype, order="F")


@dataclass(frozen=True)
class Families:
    """Each sample's family among the `labels`; and the eigenvalues and eigenvectors of the kinship within them."""

    labels: Indices
    values: Array
    vectors: sparse.csr_array

    @property
    def n_related(self) -> int:
        return int(np.sum(np.bincount(self.labels)[self.labels] > 1))

    def rotated(self, A: Array) -> Array:
        """Coordinates of the columns of `A` in which the noise is independent, whatever its share."""
        return np.asarray(self.vectors.T @ A)

    def variances(self, share: float) -> Array:
        """The variance of the noise in each of those coordinates."""
        return 1 + share * (self.values - 1)

    def whitening(self, share: float) -> FamilyWhitening:
        matrix = (self.vectors * self.variances(share) ** -0.5) @ self.vectors.T
        return FamilyWhitening(sparse.csr_array(matrix, dtype=np.float32))


def find_families(markers: Genotypes) -> Families:
    """From `markers` that have been adjusted for population structure."""
    sketch = _sketch(spaced(markers, MOST_MARKERS))
    n, norms = len(sketch), np.concatenate([np.linalg.norm(rows, axis=1) for rows in _chunks(sketch)])
    norms = np.maximum(norms, 1)
    least = min(max(SECOND_DEGREE, -special.ndtri(_FALSE_LINKS / n) * _noise(sketch, norms)), 0.9)
    # Two vectors fall on different sides of a random plane in proportion to their angle (Charikar, 2002).
    pairs, links = _close_pairs(_bits(sketch), sketch, norms, int(_BITS * np.arccos(least) / np.pi), least)
    while True:
        first, second = pairs[links >= least].T
        graph = sparse.coo_array((np.ones(len(first)), (first, second)), (n, n))
        labels = connected_components(graph, directed=False)[1].astype(np.intp)
        if np.sum(np.bincount(labels) ** 2) <= _MOST_ENTRIES * n:
            return _decomposed(labels, sketch, norms)
        least *= 2**0.25  # only closer relatives may then link a family


def _sketch(markers: Genotypes) -> Array:
    """A row of small whole numbers for each sample, whose products estimate those of the standardised genotypes."""
    fold = -(-len(markers.variants) // _SKETCH)
    return np.hstack(list(markers.map("Finding families", _folded, fold)))


def _folded(Z: Array, fold: int) -> Array:
    """Sums of `fold` distant columns, with random signs."""
    width, signs = -(-Z.shape[1] // fold), np.random.default_rng(0).choice([-1, 1], Z.shape[1])
    Z *= (signs * _STEPS / np.sqrt(fold)).astype(np.float32)
    for start in range(width, Z.shape[1], width):
        Z[:, : Z.shape[1] - start][:, :width] += Z[:, start : start + width]
    return np.ascontiguousarray(np.clip(np.rint(Z[:, :width]), -127, 127).astype(np.int8))


def _chunks(sketch: Array) -> Iterator[Array]:
    return (sketch[start : start + _ROWS].astype(np.float32) for start in range(0, len(sketch), _ROWS))


def _noise(sketch: Array, norms: Array) -> float:
    """The standard deviation of the relatedness of unrelated samples, from the median over some pairs."""
    some = np.random.default_rng(0).permutation(len(sketch))[:400]
    rows = sketch[some] / norms[some, None]
    return float(np.median(np.abs(product(rows, rows.T))) / special.ndtri(0.75))


def _bits(sketch: Array) -> Array:
    """The sides of random planes on which the samples lie, with a column of words for each sample."""
    planes = np.random.default_rng(0).standard_normal((_BITS, sketch.shape[1]), dtype=np.float32)
    packed = [np.packbits(product(planes, rows.T).T > 0, axis=1) for rows in _chunks(sketch)]
    return np.ascontiguousarray(np.ascontiguousarray(np.vstack(packed)).view(np.uint64).T)


def _population_count(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, values: builder.ctpop(values[0])


_count_ones: Any = extending.intrinsic(_population_count)  # the processor's own instruction, for a kernel


@njit(cache=True, nogil=True)
def _close_pairs(bits: Array, sketch: Array, norms: Array, most: int, least: float) -> tuple[Indices, Array]:
    """The pairs that differ in at `most` so many `bits` and have at `least` this relatedness, with that relatedness."""
    n, count = len(sketch), 0
    pairs, links = np.empty((_MOST_ENTRIES * n // 2, 2), np.intp), np.empty(_MOST_ENTRIES * n // 2)
    differences = np.empty(_TILE, np.uint64)
    for start in range(0, n, _TILE):
        for i in range(start + 1, n):
            width = min(_TILE, i - start)
            differences[:] = 0
            for w in range(len(bits)):
                own, others = bits[w, i], bits[w, start : start + width]
                for k in range(width):
                    differences[k] += _count_ones(own ^ others[k])
            for k in range(width):
                if differences[k] <= np.uint64(most) and count < len(links):
                    one, other, total = sketch[i], sketch[start + k], np.int32(0)
                    for j in range(len(one)):
                        total = np.int32(total + np.int32(one[j]) * np.int32(other[j]))
                    links[count] = total / (norms[i] * norms[start + k])
                    pairs[count, 0], pairs[count, 1] = i, start + k
                    count += links[count] >= least
    return pairs[:count], links[:count]


def _decomposed(labels: Indices, sketch: Array, norms: Array) -> Families:
    """Families of one size are decomposed together. Their eigenvectors take the places of their members."""
    n, sizes, order = len(labels), np.bincount(labels)[labels], np.argsort(labels, kind="stable")
    alone = np.flatnonzero(sizes == 1)
    values, entries = np.ones(n), [(np.ones(len(alone)), alone, alone)]
    for size in np.unique(sizes[sizes > 1]).tolist():
        members = order[sizes[order] == size].reshape(-1, size)
        for some in np.array_split(members, min(-(-members.size // _ROWS), len(members))):
            rows = sketch[some] / norms[some][..., None]
            values[some], vectors = np.linalg.eigh(rows @ rows.transpose(0, 2, 1))
            entries.append((vectors.ravel(), np.repeat(some, size), np.tile(some, size).ravel()))
    data, row, column = map(np.concatenate, zip(*entries, strict=True))
    return Families(labels, np.maximum(values, 0), sparse.csr_array((data, (row, column)), (n, n)))
