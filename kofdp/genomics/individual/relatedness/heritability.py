"""The share of a trait's noise that follows the kinship, once its clear signals are taken out.

The whole heritability would whiten away the signals too. They are found by forward selection in the mixed model,
whose share is fitted again as they enter (after Segura et al., 2012).
"""

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics.genotypes.genome import Genotypes
from kofdp.genomics.individual.relatedness.families import Families
from kofdp.genomics.individual.relatedness.kinship import Kinship
from kofdp.numerics.linalg import gram, product
from kofdp.numerics.stepwise import Sweep

_SHARES = np.concatenate([[0, 0.02, 0.04, 0.07], np.arange(2, 20) / 20])
_LEVEL = 0.25  # of the Benjamini-Hochberg thresholds, among all variants, that the steps are set against
_PATIENCE = 15  # how far the steps' surplus may fall: a signal grows clearer as others leave the noise
_CANDIDATES, _MOST_SCANS = 1000, 5
_FEW = 3  # new signals, after which another scan is not worth its time
_MOST_SIGNALS = 300
_LEAST_NEW = 0.01  # the share of a candidate's variance that those before it must leave
_LIKELY = 3.84  # the deviance within which a share is in the 95% interval


def remaining_share(kinship: Kinship, target: Array, genotypes: Genotypes) -> tuple[float, Indices]:
    """The share for the adjusted trait `target`, and the clear signals among the `genotypes`.

    It is the first of a grid above the 95% interval: too large a share costs some power, too small a one validity.
    """
    genome, cohort, adjustment = genotypes.genome, genotypes.cohort, genotypes.adjustment
    y, dof, variants = kinship.rotated(target[:, None]), adjustment.dof, genotypes.variants
    most = min(_MOST_SIGNALS, dof // 10, len(variants))
    needed = special.chdtri(1, _LEVEL * np.arange(1, most + 1) / len(variants))
    signals, found = y[:, :0], variants[:0]
    for _ in range(_MOST_SCANS):
        weighted = _weighted_residuals(kinship, signals, y, dof)
        strength = np.concatenate(list(genotypes.map("Clear signals", _products, weighted)))
        best = np.sort(variants[np.argsort(-np.abs(strength), kind="stable")[:_CANDIDATES]])
        candidates = kinship.rotated(cohort.standardized(genome.piece(best), adjustment))
        known, new = len(found), _more_signals(kinship, signals, candidates, y, dof, needed)
        signals, found = np.hstack([signals, candidates[:, new]]), np.concatenate([found, best[new]])
        if signals.shape[1] < max(known, 1) + _FEW:
            break
    return _share_above_interval(kinship, np.hstack([signals, y]), dof), found


def family_share(families: Families, target: Array, adjustment: Adjustment) -> float:
    """The share for a sparse kinship. That takes little from any signal, so none is fitted first."""
    columns = families.rotated(np.column_stack([adjustment.basis, target]))
    return _share_above_interval(families, columns, len(target))


def whole_share(kinship: Kinship, target: Array, dof: int) -> float:
    """The likeliest share, with the signals left in."""
    return float(_SHARES[np.argmin(deviances(kinship, kinship.rotated(target[:, None]), dof))])


def _share_above_interval(kinship: Kinship | Families, columns: Array, dof: int) -> float:
    deviance = deviances(kinship, columns, dof)
    highest = np.flatnonzero(deviance <= deviance.min() + _LIKELY).max()
    return float(_SHARES[min(highest + 1, len(_SHARES) - 1)])


def deviances(kinship: Kinship | Families, columns: Array, dof: int) -> Array:
    """The restricted deviance of each share, for the last of the rotated `columns` given the others."""
    k, found = columns.shape[1] - 1, []
    for share in _SHARES:
        variances = kinship.variances(share)
        squares = np.diag(linalg.cholesky(gram(columns / np.sqrt(variances)[:, None]))) ** 2
        found.append(np.log(variances).sum() + np.log(squares[:k]).sum() + (dof - k) * np.log(squares[k]))
    return np.array(found)


def _scale(kinship: Kinship, signals: Array, y: Array, dof: int) -> Array:
    """What whitens each rotated row, at the likeliest share."""
    share = _SHARES[np.argmin(deviances(kinship, np.hstack([signals, y]), dof))]
    return (kinship.variances(share)[:, None] ** -0.5).astype(np.float32)


def _weighted_residuals(kinship: Kinship, signals: Array, y: Array, dof: int) -> Array:
    """The vector whose product with a variant is that variant's score in the mixed model."""
    scale = _scale(kinship, signals, y, dof)
    return kinship.restored(scale * _off(_frame(signals * scale), y * scale))


def _off(frame: Array, A: Array) -> Array:
    return A - product(frame, product(frame.T, A))


def _frame(columns: Array) -> Array:
    """Orthonormal columns of the same span, or one of zeros."""
    return linalg.qr(columns, mode="economic")[0] if columns.size else np.zeros((len(columns), 1), np.float32)


def _products(Z: Array, vector: Array) -> Array:
    return product(Z.T, vector)[:, 0]


def _more_signals(
    kinship: Kinship, signals: Array, candidates: Array, y: Array, dof: int, needed: Array
) -> list[int]:
    """The `candidates` that follow the `signals`, up to the largest surplus of their z^2 over those `needed`."""
    surplus, taken = [0.0], []
    while (k := signals.shape[1]) < len(needed):
        scale, count = _scale(kinship, signals, y, dof), min(max(5, k // 4), len(needed) - k)
        steps = _forward(np.hstack([signals, candidates]) * scale, y * scale, k, count, dof)
        surplus += list(surplus[-1] + np.cumsum(list(steps.values()) - needed[k : k + len(steps)]))
        signals = np.hstack([signals, candidates[:, list(steps)]])
        taken += list(steps)
        if len(steps) < count or surplus[-1] < max(surplus) - _PATIENCE:
            break
    return taken[: np.argmax(surplus)]


def _forward(X: Array, y: Array, known: int, count: int, dof: int) -> dict[int, float]:
    """Up to `count` columns of `X` that follow its first `known`, numbered after those, with their squared z-scores."""
    frame, floor = _frame(X[:, :known]), _LEAST_NEW * np.einsum("ij,ij->j", X, X)[known:]
    X, y = _off(frame, X[:, known:]), _off(frame, y)
    squares, products = np.einsum("ij,ij->j", X, X, dtype=np.float64), _products(X, y).astype(np.float64)
    sweep = Sweep(lambda k: _products(X, X[:, [k]]), squares, products, float(np.sum(y**2)), dof - known)
    steps: dict[int, float] = {}
    while len(steps) < count:
        best, explained = sweep.best(sweep.squares > floor)
        # A step that explains all that is left would leave no noise to fit a share to.
        if not 0 < explained < (1 - 1e-4) * (rss := sweep.rss or 0):
            break
        steps[best] = sweep.dof * explained / rss
        sweep.toggle(best)
    return steps
