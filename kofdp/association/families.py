"""Features that are tested on the same rows, and one bound for several such families."""

from dataclasses import dataclass, replace

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.association.colliders import shift_by_dropping, shift_by_own_gaps
from kofdp.association.depth.normalization import Normalized
from kofdp.association.drift import own_variances
from kofdp.association.layout import ModelLayout
from kofdp.association.piles import shift_by_pile
from kofdp.association.reading import Inputs
from kofdp.association.samples import StudySamples
from kofdp.association.shifts import Shifts
from kofdp.association.small_sets import shift_by_set_slopes
from kofdp.design.columns.encoding import Encoded
from kofdp.numerics.spectra import SerialVariance
from kofdp.topk.permutation import Tally


@dataclass(frozen=True)
class Family:
    """Some `features` of the study, with a `table` of their own.

    `normalized` marks the columns of that which were.
    """

    features: Indices
    table: Encoded
    normalized: Mask | None
    samples: StudySamples
    layout: ModelLayout
    shifts: Shifts
    variances: SerialVariance

    @classmethod
    def of(
        cls,
        chosen: Mask,
        scaled: Normalized,
        samples: StudySamples,
        layout: ModelLayout,
        inputs: Inputs,
    ) -> "Family":
        table, normalized = scaled.table, scaled.columns
        features, columns = np.flatnonzero(chosen), np.flatnonzero(chosen[table.feature])
        if not chosen.all():
            table = _taken(table, features, columns)
            normalized = normalized[columns] if normalized is not None and normalized[columns].any() else None
        X, nothing = table.values, np.zeros(len(columns))
        dropping = nothing if inputs.uncut is None else shift_by_dropping(inputs.uncut, columns, layout)
        by_cause = [
            shift_by_own_gaps(X, layout) + dropping,
            sum((shift_by_pile(pile, X, samples, layout) for pile in inputs.doubtful), nothing),
            shift_by_set_slopes(X, samples, layout),
        ]
        # A category has the largest of its columns'.
        starts = np.searchsorted(table.feature, np.arange(len(features)))
        shifts = Shifts(*np.maximum.reduceat(by_cause, starts, axis=1))
        ratio, dof = own_variances(X, inputs.drift, samples, layout)
        variances = SerialVariance(np.maximum.reduceat(ratio, starts), np.minimum.reduceat(dof, starts))
        return cls(features, table, normalized, samples, layout, shifts, variances)


def _taken(table: Encoded, features: Indices, columns: Indices) -> Encoded:
    def renumbered(by_place: dict, kept: Indices) -> dict:
        return {k: by_place[j] for k, j in enumerate(kept.tolist()) if j in by_place}

    return replace(
        table,
        values=table.values[:, columns],
        names=[table.names[j] for j in features],
        feature=np.searchsorted(features, table.feature[columns]),
        levels=renumbered(table.levels, columns),
        contrasts=renumbered(table.contrasts, features),
        categories=renumbered(table.categories, features),
    )


def gathered(families: list[Family], parts: list[Array]) -> Array:
    """The families' `parts`, which have an entry for each of their features, in the order of the table."""
    return np.concatenate(parts)[np.argsort(np.concatenate([family.features for family in families]))]


def joined(families: list[Family], tallies: list[Tally]) -> Tally:
    """One tally on the levels of the first, whose every resample is one of each family. Stepping down uses up theirs.

    That suits families whose null tests are independent, as those within clusters and of their means are.
    """
    if len(tallies) == 1:
        return tallies[0]
    levels = tallies[0].levels
    moves = [np.searchsorted(-levels, -tally.levels, side="right") - 1 for tally in tallies]
    places = gathered(families, [move[tally.places] for move, tally in zip(moves, tallies, strict=True)])
    rows = max(len(kind) for tally in tallies for kind in tally.counts)
    # Where a family has few distinct permutations, each stands for several resamples.
    counts = np.zeros((max(len(tally.counts) for tally in tallies), rows, len(levels)), dtype=np.int32)
    left = np.ones(len(places), dtype=bool)

    def remove(features: Indices) -> None:
        left[features], counts[:] = False, 0
        for family, tally, move in zip(families, tallies, moves, strict=True):
            if len(own := np.flatnonzero(np.isin(family.features, features))):
                tally.remove(own)
            tally.counts[0][0] = np.bincount(tally.places[left[family.features]], minlength=len(move))
            for k, total in enumerate(counts):
                kind = tally.counts[k if k < len(tally.counts) else 0]
                np.add.at(total.T, move, kind[np.arange(rows) % len(kind)].T)

    remove(places[:0])
    return Tally(levels, places, list(counts), remove)
