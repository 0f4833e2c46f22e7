"""The features as every knockoff construction takes them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.blocks import weakly_linked_blocks
from kofdp.numerics.linalg import Factored, gram, product


@dataclass(frozen=True, eq=False)
class Standardized:
    """Columns `Z` at unit variance after `adjustment`, and their standard deviations `scale` before."""

    Z: Array
    scale: Array
    adjustment: Adjustment

    @classmethod
    def of(cls, X: Array, covariates: Array) -> "Standardized":
        adjustment = Adjustment(covariates)
        return cls(*adjustment.standardize(X), adjustment)

    @property
    def width(self) -> int:
        return self.Z.shape[1]

    @cached_property
    def correlation(self) -> Array:
        return sample_correlation(self.Z)

    @cached_property
    def factored(self) -> Factored:
        return Factored(self.correlation)

    def blocks(self, max_size: int, groups: Indices | None = None, floor: float = 0) -> list[Indices]:
        """The columns in weakly linked blocks, found without forming the correlation matrix."""
        unit = np.divide(self.Z, np.sqrt(self.adjustment.dof), dtype=np.float32, order="F")
        return weakly_linked_blocks(
            lambda rows, columns: product(unit[:, rows].T, unit[:, columns]),
            self.width,
            max_size,
            groups,
            floor,
        )

    def adjusted_for(self, terms: Array) -> "Standardized":
        """The columns with further `terms` taken out. `scale` is then the share of each that is left."""
        return Standardized.of(self.Z, np.column_stack([self.adjustment.basis[:, 1:], terms]))

    def take(self, columns: Indices) -> "Standardized":
        """Some of the columns, given in increasing order."""
        if len(columns) == self.width:
            return self
        return Standardized(self.Z.T[columns].T, self.scale[columns], self.adjustment)


def sample_correlation(Z: Array) -> Array:
    """The correlations of centred columns, none of which is zero."""
    products = gram(Z).astype(np.float64, copy=False)
    norms = np.sqrt(np.diag(products))
    products /= norms
    products /= norms[:, None]
    return products
