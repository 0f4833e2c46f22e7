"""Drawing a block's knockoffs, and keeping the groups that are worth a place in the joint fit.

There are two screens, and swapping a group with its knockoff changes the score of neither. One takes the strongest
association with the trait among a group's representatives and their knockoffs. That keeps more signals, but it sees
how far the two differ, which further copies must not know. The other sees only their centres.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from kofdp._base.arrays import Array, Indices, group_maxima
from kofdp.design.columns.adjustment import Adjustment, column_norms
from kofdp.genomics.genotypes.genome import Cohort
from kofdp.genomics.individual.narrowing import z_scores
from kofdp.genomics.ld.cuts import Block, stream
from kofdp.genomics.ld.grouping import BlockGroups, lead_columns
from kofdp.genomics.ld.model import BlockModel, LDModel, build_model, ld_shrinkage
from kofdp.genomics.ld.structure import representatives
from kofdp.genomics.regions import null_peaks
from kofdp.knockoffs.gaussian import shuffled_noise
from kofdp.numerics.linalg import product

# A block sends on at most this multiple of its share of the joint fit, or `_LEAST_QUOTA` representatives.
_QUOTA_MULTIPLE = 4
_LEAST_QUOTA = 50
_BEYOND_CHANCE = 30.0  # a squared z-score, of genome-wide significance
_LARGE_COHORT = 20_000
_STRIP = 96  # knockoffs that are drawn at a time
_NORM_ERRORS = 8  # a norm is within this many over the root of the samples of what is expected


@dataclass(frozen=True)
class Candidate:
    """A group that may reach the joint fit.

    Attributes
    ----------
    group, score
        Its number, and its score.
    features, knockoffs
        The columns of its representatives and of their knockoffs.
    with_lead
        Each representative's correlation with the lead variant.
    """

    group: int
    score: float
    features: Array
    knockoffs: Array
    with_lead: Array


@dataclass(frozen=True)
class Screened:
    """A block's groups, its `null_peaks` for the regions, and the best groups by each screen."""

    groups: BlockGroups
    peaks: Array
    by_best: list[Candidate]
    by_centre: list[Candidate]


@dataclass(frozen=True)
class Search:
    """What each block needs of the run.

    Attributes
    ----------
    target, strata
        The adjusted trait, and any strata within which the knockoffs' noise stays.
    seed, room
        The run's seed, and the joint fit's room for each variant.
    knockoffs, copies
        Whether knockoffs are wanted at all, and whether further copies may follow.
    """

    target: Array
    strata: Indices | None
    seed: np.random.SeedSequence
    room: float
    knockoffs: bool
    copies: bool


def screen_block(
    block: Block, cohort: Cohort, adjustment: Adjustment, resolution: float, search: Search
) -> Screened | None:
    """A worker's whole task: read a block, model it, draw its knockoffs and screen its groups."""
    model = build_model(block, cohort, adjustment, resolution)
    return None if model is None else draw_and_screen(block, model, adjustment, search)


def draw_and_screen(block: Block, model: BlockModel, adjustment: Adjustment, search: Search) -> Screened:
    """Draw knockoffs of the representatives, and keep the columns of the best groups.

    A knockoff is linear in the features and the noise, and so is its product with the trait. Only the groups that may
    pass a screen need their columns.
    """
    z = ordinary_z(model.genotypes, search.target, adjustment.dof)
    ld, target = with_strong_signals_represented(model.ld, z, adjustment.dof), search.target
    groups = BlockGroups.of(model.variants, ld, leads := lead_columns(ld.groups, np.abs(z)))
    peaks = null_peaks(ld.correlation, adjustment.dof)
    if not search.knockoffs:
        return Screened(groups, peaks, [], [])
    features, owner = model.genotypes.T[ld.chosen].T, ld.owner
    noise = shuffled_noise(features, stream(search.seed, *block.key), adjustment, search.strata)
    sizes = np.bincount(owner)
    quota = max(_LEAST_QUOTA, _QUOTA_MULTIPLE * search.room * len(block.piece.variants))
    real = _products(features, target)
    fake = ld.knockoffs.with_noise(real[None], _products(noise, target)[None])[0]
    best = group_maxima(np.maximum(np.abs(real), np.abs(fake)), owner)
    by_best = best_within(best, sizes, quota)
    likely = _likely_centres(ld, real + fake, quota, adjustment.dof) if search.copies else by_best[:0]
    columns = np.flatnonzero(np.isin(owner, np.union1d(by_best, likely)))
    columns = columns[np.argsort(owner[columns], kind="stable")]
    knockoffs = _some_knockoffs(ld, features, noise, columns)
    del noise
    features, kept = features.T[columns].T, owner[columns]

    @cache  # a group that passes both screens holds its columns once
    def own(group: int) -> tuple[Array, Array, Array]:
        part = slice(*np.searchsorted(kept, [group, group + 1]))
        return features[:, part], knockoffs[:, part], ld.correlation[leads[group], ld.chosen[columns[part]]]

    centre = np.zeros(len(sizes))
    for group in likely.tolist():
        norms = column_norms(np.add(*own(group)[:2]))
        centre[group] = np.max(np.abs(real + fake)[owner == group] / np.maximum(norms, 1e-6))
    by_centre = likely[best_within(centre[likely], sizes[likely], quota)] if len(likely) else likely
    return Screened(
        groups,
        peaks,
        [Candidate(group, best[group], *own(group)) for group in by_best.tolist()],
        [Candidate(group, centre[group], *own(group)) for group in by_centre.tolist()],
    )


