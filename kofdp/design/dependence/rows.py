"""A rough reading of a study, which serves only to tell how alike its rows are."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.encoding import encode
from kofdp.design.columns.frames import as_numbers, plain_column, to_pandas
from kofdp.design.outcome.clusters import cluster_means
from kofdp.design.outcome.response import Response
from kofdp.numerics.stepwise import Sweep

FEW_LEVELS = 10  # a category with fewer is a sex or a site, and one with more may label subjects
SAMPLE = 3000  # rows
_COLUMNS = 200  # on which rows are compared, and from which the outcome is fitted
_LAX = 4.0  # by which a squared z-score may fall short, for a feature that may matter
_CLIPPED = 3.5  # robust standard deviations


class Columns:
    """A table of any types: its `numbers`, with NaN for gaps; and the codes of its `labels`. Both are by position."""

    def __init__(self, table: Any) -> None:
        table = to_pandas(table)
        self.labels: dict[int, Indices] = {}
        if not isinstance(table, pd.DataFrame) or all(dtype.kind in "biuf" for dtype in table.dtypes):
            self.numbers = encode(table, gaps=True).values
            self.positions = np.arange(self.numbers.shape[1])
            return
        numbers = {}
        for j, (_, column) in enumerate(table.items()):
            if (column := plain_column(column)).dtype.kind in "biufmM":
                numbers[j] = np.nan_to_num(as_numbers(column), nan=np.nan, posinf=np.nan, neginf=np.nan)
            else:
                self.labels[j] = pd.factorize(column.astype(str).where(column.notna()))[0]
        self.numbers = np.array(list(numbers.values())).reshape(-1, len(table)).T
        self.positions = np.array(list(numbers), dtype=np.intp)

    def sampled(self, columns: Indices) -> Array:
        """These `columns` of the numbers, in the `sample` of the rows."""
        n = len(self.numbers)
        return self.numbers[:, columns] if n <= SAMPLE else self.numbers[np.ix_(sample(n), columns)]

    def indicators(self, most_levels: int) -> Array:
        few = [codes for codes in self.labels.values() if codes.max() < most_levels]
        return np.hstack([self.numbers[:, :0], *(indicators(codes) for codes in few)])


class Rows:
    """The features and the outcome, less what the covariates and any strata explain.

    With `marginal`, the features are not taken out of the outcome, since each will be tested alone.

    Attributes
    ----------
    Z
        Up to 200 of the features, tamed, and less what the outcome explains too. Rows that are alike in it are alike
        for another reason than a real effect.
    compared, ties
        Which columns of the features' numbers stand first in `Z`, and the share of their values that are repeats.
    outcome
        Its columns: a number, a class, or a time and an event.
    """

    def __init__(
        self, X: Columns, response: Response, covariates: Any, strata: Indices | None, marginal: bool
    ) -> None:
        self.X, self.n, self._marginal = X, len(X.numbers), marginal
        self._absorbed, terms = [] if strata is None else [strata], np.empty((self.n, 0))
        if covariates is not None and np.size(covariates) and np.shape(covariates)[:1] == (self.n,):
            beside = Columns(
                covariates if sparse.issparse(covariates) else pd.DataFrame(to_pandas(covariates))
            )
            self._absorbed += [codes + 1 for codes in beside.labels.values() if codes.max() >= _COLUMNS]
            terms = np.hstack([tamed(beside.numbers), beside.indicators(_COLUMNS)])
        self._covariates = orthonormal(np.c_[np.ones(self.n), self._within(terms)])
        if response.classes is None:
            self._y = explained = tamed(response.numbers[:, None])
        else:
            explained = indicators(response.classes)
            self._y = explained[:, [np.argmax(explained.sum(axis=0))]]
        known = [response.numbers] if response.events is None else [response.values, response.events]
        self.outcome = np.column_stack(known)
        p = X.numbers.shape[1]
        self.compared = np.unique(np.linspace(0, p - 1, min(p, _COLUMNS)).astype(np.intp))
        self._levels = tamed(X.indicators(FEW_LEVELS)[:, :_COLUMNS])
        numbers = X.numbers if p <= _COLUMNS else X.numbers[:, self.compared]
        ordered = _ordered(numbers)
        self.ties, Z = np.mean(ordered[1:] == ordered[:-1], axis=0), tamed(numbers, ordered)
        self.known = orthonormal(np.hstack([self._covariates, self._within(explained)]))
        self.Z = less(self._within(np.hstack([Z, self._levels]) if self._levels.size else Z), self.known)

    def _within(self, A: Array) -> Array:
        for labels in self._absorbed:
            labels = np.unique(labels, return_inverse=True)[1]
            A = A - cluster_means(A, labels)[labels]
        return A

    @cached_property
    def unit(self) -> Array:
        """`Z` with rows of length 1, so that a few wild rows do not decide."""
        return unit_rows(self.Z)

    def fit(self, most: int, *, lax: bool = False) -> tuple[Array, Array]:
        """The outcome's residuals, and orthonormal columns for the covariates and at `most` so many features.

        Those are the features that clearly matter or, if `lax`, the ones that may.
        """
        basis = self._covariates
        if most and not self._marginal:
            path, clear = self._path
            basis = np.hstack([basis, path[:, : most if lax else min(most, clear)]])
        return less(self._within(self._y), basis)[:, 0].astype(np.float64), basis

    @cached_property
    def _path(self) -> tuple[Array, int]:
        """The features that forward selection takes, made orthonormal in that order; and how many clearly matter."""
        y = self.fit(0)[0].astype(np.float32)
        A = less(self._within(np.hstack([tamed(self.X.numbers), self._levels])), self._covariates)
        threshold, clear = 2 * np.log(max(A.shape[1], FEW_LEVELS)), 0
        if A.shape[1] > _COLUMNS:
            A = A[:, np.argsort(-np.abs(y @ A))[:_COLUMNS]]
        gram, order = (A.T @ A).astype(np.float64), list[int]()
        sweep = Sweep(gram.__getitem__, np.diag(gram), (y @ A).astype(np.float64), float(y @ y), self.n - 1)
        while len(order) < self.n // 4 and y.any():
            evidence = np.where(sweep.inside | (sweep.squares < 1e-3 * self.n), 0, sweep.evidence())
            if evidence.max() < threshold - _LAX:
                break
            clear = len(order) + 1 if evidence.max() > threshold else clear
            order.append(int(np.argmax(evidence)))
            sweep.toggle(order[-1])
        inverse = np.linalg.inv(np.linalg.cholesky(gram[np.ix_(order, order)]))
        return A[:, order] @ inverse.T.astype(np.float32), clear


def sample(n: int) -> Indices:
    """Some of the rows, at random but always the same."""
    return np.arange(n) if n <= SAMPLE else np.sort(np.random.default_rng(0).choice(n, SAMPLE, replace=False))


def indicators(codes: Indices) -> Array:
    return (codes[:, None] == np.arange(codes.max() + 1)).astype(np.float32)


def _ordered(A: Array) -> Array:
    """Each column's values in the `sample` of the rows, sorted."""
    some = np.array(A if len(A) <= SAMPLE else A[sample(len(A))], order="F")
    some.sort(axis=0)
    return some


def tamed(A: Array, ordered: Array | None = None) -> Array:
    """Standardised columns in single precision, with outliers drawn in and gaps at the centre."""
    some = _ordered(A) if ordered is None else ordered
    last = np.maximum(np.isfinite(some).sum(axis=0) - 1, 0)
    low, first, centre, third, high = np.take_along_axis(some, np.outer(range(5), last) // 4, axis=0)
    scale = np.where(
        third > first, (third - first) / 1.35, np.where(high > low, high - low, np.inf) / _CLIPPED
    )
    Z = np.empty(A.shape, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(A), SAMPLE):
            Z[start : start + SAMPLE] = (A[start : start + SAMPLE] - centre) / scale
    Z[np.isnan(Z)] = 0
    np.clip(Z, -_CLIPPED, _CLIPPED, out=Z)
    Z -= np.ones(len(Z), np.float32) @ Z / len(Z)
    Z /= np.maximum(np.sqrt(np.einsum("ij,ij->j", Z, Z) / len(Z)), 1e-4)
    return Z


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
