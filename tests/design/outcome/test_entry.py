import numpy as np
import pytest
from scipy import optimize

from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.outcome.response import read_response
from kofdp.numerics.families import Hazard, regress
from kofdp.numerics.lasso.newton import NewtonLasso
from kofdp.numerics.likelihoods.cox import LateEntryCox
from kofdp.numerics.likelihoods.risk_sets import RiskSets, martingale_residuals


def cohort(rng, n=80):
    """Whole years, so that entries, events and exits tie."""
    entry = rng.integers(0, 20, n) * 1.0
    return entry + rng.integers(1, 12, n), rng.random(n) < 0.7, entry


def loss_by_definition(eta, times, events, entry, efron):
    loss = -eta[events].sum()
    for t in np.unique(times[events]):
        at_risk, failed = np.exp(eta[(entry < t) & (t <= times)]), np.exp(eta[events & (times == t)])
        loss += np.log(at_risk.sum() - efron * np.arange(len(failed)) / len(failed) * failed.sum()).sum()
    return loss


@pytest.mark.parametrize("n", [2, 3, 7, 80])
def test_sums_over_risk_sets_match_their_definition(rng, n):
    times, events, entry = cohort(rng, n)
    events[0] = True
    sets, values = RiskSets(times, events, entry), np.exp(30 * rng.normal(size=(n, 2)))
    at_risk = (entry < sets.times[:, None]) & (sets.times[:, None] <= times)
    np.testing.assert_allclose(sets.totals(values), at_risk @ values, rtol=1e-12)
    expected = events - (sets.counts / at_risk.sum(axis=1)) @ at_risk
    np.testing.assert_allclose(martingale_residuals(times, events, entry), expected, atol=1e-12)


@pytest.mark.parametrize("efron", [False, True])
def test_the_likelihood_and_its_gradient_match_their_definition(rng, efron):
    outcome, eta = cohort(rng), rng.normal(size=80)
    at = LateEntryCox(*outcome, np.arange(80), efron=efron).expand(eta)
    assert at.loss == pytest.approx(loss_by_definition(eta, *outcome, efron))
    slope = optimize.approx_fprime(eta, loss_by_definition, 1e-6, *outcome, efron)
    np.testing.assert_allclose(at.residual, -slope, atol=1e-5)


def test_both_solvers_reach_the_optimum(rng):
    outcome, X = cohort(rng), rng.normal(size=(80, 3))
    X[:, 0] += outcome[2] / 3
    for efron in False, True:
        best = optimize.minimize(lambda b, e=efron: loss_by_definition(X @ b, *outcome, e), np.zeros(3)).x
        lasso = NewtonLasso(X, X[:, :0], [LateEntryCox(*outcome, np.arange(80))])
        found = regress(Hazard(*outcome), X).coef if efron else lasso.solve(np.array([1e-3]), 1e-2)[0]
        np.testing.assert_allclose(found, best, atol=1e-3)


def read(times, events, entry, kind="auto"):
    return read_response(np.c_[times, events], kind, None, Adjustment(np.empty((len(times), 0))), entry)


def test_entry_times_that_change_nothing_are_dropped(rng):
    times, events, _ = cohort(rng)
    assert read(times, events, np.zeros(80)).entry is None


def test_a_row_that_leaves_as_it_enters_has_no_say(rng):
    times, events, entry = cohort(rng)
    entry[0], events[0] = times[0], True
    np.testing.assert_allclose(
        read(times, events, entry).numbers, np.r_[0, read(times[1:], events[1:], entry[1:]).numbers]
    )


def test_bad_entry_times_are_refused(rng):
    times, events, entry = cohort(rng)
    for bad, message in [
        (times + 1, "after the time"),
        (entry[1:], "one time for each"),
        ("age", "got 'age'"),
        (np.r_[np.nan, entry[1:]], "entry time is NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(times, events, bad)
    with pytest.raises(ValueError, match="entry is for censored times"):
        read(times, events, entry, "classes")
