import numpy as np
import pytest
from scipy import linalg, stats
from sklearn.covariance import OAS

from kofdp.datasets import linear_model
from kofdp.knockoffs import FixedX, ModelX, s_matrix
from kofdp.knockoffs.gaussian import _shuffled

SCALE = np.array([1, 100, 0.01, 5, 1, 30])
SIGMA = linalg.toeplitz(0.7 ** np.arange(6))


def features(n, seed=0):
    """Correlated columns of unequal scale and mean."""
    return (linear_model(n, 6, 0, rho=0.7, random_state=seed).X + np.arange(6)) * SCALE


def assert_swappable(columns, groups):
    """Swapping any group with its knockoff leaves the Gram matrix as it is."""
    p = len(groups)
    columns = columns / np.linalg.norm(columns, axis=0)
    for group in set(groups):
        order = (np.arange(2 * p) + p * np.tile(groups == group, 2)) % (2 * p)
        np.testing.assert_allclose(columns[:, order].T @ columns[:, order], columns.T @ columns, atol=1e-8)


@pytest.mark.parametrize("method", ["mvr", "maxent", "sdp", "equi"])
@pytest.mark.parametrize("n", [13, 60])
def test_fixed_x_has_the_gram_identity_and_is_orthogonal_to_the_intercept(n, method):
    X = features(n)
    Xk = FixedX(method).fit(X).sample(0)
    np.testing.assert_allclose(Xk.mean(axis=0), X.mean(axis=0))
    np.testing.assert_allclose(Xk.std(axis=0), X.std(axis=0))
    sigma = np.corrcoef(X.T)
    cross = sigma - np.diag(s_matrix(sigma, method))
    np.testing.assert_allclose(np.corrcoef(X.T, Xk.T), np.block([[sigma, cross], [cross, sigma]]), atol=1e-7)


def test_fixed_x_keeps_the_products_with_covariates_and_swaps_by_groups():
    X, groups = features(15), np.array([0, 0, 1, 2, 2, 1])
    covariates = X[:, :2] / SCALE[:2] + np.random.default_rng(1).normal(size=(15, 2))
    Xk = FixedX(groups=groups).fit(X, covariates=covariates).sample(0)
    np.testing.assert_allclose(covariates.T @ Xk, covariates.T @ X)
    assert_swappable(np.hstack([X, Xk]), groups)
    with pytest.raises(AssertionError):
        assert_swappable(np.hstack([X, Xk]), np.arange(6))


def test_fixed_x_adds_rows_at_the_noise_level_found_with_an_intercept():
    X = features(10)
    y = 1000 + X @ (1 / SCALE) + np.random.default_rng(1).normal(size=10)
    sampler = FixedX().fit(X)
    longer, _ = sampler.augment(y, 0)
    assert longer.shape == (13, 6)
    np.testing.assert_allclose(longer[:10], X)
    assert_swappable(np.hstack([longer, sampler.sample(0)]) - np.tile(X.mean(axis=0), 2), np.arange(6))
    variance = np.linalg.lstsq(np.column_stack([np.ones(10), X]), y)[1][0] / 3
    spreads = [sampler.augment(y, seed)[1][10:].var(ddof=1) for seed in range(500)]
    assert abs(np.mean(spreads) - variance) < 4 * stats.sem(spreads)


@pytest.mark.parametrize("n", [10, 20])
def test_products_drawn_directly_have_the_distribution_of_those_of_formed_knockoffs(n):
    X = features(n)
    y = X @ (1 / SCALE) + np.random.default_rng(1).normal(size=n)
    sampler, rng = FixedX().fit(X), np.random.default_rng(2)
    centred = y - y.mean()
    norm = np.linalg.norm(centred)
    pairs = [sampler.sampler_.draw(centred / norm, norm, rng).pair for _ in range(1500)]
    direct = np.array([pair.products[6:] * pair.y_norm for pair in pairs])
    formed = np.array([sampler.augment(y, s)[1] @ (sampler.sample(s) - X.mean(axis=0)) for s in range(1500)])
    formed /= X.std(axis=0) * np.sqrt(n)
    for direction in [*np.eye(6), np.ones(6), (-1) ** np.arange(6)]:
        assert stats.ks_2samp(direct @ direction, formed @ direction).pvalue > 1e-3
    first = pairs[0]
    assert first.residual == pytest.approx(1 - first.products @ np.linalg.solve(first.gram, first.products))


