"""Gaussian model-X knockoffs (Candès et al., 2018), for a known or an estimated covariance."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2
from sklearn.base import clone

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import shortlist
from kofdp._base.progress import progress
from kofdp._base.seeds import seeded_numpy
from kofdp.design.columns.adjustment import column_norms, orientation
from kofdp.design.columns.standardized import Standardized
from kofdp.knockoffs.copies import GaussianDeviations, RowSplit
from kofdp.knockoffs.covariance import split_covariance
from kofdp.knockoffs.estimation import common_factors, estimate_correlation
from kofdp.knockoffs.gaussian import GaussianKnockoffs, shuffled_noise, white_noise
from kofdp.knockoffs.pairs import RowPair
from kofdp.knockoffs.s.choose import MAX_BLOCK
from kofdp.knockoffs.sign_flips import SignFlips
from kofdp.numerics.linalg import Factored, fast_type, inverse, product

_ROWS_PER_COLUMN = 5  # that a block needs for its covariance to be estimated well
_BLOCK_SIZES = (20, 500)
_TOO_GOOD = 0.8  # of the distance that a sample is expected to have from its true covariance


@dataclass(frozen=True)
class KnownCovariance:
    """A caller's covariance, as correlations and standard deviations."""

    correlation: Array
    scale: Array

    def contradicted_by(self, features: Standardized) -> bool:
        """Whether some feature's variance given the others is far beyond what Gaussian rows would show."""
        precision, dof = inverse(self.correlation), features.adjustment.dof
        residuals = product(features.Z, precision * (features.scale / self.scale)[:, None])
        squares = column_norms(residuals) ** 2 / np.diag(precision)
        return bool(np.minimum(chi2.cdf(squares, dof), chi2.sf(squares, dof)).min() < 1e-6 / features.width)

    def is_fitted_to(self, features: Standardized) -> bool:
        """Whether it matches the sample far better than the true covariance would, as an estimate from it does."""
        p, dof, ratio = features.width, features.adjustment.dof, features.scale / self.scale
        if p > 1 and np.allclose(features.correlation, self.correlation, rtol=0, atol=1e-3 * dof**-0.5):
            return True
        if p == 1:
            return bool(np.isclose(ratio**2, [1, 1 + 1 / dof], rtol=1e-6).any())
        error = product(inverse(self.correlation), features.correlation * np.outer(ratio, ratio)) - np.eye(p)
        # John's (1971) and Nagao's (1973) statistic, which is about chi-squared for the true covariance.
        statistic, count = dof / 2 * np.einsum("ij,ji->", error, error), p * (p + 1) / 2
        return bool(statistic < _TOO_GOOD * count and chi2.cdf(statistic, count) < 1e-4)


def is_known(covariance: Any) -> bool:
    """Whether the `covariance` argument is a matrix, and so neither None nor an estimator."""
    return not (covariance is None or hasattr(type(covariance), "fit"))


def read_covariance(covariance: Any, names: list[str], columns: Indices) -> Any:
    """The `covariance` argument for some `columns` of the features: None, an estimator, or a `KnownCovariance`."""
    if not is_known(covariance):
        return covariance
    if isinstance(covariance, pd.DataFrame) and covariance.columns.isin(names).any():
        covariance = _by_name(covariance, names)
    p = len(names)
    if np.shape(covariance) != (p, p):
        raise ValueError(
            f"covariance must be a {p} by {p} matrix, one row for each feature, or a scikit-learn covariance "
            f"estimator; got {type(covariance).__name__} of shape {np.shape(covariance)}."
        )
    return KnownCovariance(*split_covariance(np.asarray(covariance)[np.ix_(columns, columns)]))


def _by_name(covariance: pd.DataFrame, names: list[str]) -> Array:
    """The matrix in the order of `names`. Rows without names follow the order of the columns."""
    if len(covariance) == covariance.shape[1] and not covariance.index.isin(names).any():
        covariance = covariance.set_axis(covariance.columns)
    if missing := [name for name in names if name not in covariance.columns or name not in covariance.index]:
        raise ValueError(
            f"covariance has no row or column for {shortlist(missing)}. "
            "Name them as in X, or pass an array in the order of X."
        )
    return covariance.loc[names, names].to_numpy()


