import numpy as np
import pytest

from kofdp.numerics.stepwise import Sweep


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 50)) + rng.normal(size=(80, 1))
    return X, X[:, :4] @ [1, -1, 0.7, 0.5] + rng.normal(size=80)


def sweep_of(X, y):
    gram = X.T @ X
    return Sweep(gram.__getitem__, np.diag(gram), y @ X, y @ y, len(y))


def rss(X, y, terms):
    A = X[:, sorted(terms)]
    return np.sum((y - A @ np.linalg.lstsq(A, y)[0]) ** 2)


def test_entering_leaving_and_branching_give_least_squares(data):
    X, y = data
    trunk = sweep_of(X, y)
    trunk.enter(np.arange(40))
    branch = trunk.branch()
    for k in 3, 45, 17:
        branch.toggle(k)
    inside = sorted({*range(40), 45} - {3, 17})
    assert np.flatnonzero(branch.inside).tolist() == inside
    np.testing.assert_allclose(branch.products[inside], np.linalg.lstsq(X[:, inside], y)[0], atol=1e-9)
    np.testing.assert_allclose(-branch.squares[inside], np.diag(np.linalg.inv(X[:, inside].T @ X[:, inside])))
    assert branch.rss == pytest.approx(rss(X, y, inside))
    assert trunk.rss == pytest.approx(rss(X, y, range(40)))


@pytest.mark.parametrize("for_column", [False, True])
def test_forward_selection_is_that_of_brute_force(data, for_column):
    X, y = data
    target, chosen, others = X[:, 0] if for_column else y, set(), set(range(for_column, 50))
    while True:
        best = min(others - chosen, key=lambda k: rss(X, target, chosen | {k}))
        if (79 - len(chosen)) * np.log(rss(X, target, chosen) / rss(X, target, chosen | {best})) <= 5:
            break
        chosen.add(best)
    sweep = sweep_of(X, y)
    if for_column:
        sweep.grow_for(np.array([0]), np.r_[np.inf, np.full(49, 5.0)], np.zeros(50), 50)
    else:
        sweep.grow(np.full(50, 5.0), 50)
    assert set(np.flatnonzero(sweep.inside)) == chosen != set()


def test_a_term_that_the_fit_reproduces_stays_out(data):
    X, y = data
    X[:, 2] = X[:, 0] - X[:, 1]
    sweep = sweep_of(X, y)
    sweep.enter(np.arange(4))
    assert np.flatnonzero(sweep.inside).tolist() == [0, 1, 3]
