from functools import partial

import numpy as np
import pytest
from scipy import linalg
from sklearn.base import clone
from sklearn.covariance import GraphicalLasso
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import Lasso, LassoCV, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kofdp import KnockoffSelector
from kofdp.datasets import linear_model
from kofdp.knockoffs import FixedX, ModelX

SIGMA = linalg.toeplitz(0.4 ** np.arange(20))


@pytest.fixture
def small():
    return linear_model(1000, 20, 8, 27, 0.4, 0)


def marginal(X, Xk, y):
    return np.abs(X.T @ y) - np.abs(Xk.T @ y)


def cross_validated(X, Xk, y):
    return np.subtract(*np.abs(LassoCV(cv=3).fit(np.hstack([X, Xk])[::2], y[::2]).coef_).reshape(2, -1))


class OwnSampler:
    def fit(self, X):
        self.inner = ModelX(covariance=SIGMA).fit(X)

    def sample(self, random_state):
        return self.inner.sample(random_state)


def fit_twice(study, y=None, **options):
    """Fit, and check that it finds the signals, repeats itself and leaves the global generator alone."""
    y = study.y if y is None else y
    state = np.random.get_state()  # noqa: NPY002
    selector = KnockoffSelector(0.25, random_state=0, **options).fit(study.X, y)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002
    np.testing.assert_array_equal(clone(selector).fit(study.X, y).W_, selector.W_)
    assert selector.get_support()[~study.is_null].mean() >= 0.75
    return selector


@pytest.mark.parametrize(
    ("statistic", "cuts", "kind"),
    [
        (Lasso(0.05), None, "fixed-x"),
        (LassoCV(), None, "model-x"),
        (RandomForestRegressor(30), None, "model-x"),
        (RandomForestClassifier(60), [0], "model-x"),
        (make_pipeline(StandardScaler(), LogisticRegression()), [-1.5, 1.5], "model-x"),
        (marginal, None, "model-x"),
    ],
)
@pytest.mark.usefixtures("without_signal_sets")
def test_estimators_and_callables_are_statistics(small, statistic, cuts, kind):
    y = None if cuts is None else np.array(["a", "b", "c"])[np.digitize(small.y, cuts)]
    assert fit_twice(small, y, statistic=statistic).knockoffs_ == kind
    assert not hasattr(statistic, "n_features_in_")


def test_a_callable_of_the_products_runs_under_fixed_x(small):
    assert fit_twice(small, statistic=marginal, knockoffs="fixed-x").guarantee_ == "exact"


@pytest.mark.parametrize("statistic", [LassoCV(), RandomForestRegressor(), cross_validated])
def test_fixed_x_refuses_statistics_that_look_at_rows(small, statistic):
    with pytest.raises(ValueError, match="only on the Gram matrix"):
        KnockoffSelector(knockoffs="fixed-x", statistic=statistic, random_state=0).fit(small.X, small.y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": KNeighborsRegressor()}, "neither coef_ nor feature_importances_"),
        ({"statistic": Lasso}, r"write Lasso\(\)"),
        ({"statistic": lambda X, Xk, y: [1.0]}, "one value for each of the 20 columns"),
        ({"statistic": lambda X, Xk, y: np.full(20, np.nan)}, "NaN"),
        ({"knockoffs": lambda X: X}, "must return a knockpy sampler"),
        ({"knockoffs": ModelX(groups=np.arange(20))}, "groups to the selector"),
    ],
)
def test_broken_plugins_are_named(small, options, message):
    with pytest.raises(ValueError, match=message):
        KnockoffSelector(**options).fit(small.X, small.y)


def test_sampler_objects_and_covariance_estimators(small):
    own = fit_twice(small, knockoffs=OwnSampler())
    assert (own.knockoffs_, own.guarantee_) == ("OwnSampler", "approximate")
    assert fit_twice(small, covariance=GraphicalLasso(0.05)).guarantee_ == "approximate"
    for sampler, options in (
        (FixedX("sdp"), {"s_method": "sdp"}),
        (ModelX(covariance=SIGMA), {"covariance": SIGMA}),
    ):
        np.testing.assert_array_equal(fit_twice(small, knockoffs=sampler).W_, fit_twice(small, **options).W_)


def test_the_sdp_through_cvxpy_gives_the_same_knockoffs(small):
    pytest.importorskip("cvxpy")
    ours, theirs = (fit_twice(small, s_method=m).diagnostics_.correlation for m in ("sdp", "sdp-cvxpy"))
    np.testing.assert_allclose(ours, theirs, atol=0.01)


def test_knockpy_samplers_plug_in_built_or_as_a_recipe(small, knockpy):
    gaussian = knockpy.knockoffs.GaussianSampler(small.X, Sigma=SIGMA)
    assert fit_twice(small, knockoffs=gaussian).knockoffs_ == "GaussianSampler"
    metropolized = partial(knockpy.metro.ARTKSampler, Sigma=SIGMA, df_t=30)
    assert fit_twice(small, knockoffs=metropolized(small.X)).diagnostics_.problems() == []
    serial, threaded = (fit_twice(small, knockoffs=metropolized, n_draws=2, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(serial._fit.knockoffs.draws, threaded._fit.knockoffs.draws)


def test_knockpy_samplers_that_would_be_invalid_are_refused(small, knockpy):
    samplers = knockpy.knockoffs
    for sampler, message in [
        (samplers.GaussianSampler(small.X[::-1], Sigma=SIGMA), "built for another X"),
        (samplers.FXSampler, "ignore the intercept"),
        (
            partial(
                samplers.GaussianSampler, Sigma=SIGMA, groups=np.arange(20) // 2 + 1, method="equicorrelated"
            ),
            "same groups",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            KnockoffSelector(knockoffs=sampler).fit(small.X, small.y)


def test_knockpys_masked_likelihood_ratio_plugs_in(small, knockpy):
    from knockpy import mlr

    for statistic, kind in (mlr.MLR_Spikeslab, "model-x"), (mlr.MLR_FX_Spikeslab, "fixed-x"):
        assert fit_twice(small, statistic=statistic(n_iter=100, chains=1)).knockoffs_ == kind
    fit_twice(small, small.y > 0, statistic=mlr.MLR_Spikeslab(n_iter=100, chains=1))
    fit_twice(small, statistic=mlr.MLR_Spikeslab(n_iter=100, chains=1), groups=np.arange(20) // 2)


def test_a_forest_gets_copies_and_finds_a_few_signals():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 10))
    forest = RandomForestRegressor(30, max_features=0.3)
    selector = KnockoffSelector(statistic=forest, random_state=0).fit(
        X, X[:, :3].sum(axis=1) + rng.normal(size=300)
    )
    assert selector.n_copies_ > 1
    assert selector.get_support()[:3].all()
