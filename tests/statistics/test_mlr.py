from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from kofdp import KnockoffSelector
from kofdp.datasets import linear_model
from kofdp.knockoffs.pairs import GramPair, RowPair
from kofdp.statistics.choose import choose_statistic
from kofdp.statistics.mlr import MaskedLikelihoodRatio
from kofdp.statistics.swap import score_swapped

SHORT = MaskedLikelihoodRatio(chains=2, warm_up=10, sweeps=20)


def row_pair(columns, y, n_copies=1, covariates=(), classes=None):
    basis = np.linalg.qr(np.column_stack([np.ones(len(y)), *covariates]))[0]
    columns = columns - basis @ (basis.T @ columns)
    columns *= (len(y) - basis.shape[1]) ** 0.5 / np.linalg.norm(columns, axis=0)
    return RowPair(columns, y, classes, basis, n_copies)


def gram_pair(rows):
    X, y = rows.columns / rows.dof**0.5, rows.adjusted(rows.y)
    return GramPair(X.T @ X, X.T @ y / np.linalg.norm(y), np.nan, rows.dof - rows.width, 1.0, rows.n_copies)


def exchangeable(rng, n, q, n_copies, shared=0.5):
    """Independent features, and their exact copies."""
    return np.tile(rng.standard_normal((n, q)), n_copies + 1) * shared**0.5 + rng.standard_normal(
        (n, q * (n_copies + 1))
    ) * np.sqrt(1 - shared)


def test_negligible_odds_count_as_zero():
    rng = np.random.default_rng(0)
    columns = exchangeable(rng, 300, 100, 1)
    pair = row_pair(columns, columns[:, :5].sum(axis=1) + rng.standard_normal(300))
    W = SHORT(pair, np.arange(100), rng).W
    assert (W[:5] > 10).all()
    assert np.mean(W[5:] == 0) > 0.8


def responses(form, columns, score, n_copies):
    if form in ("two classes", "three classes"):
        classes = np.digitize(score, [0] if form == "two classes" else [-1, 1])
        return row_pair(columns, classes, n_copies, classes=classes)
    if form == "survival":
        return replace(row_pair(columns, np.exp(-score).clip(max=2), n_copies), events=score > -np.log(2))
    return row_pair(columns, score, n_copies)


FORMS = ["rows", "two classes", "three classes", "survival"]


@pytest.mark.simulation
@pytest.mark.parametrize(("form", "n_copies"), [*product(FORMS, [1]), ("rows", 4), ("two classes", 2)])
def test_nulls_win_as_often_as_a_copy_and_signals_win(form, n_copies):
    rng, groups, W = np.random.default_rng(0), np.arange(24) // 2, []
    for _ in range(120):
        columns = exchangeable(rng, 150, 24, n_copies)
        score = columns[:, :12:2].sum(axis=1) * 0.6 + rng.standard_normal(150)
        W.append(score_swapped(SHORT, responses(form, columns, score, n_copies), groups, rng).W)
    signals, nulls = np.hsplit(np.array(W), 2)
    assert np.count_nonzero(nulls) > 80
    assert stats.binomtest(int(np.sum(nulls > 0)), np.count_nonzero(nulls), 1 / (n_copies + 1)).pvalue > 1e-3
    assert np.mean(signals > 0) > 0.8


@pytest.mark.parametrize("form", FORMS)
def test_with_one_seed_reordering_the_versions_changes_only_the_winner(form):
    rng, groups = np.random.default_rng(0), np.arange(12) % 6
    columns = np.hstack([exchangeable(rng, 200, 12, 2), rng.standard_normal((200, 3))])
    pair = responses(form, columns, columns[:, :4].sum(axis=1) + rng.standard_normal(200), 2)
    shown = rng.permuted(np.tile(np.arange(3)[:, None], 6), axis=0)
    order = np.append((shown[:, groups] * 12 + np.arange(12)).ravel(), [36, 37, 38])
    plain, moved = (SHORT(p, groups, np.random.default_rng(1)) for p in (pair, pair.reordered(order)))
    np.testing.assert_allclose(np.abs(moved.W), np.abs(plain.W), rtol=1e-3)
    np.testing.assert_array_equal(shown[moved.winner, np.arange(6)], plain.winner)


