"""Sets of correlated hypotheses that each hold a real one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.standardized import Standardized
from kofdp.regression.conditional import ConditionalTests
from kofdp.regression.screening import ALIKE
from kofdp.regression.tree import Tree, smallest_rejected

_LARGEST = 20  # hypotheses in a set that is still of use, if it is no more than two thirds of the table
_ALWAYS_OF_USE = 5
_MAX_TREE = 2000  # columns
_MAX_COMPONENT = 60
_CLOSER = (ALIKE, 0.8, 0.9, 0.95, 0.99, 2)
_FOR_MEMBERS = 0.02  # of a set's level, for the test of one member alone, which spares that of the set
_PROMISING = 20  # a set is tested if a member's first look is within this factor of its level


@dataclass(frozen=True)
class SignalSet:
    """Its `members`, its `p_value` given all other hypotheses, and the member that is its `leader`."""

    members: Indices
    p_value: float
    leader: int


def find_sets(tests: ConditionalTests, delta: float, controls: Mask, *, only_alike: bool) -> list[SignalSet]:
    """Disjoint sets, the strongest first. With confidence `1 - delta`, none is null.

    Sets that cannot be rejected need no test, and leaving one out only ever drops a claim. With `only_alike`, a branch
    of the tree is also left out if it has no two closely correlated members. The columns that are `controls` count
    for no set.
    """
    first_look = tests.first_look
    share, largest = delta / len(first_look), int(np.clip(2 * len(first_look) // 3, _ALWAYS_OF_USE, _LARGEST))
    features = tests.models.all[0].terms.features
    found, test = [], cache(lambda members: tests.of_set(np.array(members), controls))
    for block, likeness in _blocks(features, tests.groups, first_look <= _PROMISING * share * largest):
        has_twin = (likeness > ALIKE**2).sum(axis=0) > 1

        def p_value(items: Indices, block: Indices = block, has_twin: Array = has_twin) -> float:
            promising = first_look[block[items]].min() <= _PROMISING * share * len(items)
            if not (promising and (has_twin[items].any() or not only_alike)):
                return 1
            members = block[items]
            if len(members) == 1:
                return test(tuple(members))[0]
            for member in members[first_look[members] == 0]:  # those in the fit of y
                if (alone := test((member,))[0] / _FOR_MEMBERS) <= share:
                    return alone * len(members)
            return test(tuple(members))[0] / (1 - _FOR_MEMBERS)

        for items, _ in smallest_rejected(Tree.of(likeness), p_value, share, largest):
            found.append(SignalSet(block[items], *test(tuple(block[items]))))
    return sorted(found, key=lambda each: each.p_value)


def has_twins(features: Standardized) -> bool:
    """Whether two of the columns are closely correlated. A wide table is assumed to have some."""
    if features.width > _MAX_TREE:
        return True
    return bool(np.count_nonzero(np.abs(features.correlation) > ALIKE) > features.width)


def _blocks(features: Standardized, groups: Indices, wanted: Array) -> Iterator[tuple[Indices, Array]]:
    """The blocks of hypotheses that hold a `wanted` one, with the largest squared correlation between each two."""
    if features.width > _MAX_TREE:
        blocks = list(_components(features, groups, np.flatnonzero(wanted)))
    else:
        blocks = [np.arange(len(wanted))] if wanted.any() else []
    for block in blocks:
        columns = np.flatnonzero(np.isin(groups, block))
        squares = features.take(columns).correlation ** 2
        if len(columns) > len(block) or (np.diff(groups[columns]) < 0).any():
            by_row = pd.DataFrame(squares).groupby(groups[columns]).max()
            squares = by_row.T.groupby(groups[columns]).max().to_numpy()
        yield block, squares


def _components(features: Standardized, groups: Indices, seeds: Indices) -> Iterator[Indices]:
    """For each seed, the hypotheses that close correlations link it to. A chain that is too long needs closer ones.

    This partition depends on the features alone, and only the parts that are needed are found.
    """
    Z, seen = features.Z, set[int]()
    links: dict[int, tuple[Indices, Array]] = {}

    def neighbours(hypotheses: set[int], least: float) -> set[int]:
        columns = np.flatnonzero(np.isin(groups, list(hypotheses)))
        new = [j for j in columns.tolist() if j not in links]
        for j, row in zip(new, np.abs(Z[:, new].T @ Z) / features.adjustment.dof, strict=True):
            links[j] = groups[row > ALIKE], row[row > ALIKE]
        return {h for j in columns.tolist() for h in links[j][0][links[j][1] > least].tolist()}

    neighbours(set(seeds.tolist()), ALIKE)  # in one product
    for seed in seeds.tolist():
        for least in _CLOSER if seed not in seen else ():
            block, edge = {seed}, {seed}
            while edge and len(block) <= _MAX_COMPONENT:
                block |= (edge := neighbours(edge, least) - block)
            if len(block) <= _MAX_COMPONENT:
                seen |= block
                yield np.array(sorted(block))
                break
