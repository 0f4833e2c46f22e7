import numpy as np

from kofdp.design.outcome.covariance import WorkingCovariance


def test_it_finds_a_level_and_a_slope_and_whitens_them_in_any_order_of_rows():
    rng = np.random.default_rng(0)
    clusters, time = rng.permutation(9000) // 6, rng.normal(size=9000)
    level, slope = rng.normal(size=(2, 1500))[:, clusters]
    noise = 2 * level + slope * time + rng.normal(size=9000)
    model = WorkingCovariance.fit(clusters, noise, time[:, None])
    own, shared, *memories, varying = model.weights * noise.var()
    np.testing.assert_allclose([own + sum(memories), shared, varying], [1, 4, 1], rtol=0.2)
    rows = np.flatnonzero(clusters == 7)
    truth = np.eye(6) + 4 + np.outer(time[rows], time[rows])
    block = model.whiten(1.0 * (np.arange(9000)[:, None] == rows))[rows]
    np.testing.assert_allclose(block @ truth @ block / noise.var(), np.eye(6), atol=0.15)
    assert abs(block - block.T).max() < 1e-10
    level_only = WorkingCovariance.fit(clusters, noise, time[:, None], level_only=True)
    assert level_only.deviance(noise) > model.deviance(noise) + 100
