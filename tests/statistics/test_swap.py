import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import Ridge

from kofdp.datasets import linear_model
from kofdp.knockoffs import FixedX
from kofdp.knockoffs.pairs import RowPair
from kofdp.statistics.choose import choose_statistic
from kofdp.statistics.swap import Scores, score_swapped

N, P = 150, 12


def marginal(X, Xk, y):
    return np.abs(X.T @ y) - np.abs(Xk.T @ y)


def make_pair(form, groups):
    study = linear_model(N, P, 6, 8, 0.5, 0)
    law, rng = FixedX(groups=groups).fit(study.X).sampler_, np.random.default_rng(1)
    if form == "gram":
        y = study.y - study.y.mean()
        return law.draw(y / np.linalg.norm(y), np.linalg.norm(y), rng).pair
    cuts = {"rows": None, "two classes": [0], "three classes": [-1, 1]}[form]
    classes = None if cuts is None else np.digitize(study.y, cuts)
    columns = np.asfortranarray(np.hstack([law.features.Z, law.sample(rng)]))
    return RowPair(columns, study.y if classes is None else classes, classes, law.features.adjustment.basis)


@pytest.mark.parametrize("statistic", ["lasso-coef", "lasso-signed-max", Ridge(), marginal])
@pytest.mark.parametrize("form", ["gram", "rows", "two classes", "three classes"])
@pytest.mark.parametrize("groups", [np.arange(P), np.arange(P) // 2], ids=["features", "groups"])
def test_a_swap_flips_the_sign_and_nothing_else(statistic, form, groups):
    pair, score = make_pair(form, groups), choose_statistic(statistic).score
    flipped = np.arange(groups.max() + 1) % 3 == 0
    order = (np.arange(2 * P) + P * np.tile(flipped[groups], 2)) % (2 * P)
    W = score(pair, groups, np.random.default_rng(2)).W
    assert np.count_nonzero(W[flipped])
    swapped = score(pair.reordered(order), groups, np.random.default_rng(2)).W
    np.testing.assert_allclose(swapped, np.where(flipped, -W, W), atol=1e-3 * np.abs(W).max())


def test_the_swap_is_undone_for_the_statistics_and_the_effects():
    groups = np.arange(P) // 2
    pair, score = make_pair("gram", groups), choose_statistic("lasso-coef").score
    direct = score(pair, groups, None)
    swapped = score_swapped(score, pair, groups, np.random.default_rng(0))
    np.testing.assert_allclose(swapped.W, direct.W, atol=1e-5)
    np.testing.assert_allclose(swapped.effects, direct.effects, atol=1e-5)


def test_a_solver_that_always_favours_the_first_column_gives_fair_signs():
    pair, rng = make_pair("rows", np.arange(P)), np.random.default_rng(0)
    signs = [score_swapped(lambda *_: Scores(np.ones(P)), pair, np.arange(P), rng).W for _ in range(100)]
    assert stats.binomtest(int(np.sum(np.array(signs) > 0)), 100 * P).pvalue > 1e-3


@pytest.mark.parametrize("statistic", ["lasso-coef", "lasso-signed-max"])
def test_identical_knockoffs_give_fair_signs(statistic):
    pair, rng = make_pair("rows", np.arange(P)), np.random.default_rng(0)
    pair.columns[:, P:] = pair.columns[:, :P]
    W = np.array(
        [score_swapped(choose_statistic(statistic).score, pair, np.arange(P), rng).W for _ in range(40)]
    )
    assert stats.binomtest(int(np.sum(W > 0)), np.count_nonzero(W)).pvalue > 1e-3
