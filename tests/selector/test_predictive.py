"""What `pass_on="predictive"` keeps."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LassoCV, RidgeCV
from sklearn.pipeline import make_pipeline

from kofdp import KnockoffSelector
from kofdp.design.reading import read_design
from kofdp.selector.predictive import predictive_features
from pipelines import prediction


def kept(X, y, selected=(), sets=(), covariates=None):
    design = read_design(X, y, covariates, None, "auto", None)
    return predictive_features(design, np.isin(np.arange(X.shape[1]), selected), sets)


def twins(rng, n=400):
    """Four causes, each measured twice with little error, and twelve nulls."""
    causes = rng.normal(size=(n, 4))
    X = np.hstack([np.repeat(causes, 2, axis=1) + 0.02 * rng.normal(size=(n, 8)), rng.normal(size=(n, 12))])
    return X, causes.sum(axis=1) / 2


OUTCOMES = {
    "numbers": lambda rng, mean: mean + rng.normal(size=len(mean)),
    "two classes": lambda rng, mean: 2 * mean + rng.logistic(size=len(mean)) > 0,
    "three classes": lambda rng, mean: np.digitize(2 * mean + rng.logistic(size=len(mean)), [-1, 1]),
    "counts": lambda rng, mean: rng.poisson(np.exp(mean)),
    "survival": lambda rng, mean: np.rec.fromarrays(
        [rng.random(len(mean)) < 0.8, rng.exponential(np.exp(mean))]
    ),
}


@pytest.mark.parametrize("kind", OUTCOMES)
def test_one_of_each_pair_of_twins_is_kept(rng, kind):
    X, mean = twins(rng)
    assert kept(X, OUTCOMES[kind](rng, mean))[:8].reshape(4, 2).sum(axis=1).tolist() == [1] * 4


def test_the_selection_and_a_member_of_each_set_are_kept(rng):
    X, mean = twins(rng)
    found = kept(
        X, OUTCOMES["numbers"](rng, mean), selected=[1, 19], sets=[np.array([0, 1]), np.array([10, 11])]
    )
    assert (found[[0, 1, 19]].tolist(), found[10:12].sum()) == ([False, True, True], 1)


@pytest.mark.parametrize("kind", OUTCOMES)
def test_something_is_kept_even_of_noise(rng, kind):
    assert kept(rng.normal(size=(60, 3)), OUTCOMES[kind](rng, np.zeros(60))).any()


def test_a_category_is_one_feature_and_covariates_are_known(rng):
    site, age = rng.integers(4, size=300), rng.normal(size=300)
    X = pd.DataFrame({"like_age": age + 0.3 * rng.normal(size=300), "flat": 1.0, "site": site.astype(str)})
    assert kept(X, site + 3 * age + 0.01 * rng.normal(size=300), covariates=age).tolist() == [
        False,
        False,
        True,
    ]


def test_in_a_wide_table_it_predicts_as_the_lasso_does_with_fewer_features(rng):
    X = rng.normal(size=(3150, 300))
    y = X[:, :10] @ np.linspace(0.2, 1, 10) + rng.normal(size=3150)
    ours, lasso = kept(X[:150], y[:150]), LassoCV(eps=0.01).fit(X[:150], y[:150]).coef_ != 0
    scores = [RidgeCV().fit(X[:150, k], y[:150]).score(X[150:, k], y[150:]) for k in (ours, lasso)]
    assert scores[0] > scores[1] - 0.02
    assert ours.sum() <= lasso.sum()


@pytest.mark.filterwarnings("error")
def test_a_pipeline_predicts_where_nothing_can_be_certified(rng):
    X, mean = twins(rng)
    y = OUTCOMES["numbers"](rng, mean)
    with pytest.warns(UserWarning, match="With pass_on='predictive' it gets"):
        plain = KnockoffSelector(alpha=0.01, random_state=0).fit(X, y)
    selector = KnockoffSelector(alpha=0.01, pass_on="predictive", random_state=0)
    assert make_pipeline(selector, RidgeCV()).fit(X, y).score(X, mean) > 0.95
    table = selector.summary()
    pd.testing.assert_frame_equal(table.drop(columns="kept"), plain.summary())
    assert f"also gets {table.kept.sum()} features that no bound covers" in selector.explanation_
    for other in pickle.loads(pickle.dumps(selector)), selector.set_params(random_state=1).fit(X, y):
        np.testing.assert_array_equal(other.get_support(), table.kept)


def test_a_quick_run_of_the_comparison(tmp_path):
    prediction.main(["--quick", "--out", str(tmp_path)])
    scores = pd.read_csv(tmp_path / "prediction.csv").set_index("selection").score
    assert scores["predictive"] > scores["lasso"] - 0.02
