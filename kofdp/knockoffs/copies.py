"""From one knockoff to several copies of some of the features.

A feature and its knockoff are `C + D` and `C - D`. Their centre `C` says nothing of which is which, so it may choose
how many copies are made, and of what. Each copy is `C` plus a deviation that is exchangeable with `D`. The proof is in
docs/methods/copies.md.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices
from kofdp._base.memory import check_memory
from kofdp.design.columns.adjustment import Adjustment, column_norms
from kofdp.knockoffs.covariance import split_covariance
from kofdp.knockoffs.pairs import GramPair, RowPair
from kofdp.knockoffs.s.choose import choose_s
from kofdp.knockoffs.sign_flips import SignFlips
from kofdp.numerics.linalg import gram, inverse, product, root

_ADDED = 0.55  # the variance that is added to the pilot's centres, as a share of their own, where S is small
_AMPLE = 0.6  # the mean of S's diagonal from which nothing is added
_MOST_ADDED = 3.0
_EDGE = 0.95


def _part(S: Array, columns: Indices) -> Array:
    return np.diag(S[columns]) if S.ndim == 1 else S[np.ix_(columns, columns)]


def _diagonal(S: Array) -> Array:
    return S if S.ndim == 1 else np.diag(S)


def _separation(s: Array) -> Array:
    """The size of `D` as a share of that of `C`, where a feature and its knockoff have correlation `1 - s`."""
    return np.sqrt(np.maximum(s, 0) / np.maximum(2 - s, 0.5))


def _gaussian_deviations(D: Array, white: Array, S: Array) -> Array:
    """Deviations that sum to `-D`, from `m - 1` white noises in the shape of `D`, whose covariance is `S / 2`."""
    m = len(white) + 1
    noise = product(white.reshape(-1, len(S)), root(S * (m + 1) / (2 * m)))
    return product(linalg.helmert(m).T, noise.reshape(m - 1, -1)).reshape(m, *D.shape) - D / m


@dataclass(frozen=True)
class GaussianDeviations:
    """Deviations for Gaussian features of known covariance, where the copies are exact. `S` is in units of `unit`."""

    S: Array
    unit: Array
    adjustment: Adjustment
    signs: Array

    def __call__(
        self, C: Array, D: Array, columns: Indices, groups: Indices, m: int, rng: np.random.Generator
    ) -> Array:
        white, unit = rng.standard_normal((m - 1, *D.shape)) * self.signs[columns], self.unit[columns]
        drawn = _gaussian_deviations(D / unit, white, _part(self.S, columns)) * unit
        return self.adjustment.residualize(np.hstack(list(drawn)))


@dataclass(frozen=True)
class RowSplit:
    """A `pair` of one knockoff each, and the `deviations` of further copies from the centre, side by side.

    `spread` is the standard deviation of each knockoff before it was standardised, where `deviations` needs that scale.
    The `muted` columns must not compete. Beside copies they appear as their centres, which give nothing away.
    """

    pair: RowPair
    adjustment: Adjustment
    deviations: GaussianDeviations | SignFlips
    spread: Array | None = None
    muted: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    room = math.inf

    def _halves(self, columns: Indices | slice) -> tuple[Array, Array]:
        features, knockoffs = (half.T[columns].T for half in np.hsplit(self.pair.columns, 2))
        return features, knockoffs if self.spread is None else knockoffs * self.spread[columns]

    def _parts(self, columns: Indices) -> tuple[Array, Array, Array]:
        """The features, their centres and their deviations."""
        features, knockoffs = self._halves(columns)
        D = (features - knockoffs) / 2
        return features, features - D, D

    def muting(self, columns: Indices, groups: Indices, m: int) -> tuple["RowSplit", Indices]:
        """This split, muting those `columns` that stand out in too few rows to differ from `m` copies; and those."""
        if isinstance(self.deviations, GaussianDeviations):
            return self, self.muted
        flips, rare = self.deviations.fitted(*self._parts(columns)[1:], groups, m)
        return replace(self, deviations=flips, muted=columns[rare]), columns[rare]

    def separation(self) -> Array:
        """For each column, about how many standard errors it leads a copy by, for each that the pilot sees.

        Sign flips change only the signs of `D`, so its size may be looked at. With Gaussian deviations it may not.
        """
        if isinstance(self.deviations, GaussianDeviations):
            return _separation(_diagonal(self.deviations.S))
        return _separation(1 - np.einsum("ij,ij->j", *self._halves(slice(None))) / self.pair.dof)

    def centre(self) -> RowPair:
        """All that a pilot may see. Single precision is enough to count signals."""
        C = np.add(*self._halves(slice(None)), dtype=np.float32, order="F")
        C *= self.pair.dof**0.5 / np.maximum(column_norms(C), 1e-6)
        return replace(self.pair, columns=C, n_copies=0)

    def with_copies(self, columns: Indices, groups: Indices, m: int, rng: np.random.Generator) -> RowPair:
        """`m` copies of the `columns`, which lie in `groups`, beside all the features."""
        n, p = len(self.pair.columns), self.pair.columns.shape[1] // 2
        check_memory(48 * n * m * len(columns), f"Drawing {m} copies", "Ask for fewer copies.")
        features, C, D = self._parts(columns)
        copies = self.deviations(C, D, columns, groups, m, rng)
        for copy in np.hsplit(copies, m):
            copy += C
        rest = np.setdiff1d(np.arange(p), columns)
        others = self.pair.columns.T[rest]
        if len(self.muted):
            others[np.searchsorted(rest, self.muted)] = self.adjustment.standardize(
                self._parts(self.muted)[1]
            )[0].T
        stacked = np.concatenate([features.T, self.adjustment.standardize(copies)[0].T, others])
        return replace(self.pair, columns=stacked.T, n_copies=m)


@dataclass(frozen=True)
class GramSplit:
    """A fixed-X `pair` of one knockoff each, and the `coordinates` of what the features leave of `y`.

    The knockoffs' noise took the first `p` coordinates, times the columns' `signs`, through `factor`. Each copy of each
    column takes one more, so it is a valid knockoff for each seed, as the first is.

    Where there are `p` coordinates to spare, noise is added to the pilot's centre. What that hides from the pilot is
    left for the statistic: the few columns that compete get a larger S than all of them could have had.
    """

    pair: GramPair
    S: Array
    factor: Array
    coordinates: Array
    signs: Array

    @property
    def room(self) -> int:
        """How many copies of single columns there are dimensions for."""
        return len(self.coordinates) - len(self.S)

    def muting(self, columns: Indices, groups: Indices, m: int) -> tuple["GramSplit", Indices]:
        return self, columns[:0]

    @cached_property
    def _added(self) -> float:
        """The added variance as a multiple of the knockoffs' own noise. A large S leaves the statistic enough."""
        s, own = _diagonal(self.S).mean(), np.mean(column_norms(self.factor) ** 2) / 4
        if self.room < len(self.S) or s >= _AMPLE:
            return 0.0
        return min(_ADDED * (1 - s / _AMPLE) * (1 - s / 2) / max(own, 1e-12), _MOST_ADDED)

    def separation(self) -> Array:
        """For each column, about how many standard errors it leads a copy by, for each that the pilot sees."""
        return _separation(_diagonal(self.S)) * (1 + self._added) ** 0.4

    def _noise(self) -> tuple[Array, Array]:
        """The coordinates of the pilot's noise, oriented; and those that the pilot has no part of."""
        p, added = len(self.S), self._added
        first, second, rest = np.split(self.coordinates, [p, 2 * p if added else p])
        if not added:
            return first * self.signs, rest
        seen, unseen = np.array([[1, added**0.5], [added**0.5, -1]]) @ [first, second] / (1 + added) ** 0.5
        return seen * self.signs, np.concatenate([unseen, rest])

    def _added_products(self) -> Array:
        """The added noise's part in the knockoffs' products with `y`."""
        first = self.coordinates[: len(self.S)] * self.signs
        return np.einsum("i,ij->j", self._noise()[0] * (1 + self._added) ** 0.5 - first, self.factor)

    def centre_norms(self) -> Array:
        """The norms that `centre` divides its columns by."""
        p, joint = len(self.S), self.pair.gram
        plain = (np.diag(joint)[:p] + np.diag(joint, p)) / 2
        return np.sqrt(np.maximum(plain + column_norms(self.factor) ** 2 * (self._added / 4), 1e-12))

    def centre(self) -> GramPair:
        """All that a pilot may see."""
        p, pair = len(self.S), self.pair
        products = (pair.products[:p] + pair.products[p:] + self._added_products()) / 2
        squares = (pair.gram[:p, :p] + pair.gram[:p, p:]) / 2
        if self._added:
            squares += gram(self.factor) * (self._added / 4)
        norms = self.centre_norms()
        return GramPair(
            squares / norms / norms[:, None], products / norms, np.nan, pair.dof - p, pair.y_norm, 0
        )

    def with_copies(self, columns: Indices, groups: Indices, m: int, rng: np.random.Generator) -> GramPair:
        """`m` copies of the `columns`, which lie in `groups`, beside all the features."""
        p, q, pair = len(self.S), len(columns), self.pair
        stands_for = np.concatenate([np.tile(columns, m + 1), np.setdiff1d(np.arange(p), columns)])
        check_memory(24 * len(stands_for) ** 2, f"Drawing {m} copies", "Ask for fewer copies.")
        taken, spare = np.split(self._noise()[1], [m * q])
        white = taken.reshape(m, q) * self.signs[columns]
        S, D, freed = self._deviation(columns, groups, white[0])
        squares, products = pair.gram[np.ix_(stands_for, stands_for)], pair.products[stands_for]
        squares[: (m + 1) * q, : (m + 1) * q] -= np.kron(1 - np.eye(m + 1), S * (m + 1) / (2 * m))
        products[q : (m + 1) * q] += (_gaussian_deviations(D, white[1:], S) - D).ravel()
        return GramPair(
            squares, products, float(spare @ spare + freed @ freed), len(spare) + p, pair.y_norm, m
        )

    def _deviation(self, columns: Indices, groups: Indices, white: Array) -> tuple[Array, Array, Array]:
        """For the `columns`: S, the products of their deviations with `y`, and the noise that those leave unused."""
        p, added, pair = len(self.S), self._added, self.pair
        precision = inverse(pair.gram[:p, :p])[np.ix_(columns, columns)]
        first_S, widest = _part(self.S, columns), inverse(_widest_s(precision, groups))
        gain = (1 + added) * linalg.inv(added * widest @ first_S + np.eye(len(columns)))
        S = first_S @ gain
        seen, own = self._noise()[0], self.factor[:, columns]
        first = self.coordinates[:p] * self.signs
        least_squares = pair.products[columns] - pair.products[p + columns] + first @ own  # times the first S
        whitening = root(2 * widest - precision) * (added / (1 + added)) ** 0.5
        loadings = np.vstack([-own @ gain / (1 + added) ** 0.5, whitening @ S]) / 2
        noise = np.concatenate([seen, white])
        freed = noise - loadings @ linalg.lstsq(loadings, noise, lapack_driver="gelsy")[0]
        return (S + S.T) / 2, least_squares @ gain / 2 + noise @ loadings, freed


def _widest_s(precision: Array, groups: Indices) -> Array:
    """An S near the edge of the feasible set, for columns that have this `precision` given all the others."""
    correlation, scale = split_covariance(inverse(precision))
    S = _part(choose_s(correlation, "mvr", groups), np.arange(len(groups))) * np.outer(scale, scale)
    return S * _EDGE * 2 * linalg.eigvalsh(inverse(S), precision)[0]


Split = RowSplit | GramSplit