def with_strong_signals_represented(ld: LDModel, z: Array, dof: int) -> LDModel:
    """The model with more representatives in the groups whose `z` are far beyond chance.

    What the representatives leave of a causal variant has a squared z-score of its own: that share of the variant's.
    Neighbouring groups pick it up, and their knockoffs do not. So the share must fall as the signal grows. In a large
    cohort a cause's own z-score can understate it badly, so a block with such a signal keeps every distinct variant.
    """
    squares = group_maxima(z**2, ld.groups)
    if squares.max() < _BEYOND_CHANCE:
        return ld
    leeway = 0.0 if dof >= _LARGE_COHORT else 1 / np.where(squares < _BEYOND_CHANCE, 1, squares)
    chosen = representatives(ld.correlation, ld.groups, leeway)
    return LDModel.represented(ld.correlation, ld.groups, chosen, ld_shrinkage(dof))


def _some_knockoffs(ld: LDModel, features: Array, noise: Array, columns: Indices) -> Array:
    """These `columns` of `ld.knockoffs.with_noise`, in single precision."""
    weights = (np.eye(len(ld.chosen)) - ld.knockoffs.shift)[:, columns]
    drawn = np.empty((len(noise), len(columns)), dtype=np.float32, order="F")
    for start in range(
        0, len(columns), _STRIP
    ):  # the factor is triangular, so early columns need few of its rows
        factor = ld.knockoffs.factor[:, columns[start : start + _STRIP]]
        used = np.flatnonzero(factor.any(axis=1)).max(initial=0) + 1
        linalg.blas.sgemm(
            1.0, noise[:, :used], factor[:used], c=drawn[:, start : start + _STRIP], overwrite_c=True
        )
    return linalg.blas.sgemm(1.0, features, weights, 1.0, drawn, overwrite_c=True)


def _likely_centres(ld: LDModel, products: Array, quota: float, dof: int) -> Indices:
    """The groups that may pass the second screen, from their centres' `products` with the trait and expected norms."""
    weights = (2 * np.eye(len(products)) - ld.knockoffs.shift).astype(np.float32)
    variance = np.sum(
        weights * product(ld.correlation[ld.chosen][:, ld.chosen].astype(np.float32), weights), axis=0
    )
    variance += np.sum(ld.knockoffs.factor**2, axis=0)
    scores = group_maxima(np.abs(products) / np.sqrt(variance), ld.owner)
    last = best_within(scores, np.bincount(ld.owner), quota)[-1]
    return np.flatnonzero(scores >= scores[last] * (1 - _NORM_ERRORS / np.sqrt(dof)))


def ordinary_z(genotypes: Array, target: Array, dof: int) -> Array:
    """Each standardised column's own test against the `target`."""
    return z_scores(_products(genotypes, target) / dof, dof)


def _products(columns: Array, target: Array) -> Array:
    return product(columns.T, target[:, None])[:, 0].astype(np.float64)


def best_within(scores: Array, sizes: Indices, room: float) -> Indices:
    """The groups by falling score, as far as their sizes fit in `room`. The best one always fits."""
    order = np.argsort(-scores, kind="stable")
    return order[: max(1, np.count_nonzero(np.cumsum(sizes[order]) <= room))]
