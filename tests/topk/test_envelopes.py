import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from kofdp import datasets, topk

pvalues = st.lists(st.sampled_from([0, 5e-324, 1e-300, 1e-4, 0.05, 0.5, 1]) | st.floats(0, 1), max_size=40)
methods = st.sampled_from(topk.METHODS)


def kr_constant(delta):
    return math.log(1 / delta) / math.log(1 + math.log(1 / delta))


def wellner_constant(t, delta):
    return 2 * math.log(math.pi**2 / 6 / delta) + 4 * np.log(1 + np.log2(1 / t))


def printed_null_count(p, t, delta, method):
    """The paper's bounds on the number of nulls, as an infimum over the thresholds `t` in (0, 1)."""
    above = (np.asarray(p)[:, None] > t).sum(axis=0)
    if method == "simes":
        bounds = (above / (1 - t / delta))[t < delta]
    elif method == "kr":
        c = kr_constant(delta)
        bounds = ((c + above) / (1 - c * t))[t < 1 / c]
    elif method == "dkw":
        c = math.log(1 / delta) / 2
        bounds = (c**0.5 / (2 * (1 - t)) + np.sqrt(c / (4 * (1 - t) ** 2) + above / (1 - t))) ** 2
    else:
        c = wellner_constant(t, delta) / (2 * (1 - t) ** 2)
        bounds = (np.sqrt(t * c) + np.sqrt(c + above / (1 - t))) ** 2
    return bounds.min(initial=len(p))


def printed_count(p, t, delta, method, adaptive):
    """The paper's bound on the nulls up to `t`."""
    if method == "hybrid":
        return min(printed_count(p, t, delta / 2, half, adaptive) for half in ("kr", "wellner"))
    n = printed_null_count(p, p, delta, method) if adaptive else len(p)
    if method == "wellner":
        y = wellner_constant(t, delta) / (n * t)
        return n * t * optimize.brentq(lambda x: x * (math.log(x) - 1) + 1 - y, 1, 10 + y, rtol=1e-14)
    dkw = n * t + math.sqrt(n * math.log(1 / delta) / 2)
    return {"simes": n * t / delta, "dkw": dkw, "kr": kr_constant(delta) * (n * t + 1)}[method]


@pytest.fixture(scope="module")
def tied():
    p = datasets.gaussian_location(120, pi0=0.4, mu=3, random_state=1).p
    return np.concatenate((p, p[::3]))


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("method", topk.METHODS)
def test_envelopes_are_the_printed_formulas(tied, method, adaptive):
    size = np.array([(tied <= t).sum() for t in np.sort(tied)])
    expected = np.minimum(size, [printed_count(tied, t, 0.1, method, adaptive) for t in np.sort(tied)])
    raw = topk.envelope(tied, 0.1, method, adaptive, interpolate=False)
    np.testing.assert_array_equal(raw.size, size)
    np.testing.assert_allclose(raw.max_false, expected, rtol=1e-9)
    interpolated = [min(size[k] - size[: k + 1] + np.floor(expected[: k + 1])) for k in range(len(tied))]
    np.testing.assert_array_equal(topk.envelope(tied, 0.1, method, adaptive).max_false, interpolated)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("method", topk.METHODS)
def test_bh_bounds_are_the_printed_formulas(tied, method, adaptive):
    k = (stats.false_discovery_control(tied) <= 0.05).sum()
    expected = printed_count(tied, 0.05 * k / len(tied), 0.1, method, adaptive) / k
    assert 0 < expected < 1
    assert topk.bh_bound(tied, 0.05, 0.1, method, adaptive) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", ["simes", "dkw", "kr", "wellner"])
@pytest.mark.parametrize(
    "p",
    [
        [0] * 100 + [1] * 100,
        [0] * 50,
        [1] * 50,
        [1e-30] * 100 + [0.9] * 60,
        [0.01] * 150 + [0.5] * 30 + [1] * 20,
    ],
    ids=["zeros-and-ones", "zeros", "ones", "wide-gap", "ties"],
)
def test_null_counts_are_the_infimum_over_all_thresholds(p, method):
    t = np.concatenate((np.geomspace(1e-40, 0.999, 20_000), [x for x in set(p) if 0 < x < 1]))
    assert topk.null_count(p, 0.05, method) == pytest.approx(printed_null_count(p, t, 0.05, method), rel=1e-4)


