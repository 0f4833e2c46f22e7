import numpy as np
import pytest
from scipy import stats

from kofdp import preordered, topk
from kofdp.bounds.layers import in_layers

MAKERS = [topk.envelope, lambda p, delta: preordered.envelope(p, 0.1, 0.5, delta, "kr")]


def layered(maker, p, layers):
    return in_layers(maker(p, 0.05), layers, lambda rows, delta: maker(p[rows], delta))


@pytest.mark.parametrize("maker", MAKERS)
def test_a_sets_bound_is_the_sum_of_its_layers(maker, rng):
    p = np.round(rng.random(304) ** 6, 3)  # with ties
    layers = rng.permutation(np.repeat([0, 1, 2], [200, 100, 4]))
    parts = [maker(p[layers == k], delta) for k, delta in enumerate([0.05 * 2 / 3, 0.05 / 3])]
    envelope, expected = layered(maker, p, layers), []
    for size in envelope.size:
        inside = np.isin(np.arange(len(p)), envelope.order[:size])
        own = [part.bound(inside[layers == k]) * inside[layers == k].sum() for k, part in enumerate(parts)]
        expected.append(sum(own) + inside[layers == 2].sum())
    np.testing.assert_allclose(envelope.max_false, expected)
    assert envelope.fdp[envelope.size > 0].min() < 0.3


@pytest.mark.simulation
@pytest.mark.parametrize("maker", MAKERS)
def test_copies_break_the_plain_bound_and_not_this_one(maker, rng):
    failed, layers = [], np.tile(np.arange(8), 40)
    for p in np.repeat(rng.random((100, 40)), 8, axis=1):
        failed.append([(e.max_false < e.size).any() for e in (maker(p, 0.05), layered(maker, p, layers))])
    plain, repaired = np.sum(failed, axis=0)
    assert plain > 20
    assert repaired <= stats.binom.ppf(0.99, 100, 0.05)
