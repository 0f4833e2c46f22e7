import numpy as np
import pytest
from sklearn.linear_model import Lasso, LassoCV, lars_path

from kofdp.datasets import linear_model
from kofdp.design.columns.adjustment import Adjustment
from kofdp.numerics.lasso import cross_validated
from kofdp.numerics.lasso.path import first_entries
from kofdp.numerics.lasso.squares import GramLasso, RowLasso


def problem(n, p, rho=0.7, seed=0):
    study = linear_model(n, p, 8, 10, rho, seed, random_signs=True)
    adjustment = Adjustment(np.empty((n, 0)))
    return adjustment.standardize(study.X)[0], study.y - study.y.mean(), adjustment.basis


def reference(X, y, penalty):
    return Lasso(penalty / len(y), tol=1e-12, max_iter=100_000).fit(X, y).coef_


@pytest.mark.parametrize("shape", [(200, 40), (60, 300)])
def test_both_solvers_agree_with_scikit_learn_along_a_path(shape):
    X, y, basis = problem(*shape)
    some = np.arange(len(y)) % 3 > 0
    on_gram = GramLasso(X.T @ X, X.T @ y)
    on_rows = RowLasso(X, y, basis, np.array([np.ones(len(y)), some]))
    for penalty in np.abs(X.T @ y).max() * np.array([1.1, 0.5, 0.1, 0.03]):
        expected = reference(X, y, penalty)
        np.testing.assert_allclose(on_gram.solve(penalty), expected, atol=1e-4)
        whole, part = on_rows.solve(np.array([penalty, penalty]))
        np.testing.assert_allclose(whole, expected, atol=1e-4)
        np.testing.assert_allclose(part, reference(X[some], y[some], penalty), atol=1e-4)


@pytest.mark.parametrize("gram_limit", [5000, 0])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_cross_validation_agrees_with_scikit_learn(monkeypatch, gram_limit, dtype):
    monkeypatch.setattr(cross_validated, "GRAM_LIMIT", gram_limit)
    X, y, basis = problem(300, 80)
    y /= y.std()
    fold = np.argsort(np.random.default_rng(3).permutation(300)) % 5
    splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(5)]
    alphas = np.abs(X.T @ y).max() / 300 * 0.8 ** np.arange(1, 25)
    expected = LassoCV(alphas=alphas, cv=splits, tol=1e-10, fit_intercept=gram_limit == 0).fit(X, y).coef_
    found = cross_validated.cross_validated_lasso(X.astype(dtype), y, basis, np.random.default_rng(3))
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(100, 60), (30, 80)])
@pytest.mark.parametrize("is_gram", [True, False])
def test_entries_agree_with_scikit_learns_exact_path(shape, is_gram):
    X, y, _ = problem(*shape, rho=0.9)
    X = X / np.linalg.norm(X, axis=0)
    alphas, _, path = lars_path(X, y, method="lasso", max_iter=2000)
    inside = np.abs(path) > 1e-12
    assert (inside[:, :-1] & ~inside[:, 1:]).any(), "the path should have columns that leave"
    first = inside.argmax(axis=1)
    expected = len(y) * alphas[first - 1] * np.sign(path[np.arange(len(path)), first]) * inside.any(axis=1)
    found = first_entries(X.T @ X if is_gram else X.T.copy(), is_gram, X.T @ y, np.arange(shape[1]))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_path_stops_once_each_pair_has_a_member_in():
    X, y, _ = problem(100, 40)
    gram, products = X.T @ X / 99, X.T @ y
    whole = np.abs(first_entries(gram, True, products, np.arange(40))).reshape(2, 20)
    early = np.abs(first_entries(gram, True, products, np.arange(40) % 20)).reshape(2, 20)
    np.testing.assert_array_equal(early.max(axis=0), whole.max(axis=0))
    assert np.count_nonzero(early) < np.count_nonzero(whole)
