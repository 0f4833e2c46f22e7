"""One draw of knockoffs beside the features, in the two forms that a statistic can see.

With `q` competing columns, column `j` is a feature and column `v q + j` its copy number `v`, up to `n_copies`. Any
columns after those do not compete: they are features that stay in the fit as themselves.
"""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals
from kofdp.numerics.linalg import product, random_frame, root


@dataclass(frozen=True)
class RowPair:
    """The data themselves, as model-X allows.

    Attributes
    ----------
    columns
        The features and their copies, centred and at unit variance.
    y
        The response in the caller's units, or its labels.
    classes
        For a response of classes, each row's class number; otherwise None.
    basis
        Orthonormal columns that span the intercept, which comes first, and the covariates.
    clusters
        Each row's cluster, numbered from 0, if rows depend on each other.
    events
        For a survival response, whether each time in `y` ended in an event; otherwise None.
    entry
        For a survival response, when each row came under observation, unless all were there from the start.
    """

    columns: Array
    y: Array
    classes: Indices | None
    basis: Array
    n_copies: int = 1
    clusters: Indices | None = None
    events: Array | None = None
    entry: Array | None = None

    @property
    def width(self) -> int:
        return self.columns.shape[1]

    @property
    def dof(self) -> int:
        return len(self.basis) - self.basis.shape[1]

    def adjusted(self, y: Array) -> Array:
        """`y` less its fit on the basis, in units that keep its squares finite."""
        y = y / (np.abs(y).max() or 1.0)
        return y - self.basis @ (self.basis.T @ y)

    def targets(self) -> list[Array]:
        """What a linear model should predict: `y`, the second of two classes, or each of several in turn.

        For survival it is the martingale residuals, which rise with the hazard.
        """
        if self.events is not None:
            return [self.adjusted(martingale_residuals(self.y, self.events, self.entry))]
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
        The Gram matrix of the features and their copies, and their products with `y`.
    residual, residual_dof
        The squared norm of what they leave of `y`, and its degrees of freedom.
    y_norm
        The norm that `y` had in the caller's units.
    """

    gram: Array
    products: Array
    residual: float
    residual_dof: int
    y_norm: float
    n_copies: int = 1

    @property
    def width(self) -> int:
        return len(self.gram)

    @property
    def dof(self) -> int:
        return len(self.gram) + self.residual_dof

    def reordered(self, order: Indices) -> "GramPair":
        """Only for shuffles of whole groups with their copies, which leave the Gram matrix as it is."""
        return replace(self, products=self.products[order])

    def as_rows(self, rng: np.random.Generator) -> RowPair:
        """Randomly rotated data that have these products and tell nothing more."""
        joint = np.block([[self.gram, self.products[:, None]], [self.products, 1.0]])
        n = max(self.dof, len(joint)) + 1
        intercept = np.full((n, 1), n**-0.5)
        data = product(random_frame(intercept, len(joint), rng), root(joint))
        return RowPair(
            data[:, :-1] * np.sqrt(n - 1), data[:, -1] * self.y_norm, None, intercept, self.n_copies
        )


Pair = GramPair | RowPair