class ModelXSampler:
    """The knockoffs of `features`, whose `covariance` comes from `read_covariance`.

    The model is a part that the knockoffs share with the features, plus Gaussian residuals that are independent
    between blocks. A known covariance, an estimator, or twice as many rows as columns make one block. Otherwise
    a whole covariance cannot be estimated: common factors are shared, and the blocks are small.

    Rows of different `strata` may differ in variance, and rows of one of the `clusters` may be alike.
    """

    name = "model-x"

    def __init__(
        self,
        features: Standardized,
        s_method: str,
        groups: Indices | None,
        covariance: Any,
        show: bool = False,
        strata: Indices | None = None,
        clusters: Indices | None = None,
    ) -> None:
        self._strata, self._clusters = strata, clusters
        self.features = self._residuals = features
        self.covariance = covariance
        self._unit: Array | float = 1.0  # of the residuals, on the features' scale
        n, p = features.Z.shape
        blocks = [np.arange(p)]
        if isinstance(covariance, KnownCovariance):
            self._unit = covariance.scale / features.scale
            self._residuals = Standardized(features.Z / self._unit, covariance.scale, features.adjustment)
        elif covariance is None and p > max(min(n // 2, MAX_BLOCK), _BLOCK_SIZES[0]):
            size = int(np.clip(n // _ROWS_PER_COLUMN, *_BLOCK_SIZES))
            self._share_factors(size)
            # A little under the largest correlation that a feature has with independent others.
            floor = 0.8 * np.sqrt(2 * np.log(p) / n)
            blocks = self._residuals.blocks(size, groups, floor)
        self._blocks, S = [], np.ones(p)
        for block in progress([b for b in blocks if len(b) > 1], "Knockoff blocks", show=show):
            correlation = _correlation(self._residuals.take(block), covariance)
            own = None if groups is None else groups[block]
            gaussian, S = GaussianKnockoffs.solved(
                Factored(correlation), s_method, own, rough=not self._is_gaussian
            )
            self._blocks.append((block, gaussian))
        self._known_S = S if self._is_gaussian else None

    @property
    def _is_gaussian(self) -> bool:
        return (
            isinstance(self.covariance, KnownCovariance) and self._strata is None and self._clusters is None
        )

    def _share_factors(self, block_size: int) -> None:
        """Condition on the factors that reach more features than a block can hold."""
        scores, loadings = common_factors(self.features)
        reach = np.sum(loadings**2, axis=1) ** 2 / np.sum(loadings**4, axis=1)
        factors = scores[:, reach > min(block_size, self.features.width / 5)]
        if factors.size:
            residuals = self.features.adjusted_for(factors)
            # Features that are nothing but factors would be their own knockoffs.
            if residuals.scale.all():
                self._residuals, self._unit = residuals, residuals.scale

    def sample(self, rng: np.random.Generator, *, rough: bool = False) -> Array:
        """Knockoffs on the features' scale. Many `rough` ones are in single precision, unless they are exact."""
        residuals = self._residuals.Z
        if rough and not isinstance(self.covariance, KnownCovariance):
            residuals = residuals.astype(fast_type(self.features.width), copy=False)
        noise = partial(shuffled_noise, strata=self._strata, clusters=self._clusters)
        # The noise is final for a block of one.
        knockoffs = (white_noise if self._is_gaussian else noise)(residuals, rng, self._residuals.adjustment)
        for block, gaussian in self._blocks:
            draw = gaussian.with_noise if self._is_gaussian else gaussian.approximately
            if len(block) == residuals.shape[1]:
                knockoffs = draw(residuals, knockoffs)
            else:
                knockoffs[:, block] = draw(residuals.T[block].T, knockoffs.T[block].T)
        if self._residuals is not self.features:
            knockoffs -= residuals
            knockoffs *= self._unit
            knockoffs += self.features.Z
        return knockoffs

    def split(self, pair: RowPair, spread: Array) -> RowSplit:
        """A drawn `pair`, ready for further copies. Its knockoffs had the standard deviations `spread`."""
        adjustment = self.features.adjustment
        if self._known_S is None:
            return RowSplit(pair, adjustment, SignFlips(self._residuals.adjustment, pair.clusters))
        deviations = GaussianDeviations(
            self._known_S, np.asarray(self._unit), adjustment, orientation(self.features.Z)
        )
        return RowSplit(pair, adjustment, deviations, spread)


def _correlation(block: Standardized, covariance: Any) -> Array:
    if isinstance(covariance, KnownCovariance):
        return covariance.correlation
    if covariance is None:
        return estimate_correlation(block)
    with seeded_numpy(0):  # GraphicalLasso and MinCovDet draw from it
        fitted = clone(covariance).fit(block.Z)
    if not hasattr(fitted, "covariance_"):
        raise ValueError(f"covariance={covariance!r} sets no covariance_. Use one from sklearn.covariance.")
    return split_covariance(fitted.covariance_, f"The covariance that {covariance!r} estimated")[0]