def test_the_hybrid_null_count_is_the_smaller_of_its_halves(tied):
    halves = [topk.null_count(tied, 0.05, half) for half in ("kr", "wellner")]
    assert topk.null_count(tied, 0.1, "hybrid") == min(halves)


def test_a_null_count_below_one_certifies_everything():
    p = [1e-6] * 20
    for method, delta in [("simes", 0.05), ("dkw", 0.5)]:
        assert topk.null_count(p, delta, method) < 1
        assert topk.envelope(p, delta, method).max_false.max() == 0


def test_results_do_not_depend_on_the_pieces_of_a_long_input():
    p = datasets.gaussian_location(40_000, mu=2, random_state=2).p.round(5)
    t = np.unique(p[(p > 0) & (p < 1)])
    above = len(p) - np.searchsorted(np.sort(p), t, side="right")
    c = math.log(20) / 2
    n = ((c**0.5 / (2 * (1 - t)) + np.sqrt(c / (4 * (1 - t) ** 2) + above / (1 - t))) ** 2).min()
    result = topk.envelope(p, method="dkw", interpolate=False)
    np.testing.assert_allclose(result.max_false, np.minimum(result.size, n * np.sort(p) + math.sqrt(n * c)))


@pytest.mark.filterwarnings("error")
@given(pvalues, methods, st.sampled_from([1e-300, 0.05, 0.31]))
def test_any_input_gives_an_ordered_family_of_bounds(p, method, delta):
    plain, adaptive = (topk.envelope(p, delta, method, choice, False) for choice in (False, True))
    best = topk.envelope(p, delta, method)
    assert best.size.tolist() == [sum(x <= t for x in p) for t in sorted(p)]
    assert best.order.tolist() == sorted(range(len(p)), key=p.__getitem__)
    assert (best.max_false >= 0).all()
    assert (best.max_false <= adaptive.max_false + 1e-9).all()
    assert (adaptive.max_false <= plain.max_false + 1e-9).all()
    assert (plain.max_false <= plain.size).all()
    assert 0 <= topk.null_count(p, delta, method) <= len(p)
    selected = topk.benjamini_hochberg(p, 0.2)
    assert best.bound(selected) <= topk.bh_bound(p, 0.2, delta, method, adaptive=True) + 1e-9 <= 1 + 1e-9


@pytest.mark.parametrize("method", topk.METHODS)
def test_no_pvalues_one_pvalue_and_all_ones(method):
    assert len(topk.envelope([], method=method).size) == 0
    assert topk.null_count([], method=method) == topk.bh_bound([], 0.1, method=method) == 0
    assert topk.envelope([0.5], method=method).fdp.tolist() == [1]
    assert topk.envelope([1] * 30, method=method).fdp.tolist() == [1] * 30
    assert topk.bh_bound([1] * 30, 0.1, method=method) == 0


def test_a_whole_number_bound_is_not_rounded_down_past_itself():
    # 3 * 0.1 / 0.3 is 1, and in floating point on either side of it.
    for m, t, delta in [(3, 0.1, 0.3), (7, 0.01, 0.07), (10, 0.029, 0.29)]:
        assert topk.envelope([t] * m, delta, "simes", adaptive=False).max_false[-1] == 1


def test_a_series_gives_its_names():
    result = topk.envelope(pd.Series([0.9, 1e-9, 1e-8], index=["a", "b", "c"]), method="simes")
    assert (result.bound(["b", "c"]), result.bound(["a"])) == (0, 1)


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        ([0.1, np.nan], {}, "NaN at index 1"),
        ([1.2], {}, "between 0 and 1"),
        ([], {"method": "bonferroni"}, "'hybrid'"),
        ([0.1], {"delta": 0}, "delta"),
        ([0.1], {"delta": 0.32, "method": "kr"}, "up to 0.31"),
        ([0.1], {"delta": 0.63, "method": "hybrid"}, "up to 0.62"),
    ],
)
def test_bad_arguments(p, options, message):
    for function in (topk.envelope, topk.null_count, lambda p, **o: topk.bh_bound(p, 0.1, **o)):
        with pytest.raises(ValueError, match=message):
            function(p, **options)


