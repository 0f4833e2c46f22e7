"""What is compared with what: the rows that count as independent, the outcome, and what is adjusted for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp.association.samples import StudySamples
from kofdp.association.terms import Term, further_terms
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.least_squares import beyond
from kofdp.design.outcome.clusters import cluster_means, first_rows

_LEAST_WITHIN = 0.2  # the share of the outcome's variance within clusters, from which rows are compared there
_FEATURES_CHECKED = 2000
_MOST_BANDS, _LEAST_IN_BAND = 8, 25


@dataclass(frozen=True)
class ComparedRows:
    """The rows of the tests: the samples, the means of their `clusters`, or the deviations `within` those."""

    clusters: Indices | None = None
    within: bool = False

    @classmethod
    def of(cls, X: Array, samples: StudySamples) -> "ComparedRows":
        """Compare rows within their sets, and within declared clusters unless the outcome hardly varies there.

        Nobody asked for a comparison within clusters that were found. They are compared where there is more to see.
        """
        if samples.sets is not None:
            return cls(samples.sets, True)
        if samples.clusters is None:
            return cls()
        if samples.within is not None:
            return cls(samples.clusters, samples.within)
        within, outcome = cls(samples.clusters, True), samples.outcome / np.abs(samples.outcome).max()
        share = np.sum(within.fold(outcome) ** 2) / np.sum((outcome - outcome.mean(axis=0)) ** 2)
        if not samples.found:
            return cls(samples.clusters, bool(share >= _LEAST_WITHIN))
        Z = Adjustment(X[:, :0]).standardize(X)[0]
        of_features = np.sum(within.fold(Z) ** 2) / max(np.sum(Z**2), 1)
        return cls(samples.clusters, bool(share >= _LEAST_WITHIN and share + of_features > 1))

    def fold(self, A: Array) -> Array:
        """A matrix with a row for each sample, on these rows. What is constant in clusters is not rounded."""
        if self.clusters is None:
            return A
        first = A[first_rows(self.clusters)]
        offsets = A - first[self.clusters]
        means = cluster_means(offsets, self.clusters)
        return offsets - means[self.clusters] if self.within else first + means

    @property
    def blocks(self) -> Indices | None:
        """The clusters, if each has its own mean taken out."""
        return self.clusters if self.within else None


@dataclass(frozen=True)
class ModelLayout:
    """The linear model of a feature, on `rows`.

    Attributes
    ----------
    outcome
        That of the samples, as the rows have it.
    covariates
        The indicators of any strata and the caller's covariates, as the rows have them.
    adjustment
        The projection off the covariates, and off the further `terms` that are made of them.
    unfit
        Terms that confound, but are too large to be adjusted for.
    """

    rows: ComparedRows
    outcome: Array
    covariates: Array
    adjustment: Adjustment
    terms: list[Term]
    unfit: list[Term]

    @classmethod
    def of(cls, X: Array, samples: StudySamples) -> "ModelLayout":
        X = without_gaps(sampled_features(X))
        layout = cls.plain(samples, rows := ComparedRows.of(X, samples))
        dof = layout.adjustment.dof - (0 if rows.blocks is None else int(rows.blocks.max()))
        terms, unfit = further_terms(X, samples, ComparedRows(rows.blocks, rows.within).fold, dof)
        layout = replace(layout, terms=terms, unfit=unfit)
        if terms:
            columns = np.hstack([samples.indicators, samples.covariates, *(term.columns for term in terms)])
            layout = replace(layout, adjustment=Adjustment(rows.fold(columns)))
        layout._check()
        return layout

    @classmethod
    def plain(cls, samples: StudySamples, rows: ComparedRows) -> "ModelLayout":
        """For a check: on these `rows`, with no further terms."""
        outcome, covariates = samples.outcome, np.hstack([samples.indicators, samples.covariates])
        adjustment = Adjustment(rows.fold(covariates))
        if not rows.within:
            outcome, covariates = rows.fold(outcome), rows.fold(covariates)
        return cls(rows, outcome, covariates, adjustment, [], [])

    def _check(self) -> None:
        n, kind = len(self.outcome), "sample" if self.rows.clusters is None or self.rows.within else "cluster"
        if self.dof < 1:
            raise ValueError(
                f"These tests need at least {n - self.dof + 1} {kind}s, got {n}. Adjust for fewer covariates."
            )
        if not self.directions.shape[1]:
            raise ValueError(
                "The covariates, clusters and strata leave nothing of y. Is y among the covariates, or the same "
                "throughout each stratum?"
            )

    @cached_property
    def adjusted_outcome(self) -> tuple[Array, Array]:
        """Its columns at norm 1, and their norms before."""
        return self.standardize(self.outcome, fold=self.rows.within)

    @cached_property
    def directions(self) -> Array:
        """Orthonormal columns for what the adjustment leaves of the outcome."""
        return beyond(self.adjustment.basis, self.adjusted_outcome[0])

    @cached_property
    def dof(self) -> int:
        """The degrees of freedom of a feature's residuals."""
        means = 0 if self.rows.blocks is None else int(self.rows.blocks.max())
        return self.adjustment.dof - means - self.directions.shape[1]

    @cached_property
    def leverage(self) -> Array:
        """Of each row, in the adjustment."""
        return np.sum(self.adjustment.basis**2, axis=1)

    @cached_property
    def weights(self) -> Array:
        """The leverage that the outcome adds to that."""
        return np.sum(self.directions**2, axis=1)

    def standardize(self, X: Array, *, fold: bool = True) -> tuple[Array, Array]:
        """The adjusted columns at norm 1, and their norms before. One that has nothing left becomes zero."""
        Z, deviation = self.adjustment.standardize(self.rows.fold(X) if fold else X)
        root = max(self.adjustment.dof, 1) ** 0.5
        Z /= root
        return Z, deviation * root

    @cached_property
    def solver(self) -> Array:
        """The matrix that gives a standardised feature's slopes on the `adjusted_outcome`."""
        return np.linalg.pinv(self.adjusted_outcome[0], rcond=1e-6)

    @cached_property
    def values(self) -> Indices:
        """A number for each distinct value of the outcome."""
        return np.unique(self.outcome, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def base_strata(self) -> Indices:
        """Rows may be permuted only within these."""
        return np.zeros(len(self.outcome), dtype=np.intp) if self.rows.blocks is None else self.rows.blocks

    @cached_property
    def alike(self) -> Indices:
        """Bands of rows that agree in their covariates or, if few do, are close in the outcome that those predict."""
        most = min(max(len(self.outcome) // _LEAST_IN_BAND, 1), _MOST_BANDS)
        equal = np.unique(self.covariates, axis=0, return_inverse=True)[1].ravel()
        if equal.max() < max(most, 2):
            return equal
        basis, outcome = self.adjustment.basis[:, 1:], self.outcome / np.abs(self.outcome).max()
        if not basis.size:
            return np.zeros_like(equal)
        leading = np.linalg.svd(basis.T @ outcome, full_matrices=False)[0][:, 0]
        predicted = np.round(basis @ leading, 9)
        cuts = np.quantile(predicted, np.arange(1, most) / most)
        return np.unique(np.searchsorted(cuts, predicted), return_inverse=True)[1]

    def fine_strata(self) -> Indices:
        """Those split by the values of all covariates, if that is cheap, or else of as many as cost nothing.

        A stratum's mean stays in place under the permutations, so each one that the model lacks costs a dimension.
        """
        free, full, cost = self.base_strata, self.base_strata, 0
        for covariate in self.covariates.T:
            codes, values = pd.factorize(covariate)
            split_free, split_full = (
                pd.factorize(strata * len(values) + codes)[0] for strata in (free, full)
            )
            free = split_free if split_free.max() <= free.max() + 1 else free
            full, cost = split_full, cost + max(split_full.max() - full.max() - 1, 0)
        return full if cost <= len(full) / 10 else free


def sampled_features(X: Array) -> Array:
    """As many evenly spaced columns as a check needs."""
    return X[:, :: max(-(-X.shape[1] // _FEATURES_CHECKED), 1)]


def without_gaps(X: Array) -> Array:
    """Each column's mean serves a check."""
    if not np.isnan(X.min()):
        return X
    masked = np.ma.masked_invalid(X)
    return np.where(masked.mask, masked.mean(axis=0).filled(0), X)
