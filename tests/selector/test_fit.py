import re

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from sklearn.base import clone

from kofdp import KnockoffSelector, preordered
from kofdp.datasets import linear_model
from kofdp.design.columns.adjustment import Adjustment

KINDS = ["fixed-x", "model-x"]


def test_the_fitted_members_agree_with_each_other(study, frame):
    selector = KnockoffSelector(0.2, delta=0.1, procedure="knockoffs", random_state=0).fit(frame, study.y)
    selected, table = selector.get_support(), selector.summary()
    assert selected[~study.is_null].all()
    np.testing.assert_array_equal(selected, selector.threshold_ <= selector.W_)
    np.testing.assert_array_equal(selector.pvalues_ == 0.5, selector.W_ > 0)
    assert list(selector.envelopes_) == ["calibrated", "kr-u", "freedman"]
    for method, envelope in selector.envelopes_.items():
        np.testing.assert_array_equal(
            envelope.fdp, preordered.knockoff_envelope(selector.W_, 0.1, method).fdp
        )
    assert list(table) == [
        "name",
        "W",
        "direction",
        "selected",
        "fdp_bound",
        "q_value",
        "certified_fdp",
        "effect",
        "p_value",
        "effect_se",
    ]
    np.testing.assert_array_equal(table.direction[~study.is_null], np.sign(study.coef[~study.is_null]))
    assert table.fdp_bound[table.W[selected].idxmin()] == selector.fdp_bound_
    false = round(selector.fdp_bound_ * selected.sum())
    assert selector.explanation_.startswith(
        f"{selected.sum()} features selected; with 90% confidence at most {false} "
    )


def test_the_headline_bound_is_the_named_one_even_when_another_is_tighter(study):
    selector = KnockoffSelector(envelope="freedman", random_state=0).fit(study.X, study.y)
    bounds = {method: e.bound(selector.get_support()) for method, e in selector.envelopes_.items()}
    assert selector.fdp_bound_ == bounds["freedman"] > bounds["kr-u"]


@pytest.mark.parametrize("level", [{"alpha": 0.4}, {"max_fdp": 0.3}])
@pytest.mark.parametrize("n_copies", [1, 3])
def test_select_equals_a_refit_at_that_level(study, level, n_copies):
    selector = KnockoffSelector(n_copies=n_copies, random_state=0).fit(study.X, study.y)
    refit = KnockoffSelector(**level, n_copies=n_copies, random_state=0).fit(study.X, study.y)
    np.testing.assert_array_equal(selector.select(**level), refit.get_support())
    np.testing.assert_array_equal(refit.get_support(), refit.threshold_ <= refit.W_)
    assert refit.get_support().any()
    assert refit.fdp_bound_ <= level.get("max_fdp", 1)
    with pytest.raises(ValueError, match="not both"):
        selector.select(0.1, 0.1)


