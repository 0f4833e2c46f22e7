"""The recursion against enumeration, and every boundary against a plainer computation of its error."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import nbinom

from kofdp import preordered
from kofdp.bounds.kr import kr_bound, kru_bound
from kofdp.preordered import calibrated
from kofdp.preordered.crossing import crossing_profile, upper_quantiles
from kofdp.preordered.kji import kji_steps, v_vector
from kofdp.preordered.uniform import uniform_steps

THRESHOLDS = [(0.5, 0.5), (0.1, 0.5), (0.001, 0.2), (0.3, 0.9), (0.95, 0.95)]
DELTAS = [1e-30, 1e-4, 0.008, 0.05, 0.25, 0.6, 0.99]


def plain_error(b, B, flips):
    """The chance of crossing `b` within so many flips: flip by flip, with nothing dropped."""
    b, q = np.append(b, np.full(flips + 1, np.inf)), B / (1 + B)
    alive, lost = np.ones(1), 0.0
    for flip in range(1, flips + 1):
        alive = np.convolve(alive, [1 - q, q])
        crossed = np.arange(flip + 1) > b[flip::-1]
        lost += alive[crossed].sum()
        alive[crossed] = 0
    return lost


def calibrated_boundary(m, s, lam, delta):
    return calibrated.calibrated_bound(np.arange(m + 1), m, s / (1 - lam), lam, delta)


def caps(m, B, delta):
    x = B * np.arange(m + 1)
    return np.floor(kr_bound(x, delta, B)), np.floor(kru_bound(x, delta, B))


@given(st.lists(st.integers(0, 6), min_size=1, max_size=5).map(sorted), st.sampled_from([0.2, 1.0, 3.0]))
def test_recursion_against_every_sequence_of_flips(b, B):
    flips = len(b) + b[-1]
    is_head = np.array(list(itertools.product([0, 1], repeat=flips)))
    heads, tails = is_head.cumsum(axis=1), (1 - is_head).cumsum(axis=1)
    crossed = (heads > np.append(b, np.full(flips, np.inf))[tails]).any(axis=1)
    expected = (B ** heads[crossed, -1] / (1 + B) ** flips).sum()
    assert crossing_profile(np.array(b), B, 0.0)[-1] == pytest.approx(expected, rel=1e-12)


def test_dropped_mass_only_raises_the_error():
    b = caps(400, 1, 0.05)[1].astype(int)
    exact = crossing_profile(b, 1.0, 0.0)[-1]
    assert exact == pytest.approx(plain_error(b, 1, 1000), rel=1e-10)
    assert exact < crossing_profile(b, 1.0, 1e-6)[-1] <= exact + len(b) * 1e-6


def test_reference_errors_of_kr_and_kru():
    errors = [crossing_profile(b.astype(int), 1.0, 1e-15)[-1] for b in caps(5000, 1, 0.05)]
    assert errors == pytest.approx([0.03685, 0.01776], abs=5e-6)


@pytest.mark.parametrize("method", preordered.METHODS)
@pytest.mark.parametrize("delta", [0.1, 0.4])
def test_every_sign_pattern_with_non_nulls_anywhere(method, delta):
    """For each placement of the non-nulls and each choice of their signs, the nulls' signs are enumerated."""
    m = 9
    positive = np.array(list(itertools.product([False, True], repeat=m)))
    W = np.where(positive, 1, -1) * np.arange(m, 0, -1)
    bounds = np.array([preordered.knockoff_envelope(row, delta, method).max_false for row in W])
    rates = []
    for is_null in positive:
        missed = ((positive & is_null).cumsum(axis=1) > bounds).any(axis=1)
        signs_of_non_nulls = (positive & ~is_null) @ 2 ** np.arange(m)
        rates.append(np.bincount(signs_of_non_nulls, missed).max() / 2 ** is_null.sum())
    assert max(rates) == rates[-1] <= delta
    if method == "calibrated":
        assert rates[-1] == pytest.approx(plain_error(calibrated_boundary(m, 0.5, 0.5, delta), 1, m))
        assert rates[-1] > 0.75 * delta


