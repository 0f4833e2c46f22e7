"""Rows that depend on each other: the visits of a subject, a cage, a family."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, optimize, sparse

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.frames import to_pandas
from kofdp.design.least_squares import LeastSquares
from kofdp.numerics.linalg import cholesky, gram

_LOG_RATIOS = np.linspace(-7, 13, 11)  # of the clusters' variance to the rows' own


def read_clusters(clusters: Any, n: int) -> Indices | None:
    """Each row's cluster, numbered in order of first appearance. None if there are no labels, or none repeats."""
    if clusters is None:
        return None
    labels = np.asarray(to_pandas(clusters), dtype=object)
    if labels.shape not in ((n,), (n, 1)):
        got = repr(clusters) if labels.ndim == 0 else f"shape {labels.shape}"
        raise ValueError(f"clusters must hold one label for each of the {n} rows, got {got}.")
    numbers, distinct = pd.factorize(labels.ravel())
    if (numbers < 0).any():
        raise ValueError(
            f"clusters has no label at row index {np.argmin(numbers)}. "
            "Give a row that belongs to no cluster a label of its own."
        )
    if len(distinct) == 1:
        raise ValueError(
            f"Every row is in the cluster {distinct[0]!r}. Label each row's subject, cage or family, "
            "or leave the clusters out."
        )
    return numbers if len(distinct) < n else None


def cluster_means(A: Array, clusters: Indices) -> Array:
    """The means of a vector or a matrix, with a row for each cluster."""
    shares = (1 / np.bincount(clusters))[clusters].astype(np.result_type(A.dtype, np.float32))
    return np.asarray(sparse.csr_array((shares, (clusters, np.arange(len(clusters))))) @ A)


def group_sums(A: Array, groups: Indices) -> Array:
    return (cluster_means(A, groups).T * np.bincount(groups).astype(A.dtype)).T


def places(clusters: Indices) -> Indices:
    """Of each row in its cluster."""
    counts = np.bincount(clusters)
    return np.asarray(
        np.argsort(np.argsort(clusters, kind="stable")) - (np.cumsum(counts) - counts)[clusters]
    )


def first_rows(clusters: Indices) -> Indices:
    return np.unique(clusters, return_index=True)[1]


def is_constant_within(values: Array, clusters: Indices) -> bool:
    return bool(np.array_equal(values, values[first_rows(clusters)][clusters]))


@dataclass(frozen=True)
class RandomIntercept:
    """Noise to which each of the `clusters` adds a term of its own, with `ratio` times the variance of a row's."""

    clusters: Indices
    ratio: float

    @classmethod
    def fit(cls, clusters: Indices, model: LeastSquares) -> "RandomIntercept":
        """By restricted maximum likelihood (Patterson and Thompson, 1971), given the terms of `model`."""
        if model.is_perfect:
            return cls(clusters, 0.0)
        sizes, k = np.bincount(clusters), model.span.shape[1]
        terms = np.column_stack([model.span, model.residuals / linalg.norm(model.residuals)])
        means = cluster_means(terms, clusters)
        within = gram(terms - means[clusters])

        def deviance(log_ratio: float) -> float:
            growth = 1 + sizes * np.exp(log_ratio)
            R = cholesky(within + gram(means * np.sqrt(sizes / growth)[:, None]))
            if R is None:
                return np.inf
            logs = 2 * np.log(np.diag(R))
            return float(np.log(growth).sum() + logs[:k].sum() + model.dof * logs[k])

        best = _LOG_RATIOS[np.argmin([deviance(value) for value in _LOG_RATIOS])]
        found = optimize.minimize_scalar(deviance, bounds=(best - 2, best + 2), options={"xatol": 1e-3})
        return cls(clusters, float(np.exp(found.x)))

    @property
    def correlation(self) -> float:
        """Of the noise in two rows of one cluster."""
        return self.ratio / (1 + self.ratio)

    def on(self, rows: Indices) -> "RandomIntercept":
        return RandomIntercept(np.unique(self.clusters[rows], return_inverse=True)[1], self.ratio)

    def whiten(self, A: Array) -> Array:
        """A vector or a matrix, less the share of each cluster's mean that makes the rows' noise independent."""
        share = 1 - (1 + self.ratio * np.bincount(self.clusters)) ** -0.5
        return A - (cluster_means(A, self.clusters).T * share.astype(A.dtype)).T[self.clusters]

    def whiten_covariates(self, covariates: Array) -> Array:
        """The whitened `covariates` and intercept, which is no longer constant where the clusters differ in size."""
        return self.whiten(np.column_stack([covariates, np.ones(len(covariates))]))
