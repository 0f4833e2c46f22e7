"""A block's LD in the panel, with the variants on either side of it. Nothing here depends on the z-scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.adjustment import Adjustment, orientation
from kofdp.design.columns.standardized import sample_correlation
from kofdp.genomics.genotypes.genome import Cohort, Genome, Piece
from kofdp.genomics.ld.cuts import MOST_JOINED, STRONG_LD, cut_blocks, join_blocks
from kofdp.genomics.ld.model import LDModel, ld_shrinkage
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.settings import Settings
from kofdp.numerics.linalg import gram, inverse, product

T = TypeVar("T")
_FLANKS_IN_A_BLOCK = 3  # of the largest size
_LEAST_BLOCK = 400
_JOINING_LD = 0.7
_MOST_ROWS = 2000  # that are left out in turn
_MOST_ALONE, _MOST_PAIRED = 500, 200  # for the inflation; and those of them who are left out in pairs
# Under these ridges on the LD, a z-score given its neighbours shows most of signal, of inflation and of scatter.
_RIDGES = (100, 0.2, 0.01)


@dataclass(frozen=True)
class Window:
    """A `piece` of the genome, whose `inner` part is the block with this `key`. The rest are its flanks.

    A region may `reach` into the flanks, but leaves their far ends, through which it would see signals beyond them.
    `frequency` is that of each variant's first allele in the panel.
    """

    piece: Piece
    inner: slice
    key: tuple[int, int]
    reach: slice
    frequency: Array

    def holds(self, variants: Indices) -> Mask:
        """Which of the window's `variants` lie in the block itself."""
        return (self.inner.start <= variants) & (variants < self.inner.stop)


