import sys

import numpy as np
import pytest
from scipy import linalg, optimize

from kofdp.datasets import linear_model
from kofdp.knockoffs import s_matrix
from kofdp.knockoffs.s.choose import choose_s


def sample_correlation(n, p, rho):
    return np.corrcoef(linear_model(n, p, 0, rho=rho, random_state=0).X.T)


def joint(sigma, S):
    S = np.diag(S) if S.ndim == 1 else S
    return np.block([[sigma, sigma - S], [sigma - S, sigma]])


LOSSES = {
    "mvr": lambda G: np.trace(np.linalg.inv(G)),
    "maxent": lambda G: -np.linalg.slogdet(G)[1],
}


@pytest.mark.parametrize("method", LOSSES)
def test_newton_finds_what_a_general_optimiser_finds(method):
    sigma = sample_correlation(40, 8, 0.6)

    def loss(s):
        G = joint(sigma, s)
        return LOSSES[method](G) if np.linalg.eigvalsh(G)[0] > 0 else np.inf

    found = optimize.minimize(
        loss, np.full(8, 0.1), method="Nelder-Mead", options={"maxfev": 9999, "xatol": 1e-7}
    )
    np.testing.assert_allclose(s_matrix(sigma, method), found.x, rtol=1e-3)


@pytest.mark.parametrize("sigma", [sample_correlation(90, 30, 0.6), linalg.toeplitz(0.3 ** np.arange(20))])
def test_the_sdp_agrees_with_cvxpy(sigma):
    cvxpy = pytest.importorskip("cvxpy")
    s = cvxpy.Variable(len(sigma))
    best = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(s)), [s >= 0, s <= 1, 2 * sigma >> cvxpy.diag(s)])
    optimum = best.solve(solver="CLARABEL")
    assert s_matrix(sigma, "sdp").sum() == pytest.approx(optimum, rel=2e-4)
    plugged_in = s_matrix(sigma, "sdp-cvxpy")
    assert plugged_in.sum() == pytest.approx(optimum, rel=1e-3)
    assert np.linalg.eigvalsh(2 * sigma - np.diag(plugged_in))[0] >= 0


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[cvxpy\]"'):
        s_matrix(np.eye(2), "sdp-cvxpy")


def test_equicorrelation_has_its_closed_form():
    np.testing.assert_allclose(s_matrix(0.7 + 0.3 * np.eye(5), "equi"), 0.6)
    np.testing.assert_allclose(s_matrix(np.eye(5), "equi"), 1)


@pytest.mark.parametrize("method", ["mvr", "maxent", "sdp", "equi"])
@pytest.mark.parametrize("max_block", [2000, 15])
@pytest.mark.parametrize(
    "sigma",
    [
        np.eye(1),
        sample_correlation(62, 60, 0.9),
        sample_correlation(200, 60, 0.9999),
        0.99 + 0.01 * np.eye(60),
    ],
    ids=["single", "nearly square", "nearly equal", "one factor"],
)
def test_s_is_positive_and_feasible(sigma, max_block, method):
    s = s_matrix(sigma, method, max_block=max_block)
    assert s.min() > 0
    assert np.linalg.eigvalsh(2 * sigma - np.diag(s))[0] > -1e-14


def test_blocks_lose_nothing_when_they_are_independent_even_if_interleaved():
    order = np.random.default_rng(0).permutation(60)
    sigma = np.kron(np.eye(4), linalg.toeplitz(0.7 ** np.arange(15)))[np.ix_(order, order)]
    np.testing.assert_allclose(s_matrix(sigma, max_block=15), s_matrix(sigma), rtol=1e-4)


def test_blocks_lose_little_along_a_chain():
    sigma = linalg.toeplitz(0.6 ** np.arange(200))
    assert s_matrix(sigma, max_block=40).mean() > 0.9 * s_matrix(sigma).mean()


def test_a_covariance_gives_s_in_its_units():
    sigma, scale = sample_correlation(40, 5, 0.5), np.array([1, 10, 100, 0.1, 3])
    np.testing.assert_allclose(
        s_matrix(sigma * np.outer(scale, scale)), s_matrix(sigma) * scale**2, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("matrix", "method", "message"),
    [
        (np.ones((2, 2)), "mvr", "not positive definite"),
        ([[1, 0.5], [0, 1]], "mvr", "symmetric"),
        (np.ones((2, 3)), "mvr", "square"),
        ([[np.nan]], "mvr", "NaN"),
        (np.eye(2), "best", "one of 'mvr', 'maxent'"),
    ],
)
def test_bad_arguments_are_named(matrix, method, message):
    with pytest.raises(ValueError, match=message):
        s_matrix(matrix, method)


def test_group_maxent_agrees_with_cvxpy():
    cvxpy = pytest.importorskip("cvxpy")
    sigma, groups = sample_correlation(40, 9, 0.7), np.array([2, 2, 0, 0, 0, 1, 3, 3, 2])
    between = groups[:, None] != groups
    variable = cvxpy.Variable((9, 9), symmetric=True)
    entropy = cvxpy.log_det(variable) + cvxpy.log_det(2 * sigma - variable)
    optimum = cvxpy.Problem(cvxpy.Maximize(entropy), [variable[between] == 0]).solve(solver="CLARABEL")
    S = choose_s(sigma, "mvr", groups)
    assert not S[between].any()
    assert np.linalg.slogdet(joint(sigma, S)) == (1, pytest.approx(optimum, abs=2e-3))


def test_group_maxent_is_stationary_across_panels_and_feasible_in_blocks():
    sigma, groups = sample_correlation(900, 250, 0.6), np.arange(250) // 4
    within = groups[:, None] == groups
    S = choose_s(sigma, "maxent", groups)
    gradient = np.linalg.inv(S) - np.linalg.inv(2 * sigma - S)
    assert np.abs(gradient[within]).max() < 0.05 * np.abs(np.linalg.inv(S)).max()
    blocked = choose_s(sigma, "maxent", groups, max_block=60)
    assert not blocked[~within].any()
    assert np.linalg.eigvalsh(joint(sigma, blocked))[0] > 0


@pytest.mark.parametrize("method", ["mvr", "maxent"])
@pytest.mark.parametrize("kind", ["chain", "shared factor", "nearly a fixed total"])
def test_a_large_s_is_feasible_and_near_the_best(kind, method, monkeypatch):
    X = np.random.default_rng(0).normal(size=(700, 300))
    X += {"chain": np.roll(X, 1, axis=1) / 2, "shared factor": X[:, :1] * 0.5}.get(
        kind, -0.98 * X.mean(axis=1)[:, None]
    )
    sigma = np.corrcoef(X.T)
    s = s_matrix(sigma, method)
    monkeypatch.setattr("kofdp.knockoffs.s.newton.fast_type", lambda width: np.float64)
    assert np.linalg.eigvalsh(2 * sigma - np.diag(s))[0] > 0
    np.testing.assert_allclose(s, s_matrix(sigma, method), rtol=0.03)
