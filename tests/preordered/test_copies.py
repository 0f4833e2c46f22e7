import itertools

import numpy as np
import pytest

from kofdp import preordered


@pytest.mark.parametrize("m", [2, 5, 19, 20, 39, 199])
@pytest.mark.parametrize("delta", [0.05, 0.2])
def test_the_envelope_of_nulls_misses_at_most_delta_over_all_outcomes(m, delta):
    size, q, missed = 9, 1 / (m + 1), 0.0
    for wins in map(np.array, itertools.product([False, True], repeat=size)):
        envelope = preordered.knockoff_envelope(np.arange(size, 0, -1) * (2 * wins - 1), delta, n_copies=m)
        if (envelope.max_false < envelope.size).any():
            missed += q ** wins.sum() * (1 - q) ** (~wins).sum()
    assert 0.4 * min(delta, size * q) < missed <= delta


@pytest.mark.parametrize(("m", "certified"), [(1, 0), (19, 0), (29, 3), (39, 3)])
def test_a_short_list_is_certified_with_none_false_once_a_null_win_is_rarer_than_delta(m, certified):
    W = np.concatenate([[9, 8, 7], -np.linspace(1, 2, 17)])
    assert preordered.knockoff_envelope(W, n_copies=m).select(max_fdp=0).sum() == certified


@pytest.mark.parametrize("m", [2, 9])
def test_copies_are_the_pre_ordered_setting(m):
    W = np.random.default_rng(0).normal(size=200) + np.linspace(4, -2, 200)
    order = np.argsort(-np.abs(W))
    p, s = np.where(W[order] > 0, 1 / (m + 1), 1), 1 / (m + 1)
    selected = preordered.barber_candes(W, 0.1, n_copies=m)
    assert selected.any()
    np.testing.assert_array_equal(selected[order], preordered.lei_fithian(p, 0.1, s, s))
    for method in "kr-u", "freedman":
        ours, theirs = (
            preordered.knockoff_envelope(W, method=method, n_copies=m),
            preordered.envelope(p, s, s, method=method),
        )
        np.testing.assert_array_equal(ours.max_false, theirs.max_false)


@pytest.mark.parametrize("m", [0, 1.5, "auto", True, 1000])
def test_a_bad_number_of_copies_is_named(m):
    with pytest.raises(ValueError, match="n_copies"):
        preordered.barber_candes([1.0], 0.1, n_copies=m)
