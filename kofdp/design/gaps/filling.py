"""Filling each gap with its conditional mean, given the rest of its row. Nothing here sees the outcome."""

from collections.abc import Iterator

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.gaps.gaussian import conditional_means
from kofdp.numerics.components import principal_axes
from kofdp.numerics.stepwise import Sweep

_ROWS_PER_TERM = 5
_MAX_JOINT = 200  # columns, beyond which one model of all is slow
_CANDIDATES = 60
_COMPONENTS = 10
_OWN_COMPONENT = 0.1  # of its loadings, beyond their due
_CHUNK = 256
_SKEWED, _RELATED = 1.5, 0.3  # a skewness, and a correlation


def fill(A: Array, wanted: Mask) -> Array:
    """`A` with the NaN of the `wanted` columns filled."""
    missing = np.isnan(A)
    low, high = np.fmin.reduce(A), np.fmax.reduce(A)
    filled = np.where(missing & wanted, np.nan_to_num(low), A)
    varies = np.flatnonzero(high > low)
    missing, unit = missing[:, varies], np.maximum(np.abs(low), np.abs(high))[varies]
    targets = np.flatnonzero(wanted[varies] & missing.any(axis=0))
    if not len(targets):
        return filled
    Z = A[:, varies] / unit  # so that squares cannot overflow
    mean, deviation = np.nanmean(Z, axis=0), np.nanstd(Z, axis=0)
    Z = np.where(missing, 0, (Z - mean) / deviation)
    for j, values in _predictions(Z, missing, targets):
        filled[missing[:, j], varies[j]] = (mean[j] + deviation[j] * values) * unit[j]
    return filled


def beside_skew(A: Array, filled: Mask) -> Mask:
    """Those of the `filled` columns of `A` that are related to another column, where one of the two is skewed.

    A straight line then predicts the one from the other badly. Two values are always on a line, however rare one is.
    """
    Z = A / np.maximum(np.abs(A).max(axis=0), np.finfo(float).tiny)
    Z -= Z.mean(axis=0)
    Z /= np.maximum(Z.std(axis=0), np.finfo(float).eps)
    at_ends = (A.min(axis=0) == A) | (A.max(axis=0) == A)
    is_skewed = (np.abs(np.mean(Z * Z * Z, axis=0)) > _SKEWED) & (at_ends.mean(axis=0) < 0.5)
    found, least = np.zeros(len(filled), dtype=bool), max(_RELATED, np.sqrt(4 * np.log(A.shape[1]) / len(A)))
    for chunk in (
        np.array_split(np.flatnonzero(filled), filled.sum() // _CHUNK + 1) if is_skewed.any() else ()
    ):
        related = np.abs(Z[:, chunk].T @ Z) > least * len(A)
        related[np.arange(len(chunk)), chunk] = False
        found[chunk] = (related & (is_skewed | is_skewed[chunk, None])).any(axis=1)
    return found


def _predictions(Z: Array, missing: Mask, targets: Indices) -> Iterator[tuple[int, Array]]:
    """Each target with the values for its gaps.

    An error in a coefficient passes for an effect of that term on the outcome. A model of all the columns makes a
    small error in each, and a sparse one misses weak terms. So where there are rows enough for both, the first is
    shrunk towards the second, by the share of their difference that is noise (James and Stein, 1961).
    """
    n_seen, width = len(Z) - missing.sum(axis=0), Z.shape[1]
    if width > min(len(Z) / _ROWS_PER_TERM, _MAX_JOINT):
        yield from _sparse_predictions(Z, missing, targets)
        return
    joint, variance = conditional_means(Z, missing)
    for j, sparse in _sparse_predictions(Z, missing, targets):
        difference = joint[missing[:, j], j] - sparse
        noise, spread = variance[j] * width / n_seen[j], np.mean(difference**2)
        trusted = spread > noise and n_seen[j] > 2 * width
        yield j, sparse + (1 - noise / spread) * difference if trusted else sparse


def _sparse_predictions(Z: Array, missing: Mask, targets: Indices) -> Iterator[tuple[int, Array]]:
    """From a model for each target, of a few other columns and of principal components."""
    Z, missing = np.asfortranarray(Z), np.asfortranarray(missing)
    loadings = principal_axes(Z, min(_COMPONENTS, min(Z.shape) // _COMPONENTS + 1))[1]
    scores = Z @ loadings
    for j, near, absent in _candidates(Z, missing, targets):
        rows = missing[:, j]
        # A component that the absent columns shaped fits them by chance, through the loadings of all the others.
        shared = np.sum(loadings[absent] ** 2, axis=0) <= len(absent) / len(loadings) + _OWN_COMPONENT
        components = (scores - Z[:, absent] @ loadings[absent])[:, shared]
        terms = np.hstack([Z[:, near], components])
        gaps = np.hstack([missing[:, near], np.zeros(components.shape, dtype=bool)])
        chosen = _forward(terms[~rows], Z[~rows, j], ~gaps[rows], 2 * np.log(Z.shape[1]))
        local = np.column_stack([Z[:, j], terms[:, chosen] / terms[:, chosen].std(axis=0)])
        yield j, conditional_means(local, np.column_stack([rows, gaps[:, chosen]]))[0][rows, 0]


def _candidates(Z: Array, missing: Mask, targets: Indices) -> Iterator[tuple[int, Indices, Indices]]:
    """Each target, the columns that could predict its gaps best, and those that lack most of the same rows."""
    unit, k = (Z / np.linalg.norm(Z, axis=0)).astype(np.float32), min(_CANDIDATES, Z.shape[1])
    gaps = missing.astype(np.float32)
    for chunk in np.array_split(targets, len(targets) // _CHUNK + 1):
        shared = (gaps[:, chunk].T @ gaps) / gaps[:, chunk].sum(axis=0)[:, None]
        worth = (unit[:, chunk].T @ unit) ** 2 * (1 - shared)
        nearest = np.sort(np.argpartition(worth, -k, axis=1)[:, -k:], axis=1)
        for j, near, lacks in zip(chunk, nearest, shared, strict=True):
            yield j, near[lacks[near] < 1], np.flatnonzero(lacks > 0.5)


def _forward(terms: Array, target: Array, available: Mask, threshold: float) -> list[int]:
    """The terms that forward selection takes, while the best has a squared z-score above `threshold`.

    A term counts only as often as it is `available` in the rows to be filled, so others are taken to stand in for it.
    """
    joint, seen = np.column_stack([terms, target]), np.column_stack([available, np.ones(len(available))])
    joint -= joint.mean(axis=0)
    left, n = (joint.T @ joint) * (seen.T @ seen) / len(seen), len(joint)
    fit = Sweep(left[:-1, :-1].__getitem__, np.diag(left)[:-1], left[-1, :-1], left[-1, -1], n - 1)
    chosen, rss, varies = list[int](), left[-1, -1], np.diag(left)[:-1] > 1e-12 * n
    while (
        len(chosen) < max(n // _ROWS_PER_TERM, 1) and rss > 1e-6 * left[-1, -1] + 1e-12 * n and varies.any()
    ):
        best, gain = fit.best(varies)
        if gain * (n - len(chosen) - 2) <= threshold * max(rss - gain, 0):
            break
        chosen.append(best)
        fit.toggle(best)
        rss -= gain
    return chosen
