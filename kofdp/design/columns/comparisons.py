"""What each feature's effect compares: one unit of it with none, or each of its levels with a reference."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.usable import Usable


class LevelContrast(NamedTuple):
    """The effect is the sum of the `signs` times the effects of some usable `columns`. With none, it is unknown."""

    feature: int
    columns: Indices
    signs: Array
    level: str = ""
    reference: str = ""


def comparisons(usable: Usable) -> Iterator[LevelContrast]:
    """In the order of the features. A one-hot factor's columns are compared with the one that was left out."""
    table = usable.table
    position = np.full(len(table.feature), -1)
    position[usable.columns] = np.arange(len(usable.columns))
    references = {int(j): factor[position[factor] < 0] for factor in usable.factors for j in factor}
    starts, one = np.searchsorted(table.feature, np.arange(len(table.names) + 1)).tolist(), np.ones(1)
    for feature, name in enumerate(table.names):
        own = position[starts[feature] : starts[feature + 1]]
        if levels := table.categories.get(feature):
            at = {table.levels[starts[feature] + k]: int(place) for k, place in enumerate(own)}
            for level in levels[1:] or levels:
                # The commonest level has no column, and counts as 0.
                signed = {at[each]: sign for each, sign in [(level, 1.0), (levels[0], -1.0)] if each in at}
                signed = {} if -1 in signed else signed
                columns, signs = np.array(list(signed), dtype=np.intp), np.array(list(signed.values()))
                yield LevelContrast(feature, columns, signs, level, levels[0])
        elif own[0] < 0:
            yield LevelContrast(feature, own[:0], one[:0])
        elif len(left_out := references.get(starts[feature], own[:0])):
            yield LevelContrast(feature, own, one, name, table.label(left_out[-1]))
        else:
            yield LevelContrast(feature, own, one)
