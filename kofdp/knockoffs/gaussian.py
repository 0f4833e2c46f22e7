"""The law of a knockoff given its features, which fixed-X and model-X share."""

import numpy as np

from kofdp._base.arrays import Array
from kofdp._base.linalg import inverse, product, root
from kofdp.design.adjustment import Adjustment, orientation


class GaussianKnockoffs:
    """Knockoffs `Z - Z @ shift + noise @ factor` for a `correlation` and an `S` (a matrix, or its diagonal).

    `shift` is `inv(Sigma) S`, and `factor.T @ factor` is `2 S - S inv(Sigma) S` (Barber and Candès, 2015).
    """

    def __init__(self, correlation: Array, S: Array) -> None:
        precision = inverse(correlation)
        if S.ndim == 1:
            self.shift = precision * S
            conditional = self.shift * -S[:, None]
            conditional[np.diag_indices_from(conditional)] += 2 * S
        else:
            self.shift = product(precision, S)
            conditional = 2 * S - product(S, self.shift)
        self.factor = root(conditional)

    def with_noise(self, Z: Array, noise: Array) -> Array:
        """The knockoffs of the rows of `Z` for the given white `noise`."""
        knockoffs = product(noise, self.factor.astype(Z.dtype, copy=False))
        knockoffs -= product(Z, self.shift.astype(Z.dtype, copy=False))
        knockoffs += Z
        return knockoffs


def shuffled_noise(Z: Array, rng: np.random.Generator, adjustment: Adjustment) -> Array:
    """White noise with each column's own distribution, for features that need not be Gaussian.

    A rare indicator's product with a skewed or unbalanced `y` has heavy tails. With Gaussian noise its knockoff's
    would not, and null features would win the largest statistics.
    """
    noise = adjustment.residualize(rng.permuted(Z.T, axis=1).T)
    # The covariates take their share of a shuffled column again. Smaller knockoffs would lose too often.
    noise *= ((len(Z) - 1) / adjustment.dof) ** 0.5
    return noise


def white_noise(Z: Array, rng: np.random.Generator, adjustment: Adjustment) -> Array:
    """Standard normal noise for the knockoffs of `Z`.

    The `adjustment` that made `Z` is applied to the noise too. Features and knockoffs then stay exactly
    exchangeable, although their means and the covariates' effects on them were estimated.
    """
    noise = rng.standard_normal(Z.shape[::-1], dtype=Z.dtype).T
    noise *= orientation(Z)
    return adjustment.residualize(noise)
