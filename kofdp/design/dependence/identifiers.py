"""A column, or the index, whose values label the subjects."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.encoding import column_names
from kofdp.design.dependence.columns import FEW_LEVELS, sample
from kofdp.design.dependence.rows import Rows, unit_rows
from kofdp.design.dependence.sharing import CLEAR, Sharing, chance_likeness, sharing
from kofdp.design.outcome.clusters import group_sums, is_constant_within

_NAMED = re.compile(
    r"(?:.*[\W_])?(?i:id|(?:subj|subject|patient|participant|person|donor|animal|mouse)[\W_]?(?:id|no|nr|number)?)"
    r"|.*[a-z](?:ID|Id)|(?i:id)[\W_].*"
)
_FEWEST = 4  # groups
_NEAR_COPIES = 0.3  # a correlation of the features
_LABELS = 0.1  # the same, below which the ties of a measurement are taken to label nobody
_OWN = 0.2  # the share of its variance that a row has for itself, in a feature that its subject has once
_TRIED, _LOOKED_AT = 3, 100  # numeric columns
_ERRORS = 2  # standard errors, by which chance may flatter one of them


@dataclass(frozen=True)
class Labelled:
    """The groups of a `column`, or of the index if that is None. An `identifier` is no measurement."""

    sharing: Sharing
    name: str | None
    column: int | None
    identifier: bool

    @property
    def is_label(self) -> bool:
        """A measurement that each subject has once labels them too, but it joins those who happen to share a value."""
        return self.identifier or self.column is None


def labelled(X: Any, rows: Rows) -> Iterator[Labelled]:
    """Each labelling of subjects within which the rows depend on each other."""
    table = rows.X
    names = column_names(X, len(table.positions) + len(table.labels))
    if isinstance(X, pd.DataFrame):
        for level in range(X.index.nlevels):
            index = X.index.get_level_values(level)
            if not index.is_unique and (found := subjects(rows, pd.factorize(index)[0], named=True)):
                yield Labelled(found, None, None, False)
    for j, codes in table.labels.items():
        if found := subjects(rows, codes, named=bool(_NAMED.fullmatch(names[j]))):
            yield Labelled(found, names[j], j, True)
    numeric = [names[j] for j in table.positions]
    by_name = [k for k, name in enumerate(numeric) if _NAMED.fullmatch(name)][:_TRIED]
    for k in dict.fromkeys([*by_name, *promising(rows)]):
        codes, values = pd.factorize(table.numbers[:, k], sort=True)
        others = np.delete(rows.Z, np.flatnonzero(rows.X.compared == k), axis=1)
        if found := _of_numbers(rows, codes, others, named=k in by_name):
            is_serial_number = (
                (np.diff(values) == 1).all() and values[0] <= 1 and found.features > _NEAR_COPIES
            )
            yield Labelled(found, numeric[k], int(table.positions[k]), k in by_name or bool(is_serial_number))


def _of_numbers(rows: Rows, codes: Indices, others: Array, *, named: bool) -> Sharing | None:
    """What the rows of one value share, by all the `others` of the features or by those that a subject has once."""
    for only_shared in False, True:
        unit = unit_rows(others[:, _are_shared(others, codes)] if only_shared else others)
        found = subjects(rows, codes, named=named, unit=unit) if unit.size else None
        if found and (named or (found.features > _LABELS and not _is_smooth(unit, found, codes.max() + 1))):
            return found
    return None


def _are_shared(Z: Array, codes: Indices) -> Mask:
    """Which columns hardly vary among the rows of one code, over too many such rows for that to be chance."""
    order = np.argsort(codes, kind="stable")
    tied = np.flatnonzero((np.diff(codes[order]) == 0) & (codes[order[1:]] >= 0))
    first, second = Z[order[tied]], Z[order[tied + 1]]
    products, squares = first * second, np.sum(first**2 + second**2, axis=0) / 2
    # A sparse column agrees in its many zeros, which hold little of its variance.
    least = (1 - _OWN) * np.maximum(squares, len(tied) * np.mean(Z**2, axis=0) / 2)
    return np.asarray(products.sum(axis=0) > np.maximum(least, CLEAR * np.linalg.norm(products, axis=0)))


def subjects(rows: Rows, codes: Indices, *, named: bool, unit: Array | None = None) -> Sharing | None:
    """What the groups share, unless they are a site or some other category with few, large levels."""
    lacking, count = codes < 0, codes.max() + 1
    groups = np.where(lacking, count + np.cumsum(lacking) - 1, codes)
    sizes = np.bincount(groups)
    size = sizes @ sizes / rows.n  # of a typical row's group
    if count < _FEWEST or size > rows.n / (_FEWEST - 1):
        return None
    if not named and np.sum(sizes[sizes > 1]) < rows.n / 3:  # ties, as in any measurement
        return None
    # Mice that each gave many cells are subjects however few they are, since the outcome is the mouse's.
    is_sure = named or is_constant_within(rows.outcome, groups) or count >= max(FEW_LEVELS, 2 * size)
    may_be = count >= max(FEW_LEVELS, size)
    found = sharing(rows, groups, unit) if is_sure or may_be else None
    return found if found and (is_sure or found.features > _NEAR_COPIES) else None


def promising(rows: Rows) -> list[int]:
    """The numeric columns in which rows of one value are most alike, beside rows of two neighbouring values."""
    some, p = sample(rows.n), rows.X.numbers.shape[1]
    looked_at = np.unique(np.r_[: min(p, _LOOKED_AT), max(p - FEW_LEVELS, 0) : p])
    columns, scores = rows.X.sampled(looked_at).T, {}
    steps = np.diff(np.sort(columns))
    repeating = np.flatnonzero((steps == 0).any(axis=1) & ((steps > 0).sum(axis=1) >= _FEWEST - 1))
    if not len(repeating):
        return []
    unit = rows.unit[some]
    chance, own = chance_likeness(unit), np.einsum("ij,ij->", unit, unit)
    for j in repeating:
        order = np.argsort(columns[j], kind="stable")
        starts = np.flatnonzero(np.r_[True, steps[j] != 0])
        sums, sizes = np.add.reduceat(unit[order], starts), np.diff(starts, append=len(order))
        same, near = sizes @ (sizes - 1), sizes[1:] @ sizes[:-1]
        lead = (np.vdot(sums, sums) - own) / same - np.vdot(sums[1:], sums[:-1]) / near
        scores[int(looked_at[j])] = lead - _ERRORS * chance * np.sqrt(2 / same + 1 / near)
    return sorted((j for j in scores if scores[j] > 0), key=scores.__getitem__, reverse=True)[:_TRIED]


def _is_smooth(unit: Array, found: Sharing, count: int) -> bool:
    """Whether neighbouring values are alike too. People of 50 are like those of 51, but subject 50 is not like 51."""
    sums, sizes = group_sums(unit, found.groups)[:count], np.bincount(found.groups)[:count]
    return bool(np.sum(sums[1:] * sums[:-1]) / (sizes[1:] @ sizes[:-1]) > found.features / 3)
