"""The likelihoods, against statsmodels and against every assignment of the cases."""

from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

from kofdp.numerics.families import Binomial, Hazard, Matched, Poisson, regress
from kofdp.numerics.firth import Firth, diverging
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals
from kofdp.numerics.saddlepoint import normal_equivalent


def errors(fit):
    return np.sqrt(np.diag(fit.covariance))


def matched_study(rng, shapes, effect=1.0):
    sets = rng.permutation(np.repeat(np.arange(len(shapes)), [size for size, _ in shapes]))
    X = rng.normal(size=(len(sets), 3)) + rng.normal(size=(len(shapes), 3))[sets]
    liability, is_case = effect * X[:, 0] + rng.logistic(size=len(sets)), np.zeros(len(sets), dtype=bool)
    for k, (_, cases) in enumerate(shapes):
        rows = np.flatnonzero(sets == k)
        is_case[rows[np.argsort(-liability[rows])[:cases]]] = True
    return X, is_case, 3 * sets + 1


def survival_study(rng, n, n_strata, late):
    X, strata = rng.normal(size=(n, 3)), rng.integers(n_strata, size=n)
    X[:, 1] += strata % 3
    entry = np.round(rng.uniform(0, 2, n) + (X[:, 2] > 0), 2) + 0.005
    times = np.ceil(100 * (late * entry + rng.exponential(np.exp(strata % 3 - 0.7 * X[:, 0])))) / 100
    return X, times, rng.random(n) < 0.7, entry if late else None, strata


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("shapes", "tolerance"),
    [
        ([(2, 1)] * 80, 1e-4),
        ([(5, 1), (4, 2), (3, 2), (7, 3), (3, 0), (1, 1)] * 12, 1e-4),
        ([(25, 2), (30, 14), (60, 50), (40, 1)], 1e-2),
    ],
)
def test_matched_sets_agree_with_statsmodels(rng, shapes, tolerance):
    X, is_case, sets = matched_study(rng, shapes)
    fit = regress(Matched(is_case, sets), X, ridge=1e-9)
    model = ConditionalLogit(is_case.astype(int), X, groups=sets)
    assert fit.point.loss == pytest.approx(-model.loglike(fit.coef))
    np.testing.assert_allclose(model.score(fit.coef), 0, atol=1e-3)
    expected = np.sqrt(np.diag(np.linalg.inv(-model.hessian(fit.coef))))
    np.testing.assert_allclose(errors(fit), expected, rtol=tolerance)


@pytest.mark.parametrize("spread", [1, 40])
@pytest.mark.parametrize(("size", "cases"), [(2, 1), (6, 1), (6, 5), (4, 2), (9, 4)])
def test_a_set_agrees_with_every_assignment_of_its_cases(rng, size, cases, spread):
    prediction, a = spread * rng.normal(size=size), rng.normal(size=size)
    ways = np.array([np.isin(np.arange(size), way) for way in combinations(range(size), cases)])
    chances = special.softmax(ways @ prediction)
    point = Matched(ways[0], np.zeros(size, dtype=int)).at(prediction)
    assert point.loss == pytest.approx(-special.log_softmax(ways @ prediction)[0], abs=1e-12)
    np.testing.assert_allclose(point.residual, ways[0] - chances @ ways, atol=1e-12)
    left = ways - chances @ ways
    np.testing.assert_allclose(point.information(np.eye(size)), left.T * chances @ left, atol=1e-12)
    if spread == 1:
        scores = left @ a / np.sqrt(chances @ (left @ a) ** 2)
        tilted = special.softmax(np.log(chances) + 0.8 * scores)
        mean = tilted @ scores
        expected = np.log(chances @ np.exp(0.8 * scores)), mean, tilted @ scores**2 - mean**2
        np.testing.assert_allclose(point.cumulants(a)(0.8), expected, atol=1e-9)


def test_a_large_set_is_the_noncentral_hypergeometric(rng):
    exposed, is_case = np.arange(5000) < 1500, rng.random(5000) < 0.4
    point = Matched(is_case, np.zeros(5000, dtype=int)).at(0.7 * exposed)
    count = stats.nchypergeom_fisher(5000, 1500, is_case.sum(), np.exp(0.7))
    assert is_case[exposed].sum() - point.residual @ exposed == pytest.approx(count.mean())
    assert np.sum(point.root(1.0 * exposed) ** 2) == pytest.approx(count.var(), rel=1e-4)


