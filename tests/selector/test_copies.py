import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from sklearn.datasets import load_diabetes, load_wine
from sklearn.linear_model import Ridge

from kofdp import KnockoffSelector, preordered
from kofdp.datasets import linear_model
from kofdp.knockoffs import ModelX

knockoff_selector = partial(KnockoffSelector, procedure="knockoffs")

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is selected")
few = partial(linear_model, 400, 30, 3, 12, 0.3, random_signs=True)


@pytest.mark.parametrize("n_copies", [None, 4])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"covariance": 0.3 ** np.abs(np.subtract.outer(range(30), range(30)))},
        {"statistic": "lasso-signed-max"},
        {"groups": np.arange(30) // 2},
    ],
    ids=["fixed-x", "model-x", "signed-max", "groups"],
)
def test_three_signals_are_found_and_the_members_agree(options, n_copies):
    study, age = few(0), np.random.default_rng(1).normal(size=400)
    fit = knockoff_selector(n_copies=n_copies, random_state=0, **options).fit(study.X, study.y + age, age)
    m, selected, table = fit.n_copies_, fit.get_support(), fit.summary()
    assert selected[~study.is_null].all()
    assert m == (n_copies or m) > 1
    assert fit.guarantee_ == "exact"
    assert f"{m} knockoff copies" in fit.assumptions_
    np.testing.assert_array_equal(selected, fit.threshold_ <= fit.W_)
    np.testing.assert_array_equal(fit.pvalues_, np.where(fit.W_ > 0, 1 / (m + 1), 1))
    np.testing.assert_array_equal(selected, table.q_value <= 0.1 + 1e-12)
    np.testing.assert_array_equal(fit.select(max_fdp=0.7), table.certified_fdp <= 0.7)
    np.testing.assert_array_equal(table.direction[~study.is_null], np.sign(study.coef[~study.is_null]))
    W = fit.W_[:: 2 if "groups" in options else 1]
    for method, envelope in fit.envelopes_.items():
        np.testing.assert_array_equal(
            envelope.fdp, preordered.knockoff_envelope(W, method=method, n_copies=m).fdp
        )
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).summary(), table)


def test_many_signals_and_named_knockoffs_keep_one_knockoff():
    many, study = linear_model(500, 80, 40, 10, 0.3, 0), few(0)
    chosen, one = (knockoff_selector(n_copies=m, random_state=0).fit(many.X, many.y) for m in (None, 1))
    np.testing.assert_array_equal(chosen.W_, one.W_)
    for options in {"knockoffs": "fixed-x"}, {"knockoffs": ModelX()}:
        assert knockoff_selector(**options).fit(study.X, study.y).n_copies_ == 1
        assert knockoff_selector(**options, n_copies="auto").fit(study.X, study.y).n_copies_ > 1
    assert knockoff_selector(statistic=Ridge()).fit(study.X, study.y).n_copies_ > 1


def test_a_plug_in_for_one_knockoff_gets_one_or_refuses():
    study, options = few(0), {"statistic": lambda X, Xk, y: np.abs(y @ X) - np.abs(y @ Xk)}
    assert knockoff_selector(**options, n_copies="auto").fit(study.X, study.y).n_copies_ == 1
    with pytest.raises(ValueError, match=r"works with one knockoff.*Leave n_copies out"):
        knockoff_selector(**options, n_copies=3).fit(study.X, study.y)


def test_fixed_x_takes_fewer_copies_where_the_rows_run_out():
    study = linear_model(100, 30, 3, 12, 0.3, 0)
    with pytest.warns(UserWarning, match=r"room for only \d of the 39 copies"):
        fit = knockoff_selector(n_copies=39, random_state=0).fit(study.X, study.y)
    assert (fit.knockoffs_, fit.guarantee_) == ("fixed-x", "exact")


def test_several_draws_find_fifteen_overwhelming_signals():
    study = linear_model(500, 50, 15, 30, 0.3, 0)
    assert (
        knockoff_selector(n_draws=25, random_state=0)
        .fit(study.X, study.y)
        .get_support()[~study.is_null]
        .all()
    )


def test_an_empty_result_names_its_leading_features():
    study = few(0)
    fit = knockoff_selector(n_copies=1, random_state=0).fit(study.X, study.y)
    leading = fit.explanation_.split("not certified: ")[1].rstrip(".").split(", ")
    assert set(leading[:3]) == {f"x{j}" for j in np.flatnonzero(~study.is_null)}


