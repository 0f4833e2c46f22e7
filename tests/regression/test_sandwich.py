"""The cluster-robust variance, against its definition."""

import numpy as np
import pytest

from kofdp.numerics.families import Gaussian, regress
from kofdp.regression.sandwich import Sandwich


@pytest.mark.parametrize("count", [8, 30])
def test_it_is_that_of_leaving_out_each_cluster(rng, count):
    clusters = np.sort(rng.integers(count, size=240))
    X = np.c_[np.ones(240), rng.normal(size=(240, 4)) + 0.5 * rng.normal(size=(count, 4))[clusters]]
    y, weights = rng.normal(size=240) + rng.normal(size=count)[clusters], np.linalg.pinv(X)[-1]
    slopes = np.array(
        [np.linalg.lstsq(X[clusters != k], y[clusters != k], rcond=None)[0][-1] for k in range(count)]
    )
    fit = regress(Gaussian(y), X)
    variance = (
        Sandwich(fit, X[:, :0], clusters).of(weights, 1.0).ratio * (weights @ weights) * fit.family.unit**2
    )
    assert variance == pytest.approx(np.sum((slopes - weights @ y) ** 2), rel=0.02)
