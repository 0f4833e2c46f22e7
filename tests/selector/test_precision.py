"""Large fits take some products in single precision, which may change them only by rounding."""

import numpy as np
import pytest

from kofdp import KnockoffSelector
from kofdp.datasets import linear_model
from kofdp.numerics import linalg


@pytest.mark.parametrize(
    "options", [{"knockoffs": "fixed-x"}, {"knockoffs": "model-x"}, {"s_method": "maxent"}]
)
def test_single_precision_gives_what_double_precision_does(options, monkeypatch):
    study = linear_model(700, 260, 40, 6, 0.6, 0)
    single = KnockoffSelector(random_state=0, n_copies=1, **options).fit(study.X, study.y)
    monkeypatch.setattr(linalg, "_LARGE", 10**6)
    double = KnockoffSelector(random_state=0, n_copies=1, **options).fit(study.X, study.y)
    assert 0 < np.abs(single.W_ - double.W_).max() < 1e-3 * double.W_.max()
    assert single.get_support().tolist() == double.get_support().tolist()


@pytest.mark.parametrize("n_copies", [1, 14])
def test_rounding_decides_no_tie_between_a_rare_feature_and_its_copies(n_copies, monkeypatch):
    rng = np.random.default_rng(0)
    X = (rng.random((500, 280)) < 0.02) * 1.0
    y = np.exp((2 * X[:, :4].sum(axis=1) + rng.normal(size=500)) / 2)
    selector = KnockoffSelector(knockoffs="model-x", n_copies=n_copies, random_state=0)
    single = selector.fit(X, y).W_
    monkeypatch.setattr(linalg, "_LARGE", 10**6)
    assert np.count_nonzero(single) > 4
    assert np.sign(single).tolist() == np.sign(selector.fit(X, y).W_).tolist()