@pytest.mark.parametrize("classes", [False, True])
def test_effects_are_those_of_a_refit_in_the_callers_units(classes):
    study, age = few(0), np.random.default_rng(1).normal(size=400)
    X, y = study.X * np.arange(1, 31), study.y + age
    y = y > 0 if classes else 7 * y
    table = knockoff_selector(0.3, random_state=0).fit(X, y, age).summary()
    A = np.column_stack([X[:, table.selected], age, np.ones(400)])
    coef = np.linalg.lstsq(A, y)[0]
    if classes:
        coef = optimize.root(lambda b: A.T @ (y - special.expit(A @ b)), coef).x
    assert table.selected.any()
    np.testing.assert_allclose(table.effect[table.selected], coef[:-2], rtol=1e-4)
    assert table.effect[~table.selected].isna().all()


@pytest.mark.simulation
@pytest.mark.parametrize("knockoffs", ["fixed-x", "model-x"])
@pytest.mark.usefixtures("without_signal_sets", "independent_rows")
def test_at_one_seed_the_pilots_best_null_wins_one_time_in_six(knockoffs):
    rng, wins = np.random.default_rng(2), []
    selector = knockoff_selector(knockoffs=knockoffs, n_copies=5, random_state=0)
    for _ in range(150):
        W = selector.fit(rng.normal(size=(150, 25)), rng.normal(size=150)).W_
        wins += [W[np.argmax(np.abs(W))] > 0] * bool(W.any())
    assert stats.binomtest(int(sum(wins)), len(wins), 1 / 6).pvalue > 1e-3


@pytest.mark.parametrize("load", [load_diabetes, load_wine])
@pytest.mark.usefixtures("without_signal_sets")
def test_scikit_learns_tables_give_a_selection(load):
    X, y = load(return_X_y=True)
    assert sum(knockoff_selector(random_state=seed).fit(X, y).get_support().any() for seed in range(5)) >= 4


@pytest.mark.simulation
@pytest.mark.usefixtures("without_signal_sets")
def test_clustered_nulls_win_one_time_in_ten():
    """Copies that were dealt row by row would lack the likeness within a cluster, and lose too often."""
    rng, cluster, wins = np.random.default_rng(3), np.arange(320) // 8, []
    for _ in range(30):
        X = rng.normal(size=(40, 12))[cluster] + 0.3 * rng.normal(size=(320, 12))
        y = rng.normal(size=40)[cluster] + 0.3 * rng.normal(size=320) > 0
        fit = knockoff_selector(statistic="lasso-signed-max", n_copies=9, random_state=rng)
        W = fit.fit(X, y, clusters=cluster).W_
        wins += list(W[np.argsort(-np.abs(W))[:4]] > 0)
    assert stats.binomtest(int(sum(wins)), len(wins), 1 / 10).pvalue > 1e-3


@pytest.mark.parametrize("n_copies", ["auto", 39])
def test_features_of_one_row_cannot_win_against_copies_and_common_ones_still_do(n_copies):
    """The feature and its knockoff are all the versions that there can be, so any win would be a broken tie."""
    rng = np.random.default_rng(0)
    X = np.hstack([rng.normal(size=(300, 2)), np.eye(300, 15)])
    y = X[:, :2].sum(axis=1) + X[:, 2:] @ np.linspace(1, 3, 15) + rng.normal(size=300)
    fit = knockoff_selector(knockoffs="model-x", n_copies=n_copies, random_state=0).fit(X, y)
    assert np.flatnonzero(fit.W_).tolist() == fit.get_support(indices=True).tolist() == [0, 1]
    assert "too few rows" in fit.assumptions_


def test_a_group_competes_without_its_columns_of_one_row():
    rng = np.random.default_rng(0)
    X, groups = np.hstack([rng.normal(size=(200, 1)), np.eye(200, 19)]), np.arange(20) // 4
    y = X[:, 0] + X[:, 1:] @ np.linspace(1, 3, 19) + rng.normal(size=200)
    fit = knockoff_selector(knockoffs="model-x", n_copies=39, groups=groups, random_state=0)
    assert np.sign(fit.fit(X, y).W_).tolist() == [1] * 4 + [0] * 16
    assert "4 stood out in too few rows" in fit.assumptions_
    X[:, 0] = np.arange(200) == 199
    assert not fit.fit(X, y).W_.any()
