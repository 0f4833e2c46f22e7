"""Error and power by simulation, through the public functions."""

import numpy as np
import pytest

from kofdp import datasets, preordered

pytestmark = pytest.mark.simulation

RUNS, M, DELTA = 1500, 400, 0.2
TOLERANCE = 3.5 * np.sqrt(DELTA * (1 - DELTA) / RUNS)


def miss_rate(p, is_null, s, lam, method):
    false = np.cumsum((p <= s) & is_null, axis=1)
    bounds = np.array([preordered.envelope(row, s, lam, DELTA, method).max_false for row in p])
    return (false > bounds).any(axis=1).mean()


@pytest.mark.parametrize("method", preordered.METHODS)
@pytest.mark.parametrize(("s", "lam"), [(0.5, 0.5), (0.1, 0.6)])
def test_coverage_at_its_worst(method, s, lam):
    """Uniform nulls, among non-nulls that never add a tail. The exact methods must use up their delta."""
    rng = np.random.default_rng(0)
    is_null = np.arange(M) % 10 > 0
    rate = miss_rate(np.where(is_null, rng.random((RUNS, M)), 0), is_null, s, lam, method)
    assert rate <= DELTA + TOLERANCE
    if method not in ("kr", "kr-u", "freedman"):
        assert rate >= DELTA - TOLERANCE


@pytest.mark.parametrize("method", preordered.METHODS)
def test_coverage_with_conservative_nulls(method):
    """Some nulls are stochastically large, and some are discrete, so that each is a head or a tail."""
    rng = np.random.default_rng(1)
    p, is_null = rng.random((RUNS, M)), rng.random(M) < 0.8
    p[:, ::3] **= 0.9
    p[:, 1::3] = np.where(p[:, 1::3] <= 0.2, 0.2, 1)
    assert miss_rate(np.where(is_null, p, p**6), is_null, 0.2, 0.25, method) <= DELTA + TOLERANCE


def test_freedman_covers_when_lam_is_below_s():
    p = np.random.default_rng(2).random((RUNS, M))
    assert miss_rate(p, True, 0.6, 0.3, "freedman") <= DELTA + TOLERANCE


@pytest.mark.parametrize(("s", "lam"), [(0.05, 0.5), (0.5, 0.5), (0.2, 0.1)])
def test_lei_fithian_controls_the_fdr_and_has_power(s, lam):
    rng, fdp, power = np.random.default_rng(3), [], []
    for _ in range(500):
        data = datasets.lei_fithian_model(2000, sparsity=0.05, random_state=rng)
        selected = preordered.lei_fithian(data.p, 0.2, s, lam)
        fdp.append((selected & data.is_null).sum() / max(selected.sum(), 1))
        power.append(selected[~data.is_null].mean())
    assert np.mean(fdp) <= 0.2 + 3 * np.std(fdp) / np.sqrt(len(fdp))
    assert np.mean(power) > 0.3


def test_every_method_certifies_and_calibrated_beats_its_cap():
    rng = np.random.default_rng(4)
    draws = rng.normal(size=(20, 4000)) + 4 * (np.arange(4000) < 2000)
    counts = {
        method: np.array([preordered.knockoff_envelope(W, method=method).select(0.25).sum() for W in draws])
        for method in preordered.METHODS
    }
    cap = np.maximum(counts["kr"], counts["kr-u"])
    assert (counts["calibrated"] >= cap).all()
    assert counts["calibrated"].mean() > cap.mean()
    assert all(count.mean() > 1500 for count in counts.values())
