import math

import numpy as np
import pandas as pd
import pytest
from online_fdr.p_values import LordPlusPlus
from scipy.special import zeta

from kofdp import datasets, online

M = 17_000  # past four sizes of block


def plain_lord(p, alpha, w0, gamma):
    """The printed recursion, term by term. `gamma[0]` is the first term."""
    gamma = np.append(gamma, np.zeros(len(p)))[: len(p)]
    levels, reward = w0 * gamma, alpha - w0
    for k in range(len(p)):
        if p[k] <= levels[k]:
            levels[k + 1 :] += reward * gamma[: len(p) - k - 1]
            reward = alpha
    return levels


K = np.arange(1.0, M + 1)
GAMMAS = {
    "default": (None, K**-1.6 / zeta(1.6)),
    "short": ([0.5, 0.25, 0.25], [0.5, 0.25, 0.25]),
    "flat": (np.full(5000, 1 / 5000),) * 2,
    "with gaps": ((K % 3001 == 0) / 6,) * 2,
    "geometric": (lambda k: 0.02 * 0.98 ** (k - 1), 0.02 * 0.98 ** (K - 1)),
    "steep": (lambda k: k**-30 / 2, K**-30 / 2),
    "numbers only": (lambda k: math.exp(-math.sqrt(k)) / 2, np.exp(-np.sqrt(K)) / 2),
}


@pytest.mark.parametrize("name", GAMMAS)
@pytest.mark.parametrize("stream", ["dense", "burst then silence"])
def test_every_level_is_that_of_the_recursion_however_tiny(name, stream):
    gamma, terms = GAMMAS[name]
    p = datasets.gaussian_stream(M, pi1=0.1, mu=5, random_state=0).p
    p[:300] = 0
    if stream != "dense":
        p[2500:] = 1
    levels, expected = online.lord(p, 0.1, 0.02, gamma), plain_lord(p, 0.1, 0.02, terms)
    assert levels.min() >= 0
    np.testing.assert_allclose(levels, expected, rtol=1e-9, atol=1e-320)
    np.testing.assert_array_equal(p <= levels, p <= expected)


@pytest.mark.parametrize("w0", [0, 0.1])
def test_the_ends_of_the_range_of_w0(w0):
    p = np.append([0.5, 0], datasets.gaussian_stream(4500, random_state=1).p)
    levels = online.lord(p, 0.1, w0)
    np.testing.assert_allclose(levels, plain_lord(p, 0.1, w0, GAMMAS["default"][1]), rtol=1e-9)
    assert (np.cumsum(levels) <= 0.1 * np.maximum(np.cumsum(p <= levels), 1)).all()


def test_agrees_with_online_fdr():
    p = datasets.gaussian_stream(4500, pi1=0.05, mu=4, random_state=2).p
    peer = LordPlusPlus(alpha=0.1, wealth=0.05)
    decisions, expected = zip(*((peer.test_one(float(x)), peer.last_test_level) for x in p), strict=True)
    levels = online.lord(p, 0.1, gamma=peer.seq.calc_gamma)
    assert sum(decisions) > 100
    np.testing.assert_allclose(levels, expected, rtol=1e-10)
    np.testing.assert_array_equal(p <= levels, decisions)


def test_a_pvalue_on_its_level_is_a_discovery():
    level = online.lord([1], 0.1)[0]
    assert online.lord([level, 1], 0.1)[1] > level > online.lord([np.nextafter(level, 1), 1], 0.1)[1]


def test_a_level_does_not_depend_on_what_comes_later():
    p = datasets.gaussian_stream(9000, random_state=3).p
    levels = online.lord(p, 0.1)
    for m in (0, 1, 2047, 2048, 2049, 4096, 8193):
        np.testing.assert_array_equal(online.lord(p[:m], 0.1), levels[:m])


def test_the_callers_arrays_are_left_alone():
    p, gamma = np.array([[0.001, 9], [0.5, 9]])[:, 0], np.array([0.5, 0.5])
    p.flags.writeable = gamma.flags.writeable = False
    np.testing.assert_allclose(online.lord(pd.Series(p), 0.1, gamma=gamma), [0.025, 0.05])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"w0": 0.2}, "at most alpha"),
        ({"w0": -0.1}, "w0"),
        ({"gamma": []}, "empty"),
        ({"gamma": [0.7, 0.4]}, "sum to 1.1"),
        ({"gamma": [0.5, -0.1]}, "-0.1 at k = 2"),
        ({"gamma": lambda k: k**-1.6}, "sum to at most 1"),
        ({"gamma": lambda k: 0.11 / k}, "sum to at most 1"),
        ({"gamma": lambda k: math.nan}, "nan at k = 1"),
        ({"gamma": lambda k: [0.5][k - 1]}, "every k"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        online.lord(np.ones(9000), 0.1, **options)