@pytest.mark.parametrize("statistic", ["lasso-coef", "lasso-signed-max"])
@pytest.mark.parametrize(
    ("kind", "n"), [("fixed-x", 300), ("fixed-x", 70), ("model-x", 300), ("model-x", 60)]
)
def test_units_do_not_matter(study, kind, n, statistic):
    X, y = study.X[:n], study.y[:n]
    selector = KnockoffSelector(0.5, knockoffs=kind, statistic=statistic, random_state=0)
    before = clone(selector).fit(X, y)
    scale = np.logspace(-170, 170, 40) * (-1) ** np.arange(40)
    after = selector.fit((X + 100) * scale, 5e200 - 1e200 * y)
    assert before.get_support().any()
    np.testing.assert_array_equal(after.get_support(), before.get_support())
    np.testing.assert_allclose(after.W_, before.W_, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_depends_on_its_seed_and_data_alone_and_leaves_them_alone(study, frame, kind):
    state, X, y = np.random.get_state(), study.X.copy(), study.y.copy()  # noqa: NPY002
    fresh = KnockoffSelector(knockoffs=kind, random_state=0).fit(study.X, study.y)
    used = clone(fresh).fit(frame.iloc[:200, :35], study.y[:200]).fit(study.X, study.y)
    np.testing.assert_array_equal(used.W_, fresh.W_)
    assert not hasattr(used, "feature_names_in_")
    assert not np.allclose(used.set_params(random_state=None).fit(study.X, study.y).W_, fresh.W_)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002
    np.testing.assert_array_equal(np.column_stack([study.X, study.y]), np.column_stack([X, y]))


@pytest.mark.parametrize("statistic", ["lasso-coef", "lasso-signed-max"])
def test_fixed_x_sees_only_products_and_not_single_rows(study, monkeypatch, statistic):
    """A rotation of the rows changes what cross-validation finds, but not the Gram matrix or the products."""
    monkeypatch.setattr("kofdp.knockoffs.fixed_x.orientation", lambda A: np.ones(A.shape[1:]))
    # The knockoffs must turn with the rows, so that their products with y stay as they were.
    turned = np.random.default_rng(2).normal(size=300 - 41)
    turned /= np.linalg.norm(turned)
    monkeypatch.setattr("kofdp.knockoffs.fixed_x.random_rotation", lambda r, _: np.linalg.norm(r) * turned)
    rotation = np.linalg.qr(
        np.column_stack([np.ones(300), np.random.default_rng(1).normal(size=(300, 299))])
    )[0]
    rotation = rotation @ np.linalg.qr(np.column_stack([np.ones(300), np.eye(300)[:, 1:]]))[0].T
    selector = KnockoffSelector(knockoffs="fixed-x", statistic=statistic, random_state=0)
    before = clone(selector).fit(study.X, study.y).W_
    np.testing.assert_allclose(selector.fit(rotation @ study.X, rotation @ study.y).W_, before, atol=1e-8)


@pytest.mark.filterwarnings("ignore:Nothing is selected")
@pytest.mark.parametrize("kind", KINDS)
def test_knockoffs_without_power_are_diagnosed_and_groups_restore_it(kind):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(2000, 30)), 3, axis=1) + 0.05 * rng.normal(size=(2000, 90))
    y = 0.2 * X[:, :45:3].sum(axis=1) + rng.normal(size=2000)
    options = (
        {"covariance": np.kron(np.eye(30), np.ones((3, 3))) + 0.0025 * np.eye(90)}
        if kind == "model-x"
        else {}
    )
    with pytest.warns(UserWarning, match="too close to their features|Nothing is selected") as caught:
        single = KnockoffSelector(**options, procedure="knockoffs", random_state=0).fit(X, y)
    assert "groups='auto'" in str(caught[0].message)
    assert single.diagnostics_.correlation.min() > 0.99
    grouped = KnockoffSelector(**options, groups="auto", random_state=0).fit(X, y)
    np.testing.assert_array_equal(grouped.groups_, np.arange(90) // 3)
    assert grouped.get_support()[:45].all()
    assert grouped.diagnostics_.problems() == []
    assert grouped.explanation_.startswith(f"{grouped.get_support().sum() // 3} groups selected")
    assert grouped.fdp_bound_ == grouped.envelope_.bound(grouped.groups_[grouped.get_support()])


def test_a_labelled_covariance_is_matched_by_name(study, frame):
    sigma = pd.DataFrame(toeplitz(0.4 ** np.arange(40)), frame.columns, frame.columns)
    shuffled = sigma.sort_index().sort_index(axis=1)
    forms = sigma.to_numpy(), shuffled, shuffled[::-1], shuffled.reset_index(drop=True)
    first, *others = (KnockoffSelector(covariance=c, random_state=0).fit(frame, study.y).W_ for c in forms)
    np.testing.assert_allclose(others, [first] * 3, atol=1e-10)


def test_groups_may_be_given_in_order_or_by_name(study, frame):
    labels = [f"gene{j % 20}" for j in range(40)]
    by_name = pd.Series(labels, index=frame.columns).iloc[::-1]
    fits = [
        KnockoffSelector(0.2, groups=g, random_state=0).fit(frame, study.y)
        for g in (labels, by_name, dict(by_name))
    ]
    for selector in fits:
        np.testing.assert_array_equal(selector.W_, np.tile(fits[0].W_[:20], 2))
        table = selector.summary()
        assert table.group.tolist() == labels
        assert selector.envelope_.bound(table.group[table.selected]) == selector.fdp_bound_ > 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_categorical_column_is_one_feature(study, frame, kind):
    rng = np.random.default_rng(1)
    frame.insert(0, "site", rng.choice(["north", "south", "east"], 300))
    frame["batch"] = pd.Categorical(rng.integers(4, size=300))
    y = study.y + 2 * (frame.site == "east")
    selector = KnockoffSelector(knockoffs=kind, random_state=0).set_output(transform="pandas").fit(frame, y)
    assert selector.W_.shape == (42,)
    assert selector.envelope_.n_hypotheses == 42
    assert selector.transform(frame).site.equals(frame.site)
    assert selector.summary().direction[0] == 0


def test_categorical_covariates_equal_their_indicators(study):
    site = np.random.default_rng(1).choice(list("abc"), 300)
    y = study.y + 5 * (site == "a")
    first, second = (
        KnockoffSelector(random_state=0).fit(study.X, y, c).W_ for c in (site, pd.get_dummies(site))
    )
    np.testing.assert_allclose(first, second, atol=1e-9)
    assert Adjustment(pd.get_dummies(site).to_numpy(float)).dof == 297


@pytest.mark.parametrize("cuts", [[0], [-1, 1]])
def test_the_names_of_classes_do_not_matter(study, cuts):
    codes = np.digitize(study.y, cuts)
    forms = [codes, 7.5 - codes, np.array(["yes", "no", "maybe"])[codes], pd.Series(pd.Categorical(codes))]
    fits = [KnockoffSelector(0.2, random_state=0).fit(study.X, y) for y in forms]
    assert fits[0].get_support()[~study.is_null].mean() > 0.7
    for selector in fits:
        assert selector.knockoffs_ == "model-x"
        np.testing.assert_allclose(selector.W_, fits[0].W_, atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_draws_give_the_same_result_for_any_number_of_jobs(study, kind, capsys):
    selector = KnockoffSelector(0.2, knockoffs=kind, n_draws=6, random_state=0)
    serial = clone(selector).fit(study.X, study.y)
    assert capsys.readouterr().err == ""
    selector.set_params(n_jobs=2, verbose=True).fit(study.X, study.y)
    assert "Knockoff draws" in capsys.readouterr().err
    np.testing.assert_array_equal(selector._fit.knockoffs.draws, serial._fit.knockoffs.draws)
    assert len(np.unique(serial._fit.knockoffs.draws, axis=0)) == 6
    assert serial.get_support()[~study.is_null].all()
    assert serial.fdp_bound_ == serial.envelope_.bound(serial.get_support())


@pytest.mark.parametrize("draws", [1, 3])
def test_an_empty_selection_names_an_alpha_that_works(draws):
    study = linear_model(300, 30, 6, 15, 0.2, 0)
    with pytest.warns(
        UserWarning, match="1/alpha = 20 features.*Pipeline" if draws == 1 else "which takes 40 features"
    ):
        selector = KnockoffSelector(0.05, n_draws=draws, n_copies=1, random_state=0).fit(study.X, study.y)
    assert not selector.get_support().any()
    assert selector.fdp_bound_ == 0
    least = float(re.search(r"selects any is (0\.\d+)", selector.explanation_)[1])
    assert selector.select(least).any()
    assert not selector.select(least - 0.001).any()


def test_an_empty_certified_selection_names_a_level_that_works(study):
    with pytest.warns(UserWarning, match="no set is certified at max_fdp = 0.01"):
        selector = KnockoffSelector(max_fdp=0.01, procedure="knockoffs", random_state=0).fit(study.X, study.y)
    least = float(re.search(r"selects any is (0\.\d+)", selector.explanation_)[1])
    assert selector.select(max_fdp=least).any()
    assert not selector.select(max_fdp=least - 0.001).any()
