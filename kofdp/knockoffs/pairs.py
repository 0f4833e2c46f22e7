"""One draw of knockoffs beside the features, in the two forms that a statistic can see.

Column `j` is a feature and column `p + j` its knockoff.
"""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp._base.linalg import product, random_frame, root


@dataclass(frozen=True)
class RowPair:
    """The data themselves, as model-X allows.

    Attributes
    ----------
    columns
        The n by 2p matrix `[X, Xk]`, centred and at unit variance.
    y
        The response in the caller's units, or its labels.
    classes
        For a response of classes, each row's class number; otherwise None.
    basis
        Orthonormal columns that span the intercept, which comes first, and the covariates.
    """

    columns: Array
    y: Array
    classes: Indices | None
    basis: Array

    @property
    def dof(self) -> int:
        return len(self.basis) - self.basis.shape[1]

    def adjusted(self, y: Array) -> Array:
        """`y` less its fit on the basis, in units that keep its squares finite."""
        y = y / np.abs(y).max()
        return y - self.basis @ (self.basis.T @ y)

    def targets(self) -> list[Array]:
        """What a linear model should predict: `y`, the second of two classes, or each of several in turn."""
        if self.classes is None:
            return [self.adjusted(self.y)]
        if self.classes.max() == 1:
            return [self.classes.astype(np.float64)]
        # In order of appearance, so that the classes' names have no say in the result.
        return [(self.classes == c).astype(np.float64) for c in dict.fromkeys(self.classes.tolist())]

    def reordered(self, order: Indices) -> "RowPair":
        return replace(self, columns=self.columns.T[order].T)


@dataclass(frozen=True)
class GramPair:
    """All that a fixed-X statistic may depend on, with the columns and `y` scaled to norm 1.

    Attributes
    ----------
    gram, products
        The Gram matrix of `[X, Xk]`, and the products of its columns with `y`.
    residual, residual_dof
        The squared norm of what `[X, Xk]` leaves of `y`, and its degrees of freedom.
    y_norm
        The norm that `y` had in the caller's units.
    """

    gram: Array
    products: Array
    residual: float
    residual_dof: int
    y_norm: float

    @property
    def dof(self) -> int:
        return len(self.gram) + self.residual_dof

    def reordered(self, order: Indices) -> "GramPair":
        """Only for swaps of whole groups, which leave the Gram matrix as it is."""
        return replace(self, products=self.products[order])

    def as_rows(self, rng: np.random.Generator) -> RowPair:
        """Randomly rotated data that have these products and tell nothing more."""
        joint = np.block([[self.gram, self.products[:, None]], [self.products, 1.0]])
        n = max(self.dof, len(joint)) + 1
        intercept = np.full((n, 1), n**-0.5)
        data = product(random_frame(intercept, len(joint), rng), root(joint))
        return RowPair(data[:, :-1] * np.sqrt(n - 1), data[:, -1] * self.y_norm, None, intercept)
