import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kofdp.datasets import linear_model
from kofdp.design.columns import groups
from kofdp.design.columns.redundancy import combinations, duplicates
from kofdp.design.columns.standardized import Standardized
from kofdp.knockoffs import s_matrix
from kofdp.numerics.linalg import Factored


def standardized(X):
    features = Standardized.of(np.asarray(X, dtype=float), np.empty((len(X), 0)))
    return features.take(np.flatnonzero(features.scale))


@given(st.integers(0, 10**6))
def test_duplicates_are_those_of_the_full_correlation_matrix(seed):
    features = standardized(np.random.default_rng(seed).random((6, 40)) < 0.3)
    first = (np.abs(np.corrcoef(features.Z.T)) > 1 - 1e-9).argmax(axis=0)
    assert duplicates(features) == {j: k for j, k in enumerate(first) if k < j}


def test_combinations_are_the_columns_that_do_not_raise_the_rank():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 300))
    parents = {5: [0, 3], 127: [6, 7, 100], 128: [1, 126], 299: [2, 200, 298]}
    for j, others in parents.items():
        X[:, j] = X[:, others] @ rng.uniform(1, 2, len(others)) + 7
    assert {j: list(others) for j, others in combinations(Factored(np.corrcoef(X.T))).items()} == parents


def test_what_is_left_of_nearly_dependent_columns_has_knockoffs():
    correlation = np.corrcoef(np.vander(np.linspace(0, 1, 200), 25)[:, :-1].T)
    kept = np.setdiff1d(np.arange(24), list(combinations(Factored(correlation))))
    assert len(kept) >= 5
    assert s_matrix(correlation[np.ix_(kept, kept)]).min() > 0


def test_clusters_are_found_with_and_without_the_whole_matrix(monkeypatch):
    rng = np.random.default_rng(0)
    truth = rng.permutation(np.arange(120) // 4)
    features = standardized(rng.normal(size=(300, 30))[:, truth] + 0.5 * linear_model(300, 120, 0, 0, 0, 1).X)
    whole = groups.automatic_groups(features)
    np.testing.assert_array_equal(whole[:, None] == whole, truth[:, None] == truth)
    monkeypatch.setattr(groups, "_MAX_CLUSTERED", 10)
    np.testing.assert_array_equal(groups.automatic_groups(standardized(features.Z)), whole)