def test_the_ends_of_the_ranges_of_delta_are_allowed():
    assert topk.envelope([0.1], 0.31, "kr").delta == 0.31
    assert topk.envelope([0.1], 0.62, "hybrid").delta == 0.62


@pytest.mark.parametrize(
    ("method", "expected"),
    [("simes", 1), ("dkw", 0.335387), ("kr", 0.203144), ("wellner", 0.200728), ("hybrid", 0.208030)],
)
def test_hedenfalk(shared, method, expected):
    p = pd.read_csv(shared / "data/hedenfalk.csv")["pvalue"]
    assert topk.benjamini_hochberg(p, 0.1).sum() == 218
    assert topk.envelope(p, 0.05, method, interpolate=False).fdp[217] == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("delta", [0.05, 0.5, 0.7, 0.99])
def test_dkw_holds_exactly_also_beyond_massarts_range(delta):
    for n in (1, 2, 5, 50, 2000):
        zeros = np.zeros(n)
        margin = topk.envelope(zeros, delta, "dkw", adaptive=False, interpolate=False).fdp[0]
        assert special.smirnov(n, margin) <= delta


def all_envelopes(p, delta):
    yield from (topk.envelope(p, delta, method) for method in topk.METHODS)
    yield from (topk.closed_envelope(p, delta, method) for method in topk.CLOSED_METHODS)


@pytest.mark.simulation
@pytest.mark.parametrize(("pi0", "digits"), [(1, None), (0.5, None), (0.5, 2)])
def test_coverage_and_power(pi0, digits):
    """The adaptive, interpolated and closed forms are the tightest, so the others cover if these do."""
    rng, runs, delta = np.random.default_rng(3), 800, 0.25
    failed, found = {}, {}
    for _ in range(runs):
        data = datasets.gaussian_location(100, pi0, mu=3, random_state=rng)
        p = data.p if digits is None else np.ceil(data.p * 10**digits) / 10**digits
        for result in all_envelopes(p, delta):
            false = np.cumsum(data.is_null[result.order])[result.size - 1]
            failed[result.method] = failed.get(result.method, 0) + (false > result.max_false).any() / runs
            found[result.method] = found.get(result.method, 0) + (100 - result.max_false[-1]) / runs
    error = 3 * math.sqrt(delta * (1 - delta) / runs)
    assert max(failed.values()) <= delta + error, failed
    if pi0 == 1:
        assert failed["simes"] >= delta - error, "Simes' inequality is an equality under the global null"
    else:
        assert min(found.values()) > 25, found


@pytest.mark.simulation
@pytest.mark.parametrize("method", topk.METHODS)
def test_null_counts_and_bh_bounds_cover(method):
    rng, runs, delta, failed = np.random.default_rng(4), 300, 0.25, 0
    for _ in range(runs):
        data = datasets.gaussian_location(400, 0.5, mu=4, random_state=rng)
        count = topk.null_count(data.p, delta, method)
        fdp = data.is_null[topk.benjamini_hochberg(data.p, 0.2)].mean()
        failed += count < 200 or fdp > topk.bh_bound(data.p, 0.2, delta, method, adaptive=True)
        assert count < 300
    assert failed / runs <= delta + 3 * math.sqrt(delta * (1 - delta) / runs)


@pytest.mark.simulation
def test_only_simes_survives_positive_dependence():
    """The warning in the manual: null Gaussian tests that all have correlation 0.3."""
    rng, runs, delta = np.random.default_rng(5), 300, 0.05
    z = 0.3**0.5 * rng.standard_normal((runs, 1)) + 0.7**0.5 * rng.standard_normal((runs, 1000))
    for method in topk.METHODS:
        failed = np.mean([topk.envelope(p, delta, method).max_false[-1] < 1000 for p in special.ndtr(z)])
        assert (failed <= delta + 3 * math.sqrt(delta * (1 - delta) / runs)) == (method == "simes"), method