def cut_windows(
    genome: Genome, cohort: Cohort, frequency: Array, size: int | None, workers: Workers
) -> tuple[list[Window], Array]:
    """The windows of the variants whose `frequency` is not NaN, and the largest absolute correlation across each cut.

    The noise in a block's LD grows with its variants for each person. So, unless a `size` is given, a small panel gets
    small blocks, and neighbours join again, up to the usual size, where LD crosses their cut.
    """
    largest, kept = size or Settings.block_size, ~np.isnan(frequency)
    size = size or int(np.clip(cohort.n_samples, _LEAST_BLOCK, largest))
    blocks, crossings = cut_blocks(genome, cohort, _centring(cohort), kept, size, workers)
    if size < largest:
        blocks, crossings = join_blocks(genome, blocks, crossings, _JOINING_LD, largest)
        blocks, crossings = join_blocks(genome, blocks, crossings, STRONG_LD, MOST_JOINED * largest)
    parts: dict[int, list[Indices]] = {}
    for block in blocks:
        parts.setdefault(block.key[0], []).append(block.piece.variants)
    windows, flank = [], largest // _FLANKS_IN_A_BLOCK
    for chromosome, own in parts.items():
        variants, edges = np.concatenate(own), np.cumsum([0, *map(len, own)]).tolist()
        for number, (start, end) in enumerate(pairwise(edges)):
            first, last = max(start - flank, 0), min(end + flank, len(variants))
            inner = slice(start - first, end - first)
            reach = slice(max(inner.start - flank // 2, 0), min(end + flank // 2, last) - first)
            piece = genome.piece(variants[first:last])
            windows.append(Window(piece, inner, (chromosome, number), reach, frequency[piece.variants]))
    return windows, crossings


def spaced(items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the `items`, evenly spaced."""
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, count).round().astype(int))]


def window_genotypes(window: Window, cohort: Cohort) -> Array:
    """Standardised, with the mean for a missing call."""
    return cohort.standardized(window.piece, _centring(cohort))


def _centring(cohort: Cohort) -> Adjustment:
    return Adjustment(np.empty((cohort.n_samples, 0)))


@dataclass(frozen=True)
class PanelBlock:
    """What is not an attribute is worked out when it is first asked for.

    Attributes
    ----------
    window, genotypes
        The block with its flanks, and the standardised genotypes of all those variants.
    resolution
        That of the groups.
    """

    window: Window
    genotypes: Array
    resolution: float

    @classmethod
    def read(cls, window: Window, cohort: Cohort, resolution: float) -> "PanelBlock":
        return cls(window, window_genotypes(window, cohort), resolution)

    @property
    def n_samples(self) -> int:
        return len(self.genotypes)

    @property
    def people(self) -> Array:
        """The genotypes of those who are left out in turn."""
        return self.genotypes[:_MOST_ROWS]

    @cached_property
    def copies(self) -> Array:
        """For each variant, about how many copies of its rarer allele the panel holds."""
        return 2 * self.n_samples * self.window.frequency * (1 - self.window.frequency)

    @cached_property
    def correlation(self) -> Array:
        """That of the whole window. Only the tests of regions need all of it, and single precision serves them."""
        products = gram(self.genotypes).T
        products /= self.n_samples - 1
        return products

    def links(self, variants: Indices | list[int]) -> Array:
        """These rows of the window's `correlation`, at a small part of its cost."""
        return product(self.genotypes.T, self.genotypes[:, variants]).T.astype(np.float64) / (
            self.n_samples - 1
        )

    @cached_property
    def ld(self) -> LDModel:
        """The model of the block alone."""
        correlation = sample_correlation(self.genotypes[:, self.window.inner])
        return LDModel.of(correlation, self.resolution, ld_shrinkage(self.n_samples - 1))

    @cached_property
    def signs(self) -> Array:
        """For each representative, a sign that flips with the allele that the panel counts."""
        return orientation(self.genotypes[:, self.chosen])

    @cached_property
    def solved(self) -> Array:
        """Each of the `people`'s representatives times the precision of all the others, by Sherman and Morrison.

        A person's genotypes are distributed as null z-scores, so these show what the panel does to z from outside it.
        """
        rows = self.people[:, self.chosen]
        solved = product(rows, self.ld.precision.astype(rows.dtype))
        return solved / (1 - _weight(self.n_samples) * np.einsum("ij,ij->i", rows, solved))[:, None]

    @cached_property
    def spread(self) -> Array:
        """The variance of the precision's product with null z-scores."""
        return np.asarray(np.mean(self.solved**2, axis=0, dtype=np.float64))

    def overfit(self, scatter: float = 0.0) -> float:
        """The factor by which the knockoffs' noise is too small for z-scores from outside the panel, with `scatter`.

        The knockoff of each held-out person should vary as much as they do, and lie no further from them than S says.
        """
        moved, covariance = self._shifts @ [1, scatter]
        noise, s = np.sum(self.ld.knockoffs.factor**2) / len(self.ld.S), np.diag(self.ld.S).mean()
        return float(max(1.0, (2 * covariance - moved) / noise, moved / (2 * s - noise)))

    @cached_property
    def _shifts(self) -> Array:
        """The mean square of a knockoff's shift, and its mean product with z: for held-out people, and white noise."""
        shift, white = product(self.solved, self.ld.S.astype(self.solved.dtype)), self.ld.knockoffs.shift
        return np.array(
            [
                [np.mean(shift**2), np.sum(white**2) / len(white)],
                [np.mean(self.people[:, self.chosen] * shift), np.diag(white).mean()],
            ]
        )

    @cached_property
    def contrasts(self) -> list[tuple[Array, Array]]:
        """For each ridge on the LD: rows that give each representative's z-score given the others, and their slopes.

        The slopes are what a unit of inflation, of signal at every variant, and of scatter adds to its square. They
        hold for z-scores from outside the panel, since they come from people, and pairs of people, who are left out.
        """
        people, chosen = self.people[:_MOST_ALONE], self.ld.chosen
        correlation, rows = self.ld.correlation[chosen][:, chosen], people[:, self.chosen]
        paired = slice(None, None, -(-len(people) // _MOST_PAIRED))
        kinship, found = gram(np.asfortranarray(people[paired]).T), []
        kinship /= len(kinship) * (len(kinship) - 1)
        np.fill_diagonal(kinship, 0)
        for ridge in _RIDGES:
            precision = inverse(correlation + ridge * np.eye(len(correlation)))
            solved = product(rows, precision.astype(rows.dtype))
            left = 1 - np.einsum("ij,ij->i", solved, rows) / (self.n_samples - 1)
            spread = np.mean((solved / left[:, None]) ** 2, axis=0)
            solved, left = np.asfortranarray(solved[paired]), left[paired]
            hat = product(solved, rows[paired].T) / (self.n_samples - 1)
            both, cross = np.outer(left, left).T, hat**2
            pairs = kinship / (both - cross) ** 2
            signal = np.sum(solved * product(pairs * (both + cross), solved), axis=0)
            signal += 2 * ((pairs * hat) @ left) @ solved**2
            slopes = np.c_[spread, signal, np.sum(precision**2, axis=0)] / spread[:, None]
            found.append((precision / np.sqrt(spread)[:, None], slopes))
        return found

    @cached_property
    def independent_squares(self) -> float:
        """How many independent squares those of the representatives' z-scores, given each other, are worth."""
        precision, inverse_diagonal = self.ld.precision, 1 / np.diag(self.ld.precision)
        return float(len(precision) ** 2 / (inverse_diagonal @ precision**2 @ inverse_diagonal))

    @cached_property
    def stands_for(self) -> Array:
        """For each representative, its share of its group's variants."""
        return (np.bincount(self.ld.groups) / np.bincount(self.ld.owner))[self.ld.owner]

    @cached_property
    def chosen(self) -> Indices:
        """The representatives, counted within the window."""
        return self.ld.chosen + self.window.inner.start

    @cached_property
    def weights(self) -> Array:
        """A row for each variant of the window: its regression on its own group's representatives, if it has any."""
        ld, weights = self.ld, np.zeros((len(self.copies), len(self.chosen)))
        weights[self.chosen, np.arange(len(self.chosen))] = 1
        order, counts = np.argsort(ld.owner, kind="stable"), np.bincount(ld.owner)
        others, firsts = np.delete(np.arange(len(ld.groups)), ld.chosen), np.cumsum(counts) - counts
        for count in np.unique(counts[ld.groups[others]]):  # regressions of one size are solved together
            rows = others[counts[ld.groups[others]] == count, None]
            own = order[firsts[ld.groups[rows]] + np.arange(count)]
            columns = ld.chosen[own][:, :, None]
            slopes = np.linalg.solve(
                ld.correlation[columns, columns.mT], ld.correlation[columns, rows[:, None]]
            )
            weights[self.window.inner][rows, own] = slopes[:, :, 0]
        return weights

    def spillover_variance(self, signals: Indices, effects: Array) -> Array:
        """For each representative, the variance that errors in the panel's LD with these `signals` add to its z-score.

        It is given the others, in units of `spread`, and comes from each person's influence on the correlations.
        Gaussian genotypes would have about `b' Sigma b / n` everywhere. Rare recombinants in strong LD add much more.
        """
        chosen, causes = self.people[:, self.chosen], self.people[:, signals]
        linked = effects[:, None] * self.links(signals)[:, self.chosen]
        influence = (
            chosen * (causes @ effects)[:, None] - (chosen**2 * linked.sum(axis=0) + causes**2 @ linked) / 2
        )
        # The precision without each person, as in `solved`.
        influence += chosen * np.einsum("ij,ij->i", self.solved, influence)[:, None] * _weight(self.n_samples)
        return (
            product(influence.astype(np.float32), self.ld.precision.astype(np.float32)).var(axis=0)
            / self.spread
            / self.n_samples
        )


def _weight(n_samples: int) -> float:
    """One person's share in the shrunk correlations."""
    return (1 - ld_shrinkage(n_samples - 1)) / (n_samples - 1)
