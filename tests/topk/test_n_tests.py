"""Tests that are not listed count as p-values of 1."""

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from kofdp import datasets, topk
from kofdp.topk.bh import q_values

ALL = datasets.gaussian_location(400, pi0=0.4, mu=3, random_state=0).p.round(4)
P = ALL[ALL < 0.2]
PADDED = np.append(P, np.ones(400 - len(P)))


@pytest.mark.parametrize(
    ("envelope", "method"),
    [*((topk.envelope, m) for m in topk.METHODS), *((topk.closed_envelope, m) for m in topk.CLOSED_METHODS)],
)
def test_an_envelope_is_the_start_of_the_padded_one(envelope, method):
    short, padded = envelope(P, method=method, n_tests=400), envelope(PADDED, method=method)
    np.testing.assert_array_equal(short.max_false, padded.max_false[: len(P)])
    assert short.n_hypotheses == len(P)
    assert envelope(P, method=method).max_false[-1] < short.max_false[-1]
    assert (short.max_false >= envelope(ALL, method=method).max_false[: len(P)]).all()


def test_so_are_the_selection_and_its_bounds():
    selected = topk.benjamini_hochberg(P, 0.1, n_tests=400)
    np.testing.assert_array_equal(selected, topk.benjamini_hochberg(ALL, 0.1)[ALL < 0.2])
    assert topk.bh_bound(P, 0.1, adaptive=True, n_tests=400) == topk.bh_bound(PADDED, 0.1, adaptive=True)
    assert topk.null_count(P, n_tests=400) == topk.null_count(PADDED)
    np.testing.assert_allclose(q_values(P, n_tests=400), false_discovery_control(PADDED)[: len(P)])


def test_the_rest_take_no_memory():
    for envelope in (topk.envelope, topk.closed_envelope):
        assert envelope([1e-20, 1e-6], method="simes", n_tests=10**13).max_false.tolist() == [0, 1]


@pytest.mark.parametrize("n_tests", [2, 3.0, -1])
def test_a_count_that_cannot_be_is_refused(n_tests):
    with pytest.raises(ValueError, match="n_tests must be a whole number of at least 3"):
        topk.envelope([0.1, 0.2, 0.3], n_tests=n_tests)