@pytest.mark.parametrize(("n", "c"), [(13, 0), (15, 2), (40, 2)])
def test_for_one_seed_the_products_are_those_of_one_valid_matrix_of_knockoffs(n, c):
    rng = np.random.default_rng(1)
    sampler = FixedX().fit(features(n), covariates=rng.normal(size=(n, c))).sampler_
    Y = sampler.features.adjustment.residualize(rng.normal(size=(n, 3 * n))).T
    Y /= np.linalg.norm(Y, axis=1, keepdims=True)
    products = np.array([sampler.draw(y, 1.0, np.random.default_rng(7)).pair.products for y in Y])
    columns = np.linalg.lstsq(Y, products, rcond=1e-10)[0]
    np.testing.assert_allclose(Y @ columns, products, atol=1e-10)
    np.testing.assert_allclose(columns.T @ columns, sampler.gram, atol=1e-10)
    assert_swappable(columns, np.arange(6))


@pytest.mark.parametrize("kind", ["contrasts", "indicators", "nearly collinear"])
def test_a_draw_keeps_the_whole_residual_of_an_awkward_design(kind):
    rng = np.random.default_rng(0)
    X = {
        "contrasts": -linalg.helmert(60).T[:, :25],
        "indicators": -np.eye(60)[:, 1:26],
        "nearly collinear": rng.normal(size=(60, 25)) + 1000 * rng.normal(size=(60, 1)),
    }[kind]
    for columns in X, -X, X[:, ::-1]:
        sampler = FixedX().fit(columns).sampler_
        y = sampler.features.adjustment.residualize(rng.normal(size=60))
        y /= np.linalg.norm(y)
        left = np.linalg.lstsq(sampler.features.Z, y)[1][0]
        assert np.sum(sampler.draw(y, 1.0, rng).coordinates ** 2) == pytest.approx(left)


@pytest.mark.parametrize("s_method", ["mvr", "equi"])
def test_a_large_draw_has_the_right_noise_and_no_trace_of_a_huge_signal(s_method):
    study = linear_model(700, 260, 0, rho=0.6, random_state=0)
    sampler = FixedX(s_method=s_method).fit(study.X).sampler_
    Z, S = sampler.features.Z, np.diag(sampler.S)
    leads = []
    for effect in 0, 1e6:
        y = study.y - study.y.mean() + effect * Z[:, 0]
        split = sampler.draw(y / np.linalg.norm(y), np.linalg.norm(y), np.random.default_rng(1))
        leads.append(np.subtract(*np.split(split.pair.products, 2)) * split.pair.y_norm)
    np.testing.assert_allclose(leads[1][1:], leads[0][1:], atol=1e-5)
    conditional = 2 * S - S @ np.linalg.solve(np.corrcoef(Z.T), S)
    np.testing.assert_allclose(split.factor.T @ split.factor, conditional, atol=1e-5 * S.max())


def test_noise_is_shuffled_evenly_within_its_strata():
    strata = np.array([1, 0, 1, 0, 1])
    shuffled = _shuffled(np.tile(np.arange(5.0), (6000, 1)).T, np.random.default_rng(0), strata)
    orders, counts = np.unique(shuffled.astype(int), axis=1, return_counts=True)
    assert (strata == strata[orders].T).all()
    assert len(counts) == 12
    assert stats.chisquare(counts).pvalue > 1e-3


