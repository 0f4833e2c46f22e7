"""Principal components of the genotypes, as covariates for population structure."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.numerics.linalg import product

_MAX_VARIANTS = 20_000
_SPARE = 20  # directions beyond those asked for, which speed up convergence
_PASSES = 5


def principal_components(genotypes: Genotypes, count: int) -> Array:
    """The leading components of evenly spaced variants, as orthonormal columns with a row for each sample.

    By the randomised block Krylov method (Musco and Musco, 2015), which needs only a few passes over the files.
    Its start is fixed, so the components do not depend on the run's seed.
    """
    n, variants = genotypes.cohort.n_samples, genotypes.variants
    spaced = variants[:: -(-len(variants) // _MAX_VARIANTS)]
    if count >= min(n, len(spaced)):
        raise ValueError(
            f"{count:,} principal components are too many for {n:,} samples and {len(spaced):,} variants. "
            "Ask for fewer."
        )
    genotypes = replace(genotypes, variants=spaced)
    basis, images = np.empty((n, 0)), np.empty((n, 0))
    block = np.random.default_rng(0).standard_normal((n, count + _SPARE))
    for done in range(_PASSES):
        block = linalg.qr(np.hstack([basis, block]), mode="economic")[0][:, basis.shape[1] :]
        if not block.size:
            break
        basis = np.hstack([basis, block])
        label = f"Principal components, pass {done + 1} of {_PASSES}"
        block = sum(genotypes.map(label, _times_kinship, block.astype(np.float32)), np.zeros(block.shape))
        images = np.hstack([images, block])
    rotation = linalg.eigh(product(basis.T, images))[1]
    return product(basis, rotation[:, : -count - 1 : -1])


def _times_kinship(Z: Array, block: Array) -> Array:
    return product(Z, product(Z.T, block))
