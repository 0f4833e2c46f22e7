"""`FixedX` and `ModelX`: knockoffs alone, in the caller's units."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import check_choice, check_vector, shortlist
from kofdp._base.seeds import RandomState, generator, seed_sequence
from kofdp._stored import migrations
from kofdp.design.columns.encoding import encode, encode_covariates
from kofdp.design.columns.groups import number_groups
from kofdp.design.columns.redundancy import combinations
from kofdp.design.columns.standardized import Standardized
from kofdp.knockoffs.fixed_x import FixedXSampler, check_rows
from kofdp.knockoffs.model_x import ModelXSampler, read_covariance
from kofdp.knockoffs.s.choose import S_METHODS


class _Sampler(BaseEstimator):
    s_method: str
    groups: Any

    def _sampler(self, features: Standardized, groups: Indices | None, names: list[str]) -> Any:
        raise NotImplementedError

    def fit(self, X: Any, y: None = None, *, covariates: Any = None) -> Self:
        """Prepare the knockoffs of the numeric columns `X`, given the intercept and any `covariates`."""
        check_choice("s_method", self.s_method, S_METHODS)
        table = encode(X)
        if table.levels:
            raise ValueError("X has categorical columns. Encode them as numbers, or use KnockoffSelector.")
        n, p = table.values.shape
        features = Standardized.of(table.values, encode_covariates(covariates, n).values)
        _refuse(np.flatnonzero(features.scale == 0), table.names, "constant, given any covariates")
        groups = None if self.groups is None else number_groups(self.groups, p)[0]
        self.sampler_ = self._sampler(features, groups, table.names)
        self._shared = table.values - features.Z * features.scale
        return self

    def sample(self, random_state: RandomState = None) -> Array:
        """Draw knockoffs, with the means and scales of the columns of `X`."""
        check_is_fitted(self)
        knockoffs = self.sampler_.sample(generator(random_state))
        return self._extended(self._shared, len(knockoffs)) + knockoffs * self.sampler_.features.scale

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": migrations.present_format("Sampler")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrations.migrated("Sampler", state))

    @staticmethod
    def _extended(A: Array, n: int) -> Array:
        """`A` with rows of its column means added, up to `n` rows."""
        return np.pad(A, ((0, n - len(A)), (0, 0)), mode="mean")


def _refuse(columns: Any, names: list[str], reason: str) -> None:
    if len(columns):
        raise ValueError(
            f"These columns are {reason}: {shortlist(names[j] for j in columns)}. "
            "Remove them, or use KnockoffSelector, which sets them aside."
        )


class FixedX(_Sampler):
    """Fixed-X knockoffs: swapping any feature with its knockoff leaves the Gram matrix of `[X, Xk]` as it is.

    The knockoffs also have the features' products with the intercept and the covariates. With `c` such columns
    this needs `n >= 2 p + c` rows. With fewer, `sample` adds rows, and `augment` gives the data to match.

    Parameters
    ----------
    s_method
        How S is chosen: see `s_matrix`.
    groups
        A label for each column. Whole groups are then swapped, and S is found by maximum entropy.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(50, 5))
    >>> Xk = FixedX().fit(X).sample(random_state=0)
    >>> np.allclose(Xk.T @ Xk, X.T @ X)
    True
    """

    def __init__(self, s_method: str = "mvr", *, groups: Any = None) -> None:
        self.s_method = s_method
        self.groups = groups

    def _sampler(self, features: Standardized, groups: Indices | None, names: list[str]) -> FixedXSampler:
        check_rows(features)
        _refuse(combinations(features.factored), names, "linear combinations of others")
        return FixedXSampler(features, self.s_method, groups)

    def augment(self, y: ArrayLike, random_state: RandomState = None) -> tuple[Array, Array]:
        """`X` and `y` with as many rows as the knockoffs have. The guarantee is then approximate.

        Added rows hold the column means of `X`, and the mean of `y` plus noise at the scale of its residuals.
        Extend any covariates with their means.
        """
        check_is_fitted(self)
        sampler, response = self.sampler_, check_vector("y", y)
        Z, adjustment = sampler.features.Z, sampler.features.adjustment
        if len(response) != len(Z):
            raise ValueError(f"y has {len(response)} entries, but X has {len(Z)} rows.")
        residuals = sampler.fit(adjustment.residualize(response))[2]
        noise = np.linalg.norm(residuals) / np.sqrt(adjustment.dof - sampler.features.width)
        rng = np.random.default_rng(seed_sequence(random_state).spawn(1)[0])  # not the stream of `sample`
        # The shared term stands for the error of the mean, so that the centred rows are all alike.
        added = response.mean() + noise * (
            rng.standard_normal(sampler.extra_rows) + rng.normal() / len(Z) ** 0.5
        )
        X = self._extended(self._shared + Z * sampler.features.scale, len(Z) + sampler.extra_rows)
        return X, np.concatenate([response, added])


class ModelX(_Sampler):
    """Gaussian model-X knockoffs, for any number of rows.

    Parameters
    ----------
    s_method
        How S is chosen: see `s_matrix`.
    covariance
        The covariance of the rows given any covariates, or a scikit-learn estimator of it. By default it is
        estimated, and the knockoffs are approximate.
    groups
        A label for each column. Whole groups are then swapped, and S is found by maximum entropy.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 50))
    >>> ModelX(covariance=np.eye(50)).fit(X).sample(random_state=0).shape
    (20, 50)
    """

    def __init__(self, s_method: str = "mvr", *, covariance: Any = None, groups: Any = None) -> None:
        self.s_method = s_method
        self.covariance = covariance
        self.groups = groups

    def _sampler(self, features: Standardized, groups: Indices | None, names: list[str]) -> ModelXSampler:
        covariance = read_covariance(self.covariance, names, np.arange(features.width))
        return ModelXSampler(features, self.s_method, groups, covariance)


migrations.admit("Sampler")
