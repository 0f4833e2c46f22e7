"""The variants from which ancestry is estimated, and how to keep their LD from passing for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.numerics.linalg import gram

_LEAST_MARKERS, MOST_MARKERS = 2000, 20_000
_COMMON = 0.05  # two carriers of a rarer allele look related by chance
_LEAST_HALF = 20
# LD is taken to end within so many variants and base pairs. Positions that are closer on average only give the order.
_GAP_VARIANTS, _GAP_BASES, _REAL_SPACING = 200, 1_000_000, 10
_WINDOW = 500  # variants


def common(genotypes: Genotypes, frequency: Array) -> Genotypes:
    variants = genotypes.variants
    return replace(genotypes, variants=variants[np.abs(frequency[variants] - 0.5) <= 0.5 - _COMMON])


def spaced(genotypes: Genotypes, most: int) -> Genotypes:
    """At most so many of the variants, evenly spaced."""
    count = len(genotypes.variants)
    places = np.linspace(0, count, min(most, count), endpoint=False).astype(np.intp)
    return replace(genotypes, variants=genotypes.variants[places])


def enough_for_structure(half: Genotypes) -> Genotypes:
    """Evenly spaced variants of a half of the genome. More samples need more, since they feel fainter structure."""
    return spaced(half, int(np.clip(half.cohort.n_samples // 4, _LEAST_MARKERS, MOST_MARKERS // 2)))


def unlinked_halves(genotypes: Genotypes) -> tuple[Genotypes, Genotypes] | None:
    """Two parts of the genome that only shared ancestry can make correlated. None if it is too short for that.

    They part between two chromosomes if they can, and are otherwise the first and the last third. Even between
    chromosomes there is a gap, since the contigs of one chromosome often have names of their own.
    """
    variants, count = genotypes.variants, len(genotypes.variants)
    if count < 4 * _LEAST_HALF:
        return None
    table = genotypes.genome.variants.iloc[variants]
    names, positions = table.chromosome.to_numpy(), table.position.to_numpy()
    starts = np.flatnonzero(names[1:] != names[:-1]) + 1
    middle = min(starts.tolist(), key=lambda k: abs(k - count / 2), default=0)
    margin = min(_GAP_VARIANTS // 2, count // 20)
    end, start = middle - margin, middle + margin
    if abs(middle - count / 2) > count / 4:
        end, start = count // 3, count - count // 3
        bases = positions[start] - positions[end]
        if start - end < _GAP_VARIANTS or _REAL_SPACING * (start - end) < bases < _GAP_BASES:
            return None
    return replace(genotypes, variants=variants[:end]), replace(genotypes, variants=variants[start:])


def windows(Z: Array) -> Iterator[tuple[Array, Array]]:
    """Runs of the standardised columns `Z`, each with the Cholesky factor of its LD plus the identity.

    Dividing by that factor gives a direction of the LD with the eigenvalue `e` the weight `e / (e + 1)`. So a long
    haplotype counts about once, and not once for each of its variants.
    """
    n, count = Z.shape
    for window in np.array_split(Z, -(-count // min(_WINDOW, max(n // 2, 50))), axis=1):
        products = gram(window)
        products[np.diag_indices_from(products)] += n
        yield window, linalg.cholesky(products, overwrite_a=True, check_finite=False)


def decorrelated(Z: Array) -> Array:
    """The columns with most of the LD within their `windows` taken out."""
    return np.vstack([linalg.blas.strsm(1.0, factor, window, side=1).T for window, factor in windows(Z)]).T