@pytest.mark.parametrize(("s", "lam"), THRESHOLDS)
@pytest.mark.parametrize("delta", DELTAS)
def test_calibrated_is_valid_and_within_its_cap(s, lam, delta):
    B = s / (1 - lam)
    for m in [0, 1, 2, 5, 13, 60, 700]:
        b = calibrated_boundary(m, s, lam, delta)
        kr, kru = caps(m, B, delta)
        assert plain_error(b, B, m) <= delta
        assert (np.diff(b) >= 0).all()
        assert (b <= kru).all()
        if plain_error(np.minimum(kr, kru), B, m) < 0.9999 * delta:
            assert (np.minimum(b, m - np.arange(m + 1)) <= kr).all()


@pytest.mark.parametrize("delta", [1e-6, 0.008, 0.05, 0.25])
def test_calibrated_spends_nearly_all_of_delta(delta):
    assert plain_error(calibrated_boundary(2000, 0.5, 0.5, delta), 1, 2000) > 0.995 * delta


def test_calibrated_gives_up_kr_where_the_joint_cap_is_invalid():
    m, delta = 2000, 0.00805
    kr, kru = caps(m, 1, delta)
    assert plain_error(np.minimum(kr, kru), 1, m) > delta
    assert plain_error(calibrated_boundary(m, 0.5, 0.5, delta), 1, m) <= delta


@pytest.mark.parametrize("horizon", [0, 1, 10, 100])
@pytest.mark.parametrize("delta", [0.05, 0.5])
def test_calibrated_stays_valid_when_cost_cuts_it_short(monkeypatch, horizon, delta):
    monkeypatch.setattr(calibrated, "affordable_horizon", lambda B, delta: horizon)
    monkeypatch.setattr(calibrated, "calibrated_steps", calibrated.calibrated_steps.__wrapped__)
    b, kru = calibrated_boundary(3000, 0.5, 0.5, delta), caps(3000, 1, delta)[1]
    np.testing.assert_array_equal(b[horizon:1400], kru[horizon:1400])
    assert plain_error(b, 1, 3000) <= delta
    if horizon == 100:
        assert (b[:horizon] < kru[:horizon]).any()


@pytest.mark.parametrize("B", [0.00125, 0.2, 1.0, 3.0])
@pytest.mark.parametrize("delta", DELTAS)
def test_kji_and_uniform_are_valid(B, delta):
    for v_max in [1, 7, 65]:
        for steps in [uniform_steps(v_max, B, delta), *(kji_steps(kind, v_max, B, delta) for kind in "abcd")]:
            b = steps.at(np.arange(steps.ends[-1]))
            assert (np.diff(b) >= 0).all()
            assert plain_error(b, B, len(b) + int(b[-1])) <= delta


@pytest.mark.parametrize("kind", "abcd")
def test_kji_spends_nearly_all_of_delta(kind):
    b = kji_steps(kind, 300, 1.0, 0.05).at(np.arange(300))
    assert 0.0497 < plain_error(b, 1, 800) <= 0.05


def test_types_of_v_end_at_v_max():
    assert v_vector("b", 13).tolist() == [1, 2, 5, 8, 13]
    assert v_vector("c", 12).tolist() == [1, 2, 3, 5, 8]
    assert [v_vector(kind, 1).tolist() for kind in "abcd"] == [[1]] * 4


@pytest.mark.parametrize("B", [1e-8, 0.04, 1.0, 50.0])
@pytest.mark.parametrize("u", [1e-40, 1e-9, 0.003, 0.7])
def test_quantiles_against_scipy(B, u):
    b, heads = upper_quantiles(u, 3000, B), nbinom(np.arange(1, 3001), 1 / (1 + B))
    assert (heads.sf(b) <= u * (1 + 1e-6)).all()
    assert (heads.sf(b - 1) > u * (1 - 1e-6)).all()


def test_uniform_band_is_the_last_valid_one():
    b, heads = uniform_steps(40, 1.0, 0.05).at(np.arange(40)), nbinom(np.arange(1, 41), 0.5)
    next_u = heads.sf(b - 1).min()
    assert heads.sf(b).max() < next_u
    assert plain_error(heads.isf(next_u * (1 + 1e-9)), 1, 200) > 0.05
