"""The least-squares fit whose residuals the model checks read."""

from functools import cached_property

import numpy as np
from scipy import linalg, special

from kofdp._base.arrays import Array
from kofdp.design.columns.adjustment import EXPLAINED, column_norms
from kofdp.design.columns.redundancy import combinations
from kofdp.design.columns.standardized import Standardized
from kofdp.numerics.linalg import MOST_INFLATION, fast_type, product, times

#: The level of each check. A sound study meets a handful, and should pass them all 99 times in 100.
LEVEL = 5e-4
#: The level for a pattern in `y` that the features are known to share.
LAX_LEVEL = 5e-3

_PERFECT = 1e-12  # the share of y that rounding can leave
_NOISY = 1e-3  # the share of y that a fit must leave, for single precision to serve the checks
_SCREENED = 150


def beyond(basis: Array, terms: Array) -> Array:
    """Orthonormal columns for what `terms` add to the orthonormal columns of `basis`."""
    norms = column_norms(terms)
    left = terms[:, norms > 0] / norms[norms > 0]
    if not left.size:
        return left
    left = left - product(basis, product(basis.T, left.astype(basis.dtype, copy=False)))
    variances, axes = linalg.eigh(product(left.T, left), check_finite=False)
    kept = variances > EXPLAINED
    return left @ (axes[:, kept] / np.sqrt(variances[kept]))


class LeastSquares:
    """The fit of `y` on the orthonormal columns of `span`, of which the first is the intercept."""

    def __init__(self, y: Array, span: Array) -> None:
        self.y, self.span = y / (np.abs(y).max() or 1.0), span
        self.residuals = self.left_of(self.y)
        self.dof = len(y) - span.shape[1]

    @classmethod
    def on_mean(cls, y: Array) -> "LeastSquares":
        return cls(y, np.full((len(y), 1), len(y) ** -0.5))

    def left_of(self, vector: Array) -> Array:
        """The residuals of another `vector`."""
        return vector - times(self.span, times(self.span.T, vector.astype(self.span.dtype, copy=False)))

    @cached_property
    def is_perfect(self) -> bool:
        """Whether the residuals are too few or too small to tell anything."""
        return self.dof < 3 or bool(self.residuals @ self.residuals <= _PERFECT * len(self.y) * self.y.var())

    @cached_property
    def leverage(self) -> Array:
        return np.einsum("ij,ij->i", self.span, self.span)

    def extended(self, terms: Array) -> "LeastSquares":
        return LeastSquares(self.y, np.hstack([self.span, beyond(self.span, terms)]))

    def p_value(self, terms: Array) -> float:
        """The F test that `terms` add nothing. They may depend on the fitted values, but not on the residuals."""
        added = beyond(self.span, terms)
        k = added.shape[1]
        if self.is_perfect or not 0 < k < self.dof:
            return 1.0
        share = np.sum((self.residuals @ added) ** 2) / (self.residuals @ self.residuals)
        return float(special.betainc((self.dof - k) / 2, k / 2, max(1 - share, 0)))


class WorkingModel(LeastSquares):
    """The fit of an adjusted `y` on the covariates and on features.

    It takes all the `features` if there are at `most` so many, and otherwise those that correlate best with `y`.
    By default that is as many as a check can afford.

    Attributes
    ----------
    columns, coef, inflation
        The features in the fit, their coefficients, and the factors by which the others inflate their variances.
    """

    def __init__(self, y: Array, features: Standardized, most: int | None = None) -> None:
        dof = features.adjustment.dof
        most = max(min(dof // 3, _SCREENED), 1) if most is None else most
        self.features, self.columns = features, np.flatnonzero(features.scale)
        if len(self.columns) > most:
            self.columns = np.sort(np.argsort(-np.abs(np.einsum("i,ij->j", y, features.Z)))[:most])
        taken = features.take(self.columns)
        if (R := taken.factored.R) is None or np.diag(R).min() ** 2 <= EXPLAINED:
            self.columns = np.delete(self.columns, list(combinations(taken.factored)))
            taken = features.take(self.columns)
        R_inv, self.inflation = taken.factored.R_inv, taken.factored.inverse_diagonal
        unit = y / (np.abs(y).max() or 1.0)
        along = times(R_inv.T, times(taken.Z.T, unit)) / dof**0.5
        self.coef = times(R_inv, along) / dof**0.5
        is_easy = self.inflation.max() < MOST_INFLATION and along @ along < (1 - _NOISY) * len(y) * unit.var()
        kind = fast_type(taken.width) if is_easy else np.float64
        span: Array = np.concatenate([features.adjustment.basis.T, taken.Z.T], dtype=kind).T
        trmm = linalg.get_blas_funcs("trmm", (span,))
        span[:, -taken.width :] = trmm(dof**-0.5, R_inv, span[:, -taken.width :], side=1, overwrite_b=True)
        super().__init__(y, span)

    def z_scores(self) -> Array:
        """The coefficients in standard errors."""
        noise = np.sqrt(self.residuals @ self.residuals / max(self.dof, 1))
        return self.coef * self.features.adjustment.dof**0.5 / (self.inflation**0.5 * max(noise, _PERFECT))


def shared_by(columns: Array, directions: Array) -> float:
    """A p-value for the hypothesis that no centred column follows any of the orthonormal `directions`.

    It looks at the strongest column, and at the sum over all, given their correlations (Satterthwaite).
    """
    (n, k), norms = directions.shape, column_norms(columns)
    p = np.count_nonzero(norms)
    if not k or not p:
        return 1.0
    weights = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)[:, None]
    probes = np.random.default_rng(0).standard_normal((n, 16))
    products = product(columns.T, np.hstack([directions, probes])) * weights
    squares = (n - 1) * np.sum(products[:, :k] ** 2, axis=1)
    # The squared correlations of a column with all, on average, less what chance gives them.
    overlap = np.sum(product(columns, products[:, k:] * weights) ** 2) / (probes.shape[1] * p)
    overlap = max(overlap - (p - 1) / n, 1.0)
    overall = special.chdtrc(k * p / overlap, squares.sum() / overlap)
    return float(min(2 * overall, 2 * p * special.chdtrc(k, squares.max()), 1))
