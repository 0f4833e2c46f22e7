"""A tree of correlated features, and testing its sets from the top down (Meinshausen, 2008).

A set is tested at its share of `delta`, and only if its parent was rejected. The largest null sets are disjoint, so
their shares add to at most `delta`: with confidence `1 - delta`, no null set is rejected. The tree must not depend
on `y`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from kofdp._base.arrays import Array, Indices


@dataclass(frozen=True)
class Tree:
    """Nested sets of `size` items. Node `k` is item `k` if `k < size`, and else joins `children[k - size]`."""

    children: Indices
    counts: Indices

    @classmethod
    def of(cls, squared_correlation: Array) -> "Tree":
        """By average linkage on `1 - r^2`."""
        if len(squared_correlation) == 1:
            return cls(np.empty((0, 2), dtype=np.intp), np.ones(1, dtype=np.intp))
        distances = squareform(squared_correlation, checks=False)
        np.clip(np.subtract(1, distances, out=distances), 0, 1, out=distances)
        merges = hierarchy.linkage(distances, "average").astype(np.intp)
        return cls(merges[:, :2], np.append(np.ones(len(merges) + 1, dtype=np.intp), merges[:, 3]))

    @property
    def size(self) -> int:
        return len(self.children) + 1

    def below(self, node: int) -> list[int]:
        """The two children of a node, or none."""
        return [] if node < self.size else self.children[node - self.size].tolist()

    def branches(self, largest: int, node: int | None = None) -> Iterator[int]:
        """The highest nodes of at most `largest` items, under `node` or in the whole tree."""
        waiting = [len(self.counts) - 1 if node is None else node]
        while waiting:
            if self.counts[node := waiting.pop()] <= largest:
                yield node
            else:
                waiting += self.below(node)

    def members(self, node: int) -> Indices:
        return np.sort(np.fromiter(self.branches(1, node), np.intp))


def smallest_rejected(
    tree: Tree, p_value: Callable[[Indices], float], share: float, largest: int | None = None
) -> list[tuple[Indices, float]]:
    """The rejected sets that have no rejected child, each with its p-value, by their first member.

    `p_value` tests a set's items given all the others. A set is rejected at `share` times its size, where `share` is
    `delta` over the number of items in all trees. Testing starts from the sets of at most `largest` items.

    >>> tree = Tree.of(np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]))
    >>> smallest_rejected(tree, lambda items: 0.001 if {0, 1} <= set(items) else 0.5, share=0.05 / 3)
    [(array([0, 1]), 0.001)]
    """

    def rejected(nodes: list[int]) -> list[tuple[int, float]]:
        tested = ((node, p_value(tree.members(node))) for node in nodes)
        return [(node, p) for node, p in tested if p <= share * tree.counts[node]]

    found, waiting = [], rejected(list(tree.branches(largest or tree.size)))
    while waiting:
        node, p = waiting.pop()
        waiting += (children := rejected(tree.below(node)))
        if not children:
            found.append((tree.members(node), p))
    return sorted(found, key=lambda pair: pair[0][0])
