"""The cluster-robust variance, against its definition."""

import numpy as np
import pytest
from scipy import linalg

from kofdp.numerics.families import Gaussian, regress
from kofdp.regression.sandwich import Sandwich


@pytest.mark.parametrize("count", [8, 30])
def test_it_is_bell_and_mccaffreys(rng, count):
    clusters = np.sort(rng.integers(count, size=240))
    X = np.c_[np.ones(240), rng.normal(size=(240, 4)) + 0.5 * rng.normal(size=(count, 4))[clusters]]
    fit = regress(Gaussian(rng.normal(size=240) + rng.normal(size=count)[clusters]), X)
    weights, hat, expected = np.linalg.pinv(X)[-1], X @ np.linalg.pinv(X), 0
    for own in clusters == np.arange(count)[:, None]:
        shrinkage = linalg.sqrtm(np.eye(own.sum()) - hat[np.ix_(own, own)])
        expected += (weights[own] @ np.linalg.solve(shrinkage, fit.point.residual[own])) ** 2
    ratio = Sandwich(fit, X[:, :0], clusters).of(weights, 1.0).ratio
    assert ratio * (weights @ weights) == pytest.approx(expected, rel=0.01)