def test_covariates_do_not_shrink_estimated_knockoffs():
    rng = np.random.default_rng(0)
    X, covariates = rng.normal(size=(200, 400)), rng.normal(size=(200, 80))
    sampler = ModelX().fit(X, covariates=covariates).sampler_
    ratios = np.array([sampler.sample(rng).var(axis=0) for _ in range(10)]) / sampler.features.Z.var(axis=0)
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios[0])  # within the noise of one draw


@pytest.mark.parametrize("covariance", [SIGMA * np.outer(SCALE, SCALE), None, OAS()])
def test_model_x_has_the_joint_covariance_on_columns_of_unequal_scale(covariance):
    n = 100_000
    X = features(n)
    Xk = ModelX(covariance=covariance).fit(X).sample(0)
    cross = SIGMA - np.diag(s_matrix(SIGMA))
    expected = np.block([[SIGMA, cross], [cross, SIGMA]])
    np.testing.assert_allclose(np.cov((X / SCALE).T, (Xk / SCALE).T), expected, atol=4 * np.sqrt(2 / n))
    np.testing.assert_allclose(Xk.mean(axis=0), X.mean(axis=0))


def test_a_known_covariance_supplies_its_own_scales():
    """With five rows the sample scales are far off, yet feature and knockoff must be independent."""
    ratios = []
    for seed in range(400):
        X = 3 * np.random.default_rng(seed).normal(size=(5, 1))
        ratios.append([X.var(ddof=1), ModelX(covariance=[[9.0]]).fit(X).sample(seed).var(ddof=1)])
    assert stats.spearmanr(ratios).pvalue > 1e-3
    assert stats.kstest(np.array(ratios)[:, 1] * 4 / 9, "chi2", (4,)).pvalue > 1e-3


def test_it_is_the_correlation_that_is_shrunk():
    X = features(30)
    np.testing.assert_allclose(
        ModelX().fit(X).sample(0) / SCALE, ModelX().fit(X / SCALE).sample(0), atol=1e-7
    )


@pytest.mark.parametrize("layout", [(400, 20), (20, 400)])
def test_the_seed_that_made_x_gives_independent_knockoffs(layout):
    for X in np.random.default_rng(7).normal(size=layout), np.random.RandomState(7).normal(size=layout):
        X = X if layout[0] == 400 else X.T
        Xk = ModelX(covariance=np.eye(20)).fit(X).sample(7)
        assert np.abs(np.corrcoef(X.T, Xk.T)[:20, 20:]).max() < 4.5 / np.sqrt(400)


def test_wide_model_x_reproduces_shuffled_neighbours_and_a_common_factor():
    rng = np.random.default_rng(1)
    n, p = 300, 900
    chain = linear_model(n, p, 0, rho=0.7, random_state=0).X + 0.6 * rng.normal(size=(n, 1))
    order = rng.permutation(p)
    knockoffs = ModelX().fit(chain[:, order]).sample(0)[:, np.argsort(order)]
    correlation = np.corrcoef(chain.T, knockoffs.T)
    real, cross, fake = correlation[:p, :p], correlation[:p, p:], correlation[p:, p:]
    for lag in 1, 2, 100:
        for block in cross, fake:
            assert np.diag(block, lag).mean() == pytest.approx(np.diag(real, lag).mean(), abs=0.1)
    assert np.diag(cross).mean() < 0.85


def test_samplers_name_what_they_cannot_copy():
    X = features(30)
    with pytest.raises(ValueError, match="constant, given any covariates: x6"):
        ModelX().fit(np.column_stack([X, np.ones(30)]))
    with pytest.raises(ValueError, match="linear combinations of others: x6"):
        FixedX().fit(np.column_stack([X, X[:, 0] - X[:, 4]]))
    with pytest.raises(ValueError, match="at least 8 rows for these 6 features, got 7"):
        FixedX().fit(X[:7])
