"""Some columns of the table, each fitted on the rows that have it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.layout import ModelLayout
from kofdp.association.testing.profiles import Profiles
from kofdp.design.columns.adjustment import EXPLAINED, column_norms
from kofdp.design.outcome.clusters import cluster_means

_WIDTH = 1024  # columns
_NUMBERS_WITH_GAPS = 2**21


class FeatureBlock:
    """The complete columns `X`, which have a row for each sample.

    Attributes
    ----------
    Z, norms
        The adjusted columns at norm 1, on the layout's rows, and their norms before. A gap is 0.
    present
        Which cells of `Z` have a value, or None if all have.
    free
        For each column, the dimensions that the adjustment leaves.
    rank
        For each column, how many of those the outcome takes.
    directions
        Of shape (columns or 1, rows, columns of the outcome): orthonormal columns for the adjusted outcome.
    leverage
        Of shape (rows, columns or 1): that of the adjustment.
    """

    present: Mask | None = None

    def __init__(self, layout: ModelLayout, X: Array) -> None:
        self.layout, self._X = layout, X
        self.Z, self.norms = layout.standardize(X)
        self.rank = np.full(X.shape[1], layout.directions.shape[1])
        self.free = layout.dof + self.rank
        self.directions, self.leverage = layout.directions[None], layout.leverage[:, None]

    @property
    def dof(self) -> Indices:
        """The degrees of freedom of each column's residuals."""
        return self.free - self.rank

    @property
    def is_testable(self) -> Mask:
        return (self.norms > 0) & (self.rank > 0) & (self.dof > 0)

    @cached_property
    def profiles(self) -> Profiles:
        rows = self.layout.rows
        return Profiles.of(self._X if rows.within else rows.fold(self._X), self.Z, self.norms)

    @cached_property
    def fitted(self) -> Array:
        """The part of `Z` that the outcome explains."""
        return self.directions[0] @ (self.directions[0].T @ self.Z)

    @cached_property
    def explained(self) -> Array:
        """The share of each column's variance that the outcome explains."""
        return column_norms(self.fitted) ** 2

    @cached_property
    def left(self) -> Array:
        """What the outcome leaves of `Z`."""
        return self.Z - self.fitted

    @cached_property
    def squares(self) -> Array:
        return self.left**2

    @cached_property
    def residuals(self) -> Array:
        """The same as `left`, again at norm 1."""
        norms = column_norms(self.left)
        return self.left * _inverse(norms, norms**2 > EXPLAINED)

    def slopes(self) -> Array:
        """Of each column, in its own units, with a row for each column of the outcome."""
        return self._in_units(self._slopes())

    def scales(self) -> Array:
        """The standard errors that the `slopes` would have if the noise of `Z` had a variance of 1."""
        return self._in_units(self._scales())

    def _in_units(self, A: Array) -> Array:
        scales = self.layout.adjusted_outcome[1]
        return A * self.norms / np.where(scales > 0, scales, 1)[:, None]

    def _slopes(self) -> Array:
        return self.layout.solver @ self.Z

    def _scales(self) -> Array:
        return np.linalg.norm(self.layout.solver, axis=1, keepdims=True)


