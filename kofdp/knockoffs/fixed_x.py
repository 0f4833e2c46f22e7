"""Fixed-X knockoffs (Barber and Candès, 2015), orthogonal to the intercept and the covariates."""

from functools import cached_property

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.adjustment import orientation
from kofdp.design.columns.standardized import Standardized
from kofdp.knockoffs.copies import GramSplit
from kofdp.knockoffs.gaussian import GaussianKnockoffs
from kofdp.knockoffs.pairs import GramPair
from kofdp.numerics.linalg import random_frame, random_rotation, times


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
        # A draw takes only the scale of its noise from these, and no strong signal can enlarge an error in that.
        rough, self.S = GaussianKnockoffs.solved(features.factored, s_method, groups, rough=True)
        self._factor = rough.factor.astype(np.float64, copy=False)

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

    @cached_property
    def _gaussian(self) -> GaussianKnockoffs:
        return GaussianKnockoffs(self.features.correlation, self.S, self.features.factored.inverse())

    @cached_property
    def _signs(self) -> Array:
        return orientation(self.features.Z)

    def fit(self, y: Array) -> tuple[Array, Array, Array]:
        """Least squares on the features, for an adjusted `y`: the products, the coefficients and the residuals."""
        Z, solve, dof = self.features.Z, self.features.factored.solve, self.features.adjustment.dof
        coef = solve(products := times(Z.T, y)) / dof
        residuals = y - times(Z, coef)
        rounding = solve(times(Z.T, residuals)) / dof
        return products, coef + rounding, residuals - times(Z, rounding)

    @cached_property
    def _corner(self) -> tuple[Array, tuple[Array, Indices]]:
        """An orthonormal basis of the intercept and the covariates, and the LU factors that `_coordinates` needs."""
        Z, R, adjustment = self.features.Z, self.features.factored.R, self.features.adjustment
        assert R is not None  # the features are independent
        # Fixed vectors, projected on the covariates, span them in a way that does not depend on their coding.
        fixed = np.random.default_rng(0).standard_normal(adjustment.basis.shape)
        basis = linalg.qr(fixed - adjustment.residualize(fixed), mode="economic")[0]
        c, k = basis.shape[1], basis.shape[1] + Z.shape[1]
        corner = np.empty((k, k), order="F")
        np.multiply(R, (self._signs * adjustment.dof**0.5)[:, None], out=corner[c:, c:])
        corner[:, :c], corner[:c, c:] = basis[:k] + np.eye(k, c), 0
        corner[:, c:] += Z[:k]
        return basis, linalg.lu_factor(corner, overwrite_a=True, check_finite=False)

    def _coordinates(self, residuals: Array) -> Array:
        """The `residuals` in an orthonormal basis of the space where residuals lie.

        Let `A` be the `k` columns of the fit, and `R.T @ R = A.T @ A`. The orthogonal map that takes `A` to `-R`, in
        the first `k` rows, takes residuals to the other rows. Applying it needs only a solve with `A[:k] + R`.
        """
        basis, factors = self._corner
        c, k = basis.shape[1], len(factors[0])
        weights = linalg.lu_solve(factors, residuals[:k], check_finite=False)
        return (residuals - times(basis, weights[:c]) - times(self.features.Z, weights[c:]))[k:]

    def draw(self, y: Array, y_norm: float, rng: np.random.Generator) -> GramSplit:
        """One draw, for an adjusted `y` of norm 1, without forming the knockoffs.

        Their noise is a frame orthogonal to the features, and its products with `y` are `p` coordinates of the
        rotated residual. A random vector of the same length would be cheaper, but a seed would then give each
        knockoff the same luck in every study, and the bounds would hold only on average over seeds.
        """
        p, length = self.features.width, np.sqrt(self.features.adjustment.dof)
        products, coef, left = self.fit(self.features.adjustment.residualize(y))
        products, coef, residual = products / length, coef * length, self._coordinates(left)
        extra = rng.standard_normal(self.extra_rows) * np.sqrt(np.mean(residual**2)) * orientation(y)
        coordinates = random_rotation(np.concatenate([residual, extra]), rng)
        signs = self._signs
        seen, unseen = coordinates[:p] * signs, coordinates[p:]
        shift = self.S * coef if self.S.ndim == 1 else times(self.S, coef)
        knockoff_products = products - shift + times(self._factor.T, seen)
        norm = np.sqrt(1 + extra @ extra)
        both = np.concatenate([products, knockoff_products]) / norm
        pair = GramPair(self.gram, both, float(unseen @ unseen) / norm**2, len(unseen), y_norm * norm)
        return GramSplit(pair, self.S, self._factor, coordinates / norm, signs)
