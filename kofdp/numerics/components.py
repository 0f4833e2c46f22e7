"""Leading principal components, by the randomised block Krylov method (Musco and Musco, 2015).

The start is fixed, so that the components depend on the data alone, and not on a run's seed.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp.numerics.linalg import gram, product


def leading_eigenvectors(
    times: Callable[[Array], Array], size: int, count: int, *, passes: int = 4, spare: int = 6
) -> tuple[Array, Array]:
    """The `count` largest eigenvalues, the greatest first, and their vectors, of a positive semidefinite matrix.

    `times` multiplies some columns by the matrix, and is called once in each of the `passes`. It gets `spare` columns
    beyond those asked for, which speed up convergence.
    """
    basis, images = np.empty((size, 0)), np.empty((size, 0))
    block = np.random.default_rng(0).standard_normal((size, count + spare))
    for _ in range(passes):
        joined = np.hstack([basis, block])
        block = linalg.qr(joined, mode="economic", check_finite=False)[0][:, basis.shape[1] :]
        if not block.size:
            break
        basis, block = np.hstack([basis, block]), times(block)
        images = np.hstack([images, block])
    values, rotation = _largest(product(basis.T, images), count)
    return values, product(basis, rotation)


def _largest(matrix: Array, count: int) -> tuple[Array, Array]:
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return np.maximum(values[: -count - 1 : -1], 0), vectors[:, : -count - 1 : -1]


def principal_axes(Z: Array, count: int) -> tuple[Array, Array]:
    """For the first `count` components of centred columns: the scores' sums of squares, and the axes as unit columns.

    The scores are `Z @ axes`.
    """
    tall = Z if len(Z) >= Z.shape[1] else Z.T

    def times(block: Array) -> Array:
        return product(tall.T, product(tall, block.astype(Z.dtype)))

    if tall.shape[1] <= 10 * (count + 6):  # the whole Gram matrix is then the cheaper
        squares, axes = _largest(gram(tall).astype(np.float64), count)
    else:
        squares, axes = leading_eigenvectors(times, tall.shape[1], count)
    if tall is not Z:
        axes = product(tall, axes.astype(Z.dtype))
        axes /= np.maximum(np.linalg.norm(axes, axis=0), 1e-30)
    return squares, axes.astype(Z.dtype, copy=False)
