import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils import estimator_checks

from kofdp import KnockoffSelector


@pytest.mark.filterwarnings("ignore::UserWarning")
@estimator_checks.parametrize_with_checks(
    [KnockoffSelector(), KnockoffSelector(0.6, n_draws=2, groups="auto")]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
    ],
)
@pytest.mark.parametrize("alpha", [0.1, 0.6])
def test_name_and_output_checks(check, alpha):
    check("KnockoffSelector", KnockoffSelector(alpha))


def test_a_grid_search_over_a_pipeline_routes_covariates(study, frame):
    covariate = np.random.default_rng(1).normal(size=300)
    pipeline = make_pipeline(KnockoffSelector(random_state=0), LinearRegression())
    search = GridSearchCV(pipeline, {"knockoffselector__alpha": [0.1, 0.3]}, cv=3, error_score="raise")
    search.fit(frame, study.y, knockoffselector__covariates=covariate)
    assert search.best_score_ > 0.7
    assert "covariates" in search.best_estimator_[0].assumptions_


def test_covariates_pass_by_metadata_routing(study):
    covariate = np.random.default_rng(1).normal(size=300)
    direct = KnockoffSelector(random_state=0).fit(study.X, study.y + covariate, covariate)
    with sklearn.config_context(enable_metadata_routing=True):
        selector = KnockoffSelector(random_state=0).set_fit_request(covariates=True)
        make_pipeline(selector, LinearRegression()).fit(study.X, study.y + covariate, covariates=covariate)
    np.testing.assert_array_equal(selector.W_, direct.W_)


def test_after_a_one_hot_encoder_each_factor_is_tested_whole():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.choice(list("abc"), (600, 20)), columns=[f"v{j}" for j in range(20)])
    y = (X.iloc[:, :12] == "a").sum(axis=1) + rng.normal(size=600)
    pipeline = make_pipeline(OneHotEncoder(), KnockoffSelector(0.2, random_state=0))
    with pytest.warns(UserWarning, match=r"tested together: \(x0, x1, x2\), \(x3"):
        pipeline.fit(X, y)
    assert pipeline[-1].set_aside_ == {}
    assert pipeline[-1].groups_.tolist() == np.repeat(range(20), 3).tolist()
    assert {f"v{j}_{level}" for j in range(12) for level in "abc"} <= set(pipeline.get_feature_names_out())
    assert sparse.issparse(pipeline.transform(X))


def test_sparse_dense_and_frames_agree_and_survive_pickling(study, frame):
    selector = KnockoffSelector(random_state=0).set_output(transform="pandas").fit(frame, study.y)
    for X in study.X, sparse.csr_matrix(study.X), study.X.tolist():
        np.testing.assert_allclose(
            KnockoffSelector(random_state=0).fit(X, study.y).W_, selector.W_, atol=1e-9
        )
    copy = pickle.loads(pickle.dumps(selector))
    pd.testing.assert_frame_equal(copy.transform(frame), frame.loc[:, selector.get_support()])
    pd.testing.assert_frame_equal(copy.summary(), selector.summary())
    assert copy.envelope_.bound(copy.get_feature_names_out()) == selector.fdp_bound_