class BlockWithGaps(FeatureBlock):
    """Columns that hold NaN. For each, `bases` has orthonormal columns for the covariates on its own rows."""

    present: Mask

    def __init__(self, layout: ModelLayout, X: Array) -> None:
        clusters, blocks = layout.rows.clusters, layout.rows.blocks
        unit = np.fmax.reduce(np.abs(X), initial=np.finfo(X.dtype).tiny)
        present, values = ~np.isnan(X), np.nan_to_num(X / unit)
        if clusters is not None:
            shares = cluster_means(present * 1.0, clusters)
            if blocks is None:
                present, values = shares > 0, cluster_means(values, clusters) * _inverse(shares, shares > 0)
            else:  # a row that is alone in its cluster is compared with nothing
                present &= (shares * np.bincount(blocks)[:, None] > 1.5)[blocks]
        self.layout, self.present, self._X = layout, present, np.where(present, values * unit, np.nan)

        self.bases = _orthonormal(self._centred(layout.adjustment.basis[None, :, 1:]))
        centred = self._centred(values.T[:, :, None])
        left = self._adjusted(centred)[:, :, 0].T
        before, norms = column_norms(centred[:, :, 0].T), column_norms(left)
        varies = (before > 64 * np.finfo(X.dtype).eps * len(X) ** 0.5) & (norms**2 > EXPLAINED * before**2)
        self.Z, self.norms = left * _inverse(norms, varies), norms * varies * unit

        self._outcome = self.on_own_rows(layout.adjusted_outcome[0][None])
        self.directions, counts = _orthonormal(self._outcome), present.sum(axis=0)
        means = np.count_nonzero(cluster_means(present * 1.0, layout.base_strata), axis=0)
        self.free, self.rank = counts - means - _rank(self.bases), _rank(self.directions)
        self.leverage = present / np.maximum(counts, 1) + np.sum(self.bases**2, axis=2).T

    @cached_property
    def profiles(self) -> Profiles:
        return Profiles.of(self._X, self.Z, self.norms)

    @cached_property
    def fitted(self) -> Array:
        return _projected(self.directions, self.Z.T[:, :, None])[:, :, 0].T

    def _slopes(self) -> Array:
        root = _inverse_root(self._outcome)
        return (root @ (self.directions.transpose(0, 2, 1) @ self.Z.T[:, :, None]))[:, :, 0].T

    def _scales(self) -> Array:
        return np.linalg.norm(_inverse_root(self._outcome), axis=2).T

    def on_own_rows(self, A: Array) -> Array:
        """`A`, of shape (columns or 1, rows, terms), adjusted on the rows that each column has."""
        return self._adjusted(self._centred(A))

    def _centred(self, A: Array) -> Array:
        """`A`, of shape (columns or 1, rows, terms), less its means over each column's own rows of each cluster."""
        strata, present = self.layout.base_strata, self.present[:, :, None]
        masked, shares = A.transpose(1, 0, 2) * present, cluster_means(self.present * 1.0, strata)
        means = cluster_means(masked.reshape(len(strata), -1), strata).reshape(*shares.shape, A.shape[2])
        means *= _inverse(shares, shares > 0)[:, :, None]
        return np.ascontiguousarray((masked - means[strata] * present).transpose(1, 0, 2))

    def _adjusted(self, centred: Array) -> Array:
        return centred - _projected(self.bases, centred)


def block_of(layout: ModelLayout, X: Array) -> FeatureBlock:
    return (BlockWithGaps if np.isnan(X).any() else FeatureBlock)(layout, X)


def blocks_of(layout: ModelLayout, X: Array) -> Iterator[FeatureBlock]:
    """All columns of `X`, in any order."""
    return (block for _, block in numbered_blocks(layout, X))


def numbered_blocks(layout: ModelLayout, X: Array) -> Iterator[tuple[Indices, FeatureBlock]]:
    """The same, with the positions of each block's columns."""
    parts = in_parts(layout, np.arange(X.shape[1]), np.isnan(X.min(axis=0)))
    return ((part, block_of(layout, X[:, part])) for part in parts)


def in_parts(layout: ModelLayout, columns: Indices, has_gaps: Mask) -> Iterator[Indices]:
    """The `columns`, in parts of the right size for a block. Those with gaps are kept apart, as they cost more."""
    terms = layout.adjustment.basis.size + layout.outcome.size
    for chosen, width in (~has_gaps, _WIDTH), (has_gaps, min(_NUMBERS_WITH_GAPS // terms + 1, _WIDTH // 4)):
        part = columns[chosen]
        yield from (part[i : i + width] for i in range(0, len(part), width))


def _inverse(values: Array, where: Mask) -> Array:
    return np.divide(1, values, out=np.zeros(values.shape), where=where)


def _inverse_root(A: Array) -> Array:
    """For each of a stack of matrices, the matrix that makes its columns orthonormal, or else zero."""
    variances, axes = np.linalg.eigh(A.transpose(0, 2, 1) @ A)
    return axes * np.sqrt(_inverse(variances, variances > EXPLAINED))[:, None]


def _orthonormal(A: Array) -> Array:
    return A @ _inverse_root(A)


def _rank(bases: Array) -> Indices:
    return np.count_nonzero(bases.any(axis=1), axis=1)


def _projected(bases: Array, A: Array) -> Array:
    return bases @ (bases.transpose(0, 2, 1) @ A)
