import dataclasses
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kofdp.bounds import Envelope
from kofdp.bounds.interpolation import from_formula


def make(size, bound, order, m, interpolate=True, names=None):
    size = np.array(size, dtype=np.int64)
    max_false = from_formula(size, np.array(bound, dtype=float), interpolate)
    return Envelope(size, max_false, np.array(order, dtype=np.intp), "test", 0.05, m, names)


@pytest.fixture
def envelope():
    return make([2, 4, 5], [0.9, 1.5, np.inf], [5, 0, 3, 1, 2], 6, names=np.array(list("abcdef"), object))


@st.composite
def paths(draw):
    size = sorted(draw(st.lists(st.integers(0, 6), min_size=1, max_size=5)))
    bound = sorted(draw(st.lists(st.integers(0, 14), min_size=len(size), max_size=len(size))))
    return size, [b / 2 for b in bound], draw(st.permutations(range(7)))[: size[-1]]


@given(paths(), st.sets(st.integers(0, 6), min_size=1))
def test_bounds_equal_the_worst_case_over_all_consistent_sets_of_nulls(path, subset):
    size, bound, order = path
    candidates = (set(c) for r in range(8) for c in itertools.combinations(range(7), r))
    consistent = [
        nulls
        for nulls in candidates
        if all(len(nulls & set(order[:k])) <= b for k, b in zip(size, bound, strict=True))
    ]
    result = make(size, bound, order, 7)
    assert result.max_false.tolist() == [max(len(n & set(order[:k])) for n in consistent) for k in size]
    assert result.bound(subset) == max(len(n & subset) for n in consistent) / len(subset)


def test_without_interpolation_the_formula_is_only_capped():
    assert make([2, 4, 5], [0.9, 1.5, np.inf], range(5), 5, False).max_false.tolist() == [0.9, 1.5, 5]


def test_a_whole_number_lost_to_rounding_is_not_rounded_away():
    assert make([50], [0.29 * 100], range(50), 50).max_false.tolist() == [29]


def test_masks_indices_and_names_agree(envelope):
    mask = np.array([True, False, False, False, True, True])
    forms = [mask, pd.Series(mask), [0, 4, 5], [5, 5, 4, 0], {"a", "e", "f"}, pd.Index(["a", "e", "f"])]
    assert [envelope.bound(form) for form in forms] == [1 / 3] * len(forms)
    assert envelope.bound([]) == 0
    assert envelope.bound("e") == 1


def test_a_labelled_mask_is_read_by_its_labels_in_any_order(envelope):
    mask = pd.Series([False, False, False, False, True, False], index=list("abcdef"))
    assert envelope.bound(mask.sort_values()) == envelope.bound(["e"]) == 1
    assert envelope.bound(mask.sort_values().to_numpy()) == 0
    assert envelope.bound(mask.set_axis(list("uvwxyz"))) == 1


def test_repeated_labels_must_keep_their_order():
    result = make([1], [0], [0], 3, names=np.array(list("aab"), object))
    mask = pd.Series([True, False, False], index=list("aab"))
    assert result.bound(mask) == 0
    with pytest.raises(ValueError, match="Several hypotheses are named 'a'"):
        result.bound(mask[::-1])


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ([True, False], "2 entries"),
        ([6], "between 0 and 5"),
        ([-1], "between 0 and 5"),
        (["z"], "named 'z'"),
        ([0.5], "mask, whole-number indices or names"),
        ([0, 1, 1, 0, 0, 1], "astype"),
    ],
)
def test_bad_subsets_are_named(envelope, subset, message):
    with pytest.raises(ValueError, match=message):
        envelope.bound(subset)


def test_select_takes_the_largest_certified_set(envelope):
    assert np.flatnonzero(envelope.select(0)).tolist() == [0, 5]
    assert np.flatnonzero(envelope.select(0.25)).tolist() == [0, 1, 3, 5]
    assert make([1, 10], [1, 1], range(10), 10).select(0.1).all()
    assert not make([], [], [], 3).select(1).any()
    with pytest.raises(ValueError, match="max_fdp"):
        envelope.select(10)


def test_entry_bounds_follow_the_callers_order(envelope):
    np.testing.assert_array_equal(envelope.entry_bounds(), [0, 0.25, 0.4, 0.25, np.nan, 0])


def test_an_envelope_is_frozen_even_after_pickling(envelope):
    copy = pickle.loads(pickle.dumps(envelope))
    pd.testing.assert_frame_equal(copy.to_frame(), envelope.to_frame())
    with pytest.raises(ValueError, match="read-only"):
        copy.max_false[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.delta = 0.5
