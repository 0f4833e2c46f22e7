import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from kofdp import KnockoffSelector
from kofdp.design.columns.standardized import Standardized
from kofdp.regression import sets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def twins(n=300, pairs=6):
    """Columns 2k and 2k + 1 are nearly the same. Columns 0 and 5 are real."""
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(n, pairs)), 2, axis=1) + 0.01 * rng.normal(size=(n, 2 * pairs))
    return X, X[:, 0] - 0.7 * X[:, 5] + rng.normal(size=n)


def listed(fit):
    return sorted(members.tolist() for members in fit.signal_sets_)


@pytest.mark.parametrize("procedure", ["tests", "knockoffs"])
@pytest.mark.parametrize(
    "outcome",
    [
        lambda y: y,
        lambda y: y > 0,
        lambda y: np.digitize(y, [-0.7, 0.7]).astype(str),
        lambda y: np.rec.fromarrays([np.arange(len(y)) % 4 > 0, np.exp(y)]),
    ],
    ids=["continuous", "two classes", "three classes", "survival"],
)
def test_twins_that_cannot_be_told_apart_are_a_set(procedure, outcome):
    X, y = twins()
    assert listed(KnockoffSelector(procedure=procedure, random_state=0).fit(X, outcome(y))) == [
        [0, 1],
        [4, 5],
    ]


def test_an_empty_selection_leads_with_the_sets_and_a_pipeline_can_have_them():
    X, y = twins()
    with pytest.warns(UserWarning, match=r"^2 sets each hold a real feature.*pass_on='sets'"):
        assert not KnockoffSelector().fit(X, y).get_support().any()
    pipeline = make_pipeline(KnockoffSelector(pass_on="sets"), LinearRegression()).fit(X, y)
    assert (pipeline[0].get_support(indices=True) // 2).tolist() == [0, 2]
    assert pipeline[0].explanation_.startswith("2 sets each hold")
    assert pipeline.score(X, y) > 0.5


def test_a_duplicate_that_was_set_aside_stays_in_its_originals_set():
    X, y = twins()
    assert listed(KnockoffSelector().fit(np.column_stack([X, X[:, 0]]), y)) == [[0, 1, 12], [4, 5]]


def test_a_set_of_groups_and_categories_lists_their_features():
    X, y = twins()
    table = pd.DataFrame(X).rename(columns=str).assign(site=np.resize(list("abc"), 300))
    fit = KnockoffSelector(groups=[0, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7]).fit(table, y + (table.site == "b"))
    assert listed(fit) == [[0, 1], [4, 5], [12]]


def test_a_set_that_is_too_large_points_to_associate():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 1)) + 0.01 * rng.normal(size=(100, 30))
    fit = KnockoffSelector().fit(X, X[:, 0] + rng.normal(size=100))
    assert fit.signal_sets_ == []
    assert "Some feature matters" in fit.explanation_
    assert "kofdp associate" in fit.explanation_


def test_breast_cancer_has_two_small_sets():
    fit = KnockoffSelector().fit(*load_breast_cancer(return_X_y=True))
    assert sum(len(members) <= 10 for members in fit.signal_sets_) >= 2


def test_a_wide_table_has_sets(monkeypatch):
    monkeypatch.setattr(sets, "_MAX_TREE", 50)
    X, y = twins(n=150, pairs=100)
    assert listed(KnockoffSelector(random_state=0).fit(X, y)) == [[0, 1], [4, 5]]


def test_a_wide_tables_blocks_are_the_same_from_any_seed(monkeypatch):
    monkeypatch.setattr(sets, "_MAX_COMPONENT", 8)
    rng = np.random.default_rng(0)
    X = np.cumsum(rng.normal(size=(200, 60)) * rng.uniform(0.1, 3, 60), axis=1)
    features, groups = Standardized.of(X, np.empty((200, 0))), np.arange(60)
    graphs = [connected_components(np.abs(np.corrcoef(X.T)) > least)[1] for least in sets._CLOSER]
    for block in sets._components(features, groups, rng.permutation(60)):
        own = (np.flatnonzero(labels == labels[block[0]]) for labels in graphs)
        np.testing.assert_array_equal(block, next(members for members in own if len(members) <= 8))


def test_rare_features_that_coincide_are_a_set_and_neither_is_selected():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 6))
    X[:, 0] = X[:, 5] = np.arange(300) < 6
    with pytest.warns(UserWarning, match=r"rare and equals another feature.*: x0 \(with x5\)"):
        fit = KnockoffSelector().fit(X, 8 * X[:, 5] + X[:, 1] + rng.normal(size=300))
    assert fit.get_support()[[0, 1, 5]].tolist() == [False, True, False]
    assert [0, 5] in listed(fit)


@pytest.mark.parametrize("is_real", [False, True])
def test_a_group_with_a_column_that_coincides_is_tested_on_its_others(is_real):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 6))
    X[:, 0] = X[:, 5] = np.arange(300) < 6
    y = 8 * X[:, 5] + is_real * X[:, 1] + rng.normal(size=300)
    fit = KnockoffSelector(groups=[0, 0, 1, 2, 3, 4]).fit(X, y)
    assert fit.get_support().tolist() == [is_real, is_real, False, False, False, False]
    assert fit.summary().p_value[0] < 1


def test_a_rare_feature_that_equals_a_level_of_a_category_is_no_set():
    rng = np.random.default_rng(0)
    site = np.where(np.arange(300) < 6, "c", rng.choice(["a", "b"], 300))
    X = pd.DataFrame({"rare": site == "c", "site": site, "x": rng.normal(size=300)})
    fit = KnockoffSelector().fit(X, 8 * (site == "c") + X.x + rng.normal(size=300))
    assert fit.summary().p_value[0] == 1
    assert [2] in listed(fit)
    assert [0] not in listed(fit)
