"""A rough reading of a study, which serves only to tell how alike its rows are."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices
from kofdp.design.dependence.columns import COLUMNS, FEW_LEVELS, Columns, indicators, tamed
from kofdp.design.outcome.clusters import cluster_means, first_rows
from kofdp.design.outcome.curves import level_indicators
from kofdp.design.outcome.response import Response
from kofdp.numerics.stepwise import Sweep

_LAX = 4.0  # by which a squared z-score may fall short, for a feature that may matter
_NESTED = 0.8  # the share of the rows that are in their cluster's group, if the groups hold whole clusters


@dataclass(frozen=True)
class Rows:
    """The features `X` and the outcome, less what the covariates' `terms` and any `absorbed` groups explain.

    With `marginal`, the features are not taken out of the outcome, since each will be tested alone.

    Attributes
    ----------
    outcome
        Its columns: a number, a class, or a time and an event.
    explained
        The same as numbers, or as an indicator for each class. The first column is the one that is fitted.
    """

    X: Columns
    outcome: Array
    explained: Array
    terms: Array
    absorbed: tuple[Indices, ...]
    marginal: bool

    @classmethod
    def of(
        cls,
        X: Columns,
        response: Response,
        covariates: Columns | None,
        strata: Indices | None,
        marginal: bool,
    ) -> "Rows":
        n, absorbed = len(X.numbers), [] if strata is None else [strata]
        terms = np.empty((n, 0))
        if covariates is not None:
            absorbed += [codes + 1 for codes in covariates.labels.values() if codes.max() >= COLUMNS]
            # Numbers that may be codes count as levels, as they will in the fit.
            coded = [levels for levels in map(level_indicators, covariates.numbers.T) if levels is not None]
            terms = np.hstack([tamed(covariates.numbers), covariates.indicators(COLUMNS), *coded])
        if response.classes is None:
            explained = tamed(response.numbers[:, None])
        else:
            explained = indicators(response.classes)
            explained = explained[:, np.argsort(-explained.sum(axis=0), kind="stable")]
        known = [response.numbers] if response.events is None else [response.values, response.events]
        return cls(X, np.column_stack(known), explained, terms, tuple(map(_numbered, absorbed)), marginal)

    def within(self, groups: Indices) -> "Rows":
        """The rows, less the means of some `groups`."""
        return replace(self, absorbed=(*self.absorbed, _numbered(groups)))

    def in_order(self, order: Indices) -> "Rows":
        outcome, explained, terms = (A[order] for A in (self.outcome, self.explained, self.terms))
        absorbed = tuple(groups[order] for groups in self.absorbed)
        return Rows(self.X.in_order(order), outcome, explained, terms, absorbed, self.marginal)

    def means(self, clusters: Indices) -> "Rows":
        """A row for each of the `clusters`. Absorbed groups that cut across those are taken to balance out."""
        first = first_rows(clusters)
        nesting = [groups for groups in self.absorbed if np.mean(groups == groups[first][clusters]) > _NESTED]
        return Rows(
            self.X.means(clusters),
            cluster_means(self.outcome.astype(np.float64), clusters),
            cluster_means(self.explained, clusters),
            cluster_means(self.terms, clusters),
            tuple(_numbered(groups[first]) for groups in nesting),
            self.marginal,
        )

    @property
    def n(self) -> int:
        return len(self.outcome)

    @cached_property
    def dof(self) -> int:
        """The rows that the absorbed groups leave."""
        return max(self.n - sum(int(groups.max()) for groups in self.absorbed), 1)

    def centred(self, A: Array) -> Array:
        """Within the absorbed groups."""
        for groups in self.absorbed:
            A = A - cluster_means(A, groups)[groups]
        return A

    def adjusted(self, A: Array) -> Array:
        """Less what those and the covariates explain."""
        return less(self.centred(A), self._covariates)

    @cached_property
    def _covariates(self) -> Array:
        return orthonormal(np.c_[np.ones(self.n), self.centred(self.terms)])

    @cached_property
    def known(self) -> Array:
        """Orthonormal columns for the covariates and the outcome."""
        return orthonormal(np.hstack([self._covariates, self.centred(self.explained)]))

    @cached_property
    def Z(self) -> Array:
        """The compared features, less what is `known`. Rows that are alike in them are so for no real effect."""
        return less(self.centred(self.X.tamed), self.known)

    @cached_property
    def unit(self) -> Array:
        """`Z` with rows of length 1, so that a few wild rows do not decide."""
        return unit_rows(self.Z)

    def fit(self, most: int, *, lax: bool = False) -> tuple[Array, Array]:
        """The outcome's residuals, and orthonormal columns for the covariates and at `most` so many features.

        Those are the features that clearly matter or, if `lax`, the ones that may.
        """
        basis = self._covariates
        if most and not self.marginal:
            path, clear = self._path
            basis = np.hstack([basis, path[:, : most if lax else min(most, clear)]])
        return less(self.centred(self.explained[:, :1]), basis)[:, 0].astype(np.float64), basis

    @cached_property
    def _path(self) -> tuple[Array, int]:
        """The features that forward selection takes, made orthonormal in that order; and how many clearly matter."""
        y = self.fit(0)[0].astype(np.float32)
        A = self.adjusted(self.X.whole[0])
        threshold, clear = 2 * np.log(max(A.shape[1], FEW_LEVELS)), 0
        if A.shape[1] > COLUMNS:
            A = A[:, np.argsort(-np.abs(y @ A))[:COLUMNS]]
        gram, order = (A.T @ A).astype(np.float64), list[int]()
        sweep = Sweep(gram.__getitem__, np.diag(gram), (y @ A).astype(np.float64), float(y @ y), self.dof - 1)
        while len(order) < self.dof // 4 and y.any():
            evidence = np.where(sweep.inside | (sweep.squares < 1e-3 * self.n), 0, sweep.evidence())
            if evidence.max() < threshold - _LAX:
                break
            clear = len(order) + 1 if evidence.max() > threshold else clear
            order.append(int(np.argmax(evidence)))
            sweep.toggle(order[-1])
        inverse = np.linalg.inv(np.linalg.cholesky(gram[np.ix_(order, order)]))
        return A[:, order] @ inverse.T.astype(np.float32), clear


def _numbered(groups: Indices) -> Indices:
    return np.unique(groups, return_inverse=True)[1]


def orthonormal(A: Array) -> Array:
    """Columns that span those of `A`, which are of about one size."""
    A = A.astype(np.float64)
    variances, axes = linalg.eigh(A.T @ A)
    kept = variances > 1e-8 * variances[-1]
    return (A @ (axes[:, kept] / np.sqrt(variances[kept]))).astype(np.float32)


def less(A: Array, basis: Array) -> Array:
    return A - basis @ (basis.T @ A)


def unit_rows(Z: Array) -> Array:
    """A row that is all but zero stays so, since its direction is only rounding."""
    return Z / np.maximum(np.sqrt(np.einsum("ij,ij->i", Z, Z)), 1e-2)[:, None]
