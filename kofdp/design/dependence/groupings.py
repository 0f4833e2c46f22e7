"""Groupings that a table does not declare: a column of codes, waves, a cycle, or stretches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.encoding import MOST_LEVELS
from kofdp.design.dependence.columns import FEW_LEVELS
from kofdp.design.dependence.cycles import cycle
from kofdp.design.dependence.identifiers import promising
from kofdp.design.dependence.order import is_ordered, segments
from kofdp.design.dependence.rows import Rows
from kofdp.design.dependence.shifts import all_columns, are_taken, freed, likeness, matter, shift
from kofdp.design.dependence.waves import aligned, counted

_LENGTH = 20  # rows for each stretch, at least
_LEAST_LEVEL = 4  # rows
_ANY_NUMBERS = 30  # levels, beyond which codes must be consecutive


@dataclass(frozen=True)
class Grouping:
    """Each row's group, and the `kind` of groups. Codes are those of the feature at the position `column`."""

    kind: str
    groups: Indices
    column: int | None = None


def groupings(rows: Rows, clusters: Indices | None = None) -> Iterator[Grouping]:
    """Each one between whose groups the `rows` shift, given those before it. Any `clusters` have been taken out."""
    if not rows.marginal:  # a test adjusts for the categories among the other features
        for codes in rows.X.labels.values():
            if FEW_LEVELS <= codes.max() < rows.n // _LEAST_LEVEL:
                rows = rows.within(codes + 1)
        for k in promising(rows):
            groups = _codes(rows.X.numbers[:, k], crossed=clusters is not None)
            if groups is not None and shift(rows, groups):
                yield Grouping("codes", groups, int(rows.X.positions[k]))
                rows = rows.within(groups)
    if clusters is not None and (groups := _waves(rows, clusters)) is not None:
        yield Grouping("waves", groups)
        rows = rows.within(groups)
    if clusters is None and (groups := cycle(rows)) is not None and shift(rows, groups):
        yield Grouping("cycle", groups)
        rows = rows.within(groups)
    if (groups := stretches(rows)) is not None:
        yield Grouping("stretches", groups)


def _codes(values: Array, *, crossed: bool) -> Indices | None:
    """The levels of a column that could be a numbered category. Many small ones must have `crossed` the clusters."""
    codes, levels = pd.factorize(values, use_na_sentinel=False)
    count, known = len(levels), levels[~np.isnan(levels)]
    most = min(len(values) // _LEAST_LEVEL, MOST_LEVELS) if crossed else np.sqrt(2 * len(values))
    is_coded = count <= _ANY_NUMBERS or np.ptp(known) < count
    return codes if count <= most and is_coded and np.array_equal(known, np.round(known)) else None


def _waves(rows: Rows, clusters: Indices) -> Indices | None:
    """If the rows shift by their place in the clusters, counted from the first or, as subjects join late, the last.

    What rises towards a last row may have ended the follow-up, and is no cause. So there only jumps count.
    """
    for backwards in False, True:
        if shift(rows, groups := counted(clusters, backwards=backwards), jumps=backwards):
            return aligned(freed(rows, groups), clusters, groups)
    # Missed visits may have blurred the count so much that the outcome's shift shows only in the mended one.
    groups = counted(clusters, backwards=False)
    if not likeness(rows, Z := freed(rows, groups), groups):
        return None
    return waves if shift(rows, waves := aligned(Z, clusters, groups), jumps=True) else None


def stretches(rows: Rows) -> Indices | None:
    """Each row's stretch, if both the features and what they leave of the outcome differ between stretches.

    The features place the cuts. A table that is sorted by one of its columns has none, since they would take up
    that column's effect.
    """
    if (count := min(FEW_LEVELS, rows.n // _LENGTH)) < 2:
        return None
    even = np.arange(rows.n) * count // rows.n
    if not (alike := likeness(rows, Z := freed(rows, even), even)) or is_ordered(rows):
        return None
    groups = segments(Z, count, rows.n // FEW_LEVELS)
    if are_taken(np.c_[rows.fit(0)[0], all_columns(rows)], groups).any():
        return None
    return groups if matter(rows, Z, groups, alike) else None
