import weakref

import numpy as np

from kofdp.numerics.small_selections import earlier_predictors
from kofdp.numerics.stepwise import Sweep


def test_each_variable_gets_what_a_sweep_of_the_earlier_ones_gives():
    X = np.random.default_rng(0).normal(size=(60, 25))
    covariance = np.cov((X + X.cumsum(axis=1) / 2).T)
    chosen, weights, rest = earlier_predictors(covariance, 0.05, 4, 1e-9)
    for j in range(1, 25):
        own = covariance[:j, :j]
        sweep, taken = Sweep(own.__getitem__, np.diag(own), covariance[j, :j], covariance[j, j], 60), []
        while len(taken) < 4 and (step := sweep.best())[1] >= 0.05 * sweep.rss:
            sweep.toggle(step[0])
            taken.append(step[0])
        assert chosen[j].tolist() == taken + [-1] * (4 - len(taken))
        np.testing.assert_allclose([*weights[j, : len(taken)], rest[j]], [*sweep.products[taken], sweep.rss])
    assert (chosen[:, 2] >= 0).any()


def test_a_fit_is_freed_as_soon_as_it_is_dropped():
    sweep = Sweep(np.eye(3).__getitem__, np.ones(3), np.ones(3), 10.0, 20)
    sweep.branch().toggle(0)
    alive = weakref.ref(sweep)
    del sweep
    assert alive() is None