def test_the_tail_of_pairs_is_that_of_sign_flips(rng):
    a = rng.exponential(size=28)
    point = Matched(np.arange(28) % 2 == 0, np.arange(28) // 2).at(np.zeros(28))
    gaps = a[::2] - a[1::2]
    flips = np.array(list(product([-1, 1], repeat=14))) @ gaps / np.linalg.norm(gaps)
    z = np.quantile(flips, 0.99)
    assert special.ndtr(-normal_equivalent(point.cumulants(a), z)) == pytest.approx(0.01, rel=0.15)
    np.testing.assert_allclose(np.sum(point.scale(point.centred(a)) ** 2), gaps @ gaps / 4)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("n_strata", [1, 3, 60])
def test_stratified_cox_agrees_with_statsmodels(rng, n_strata, late):
    X, times, events, entry, strata = survival_study(rng, 300, n_strata, late)
    fit = regress(Hazard(times, events, entry, strata), X, ridge=1e-9)
    expected = sm.PHReg(times, X, events, entry=entry, strata=strata, ties="efron").fit()
    np.testing.assert_allclose(fit.coef, expected.params, atol=1e-4)
    np.testing.assert_allclose(errors(fit), expected.bse, rtol=5e-3)
    np.testing.assert_allclose(fit.point.centred(1.0 * strata), 0, atol=1e-9)
    residuals = martingale_residuals(times, events, entry, strata)
    for rows in strata == np.unique(strata)[:, None]:
        alone = martingale_residuals(times[rows], events[rows], entry[rows] if late else None)
        np.testing.assert_allclose(residuals[rows], alone, atol=1e-12)


@pytest.mark.parametrize("mean", [0.2, 1e5])
def test_poisson_agrees_with_statsmodels(rng, mean):
    X = sm.add_constant(rng.normal(size=(200, 2)))
    counts = rng.poisson(mean * np.exp(X[:, 1]))
    fit, expected = regress(Poisson(counts), X), sm.GLM(counts, X, sm.families.Poisson()).fit()
    np.testing.assert_allclose(fit.coef[1:], expected.params[1:], atol=1e-4)
    np.testing.assert_allclose(errors(fit), expected.bse, rtol=1e-3)
    assert 2 * fit.point.loss == pytest.approx(expected.deviance)
    assert not diverging(fit).any()


def test_firth_adds_a_half_to_each_cell():
    exposed = np.arange(40) < 8
    X, is_case = sm.add_constant(1.0 * exposed), np.arange(40) < 18
    assert Firth(regress(Binomial(is_case, np.arange(40)), X)).coef[1] == pytest.approx(
        np.log(8.5 / 0.5 * 22.5 / 10.5), abs=2e-3
    )
    assert Firth(regress(Poisson(2 * ~exposed), X)).coef[1] == pytest.approx(
        np.log(0.5 / 8 / 64.5 * 32), abs=2e-3
    )
    pairs = Matched(np.arange(40) % 2 == 0, np.arange(40) // 2)
    X[1::2, 1] = 0
    assert Firth(regress(pairs, X)).coef[1] == pytest.approx(np.log(4.5 / 0.5), abs=2e-3)


@pytest.mark.parametrize("kind", ["binomial", "poisson", "hazard", "matched"])
def test_firth_agrees_with_a_search_of_the_penalised_likelihood(rng, kind):
    X, is_case, sets = matched_study(rng, [(4, 1), (4, 2)] * 10)
    X[:, 1], X[:, 2] = ~is_case & (rng.random(80) < 0.25), 1
    family = {
        "binomial": Binomial(is_case, np.arange(80)),
        "poisson": Poisson(is_case * rng.integers(1, 4, 80)),
        "hazard": Hazard(rng.random(80), is_case, None),
        "matched": Matched(is_case, sets),
    }[kind]
    fit = regress(family, X)
    assert diverging(fit).tolist() == [False, True, False]
    assert not diverging(regress(family, X[:, [0, 2]])).any()
    seen = X if kind in ("binomial", "poisson") else X[:, :2]

    def loss(coef):
        point = family.at(seen @ coef)
        return point.loss - np.linalg.slogdet(point.information(seen))[1] / 2

    firth, best = Firth(fit), optimize.minimize(loss, np.zeros(seen.shape[1]))
    np.testing.assert_allclose(firth.coef[:2], best.x[:2], atol=2e-3)
    for end in firth.interval(1):
        held = optimize.minimize(lambda rest, end=end: loss(np.insert(rest, 1, end)), np.delete(best.x, 1))
        assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=5e-3)
