"""A fit's signal sets, by feature, with the columns that were set aside in their places."""

import numpy as np

from kofdp._base.arrays import Indices
from kofdp.regression.sets import find_sets, has_twins
from kofdp.selector.record import Sets
from kofdp.selector.regression import Regressions

_MOST_PARTS = 20


def signal_sets(regressions: Regressions, delta: float, *, only_alike: bool, nothing_else: bool) -> Sets:
    """With `nothing_else` to report and no set, the whole table is tested as one."""
    usable, hypotheses = regressions.design.usable, regressions.hypotheses
    if only_alike and not has_twins(usable.features):
        return Sets()
    tests, tested, owner = (
        regressions.conditional,
        hypotheses.tested,
        hypotheses.of_feature[usable.table.feature],
    )
    # No set can take in a duplicate whose own hypothesis is tested.
    shared = [original for j, original in regressions.coincidences.items() if owner[j] in tested]
    found = find_sets(tests, delta, np.isin(usable.columns, shared), only_alike=only_alike)
    if not found:
        return Sets(
            too_large=[len(usable.table.names)] if nothing_else and tests.of_everything() <= delta else []
        )
    sets = [(tested[each.members], each.p_value, int(tested[each.leader])) for each in found]
    # A column that was set aside may be the real one. So it joins the sets of those that it follows from.
    follows = {j: np.array([k]) for j, k in usable.originals.items()} | usable.parts
    for column, parts in follows.items():
        if owner[column] not in tested and len(parts) <= _MOST_PARTS:
            sets = _joined(sets, int(owner[column]), owner[parts])
    members, p_values, leaders = zip(*sets, strict=True)
    features = [np.flatnonzero(np.isin(hypotheses.of_feature, own)) for own in members]
    return Sets(features, list(p_values), list(leaders))


def _joined(
    sets: list[tuple[Indices, float, int]], total: int, parts: Indices
) -> list[tuple[Indices, float, int]]:
    """With the `sets` that hold a `total` or any of its `parts` made one, in the place of the strongest."""
    meeting = [k for k, (members, *_) in enumerate(sets) if np.isin(members, [total, *parts]).any()]
    if not meeting:
        return sets
    _, p_value, leader = sets[meeting[0]]
    members = np.unique(np.concatenate([[total], *(sets[k][0] for k in meeting)]))
    joined = members, p_value, total if len(meeting) > 1 else leader
    return [joined if k == meeting[0] else own for k, own in enumerate(sets) if k not in meeting[1:]]
