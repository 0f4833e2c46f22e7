import numpy as np
import pandas as pd
import pytest

from kofdp import datasets, preordered
from kofdp.preordered import METHODS, envelope, kji, kji_envelope, knockoff_envelope, lf_bound
from kofdp.preordered.calibrated import calibrated_steps


def printed_kr(delta, B, a=1):
    return np.log(1 / delta) / (a * np.log(1 + (1 - delta ** (B / a)) / B))


def printed_delta(u, delta):
    u = np.maximum(u, 1)
    eps = np.log((1 + np.pi**2 / 6) / delta) + 2 * np.log(1 + np.log2(u))
    return 2 * np.sqrt(eps * u) + eps / 2


@pytest.mark.parametrize(("s", "lam"), [(0.5, 0.2), (0.3, 0.0), (1.0, 0.5), (0.1, 0.5)])
def test_freedman_takes_any_thresholds(s, lam):
    p = np.random.default_rng(0).random(2000) ** 40
    size, nu = np.cumsum(p <= s), s * (1 + min(s, lam) / (1 - lam))
    printed = s / (1 - lam) * np.cumsum(p > lam) + printed_delta(nu * np.arange(1, 2001), 0.1)
    result = envelope(p, s, lam, 0.1, "freedman", interpolate=False)
    np.testing.assert_allclose(result.max_false, np.minimum(size, printed))
    assert result.fdp[-1] < 0.7


def test_closed_forms_against_the_printed_corollary():
    p, alpha, s, lam, delta = datasets.lei_fithian_model(5000, random_state=0).p, 0.2, 0.05, 0.6, 0.1
    B, a = s / (1 - lam), np.arange(1, 5000)
    stop = np.flatnonzero(B * (1 + np.cumsum(p > lam)) <= alpha * np.cumsum(p <= s))[-1] + 1
    r = np.sum(p[:stop] <= s)
    printed = {
        "kr": printed_kr(delta, B) * (alpha + 1 / r),
        "kr-u": np.min(printed_kr(delta * 6 / (np.pi * a) ** 2, B, a) * (alpha + a / r)),
        "freedman": alpha + printed_delta(s * (1 + B) * stop, delta) / r,
    }
    selected = preordered.lei_fithian(p, alpha, s, lam)
    for method, value in printed.items():
        assert lf_bound(p, alpha, s, lam, delta, method) == pytest.approx(value)
        assert envelope(p, s, lam, delta, method).bound(selected) <= value < 1
        assert lf_bound([0.9, 0.8], alpha, s, lam, delta, method) == 0


@pytest.mark.parametrize("method", METHODS)
def test_knockoff_envelope_is_that_of_the_binary_pvalues(method):
    W = np.random.default_rng(1).normal(1.5, 1.5, 400).round(1)
    order, p = preordered.binary_pvalues(W)
    by_pvalue = envelope(p, method=method, interpolate=False)
    result = knockoff_envelope(W, method=method, interpolate=False)
    ends = [np.sum(abs(W) >= t) - 1 for t in np.unique(abs(W[order]))[::-1]]
    np.testing.assert_array_equal(result.max_false, by_pvalue.max_false[ends])
    np.testing.assert_array_equal(result.order, order[by_pvalue.order])
    assert (result.method, result.delta, result.n_hypotheses) == (method, 0.05, 400)


