"""Products of some long rows with a few vectors. BLAS would spend most of its time copying the rows."""

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.kernels import VECTORISE, njit
from kofdp.numerics.lasso.descent import add_multiple

_TILE = 4096  # entries of a row, so that all the vectors stay in the cache


@njit(cache=True, nogil=True, fastmath=VECTORISE)
def products(rows: Array, chosen: Indices, vectors: Array) -> Array:
    """`vectors @ rows[chosen].T`. Four rows at a time share each reading of a vector."""
    out, last = np.zeros((len(vectors), len(chosen) + 3)), len(chosen) - 1
    for start in range(0, rows.shape[1], _TILE):
        stop = start + _TILE
        for j in range(0, len(chosen), 4):
            a, b = rows[chosen[j], start:stop], rows[chosen[min(j + 1, last)], start:stop]
            c, d = rows[chosen[min(j + 2, last)], start:stop], rows[chosen[min(j + 3, last)], start:stop]
            for k in range(len(vectors)):
                vector = vectors[k, start:stop]
                with_a = with_b = with_c = with_d = np.float32(0)
                for i in range(len(vector)):
                    with_a += a[i] * vector[i]
                    with_b += b[i] * vector[i]
                    with_c += c[i] * vector[i]
                    with_d += d[i] * vector[i]
                for offset, total in enumerate((with_a, with_b, with_c, with_d)):
                    out[k, j + offset] += total
    return out[:, : len(chosen)]


@njit(cache=True, nogil=True)
def combinations(rows: Array, chosen: Indices, factors: Array) -> Array:
    """`factors @ rows[chosen]`, where many factors are zero."""
    out = np.zeros((len(factors), rows.shape[1]), np.float32)
    for start in range(0, rows.shape[1], _TILE):
        stop = start + _TILE
        for j in range(len(chosen)):
            for k in range(len(factors)):
                if factors[k, j] != 0:
                    add_multiple(out[k, start:stop], factors[k, j], rows[chosen[j], start:stop])
    return out
