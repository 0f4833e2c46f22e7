import numpy as np
import pytest
from scipy import optimize, special

from kofdp.datasets import linear_model
from kofdp.design.columns.adjustment import Adjustment
from kofdp.numerics.families import Hazard, regress
from kofdp.numerics.lasso import quadratic
from kofdp.numerics.lasso.cross_validated import cross_validated_cox, cross_validated_logistic
from kofdp.numerics.lasso.folds import draw_folds
from kofdp.numerics.lasso.newton import NewtonLasso
from kofdp.numerics.likelihoods.cox import Cox
from kofdp.numerics.likelihoods.logistic import Logistic
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals

N, P = 120, 12
ALL = np.arange(N)


def problem(tied=False):
    """Features, a basis with two covariates, classes, times and events."""
    study, rng = linear_model(N, P, 4, 8, 0.7, 0, random_signs=True), np.random.default_rng(1)
    covariates = np.column_stack([rng.normal(size=N), rng.random(N) < 0.3])
    adjustment, risk = Adjustment(covariates), study.X @ study.coef + covariates.sum(axis=1)
    times, ends = rng.exponential(np.exp(-risk)), rng.exponential(2, N)
    seen = np.ceil(3 * np.minimum(times, ends)) if tied else np.minimum(times, ends)
    classes = (risk + rng.logistic(size=N) > 0).astype(float)
    return adjustment.standardize(study.X)[0], adjustment.basis, classes, seen, times < ends


def logistic_loss(y):
    return lambda eta: (np.sum(np.logaddexp(0, eta) - y * eta), special.expit(eta) - y)


def cox_loss(times, events, efron=False):
    """The textbook formula and its gradient, with a row of weights for each event's risk set."""
    at_risk = (times >= times[events, None]).astype(float)
    if efron:
        tied = (times == times[events, None]) & events
        at_risk -= tied * (np.tril(tied[:, events], -1).sum(axis=1) / tied.sum(axis=1))[:, None]

    def loss(eta):
        total = at_risk @ np.exp(eta)
        return np.log(total).sum() - eta[events].sum(), np.exp(eta) * (at_risk.T @ (1 / total)) - events

    return loss


def minimise(loss, X, free, penalty):
    """The lasso as a smooth problem in the positive and negative parts. Gives the penalised, then the free."""
    p, f = X.shape[1], free.shape[1]
    design, weights = np.hstack([X, -X, free]), np.repeat([penalty, 0], [2 * p, f])

    def objective(b):
        value, slope = loss(design @ b)
        return value + weights @ b, design.T @ slope + weights

    bounds = [(0, None)] * (2 * p) + [(None, None)] * f
    best = optimize.minimize(objective, np.zeros(2 * p + f), jac=True, bounds=bounds, tol=1e-15).x
    return best[:p] - best[p : 2 * p], best[2 * p :]


@pytest.mark.parametrize("kind", ["logistic", "cox", "tied cox"])
@pytest.mark.parametrize("columns_per_pass", [100, 4, 1], ids=["hessian", "both", "rows"])
def test_the_path_agrees_with_a_general_optimiser(monkeypatch, kind, columns_per_pass):
    X, basis, y, times, events = problem(kind == "tied cox")
    monkeypatch.setattr(quadratic, "_COLUMNS_PER_PASS", columns_per_pass)
    subsets = [ALL, ALL[ALL % 3 > 0]]
    if kind == "logistic":
        free, ours, theirs = basis, lambda r: Logistic(y, r), lambda r: logistic_loss(y[r])
    else:
        free, ours = basis[:, 1:], lambda r: Cox(times, events, r)
        theirs = lambda r: cox_loss(times[r], events[r])  # noqa: E731
    lasso = NewtonLasso(X, free, [ours(rows) for rows in subsets])
    for penalty in 8, 0.5:
        for rows, found in zip(subsets, lasso.solve(np.full(2, penalty)), strict=True):
            expected = minimise(theirs(rows), X[rows], free[rows] * N**0.5, penalty)[0]
            assert expected.any()
            np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_cox_hessian_is_the_derivative_of_the_gradient():
    X, _, _, times, events = problem(tied=True)
    loss, eta, none = cox_loss(times, events), X[:, 0], np.empty((0, N))
    expected = [X.T @ (loss(eta + 1e-5 * x)[1] - loss(eta - 1e-5 * x)[1]) / 2e-5 for x in X.T]
    at = Cox(times, events, ALL).expand(eta)
    root = quadratic.Quadratic(at, none, np.ascontiguousarray(X.T), np.arange(P), 0, 0)._root
    np.testing.assert_allclose(root @ root.T, expected, atol=1e-3)


