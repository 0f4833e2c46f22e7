"""Against the planted effect, and against the same jackknife by statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from kofdp.numerics.families import Hazard, regress
from kofdp.numerics.inflation import inflation


def cohort(rng, n, p, strata=None):
    X = rng.normal(size=(n, p))
    times, ends = rng.exponential(np.exp(-X[:, 0])), rng.exponential(2, n)
    times, events = np.minimum(times, ends), times < ends

    def build(rows):
        return Hazard(times[rows], events[rows], None, None if strata is None else strata[rows])

    return X, times, events, build


@pytest.mark.simulation
@pytest.mark.parametrize("strata", [None, np.arange(300) // 6])
def test_it_gives_back_the_planted_effect(strata, rng):
    plain, deflated = np.empty((2, 40))
    for k in range(40):
        X, *_, build = cohort(rng, 300, 45, strata)
        plain[k] = regress(build(np.arange(300)), X).coef[0]
        deflated[k] = plain[k] / inflation(build, X, strata)
    assert plain.mean() - 1 > 6 * stats.sem(plain)
    assert abs(deflated.mean() - 1) < 3 * stats.sem(deflated)


def test_another_solver_sees_the_same_growth(rng):
    X, times, events, build = cohort(rng, 300, 30)
    folds = np.arange(300) % 5
    whole, *parts = (sm.PHReg(times[own], X[own], events[own]).fit() for own in folds != np.c_[-1:5])
    along = np.linalg.solve(whole.cov_params(), whole.params)
    growth = np.mean([part.params @ along for part in parts]) / (whole.params @ along)
    share = 1 - 1 / inflation(build, X, folds)  # of the estimate that is excess, which goes as 1 / n
    assert (1 - share) / (1 - share / 0.8) - 1 == pytest.approx(growth - 1, rel=0.1)
