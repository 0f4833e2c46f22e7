"""The terms from which a test's controls are chosen: the columns, the covariates, curves of both, and products."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.standardized import Standardized
from kofdp.design.design import Design
from kofdp.design.outcome.clusters import cluster_means
from kofdp.design.outcome.ranks import far_from_gaussian, measured_scores

_KNOTS = ndtr(np.linspace(-1.6, 1.6, 6))  # as quantiles
N_CURVES = len(_KNOTS) + 1  # of each column: its hinges and its square


class Kind(IntEnum):
    """What a term is. The first two are scales on which a column may act in a straight line."""

    LINEAR = 0
    SCORES = 1  # the normal scores of a skewed column
    CURVE = 2
    PRODUCT = 3
    GAP = 4  # the indicator of a column's gaps
    SLOPE = 5  # a column in one stratum


def hinges(x: Array) -> Array:
    """Broken lines, each flat on the side of its knot where most rows lie. None for a column of two values."""
    ordered = np.sort(x)
    knots = np.unique(ordered[(_KNOTS * len(x)).astype(np.intp)])
    knots = knots[(knots > ordered[0]) & (knots < ordered[-1])]
    return np.maximum((x - knots[:, None]) * np.where(knots < ordered[len(x) // 2], -1, 1)[:, None], 0).T


def standardized(A: Array) -> Array:
    """Columns of mean 0 and variance 1. A constant one becomes 0."""
    A = A / np.maximum(np.abs(A).max(axis=0), np.finfo(float).tiny)
    A -= A.mean(axis=0)
    spread = np.sqrt(np.einsum("i...,i...->...", A, A) / len(A))
    A /= np.where(spread > 1e-14, spread, np.inf)
    return A


def _is_varied(A: Array) -> Mask:
    """Which columns have over two values."""
    return ((A.min(axis=0) < A) & (A.max(axis=0) > A)).any(axis=0)


@dataclass(frozen=True)
class Terms:
    """The usable columns of a `design`, as `features`; and then the `extra` terms.

    The first `n_fixed` of those are in every fit: the intercept, the covariates, and their splines. The columns, the
    intercept and the covariates are the *sources* of all other terms.

    Attributes
    ----------
    sources
        For each term, the three sources that it is made of. They are all the same unless it is a product.
    kinds
        Each term's `Kind`.
    """

    design: Design
    features: Standardized
    extra: Array
    n_fixed: int
    sources: Indices
    kinds: Indices

    @classmethod
    def linear(cls, design: Design) -> "Terms":
        features = design.features
        if design.intercept is not None:  # the families weight the rows for themselves
            features = Standardized.of(design.X[:, design.usable.columns], design.terms)
        fixed = np.column_stack([np.ones(len(design.y)), standardized(design.terms)])
        splines = [features.width + 1 + j for j, basis in design.curves.items() for _ in basis.T]
        own = np.append(np.arange(features.width + 1 + design.covariates.shape[1]), splines).astype(np.intp)
        sources = np.column_stack([own, own, own])
        return cls(design, features, np.asfortranarray(fixed), fixed.shape[1], sources, np.zeros_like(own))

    @property
    def columns(self) -> Array:
        return self.features.Z

    @cached_property
    def width(self) -> int:
        return self.columns.shape[1]

    @property
    def n_sources(self) -> int:
        return self.width + 1 + self.design.covariates.shape[1]

    @property
    def source_names(self) -> list[str]:
        table = self.design.usable.table
        own = [table.names[feature] for feature in table.feature[self.design.usable.columns].tolist()]
        return [*own, "", *self.design.covariate_names]

    @cached_property
    def fixed(self) -> Indices:
        return self.width + np.arange(self.n_fixed)

    @cached_property
    def is_straight(self) -> Mask:
        return self.kinds <= Kind.SCORES

    @cached_property
    def measured(self) -> Mask | None:
        """For each source, the rows in which it was measured. None if there were no gaps."""
        if (measured := self.design.measured) is None:
            return None
        of_table, of_covariates = np.hsplit(measured, [self.design.X.shape[1]])
        own = of_table[:, self.design.usable.columns]
        return np.asfortranarray(np.column_stack([own, np.ones(len(own), dtype=bool), of_covariates]))

    @cached_property
    def unadjusted(self) -> "Terms":
        """With columns that still hold what the covariates explain of them."""
        if not (design := self.design).adjustment.has_covariates:
            return self
        return replace(
            self, features=Standardized.of(design.X[:, design.usable.columns], design.terms[:, :0])
        )

    def piles(self, source: int) -> dict[str, Mask]:
        """By kind, the rows in which a `source` has a value that may stand for a gap: a "pile", or a mere suspect."""
        design, values = self.design, self.given(np.array([source]))[:, 0]
        if design.piles is None or source == self.width:
            return {}
        if self.measured is not None:
            values = np.where(self.measured[:, source], values, np.nan)
        column = (
            design.usable.columns[source]
            if source < self.width
            else design.X.shape[1] + source - self.width - 1
        )
        pile, suspects = design.piles.rows(int(column), values), design.piles.suspects(int(column), values)
        return {kind: rows for kind, rows in {"pile": pile, **suspects}.items() if rows.any()}

    def involving(self, sources: Indices) -> Mask:
        """Which terms are made of any of these `sources`."""
        named = np.zeros(self.n_sources, dtype=bool)
        named[sources] = True
        return np.logical_or.reduce(named[self.sources.T])

    def take(self, terms: Indices, rows: Mask | None = None) -> Array:
        """The values of some `terms`, in some `rows` or in all."""
        taken = np.empty((len(terms), len(self.columns)))
        for line, term in zip(taken, terms.tolist(), strict=True):
            line[:] = self.columns[:, term] if term < self.width else self.extra[:, term - self.width]
        return taken.T if rows is None else taken[:, rows].T

    @cached_property
    def scores_of(self) -> Indices:
        """For each source, the term that holds its normal scores; or itself, if it is not skewed."""
        own, scores = np.arange(self.n_sources), np.flatnonzero(self.kinds == Kind.SCORES)
        own[self.sources[scores, 0]] = scores
        return own

    def products(self, vector: Array) -> Array:
        return np.append(vector @ self.columns, vector @ self.extra)

    def given(self, sources: Indices) -> Array:
        """The values of some `sources`, in increasing order, in the caller's units."""
        design, first = self.design, np.searchsorted(sources, self.width)
        beside = np.column_stack([np.ones(len(design.y)), design.covariates])
        return np.vstack(
            [design.X.T[design.usable.columns[sources[:first]]], beside.T[sources[first:] - self.width]]
        ).T

    def with_scores(self) -> "Terms":
        """With the normal scores of each skewed source. Where rows are uneven means, every column has them."""
        averaged, values = self.design.averaged, standardized(self.given(np.arange(self.n_sources)))
        wanted = far_from_gaussian(values)
        wanted[: self.width] |= averaged is not None and not averaged.even
        skewed = np.flatnonzero(wanted)
        skewed = skewed[_is_varied(values[:, skewed])]
        if not len(skewed):
            return self
        scores = _scores(values[:, skewed], None if self.measured is None else self.measured[:, skewed])
        if averaged is not None and not averaged.even:
            own = skewed[skewed < self.width]
            scores[:, : len(own)] = averaged.scores[:, self.design.usable.columns[own]]
        return self._adding([(Kind.SCORES, np.repeat(skewed[:, None], 3, axis=1), scores)])

    def with_curves(self, curved: Indices, products: Iterable[tuple[int, ...]]) -> "Terms":
        """With the curves and gaps of the `curved` sources, and these `products` of two or three sources."""
        products = list(dict.fromkeys(products))
        needed = np.union1d(curved, [source for factors in products for source in factors]).astype(np.intp)
        values = dict(zip(needed.tolist(), standardized(self.given(needed)).T, strict=True))
        added: list[tuple[Kind, tuple[int, ...], Array]] = []
        for source in curved.tolist():
            if (own := hinges(x := values[source])).size or _is_varied(x[:, None])[0]:
                added.append((Kind.CURVE, (source,) * 3, np.vstack([own.T, x**2]).T))
            if self.measured is not None and not self.measured[:, source].all():
                added.append((Kind.GAP, (source,) * 3, 1.0 * self.measured[:, [source]]))
        for factors in products:
            product = np.prod([values[source] for source in factors], axis=0)
            added.append((Kind.PRODUCT, (*factors, factors[0])[:3], product[:, None]))
        return self._adding([(kind, np.tile(of, (A.shape[1], 1)), A) for kind, of, A in added])

    def with_slopes(self, sources: Indices, strata: Indices) -> "Terms":
        """With each of these `sources` in each of the `strata` alone."""
        values = standardized(self.given(sources))
        values -= cluster_means(values, strata)[strata]
        count = strata.max() + 1
        blocks = np.eye(count)[strata] * values.T[:, :, None]
        return self._adding(
            [(Kind.SLOPE, np.full((count, 3), j), A) for j, A in zip(sources, blocks, strict=True)]
        )

    def _adding(self, blocks: list[tuple[Kind, Indices, Array]]) -> "Terms":
        """With more terms, each block of which has its kind, its sources and its values."""
        kinds = np.concatenate([self.kinds, *(np.full(len(sources), kind) for kind, sources, _ in blocks)])
        sources = np.vstack([self.sources, *(sources for _, sources, _ in blocks)])
        extra = np.empty((len(self.columns), len(kinds) - self.width), order="F")
        extra[:, : (start := self.extra.shape[1])] = self.extra
        for *_, values in blocks:
            extra[:, start : (start := start + values.shape[1])] = standardized(values)
        return replace(self, extra=extra, sources=sources, kinds=kinds)


def _scores(A: Array, measured: Mask | None) -> Array:
    """Normal scores among the measured values, since filled ones would crowd the ranks. Those fall in between."""
    scores = measured_scores(A, np.ones(A.shape, dtype=bool) if measured is None else measured)
    for x, own, known in zip(A.T, scores.T, () if measured is None else measured.T, strict=False):
        if known.any() and not known.all():
            own[~known] = np.interp(x[~known], np.sort(x[known]), np.sort(own[known]))
    return scores
