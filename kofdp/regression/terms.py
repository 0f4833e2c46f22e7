"""The terms from which a test's controls are chosen: the columns, the covariates, curves of both, and products."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.standardized import Standardized
from kofdp.design.outcome.ranks import normal_scores
from kofdp.numerics.families import Point, unchanged
from kofdp.numerics.linalg import gram, product

_KNOTS = ndtr(np.linspace(-1.6, 1.6, 6))  # as quantiles
_MAX_GRAM = 4000  # terms
_ROWS_PER_GRAM = 40  # the whole Gram matrix costs as much as one row for each so many terms
_CHUNK = 1024


def hinges(x: Array) -> Array:
    """Broken lines, each flat on the side of its knot where most rows lie. None for a column of two values."""
    ordered = np.sort(x)
    knots = np.unique(ordered[(_KNOTS * len(x)).astype(np.intp)])
    knots = knots[(knots > ordered[0]) & (knots < ordered[-1])]
    return np.maximum((x[:, None] - knots) * np.where(knots < ordered[len(x) // 2], -1, 1), 0)


def curves(A: Array) -> dict[int, Array]:
    """For each standardised column of over two values, its `hinges`, its square and, last, its normal scores."""
    varied = np.flatnonzero(((A.min(axis=0) < A) & (A.max(axis=0) > A)).any(axis=0))
    scores = normal_scores(A[:, varied]).T if len(varied) else A.T[:0]
    return {
        j: np.column_stack([hinges(A[:, j]), A[:, j] ** 2, own])
        for j, own in zip(varied.tolist(), scores, strict=True)
    }


def standardized(A: Array) -> Array:
    """Columns of mean 0 and variance 1. A constant one becomes 0."""
    A = A / np.maximum(np.abs(A).max(axis=0), np.finfo(float).tiny)
    A -= A.mean(axis=0)
    return A / np.where((spread := A.std(axis=0)) > 1e-14, spread, np.inf)


@dataclass(frozen=True)
class Terms:
    """The columns of `features`, and then the `extra` terms, of which the first `n_fixed` are in every fit.

    Attributes
    ----------
    given
        The table from which the columns came, and for each column its position there.
    sources
        For each term, the three linear terms that it is made of. They are all the same unless it is a product.
    """

    features: Standardized
    given: tuple[Array, Indices]
    extra: Array
    n_fixed: int
    sources: Indices

    @classmethod
    def linear(cls, features: Standardized, given: tuple[Array, Indices], covariates: Array) -> "Terms":
        fixed = np.column_stack([np.ones(len(covariates)), standardized(covariates)])
        own = np.arange(features.width + fixed.shape[1])
        return cls(
            features, given, np.asfortranarray(fixed), fixed.shape[1], np.column_stack([own, own, own])
        )

    @property
    def columns(self) -> Array:
        return self.features.Z

    @property
    def width(self) -> int:
        return self.columns.shape[1]

    @property
    def fixed(self) -> Indices:
        return self.width + np.arange(self.n_fixed)

    @cached_property
    def is_linear(self) -> Mask:
        return np.arange(len(self.sources)) < self.width + self.n_fixed

    def involving(self, linear: Indices) -> Mask:
        """Which terms are made of any of the `linear` ones."""
        named = np.zeros(self.width + self.n_fixed, dtype=bool)
        named[linear] = True
        return np.logical_or.reduce(named[self.sources.T])

    def take(self, terms: Indices) -> Array:
        """The values of some `terms`."""
        taken, is_column = np.empty((len(terms), len(self.columns))), terms < self.width
        taken[is_column] = self.columns.T[terms[is_column]]
        taken[~is_column] = self.extra.T[terms[~is_column] - self.width]
        return taken.T

    def scores_of(self, columns: Indices) -> Indices:
        """For each of the `columns`, the term that holds its normal scores; or itself, if it has no curves."""
        last = np.arange(self.width + self.n_fixed)
        curved = np.flatnonzero(self.sources[:, 0] == self.sources[:, 1])
        np.maximum.at(last, self.sources[curved, 0], curved)
        return last[columns]

    def products(self, vector: Array) -> Array:
        return np.append(vector @ self.columns, vector @ self.extra)

    def expanded(self, curved: Indices, products: list[tuple[int, ...]]) -> "Terms":
        """With the curves of the `curved` linear terms, and these `products` of two or three of them."""
        plain = self.plain(curved)
        added: dict[tuple[int, ...], Array] = {(curved[j],) * 3: block for j, block in curves(plain).items()}
        for factors in products:
            added[(*factors, factors[0])[:3]] = plain[:, np.searchsorted(curved, factors)].prod(axis=1)[
                :, None
            ]
        sources = [made_of for made_of, block in added.items() for _ in range(block.shape[1])]
        if not sources:
            return self
        extra = np.asfortranarray(np.hstack([self.extra, standardized(np.hstack(list(added.values())))]))
        return Terms(self.features, self.given, extra, self.n_fixed, np.vstack([self.sources, sources]))

    def plain(self, linear: Indices) -> Array:
        """Some `linear` terms in increasing order, before any covariate was taken out of them."""
        (table, positions), first = self.given, np.searchsorted(linear, self.width)
        columns = standardized(np.asfortranarray(table[:, positions[linear[:first]]]))
        return np.vstack([columns.T, self.extra.T[linear[first:] - self.width]]).T


class Gram:
    """The Gram matrix of some `terms` under the weights of a `point`. It is formed whole only once that pays."""

    def __init__(self, terms: Terms, point: Point) -> None:
        self._terms, self._scale = terms, point.scale
        self._rows: dict[int, Array] = {}
        self._whole: Array | None = None

    def diagonal(self) -> Array:
        parts = (self._terms.columns, self._terms.extra)
        blocks = (self._scale(A[:, k : k + _CHUNK]) for A in parts for k in range(0, A.shape[1], _CHUNK))
        return np.concatenate([np.einsum("ij,ij->j", block, block) for block in blocks])

    def row(self, k: int) -> Array:
        terms, size = self._terms, len(self._terms.sources)
        features = terms.features
        # The columns' own part has often been formed for the knockoffs.
        is_known = self._scale is unchanged and "correlation" in vars(features)
        if self._whole is None and size <= min(
            _MAX_GRAM, size if is_known else _ROWS_PER_GRAM * len(self._rows)
        ):
            columns, extra = self._scale(terms.columns), self._scale(terms.extra)
            own = features.correlation * features.adjustment.dof if is_known else gram(columns)
            between = product(columns.T, extra)
            self._whole = np.block([[own, between], [between.T, gram(extra)]])
        if self._whole is not None:
            return self._whole[k]
        if k not in self._rows:
            self._rows[k] = terms.products(self._scale(self._scale(terms.take(np.array([k]))[:, 0])))
        return self._rows[k]
