import math
from fractions import Fraction

import numpy as np
import pytest

from kofdp import datasets, topk


def threshold(method, i, n, delta):
    log = math.log(1 / delta)
    if method == "simes":
        return delta * i / n
    if method == "kr":
        return math.log(1 + log) / log * i / n - 1 / n
    return i / n - math.sqrt(log / 2 / n)


def closed_testing(p, method, delta):
    """Every subset as a mask, with the most members that it shares with a set whose local test accepts."""
    m = len(p)
    subsets = (np.arange(2**m)[:, None] >> np.arange(m)) & 1
    accepted = [
        all(x > threshold(method, i, len(chosen), delta) for i, x in enumerate(chosen, 1))
        for chosen in (sorted(x for x, inside in zip(p, subset, strict=True) if inside) for subset in subsets)
    ]
    return subsets.astype(bool), (subsets @ subsets[accepted].T).max(axis=1)


def check_against_closed_testing(p, method, delta):
    result = topk.closed_envelope([float(x) for x in p], float(delta), method)
    subsets, max_false = closed_testing(p, method, delta)
    np.testing.assert_array_equal([round(result.bound(s) * s.sum()) for s in subsets], max_false)
    on_path = [max_false[(1 << result.order[:size]).sum()] for size in result.size]
    np.testing.assert_array_equal(result.max_false, on_path)


@pytest.mark.parametrize("method", topk.CLOSED_METHODS)
@pytest.mark.parametrize("m", range(9))
def test_equals_brute_force_for_every_subset(method, m):
    rng = np.random.default_rng(m)
    for delta in (0.05, 0.3):
        on_thresholds = [threshold(method, i, n, delta) for n in range(1, m + 1) for i in range(1, n + 1)]
        edges = [0.0, 1.0, *(t for t in on_thresholds if t >= 0)]
        for _ in range(4):
            check_against_closed_testing(rng.random(m) ** rng.integers(1, 7), method, delta)
            check_against_closed_testing(rng.choice(rng.random(3) ** 3, m), method, delta)
            chosen = rng.choice(edges, m)
            if method == "simes":  # one fraction has many floating-point forms, so compare exactly
                exact = [Fraction(x).limit_denominator(1000) for x in (delta, *chosen)]
                check_against_closed_testing(exact[1:], method, exact[0])
            else:
                check_against_closed_testing(chosen, method, delta)


@pytest.mark.parametrize("method", topk.CLOSED_METHODS)
def test_equals_the_papers_quadratic_formula_and_beats_the_adaptive_envelope(method):
    m, delta = 300, 0.1
    p = np.sort(datasets.gaussian_location(m, 0.4, mu=2.5, random_state=0).p)
    ranks = np.arange(1, m + 1)
    n = max(j for j in ranks if (p[-j:] > threshold(method, ranks[:j], j, delta)).all())
    above = np.cumsum(p > threshold(method, ranks[:n, None], n, delta), axis=1)
    expected = np.minimum((above + ranks[:n, None] - 1).min(axis=0), n)
    result = topk.closed_envelope(p, delta, method)
    np.testing.assert_array_equal(result.max_false, expected)
    assert (result.max_false <= topk.envelope(p, delta, method).max_false).all()


def test_bad_arguments():
    with pytest.raises(ValueError, match="'simes', 'dkw', 'kr'"):
        topk.closed_envelope([0.1], method="wellner")
    with pytest.raises(ValueError, match=r"up to 0\.31"):
        topk.closed_envelope([0.1], 0.4, "kr")