def test_cross_validation_finds_the_penalty_that_a_plain_search_finds():
    X, basis, _, times, events = problem(tied=True)
    free, whole = basis[:, 1:] * N**0.5, cox_loss(times, events)
    fold = draw_folds(N, np.random.default_rng(2), events)
    top = np.abs(X.T @ whole(free @ minimise(whole, X[:, :0], free, 0)[1])[1]).max()

    def held_out(penalty, rows):
        loss = cox_loss(times[rows], events[rows])
        coef, rest = minimise(loss, X[rows], free[rows], penalty * rows.mean())
        eta = X @ coef + free @ rest
        return whole(eta)[0] - loss(eta[rows])[0]

    best = min(top * 0.8 ** np.arange(1, 18), key=lambda a: sum(held_out(a, fold != k) for k in range(5)))
    for dtype in np.float64, np.float32:
        found = cross_validated_cox(X.astype(dtype), times, events, basis, np.random.default_rng(2))
        np.testing.assert_allclose(found, minimise(whole, X, free, best)[0], atol=1e-4)


@pytest.mark.parametrize("tied", [False, True])
def test_the_unpenalised_fit_maximises_efrons_likelihood(tied):
    X, _, _, times, events = problem(tied)
    events = events | (times == times.max())
    expected = minimise(cox_loss(times, events, efron=True), X[:, :0], X, 0)[1]
    np.testing.assert_allclose(regress(Hazard(times, events, None), X).coef, expected, atol=1e-4)


def test_martingale_residuals_are_the_gradient_of_the_empty_model():
    *_, times, events = problem(tied=True)
    expected = -cox_loss(times, events)(np.zeros(N))[1]
    np.testing.assert_allclose(martingale_residuals(times, events), expected, atol=1e-12)


def test_separated_classes_meet_the_conditions_for_a_minimum():
    X, basis, *_ = problem()
    X[:3, 1] = 30  # a pixel that is almost never inked
    y = (X[:, 0] + X[:, 1] > 1).astype(float)
    lasso = NewtonLasso(X, basis, [Logistic(y, ALL)])
    coef = lasso.solve(np.array([1e-3]))[0]
    residual = y - special.expit(lasso.fits[0].prediction)
    assert np.abs(residual).max() < 0.01
    np.testing.assert_allclose((X.T @ residual)[coef != 0], 1e-3 * np.sign(coef[coef != 0]), rtol=1e-5)
    assert np.abs(X.T @ residual).max() < 1.00001e-3
    np.testing.assert_allclose(basis.T @ residual, 0, atol=1e-8)


def test_a_single_case_beside_rare_levels_meets_them_too():
    """The levels without the case have no finite coefficient, and their rows lose all their weight."""
    rng = np.random.default_rng(0)
    for _ in range(20):
        adjustment = Adjustment(np.eye(4)[np.repeat(range(4), [36, 18, 3, 3])][:, 1:])
        X, y = adjustment.standardize(rng.standard_cauchy((60, 10)))[0], np.eye(60)[rng.integers(60)]
        lasso = NewtonLasso(X, adjustment.basis, [Logistic(y, np.arange(60))])
        for penalty in np.abs(lasso.gradient).max() * 0.5 ** np.arange(1, 8):
            lasso.solve(np.array([penalty]), 1e-4)
            residual = y - special.expit(lasso.fits[0].prediction)
            assert np.abs(X.T @ residual).max() == pytest.approx(penalty, rel=2e-4)


def test_a_column_that_orders_the_times_exactly_does_not_overflow():
    X, basis, *_ = problem()
    events = np.ones(N, dtype=bool)
    for coef in (
        cross_validated_cox(X, -X[:, 3], events, basis, np.random.default_rng(0)),
        regress(Hazard(-X[:, 3], events, None), X).coef,
    ):
        assert np.isfinite(coef).all()
        assert coef[3] > 10 * np.abs(np.delete(coef, 3)).max()


def test_a_response_that_leaves_nothing_to_explain_gives_zeros():
    X, basis, _, times, _ = problem()
    rng, y = np.random.default_rng(0), (ALL % 2).astype(float)
    assert not cross_validated_cox(X, times, times == times.max(), basis, rng).any()
    assert not cross_validated_logistic(X, y, Adjustment(y[:, None]).basis, rng).any()
