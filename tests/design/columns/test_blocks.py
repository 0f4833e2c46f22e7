import numpy as np
import pytest
from scipy.cluster.hierarchy import DisjointSet

from kofdp.design.columns.blocks import weakly_linked_blocks


@pytest.mark.parametrize("floor", [0, 0.5])
def test_blocks_are_those_of_a_search_of_the_whole_matrix(floor):
    rng, p = np.random.default_rng(0), 1100
    correlation = np.corrcoef(rng.normal(size=(p, 30))).astype(np.float32)
    groups = rng.permutation(p) // 2
    expected = DisjointSet(range(p))
    for first, second in np.argsort(groups).reshape(-1, 2).tolist():
        expected.merge(first, second)
    strengths = np.abs(correlation - np.eye(p, dtype=np.float32))
    nearest = np.argsort(-strengths, axis=1)[:, :8].tolist()
    links = [(i, j) for i in range(p) for j in nearest[i] if strengths[i, j] > floor]
    for i, j in sorted(links, key=lambda link: (-strengths[link].round(5), link)):
        if expected.subset_size(i) + expected.subset_size(j) <= 12:
            expected.merge(i, j)
    found = weakly_linked_blocks(lambda *ranges: correlation[ranges], p, 12, groups, floor)
    assert [block.tolist() for block in found] == sorted(map(sorted, expected.subsets()))
