import numpy as np
import pytest

from kofdp.design.reading import read_design
from kofdp.regression.conditional import ConditionalTests


def subtype_p_values(rng, effect):
    """A cluster is prone to all five subtypes of a disease at once. The two features are the clusters' own."""
    clusters, X = np.arange(3000) // 20, 1.0 * (rng.random((150, 2)) < 0.5)
    ill = (effect * X[:, 0] + 3 * rng.normal(size=150))[clusters] + rng.normal(size=3000) > 1
    y = np.where(ill, rng.choice(list("abcde"), 3000), "none")
    design = read_design(X[clusters], y, None, clusters, "auto", None)
    return ConditionalTests(design, np.arange(2), may_rank=True).test_each()[0]


@pytest.mark.simulation
def test_classes_that_share_their_clusters_have_fair_p_values_and_power():
    *streams, last = np.random.default_rng(0).spawn(121)
    nulls = np.array([subtype_p_values(rng, 0) for rng in streams])
    for level in 0.002, 0.01:
        assert np.mean(nulls < level) <= level + 3 * np.sqrt(level / nulls.size)
    assert subtype_p_values(last, 3)[0] < 0.01