@pytest.mark.parametrize("noise", [0.1, 0.0])
def test_very_strong_signals_keep_their_order_and_their_signs(noise):
    rng, effects = np.random.default_rng(0), np.array([8.0, -4, 2, -1, 0, 0])
    columns = exchangeable(rng, 500, 6, 1)
    y = columns[:, :6] @ effects + noise * rng.standard_normal(500)
    pair = row_pair(columns, y)
    scores = MaskedLikelihoodRatio()(
        replace(pair, columns=pair.columns.astype(np.float32)), np.arange(6), rng
    )
    assert np.isfinite(scores.W).all()
    assert (np.diff(np.abs(scores.W[:5])) < 0).all()
    assert scores.W[3] > 1000
    np.testing.assert_allclose(scores.effects[:6], effects * columns[:, :6].std(axis=0) / y.std(), atol=0.01)


def test_identical_versions_tie_and_empty_columns_do_no_harm():
    rng = np.random.default_rng(0)
    columns = exchangeable(rng, 100, 4, 1)
    pair = row_pair(columns, columns[:, :2].sum(axis=1) + rng.standard_normal(100))
    pair.columns[:, 4], pair.columns[:, [3, 7]] = pair.columns[:, 0], 0
    W = SHORT(pair, np.arange(4), rng).W
    assert W[0] == W[3] == 0 < W[1]


def test_separated_classes_give_finite_scores():
    rng = np.random.default_rng(0)
    columns = exchangeable(rng, 100, 5, 1)
    scores = MaskedLikelihoodRatio()(responses("two classes", columns, -columns[:, 0], 1), np.arange(5), rng)
    assert np.isfinite(scores.W).all()
    assert scores.W.argmax() == 0
    assert scores.effects[0] < -1


@pytest.mark.parametrize("form", ["rows", "two classes"])
def test_threads_and_progress_change_no_result(form, capsys):
    rng = np.random.default_rng(0)
    columns = exchangeable(rng, 100, 10, 1)
    pair = responses(form, columns, columns[:, :3].sum(axis=1) + rng.standard_normal(100), 1)
    quiet = choose_statistic("mlr").score(pair, np.arange(10), np.random.default_rng(1))
    assert not capsys.readouterr().err
    shown = choose_statistic("mlr", n_jobs=3, show=True).score(pair, np.arange(10), np.random.default_rng(1))
    assert "Sampling" in capsys.readouterr().err
    np.testing.assert_array_equal(shown.W, quiet.W)
    np.testing.assert_array_equal(shown.effects, quiet.effects)


def test_a_gram_matrix_that_would_not_fit_is_refused():
    pair = RowPair(np.broadcast_to(0.0, (5, 10**7)), np.arange(5.0), None, np.full((5, 1), 5**-0.5))
    with pytest.raises(MemoryError, match="fewer features"):
        SHORT(pair, np.arange(3), np.random.default_rng(0))


@pytest.mark.parametrize("knockoffs", ["fixed-x", "model-x"])
def test_the_selector_finds_the_signals_whatever_the_units(knockoffs):
    study = linear_model(300, 40, 15, 8, 0.5, 0)
    selector = KnockoffSelector(knockoffs=knockoffs, statistic="mlr", random_state=0)
    W = selector.fit(study.X, study.y).W_
    assert selector.get_support()[~study.is_null].mean() > 0.85
    units = np.resize([1e3, -0.01], 40)
    np.testing.assert_allclose(selector.fit(study.X * units, 5 - 7 * study.y).W_, W, rtol=1e-2, atol=1e-3)
