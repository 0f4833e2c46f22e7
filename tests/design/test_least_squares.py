import numpy as np
import pytest
from scipy import stats

from kofdp.design.columns.standardized import Standardized
from kofdp.design.least_squares import LeastSquares, WorkingModel, beyond, shared_by
from kofdp.design.outcome.preparation import Preparation
from kofdp.design.outcome.strata import find_spread


def test_the_working_model_is_ordinary_least_squares():
    rng = np.random.default_rng(0)
    X, covariates, terms = np.hsplit(rng.normal(size=(60, 10)) @ rng.normal(size=(10, 10)), [6, 8])
    y = X[:, 0] + 0.1 * terms[:, 0] + rng.normal(size=60)
    features = Standardized.of(X, covariates)
    model = WorkingModel(features.adjustment.residualize(y), features, 6)
    A = np.c_[X, covariates, np.ones(60)]
    (coef, (small,), *_), (large,) = np.linalg.lstsq(A, y), np.linalg.lstsq(np.c_[A, terms], y)[1]
    errors = np.sqrt(np.diag(np.linalg.inv(A.T @ A)) * small / 51)
    np.testing.assert_allclose(model.z_scores(), (coef / errors)[:6])
    np.testing.assert_allclose(model.leverage, np.diag(A @ np.linalg.pinv(A)))
    assert model.p_value(np.c_[terms, X]) == pytest.approx(stats.f.sf((small / large - 1) * 49 / 2, 2, 49))


@pytest.mark.parametrize(("noise", "shared"), [(10, 0), (1e-4, 0), (10, 300)])
def test_a_wide_model_keeps_the_digits_that_the_checks_need(noise, shared):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 260)) + shared * rng.normal(size=(600, 1))
    y, A = (X[:, ::2] - X[:, 1::2]).sum(axis=1) + noise * rng.normal(size=600), np.c_[X, np.ones(600)]
    y -= y.mean()
    model, hat = WorkingModel(y, Standardized.of(X, np.empty((600, 0))), 260), A @ np.linalg.pinv(A)
    residuals = (y - hat @ y) / np.abs(y).max()
    np.testing.assert_allclose(model.residuals, residuals, atol=1e-4 * residuals.std())
    np.testing.assert_allclose(model.leverage, np.diag(hat), rtol=1e-4)


def test_a_pattern_is_found_in_correlated_columns_only_where_it_is():
    rng = np.random.default_rng(0)

    def p_value(strength):
        direction = beyond(np.full((100, 1), 0.1), rng.normal(size=(100, 1)))
        columns = rng.normal(size=(100, 40)) + rng.normal(size=(100, 1))
        columns += strength * direction * rng.normal(size=40)
        return shared_by(columns - columns.mean(axis=0), direction)

    assert np.mean([p_value(0) < 0.05 for _ in range(300)]) <= 0.05 + 3 * np.sqrt(0.05 / 300)
    assert p_value(4) < 1e-3


@pytest.mark.parametrize("curve", [np.square, np.abs, lambda x: np.sin(9 * x), lambda x: x > 0.5])
def test_a_curve_is_taken_out_and_a_line_is_left_alone(curve):
    rng = np.random.default_rng(0)
    covariates, noise = rng.uniform(-2, 2, (1000, 2)), rng.normal(size=1000)
    assert not Preparation(y=covariates.sum(axis=1) + noise, covariates=covariates).with_splines().curves
    effect = curve(covariates[:, 1]) / np.std(curve(covariates[:, 1]))
    terms = np.c_[np.ones(1000), Preparation(y=effect + noise, covariates=covariates).with_splines().terms]
    assert np.var(effect - terms @ np.linalg.lstsq(terms, effect)[0]) < 0.05


@pytest.mark.parametrize("coding", [lambda site: site[:, None] * 1.0, lambda site: np.eye(4)[site]])
def test_the_strata_are_the_levels_however_they_are_coded(coding):
    rng = np.random.default_rng(0)
    site = rng.integers(4, size=400)
    spread = find_spread(
        LeastSquares.on_mean(rng.normal(size=400) * np.take([2, 1, 8, 4], site)), coding(site)
    )
    assert spread.p_value < 1e-6
    assert spread.strata().tolist() == np.take([1, 0, 3, 2], site).tolist()
