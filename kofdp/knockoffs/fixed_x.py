"""Fixed-X knockoffs (Barber and Candès, 2015), orthogonal to the intercept and the covariates."""

from functools import cached_property

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import orientation
from kofdp.design.columns.standardized import Standardized
from kofdp.knockoffs.copies import GramSplit
from kofdp.knockoffs.gaussian import GaussianKnockoffs
from kofdp.knockoffs.pairs import GramPair
from kofdp.numerics.linalg import random_frame, random_rotation


def check_rows(features: Standardized) -> None:
    """Refuse a design that leaves no residual from which to estimate the noise."""
    n, p = features.Z.shape
    if features.adjustment.dof <= p:
        raise ValueError(
            f"Fixed-X knockoffs need at least {n - features.adjustment.dof + p + 1} rows for these {p} features, "
            f"got {n}. Use model-X knockoffs."
        )


class FixedXSampler:
    """The knockoffs of linearly independent `features`.

    They need `2 p` dimensions beyond the intercept and the covariates. Where there are fewer, `extra_rows` rows
    of zeros are added to the features, and noise at the estimated scale to `y`.
    """

    name = "fixed-x"

    def __init__(self, features: Standardized, s_method: str, groups: Indices | None) -> None:
        check_rows(features)
        self.features = features
        self.extra_rows = max(2 * features.width - features.adjustment.dof, 0)
        self._gaussian, self.S = GaussianKnockoffs.solved(features.factored, s_method, groups)

    @cached_property
    def gram(self) -> Array:
        """The Gram matrix of `[X, Xk]` at unit norm, which S fixes whatever the draw."""
        p = self.features.width
        gram = np.empty((2 * p, 2 * p))
        gram.reshape(2, p, 2, p)[:] = self.features.correlation.T[:, None, :]
        for cross in gram[:p, p:], gram[p:, :p]:
            if self.S.ndim == 1:
                cross[np.diag_indices(p)] -= self.S
            else:
                cross -= self.S
        return gram

    def sample(self, rng: np.random.Generator) -> Array:
        """Knockoffs on the features' scale, with the extra rows at the end."""
        features, padding = self.features, ((0, self.extra_rows), (0, 0))
        Z, basis = np.pad(features.Z, padding), np.pad(features.adjustment.basis, padding)
        basis[:, 0] = 1  # the intercept reaches the extra rows too
        frame = random_frame(np.hstack([basis, Z]), features.width, rng)
        return self._gaussian.with_noise(Z, frame * np.sqrt(features.adjustment.dof))

    def draw(self, y: Array, y_norm: float, rng: np.random.Generator) -> GramSplit:
        """One draw, for an adjusted `y` of norm 1, without forming the knockoffs.

        Their noise is a frame orthogonal to the features, and its products with `y` are `p` coordinates of the
        rotated residual. A random vector of the same length would be cheaper, but a seed would then give each
        knockoff the same luck in every study, and the bounds would hold only on average over seeds.
        """
        Z, p, dof = self.features.Z, self.features.width, self.features.adjustment.dof
        products = np.einsum("ij,i->j", Z, y) / np.sqrt(dof)
        residual = self.features.residual_space.coordinates(y)
        extra = rng.standard_normal(self.extra_rows) * np.sqrt(np.mean(residual**2)) * orientation(y)
        coordinates = random_rotation(np.concatenate([residual, extra]), rng)
        signs = orientation(Z)
        seen, unseen = coordinates[:p] * signs, coordinates[p:]
        knockoff_products = self._gaussian.with_noise(products[None], seen[None])[0]
        norm = np.sqrt(1 + extra @ extra)
        both = np.concatenate([products, knockoff_products]) / norm
        pair = GramPair(self.gram, both, float(unseen @ unseen) / norm**2, len(unseen), y_norm * norm)
        return GramSplit(pair, self.S, self._gaussian.factor, coordinates / norm, signs)
