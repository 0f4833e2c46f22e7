"""The factors that many columns share, and that no few of them capture."""

import math
from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.components import principal_axes

_COUNT = 6
# Multiples of the largest eigenvalue that independent columns would have.
_CLEAR, _DOMINANT = 2, 4


@dataclass(frozen=True)
class Components:
    """Leading principal components: their eigenvalues as `sizes` beside that of noise, their `scores` and `axes`."""

    sizes: Array
    scores: Array
    axes: Array

    @classmethod
    def of(cls, Z: Array) -> "Components":
        squares, axes = principal_axes(Z, min(_COUNT, *Z.shape))
        return cls(squares / sum(map(math.sqrt, Z.shape)) ** 2, (axes.T @ Z.T).T, axes)

    @property
    def n_clear(self) -> int:
        """How many are more than noise."""
        return int(np.count_nonzero(self.sizes > _CLEAR))

    @property
    def has_dominant(self) -> bool:
        return bool(self.sizes[0] > _DOMINANT)

    def without(self, Z: Array, columns: Indices) -> Array:
        """The scores, less the part that some `columns` have in them."""
        return self.scores - np.einsum("ij,jk->ki", Z[:, columns], self.axes[columns]).T

    def residuals(self, Z: Array) -> Array:
        """What the clear ones leave of the columns."""
        return Z - self.scores[:, : self.n_clear] @ self.axes[:, : self.n_clear].T
