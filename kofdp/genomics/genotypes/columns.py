"""Work on a block of dosages, a variant at a time, so that each is read from memory once."""

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array
from kofdp._base.kernels import njit
from kofdp.design.columns.adjustment import EXPLAINED, Adjustment, column_norms
from kofdp.numerics.linalg import product

_SUMS = {"reassoc", "nsz"}  # sums may be vectorised, and NaN keeps its meaning
CONSTANT = 1e-6  # the sum of squares, in alleles, that rounding may leave of a constant
_WHOLE = 0.01  # a dosage this near a whole number is a call, stored in few bits


@njit(cache=True, nogil=True, fastmath=_SUMS)
def tally(variants: Array, most_missing: float) -> tuple[Array, Array]:
    """Counts for each row of dosages in `variants`, and each sample's missing calls.

    The counts are the calls, their sum, their sum of squares about their mean, and those that are not whole. A
    sample's missing calls count only in the variants that lack at most the share `most_missing`.
    """
    n = variants.shape[1]
    counts, gaps = np.zeros((4, len(variants))), np.zeros(n, np.int32)
    for j in range(len(variants)):
        row, called, total, squares, fractions = variants[j], 0, 0.0, 0.0, 0
        for i in range(n):
            known = row[i] == row[i]
            value = row[i] if known else np.float32(0)
            called += known
            total += np.float64(value)
            squares += np.float64(value) * np.float64(value)
            fractions += abs(value - np.rint(value)) > np.float32(_WHOLE)
        counts[0, j], counts[1, j], counts[3, j] = called, total, fractions
        counts[2, j] = squares - total * total / max(called, 1)
        if called < n and (n - called) / n <= most_missing:
            for i in range(n):
                gaps[i] += row[i] != row[i]
    return counts, gaps


@njit(cache=True, nogil=True, fastmath=_SUMS)
def centre(variants: Array) -> Array:
    """Take its mean off each row of dosages, with zero for a missing call. Returns the rows' sums of squares."""
    sums = np.zeros(len(variants))
    for j in range(len(variants)):
        row, called, total, squares = variants[j], 0, 0.0, 0.0
        for i in range(len(row)):
            known = row[i] == row[i]
            called += known
            total += np.float64(row[i]) if known else 0.0
        mean = np.float32(total / max(called, 1))
        for i in range(len(row)):
            value = row[i] - mean if row[i] == row[i] else np.float32(0)
            row[i] = value
            squares += np.float64(value * value)
        sums[j] = squares
    return sums


def scale(X: Array, squares: Array, adjustment: Adjustment) -> tuple[Array, Array]:
    """`adjustment.standardize`, in place, for centred columns of single precision with these sums of `squares`."""
    left = squares
    if adjustment.has_covariates:
        basis = adjustment.basis[:, 1:].astype(np.float32)
        X = linalg.blas.sgemm(-1.0, basis, product(basis.T, X), 1.0, X, overwrite_c=True)
        left = column_norms(X) ** 2
    varies = (squares > CONSTANT) & (left > EXPLAINED * squares)
    deviation = np.sqrt(left * varies / max(adjustment.dof, 1)).astype(np.float32)
    X *= np.divide(1, deviation, out=np.zeros_like(deviation), where=varies)
    return X, deviation
