from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kofdp import preordered
from kofdp.preordered.path import knockoff_path
from kofdp.preordered.procedures import knockoff_threshold, q_values

statistics = st.lists(st.integers(-4, 12), max_size=40).map(lambda values: np.array(values, dtype=float))
percent = st.integers(1, 99)


@given(statistics, percent)
def test_knockoff_plus_against_its_definition(W, level):
    passing = [t for t in abs(W[W != 0]) if 100 * (1 + sum(-t >= W)) <= level * sum(t <= W)]
    threshold = min(passing, default=np.inf)
    assert knockoff_threshold(W, level / 100) == threshold
    np.testing.assert_array_equal(preordered.barber_candes(W, level / 100), threshold <= W)


@given(st.lists(st.integers(0, 10), max_size=30), percent, st.integers(1, 10), st.integers(0, 9))
def test_lei_fithian_against_exact_arithmetic(tenths, level, s, lam):
    p = np.array(tenths, dtype=int)
    estimates = [
        Fraction(s, 10 - lam) * Fraction(1 + int(sum(p[:k] > lam)), max(1, int(sum(p[:k] <= s))))
        for k in range(1, len(p) + 1)
    ]
    stop = max((k + 1 for k, value in enumerate(estimates) if value <= Fraction(level, 100)), default=0)
    selected = preordered.lei_fithian(p / 10, level / 100, s / 10, lam / 10)
    np.testing.assert_array_equal(selected, (p <= s) & (np.arange(len(p)) < stop))


def test_an_estimate_equal_to_alpha_selects():
    for level in range(1, 100):
        W = [1] * 100 + [-1] * (level - 1)
        assert preordered.barber_candes(W, level / 100).sum() == 100
    # 0.1 / (1 - 0.9) comes out above 1
    assert preordered.lei_fithian([0.05] * 10, 0.1, s=0.1, lam=0.9).all()
    assert not preordered.lei_fithian([0.05] * 10, 0.0999999, s=0.1, lam=0.9).any()


@given(statistics)
def test_a_q_value_is_the_least_alpha_that_selects(W):
    for m in 1, 3, 10:
        for j, q in enumerate(q_values(knockoff_path(W, m))):
            assert q == 1 or preordered.barber_candes(W, q, n_copies=m)[j]
            below = np.nextafter(q, 0) if m == 1 else q * (1 - 1e-9)
            assert not preordered.barber_candes(W, below, n_copies=m)[j]


def test_ties_enter_together_and_zeros_never():
    assert not preordered.barber_candes([1] * 10 + [-1] * 10, 0.1).any()
    np.testing.assert_array_equal(preordered.barber_candes([0, 1, 1, -0.0], 0.9), [False, True, True, False])
    result = preordered.knockoff_envelope([1, -2, 0, 2, -1, 2, 3])
    np.testing.assert_array_equal(result.size, [1, 3, 4])
    np.testing.assert_array_equal(result.order, [6, 3, 5, 0])


def test_the_order_of_binary_pvalues_ignores_the_signs():
    W = np.array([1, -2, 0, 2, -1, 2])
    order, p = preordered.binary_pvalues(W)
    np.testing.assert_array_equal(order, [1, 3, 5, 0, 4])
    np.testing.assert_array_equal(p, [1, 0.5, 0.5, 0.5, 1])
    np.testing.assert_array_equal(preordered.binary_pvalues(-W)[0], order)


def test_knockoff_plus_is_lei_fithian_on_binary_pvalues():
    W = np.random.default_rng(0).normal(1, 1.5, 300)
    order, p = preordered.binary_pvalues(W)
    selected = preordered.barber_candes(W, 0.1)
    assert selected.sum() > 20
    np.testing.assert_array_equal(selected[order], preordered.lei_fithian(p, 0.1))


@pytest.mark.parametrize("W", [[], [0.0], [3.0], [-3.0]])
def test_too_few_statistics_select_nothing(W):
    assert preordered.barber_candes(W, 0.99).tolist() == [False] * len(W)
    assert knockoff_threshold(W, 0.99) == np.inf
    assert (q_values(knockoff_path(W)) == 1).all()