@pytest.mark.parametrize("method", METHODS)
def test_empty_and_single_inputs(method):
    assert len(envelope([], method=method).size) == 0
    assert knockoff_envelope([0, 0], method=method).bound([0, 1]) == 1
    assert knockoff_envelope([2], method=method).max_false.tolist() == [1]
    assert envelope([1], method=method).fdp.tolist() == [0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("delta", [1e-250, 1e-12, 1 - 1e-12])
@pytest.mark.parametrize(("s", "lam"), [(5e-324, 0.5), (1e-9, 1 - 1e-12), (0.5, 0.5), (0.99, 0.99)])
def test_extreme_parameters(method, delta, s, lam):
    p = np.tile([0.0] * 99 + [1.0], 20)
    result = envelope(p, s, lam, delta, method)
    assert ((result.max_false >= 0) & (result.max_false <= result.size)).all()
    if s <= 0.5 and lam == 0.5 and delta > 1e-20:
        assert result.fdp[-1] < 0.5


def test_thresholds_next_to_one_certify_nothing():
    edge = np.nextafter(1, 0)
    assert envelope([0.0] * 100 + [1.0], edge, edge).fdp[-1] == 1


def test_names_come_from_a_series():
    W = pd.Series([*range(30, 0, -1)], index=[f"x{j}" for j in range(30)])
    assert knockoff_envelope(W).bound([f"x{j}" for j in range(20)]) == 4 / 20
    assert envelope(W / 100).names.tolist() == W.index.tolist()


def test_boundaries_are_reused_and_ignore_the_signs():
    W = np.random.default_rng(0).normal(size=777)
    knockoff_envelope(W)
    before = calibrated_steps.cache_info().misses
    assert knockoff_envelope(abs(W)).method == "calibrated"
    assert calibrated_steps.cache_info().misses == before


@pytest.mark.parametrize("method", ["uniform", "kji-a"])
def test_there_is_no_bound_past_v_max(method):
    W = np.arange(100, 0, -1) * np.tile([1] * 24 + [-1], 4)
    result = knockoff_envelope(W, method=method, interpolate=False, v_max=2)
    np.testing.assert_array_equal(result.fdp[24:] == 1, np.arange(24, 100) >= 49)


def test_given_vectors_against_their_definition():
    v, k = [4, 1, 9, 4, 6], [12, 5, 20, 14, 11]
    W = np.arange(200, 0, -1) * np.where(np.random.default_rng(0).random(200) < 0.9, 1, -1)
    expected = [
        min((b - 1 for a, b in zip(v, k, strict=True) if a > n), default=200) for n in np.cumsum(W < 0)
    ]
    result = kji_envelope(W, v, k, interpolate=False)
    np.testing.assert_array_equal(result.max_false, np.minimum(result.size, expected))


def test_given_vectors_report_their_own_error():
    assert kji_envelope([1], [1], [3]).delta == pytest.approx(1 / 8)
    assert kji_envelope([1], [2], [2]).delta == pytest.approx(1 / 2)


def test_given_vectors_too_long_to_follow_get_a_union_bound(monkeypatch):
    monkeypatch.setattr(kji, "affordable_horizon", lambda B, delta: 1)
    # Five heads come before the second tail in 7 of 64 sequences of six flips.
    assert kji_envelope([1], [1, 2], [3, 5]).delta == pytest.approx(1 / 8 + 7 / 64)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: envelope([0.1], s=0.6), "needs s <= lam"),
        (lambda: lf_bound([0.9], 0.1, s=0.6), "needs s <= lam"),
        (lambda: lf_bound([0.1], 0.1, method="calibrated"), "'kr', 'kr-u', 'freedman'"),
        (lambda: envelope([0.1], lam=1), "lam must be"),
        (lambda: envelope([0.1], s=0), "s must be"),
        (lambda: envelope([1.1]), "between 0 and 1"),
        (lambda: envelope([0.1], delta=1), "delta must be"),
        (lambda: envelope([0.1], delta=1e-300), "Use method 'kr-u'"),
        (lambda: envelope([0.1], lam=0.999999, method="uniform"), "Lower lam"),
        (lambda: knockoff_envelope([1, np.nan]), "W contains NaN at index 1"),
        (lambda: knockoff_envelope([1], method="best"), "'calibrated'"),
        (lambda: knockoff_envelope([1], v_max=5), "v_max applies only"),
        (lambda: knockoff_envelope([1], method="kji-a", v_max=0), "v_max must be"),
        (lambda: knockoff_envelope([1], method="kji-a", v_max=10**9), "v_max can be at most"),
        (lambda: kji_envelope([1], [1, 2], [5]), "same length"),
        (lambda: kji_envelope([1], [0], [5]), "v must hold whole"),
        (lambda: kji_envelope([1], [1], [5.5]), "k must hold whole"),
        (lambda: preordered.barber_candes([1], 0), "alpha must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
