"""The share of a trait's noise that follows the kinship, once its clear signals are taken out.

The whole heritability would whiten away the signals too. They are found by forward selection in the mixed model,
whose share is fitted again as they enter (after Segura et al., 2012).
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array, Indices
from kofdp._base.linalg import gram, product
from kofdp.design.adjustment import Adjustment
from kofdp.genomics.filters import in_pieces
from kofdp.genomics.genome import Cohort, Genome, Piece
from kofdp.genomics.kinship import Kinship
from kofdp.genomics.workers import Workers

_SHARES = np.concatenate([[0, 0.02, 0.04, 0.07], np.arange(2, 20) / 20])
_LEVEL = 0.25  # of the Benjamini-Hochberg thresholds, among all variants, that the steps are set against
_PATIENCE = 15  # how far the steps' surplus may fall: a signal grows clearer as others leave the noise
_CANDIDATES = 2000
_MOST_SIGNALS = 300
_LEAST_NEW = 0.01  # the share of a candidate's variance that those before it must leave
_LIKELY = 3.84  # the deviance within which a share is in the 95% interval


def remaining_share(
    kinship: Kinship,
    target: Array,
    genome: Genome,
    cohort: Cohort,
    adjustment: Adjustment,
    variants: Indices,
    workers: Workers,
) -> tuple[float, int]:
    """The share for the adjusted trait `target`, and the number of clear signals among `variants`.

    It is the first of a grid above the 95% interval: too large a share costs some power, too small a one validity.
    """
    y, dof = kinship.rotated(target[:, None]), adjustment.dof
    start = _SHARES[np.argmin(deviances(kinship, y, dof))]
    taken = (1 - 1 / kinship.variances(start))[: len(kinship.values), None].astype(np.float32)
    weighted = target[:, None] - product(kinship.vectors, taken * y[: len(taken)])
    pieces = in_pieces(genome, variants, cohort.n_samples)
    strength = np.concatenate(
        list(workers.map("Clear signals", _products, pieces, cohort, adjustment, weighted))
    )
    best = np.sort(variants[np.argsort(-np.abs(strength), kind="stable")[:_CANDIDATES]])
    candidates = kinship.rotated(cohort.standardized(genome.piece(best), adjustment))
    signals = _clear_signals(kinship, y, candidates, dof, len(variants))
    deviance = deviances(kinship, np.hstack([candidates[:, signals], y]), dof)
    highest = np.flatnonzero(deviance <= deviance.min() + _LIKELY).max()
    return float(_SHARES[min(highest + 1, len(_SHARES) - 1)]), len(signals)


def deviances(kinship: Kinship, columns: Array, dof: int) -> Array:
    """The restricted deviance of each share, for the last of the rotated `columns` given the others."""
    k, found = columns.shape[1] - 1, []
    for share in _SHARES:
        variances = kinship.variances(share)
        squares = np.diag(linalg.cholesky(gram(columns / np.sqrt(variances)[:, None]))) ** 2
        found.append(np.log(variances).sum() + np.log(squares[:k]).sum() + (dof - k) * np.log(squares[k]))
    return np.array(found)


def _products(piece: Piece, cohort: Cohort, adjustment: Adjustment, vector: Array) -> Array:
    return product(cohort.standardized(piece, adjustment).T, vector)[:, 0]


def _clear_signals(kinship: Kinship, y: Array, candidates: Array, dof: int, n_tests: int) -> list[int]:
    """The steps of forward selection, up to the largest surplus of their squared z-scores over the thresholds."""
    most = min(_MOST_SIGNALS, dof // 10, n_tests)
    needed = special.chdtri(1, _LEVEL * np.arange(1, most + 1) / n_tests)
    chosen: list[int] = []
    surplus = [0.0]
    while len(chosen) < most:
        share = _SHARES[np.argmin(deviances(kinship, np.hstack([candidates[:, chosen], y]), dof))]
        scale = (kinship.variances(share)[:, None] ** -0.5).astype(np.float32)
        count = min(max(5, len(chosen) // 4), most - len(chosen))
        steps = list(islice(_forward(candidates * scale, y * scale, chosen, dof), count))
        for column, square in steps:
            surplus.append(surplus[-1] + square - needed[len(chosen)])
            chosen.append(column)
        if len(steps) < count or surplus[-1] < max(surplus) - _PATIENCE:
            break
    return chosen[: int(np.argmax(surplus))]


def _forward(X: Array, y: Array, chosen: list[int], dof: int) -> Iterator[tuple[int, float]]:
    """The columns of `X` that follow the `chosen` ones, each with its squared z-score. `X` is overwritten."""
    floor = _LEAST_NEW * np.einsum("ij,ij->j", X, X)
    entering = linalg.qr(X[:, chosen], mode="economic")[0] if chosen else np.zeros_like(y)
    for free in range(dof - len(chosen), 0, -1):
        X = linalg.blas.sgemm(-1.0, entering, product(entering.T, X), 1.0, X, overwrite_c=True)
        y = y - product(entering, product(entering.T, y))
        left, total = np.einsum("ij,ij->j", X, X), np.sum(y**2)
        explained = product(X.T, y)[:, 0] ** 2 / np.where(left > floor, left, np.inf)
        best = int(np.argmax(explained))
        # A step that explains all that is left would leave no noise to fit a share to.
        if not 0 < explained[best] < (1 - 1e-4) * total:
            return
        yield best, float(free * explained[best] / total)
        entering = X[:, [best]] / np.sqrt(left[best])
