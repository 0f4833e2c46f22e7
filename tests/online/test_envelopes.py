import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from kofdp import datasets, online
from kofdp.online.mixture import mixture_bound

KAPPA = math.pi**2 / 6
A = np.arange(1.0, 200_001)


def printed_bound(x, delta, method, a=A[:3000]):
    """The bound on the false discoveries when the levels sum to `x`."""
    log = np.log(KAPPA * a**2 / delta)
    if method == "kr":
        return math.log(1 / delta) / math.log(1 + math.log(1 / delta)) * (1 + x)
    if method == "kr-u":
        return (log / (a * np.log1p(log / a)) * (a + x)).min()
    if method == "freedman":
        eps = math.log((1 + KAPPA) / delta) + 2 * math.log(1 + math.log2(max(x, 1)))
        return x + 2 * math.sqrt(eps * max(x, 1)) + eps / 2
    gain, offset = np.log1p(log / a), x * log / a + log
    return optimize.brentq(lambda v: special.logsumexp(v * gain - offset), 0, 100 + 100 * x, rtol=1e-14)


@pytest.mark.parametrize("method", online.METHODS)
def test_envelopes_are_the_printed_formulas_for_any_levels(method):
    rng = np.random.default_rng(0)
    p, levels = rng.random(150) ** 8, rng.random(150) / 5
    size = np.cumsum(p <= levels)
    expected = np.minimum(size, [printed_bound(x, 0.1, method) for x in np.cumsum(levels)])
    raw = online.envelope(p, levels, 0.1, method, interpolate=False)
    np.testing.assert_array_equal(raw.size, size)
    np.testing.assert_array_equal(raw.order, np.flatnonzero(p <= levels))
    np.testing.assert_allclose(raw.max_false, expected, rtol=1e-4 if method == "mixture" else 1e-12)
    interpolated = [min(size[k] - size[: k + 1] + np.floor(expected[: k + 1])) for k in range(len(p))]
    np.testing.assert_array_equal(online.envelope(p, levels, 0.1, method).max_false, interpolated)


@pytest.mark.parametrize("delta", [1e-12, 0.05, 0.5])
def test_the_mixture_is_just_above_the_root_of_the_whole_sum(delta):
    x = np.array([0, 0.013, 0.7, 9.1, 100, 1234.5, 1e5])
    exact = np.array([printed_bound(one, delta, "mixture", A) for one in x])
    given_up = (mixture_bound(x, delta) - exact) / (exact - x)
    assert given_up.min() > -1e-12
    assert given_up.max() < 2e-3


@pytest.mark.parametrize("delta", [1e-300, 0.008, 0.05, 0.999])
def test_the_mixture_is_nowhere_looser_than_kru(delta):
    levels = np.geomspace(1e-9, 1, 20_000)
    mixture, kru = (online.envelope(0 * levels, levels, delta, m, False) for m in ("mixture", "kr-u"))
    assert (mixture.max_false <= kru.max_false).all()
    assert mixture.max_false[-1] < kru.max_false[-1]


def test_the_mixture_at_one_point_does_not_depend_on_the_others():
    x = np.random.default_rng(1).random(50) * 300
    assert mixture_bound(x, 0.05).tolist() == [mixture_bound(x[i : i + 1], 0.05)[0] for i in range(50)]


def test_the_mixture_stays_tighter_where_its_terms_are_capped():
    assert 0.1 < online.lord_bound(10**12, 0.1, method="mixture") < online.lord_bound(10**12, 0.1)


@pytest.mark.parametrize("method", online.METHODS)
def test_the_exact_chance_of_crossing_is_below_delta(method):
    """For 3000 null tests at level 0.1, follow the law of the count, less the paths that crossed."""
    delta, levels = 0.2, np.full(3000, 0.1)
    surviving = np.append(1.0, np.zeros(600))
    for bound in online.envelope(0 * levels, levels, delta, method).max_false:
        surviving = np.append(0.9 * surviving[0], 0.9 * surviving[1:] + 0.1 * surviving[:-1])
        surviving[bound + 1 :] = 0
    assert delta / 1000 < 1 - surviving.sum() <= delta


@pytest.mark.simulation
@pytest.mark.parametrize("pi1", [0, 0.3])
def test_coverage_and_power(pi1):
    """Under the global null LORD hardly rejects, so there a procedure that keeps spending takes its place."""
    rng, runs, delta = np.random.default_rng(2), 1000, 0.25
    failed, bounds = np.zeros((2, runs, len(online.METHODS)))
    for run in range(runs):
        data = datasets.gaussian_stream(1500, pi1, random_state=rng)
        levels = (
            online.lord(data.p, 0.3) if pi1 else np.append(0.05, np.where(data.p[:-1] <= 0.05, 0.5, 0.05))
        )
        false = np.cumsum(data.is_null & (data.p <= levels))
        for j, method in enumerate(online.METHODS):
            result = online.envelope(data.p, levels, delta, method)
            failed[run, j], bounds[run, j] = (false > result.max_false).any(), result.fdp[-1]
    assert failed.mean(axis=0).max() <= delta + 3 * math.sqrt(delta * (1 - delta) / runs)
    assert failed.any() if pi1 == 0 else bounds.mean(axis=0).max() < 0.5


@pytest.mark.parametrize("method", online.METHODS)
def test_the_closed_forms_for_lord(method):
    for count in (1, 40, 5000):
        expected = min(1, printed_bound(0.1 * count, 0.05, method) / count)
        assert online.lord_bound(count, 0.1, 0.05, method) == pytest.approx(expected, rel=1e-4)
    assert online.lord_bound(0, 0.1, method=method) == 0
    p = datasets.gaussian_stream(3000, random_state=3).p
    result = online.envelope(p, online.lord(p, 0.1), method=method, interpolate=False)
    assert result.fdp[-1] <= online.lord_bound(result.size[-1], 0.1, method=method)


@pytest.mark.parametrize("method", online.METHODS)
def test_edges(method):
    assert len(online.envelope([], [], method=method).size) == 0
    assert online.envelope([0.5], [0.1], method=method).fdp.tolist() == [0]
    result = online.envelope(pd.Series([0, 1, 0.1, 1], index=list("abcd")), [0, 0.5, 0.1, 1], method=method)
    assert (result.size.tolist(), result.bound(["b"])) == ([1, 1, 2, 3], 1)


def test_impc(shared):
    p = pd.read_csv(shared / "data/impc_male.csv")["pvalue"]
    levels = online.lord(p, 0.1, w0=0.05)
    assert (p <= levels).sum() == 952
    assert levels.sum() == pytest.approx(95.161424, abs=5e-7)
    bounds = [online.envelope(p, levels, 0.25, m, False).fdp[-1] for m in ("kr", "kr-u", "freedman")]
    assert bounds == pytest.approx([0.161001, 0.141982, 0.155203], abs=5e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: online.envelope([0.1, 0.2], [0.1]), "2 p-values but 1 levels"),
        (lambda: online.envelope([0.1], [-0.1]), "levels must lie"),
        (lambda: online.envelope([0.1], [0.1], method="simes"), "'mixture'"),
        (lambda: online.envelope([0.1], [0.1], delta=1), "delta"),
        (lambda: online.lord_bound(-1, 0.1), "n_rejections"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
