"""The joint fit on stored columns, against the one on rows in memory."""

import tracemalloc
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from kofdp.design.columns.adjustment import Adjustment
from kofdp.genomics import select_loci
from kofdp.genomics.individual import joint
from kofdp.genomics.stored import columns, lasso, split
from kofdp.genomics.stored.columns import StoredColumns, open_store
from kofdp.numerics.lasso.cross_validated import cross_validated_logistic
from kofdp.numerics.lasso.folds import draw_folds


@pytest.fixture
def small_parts(monkeypatch):
    """A file at once, and many batches and blocks."""
    monkeypatch.setattr(columns, "_IN_MEMORY", 1)
    monkeypatch.setattr(columns, "_BATCH", 20_000)
    monkeypatch.setattr(lasso, "_BLOCK", 16)


def regression(n, p=80):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p), dtype=np.float32)
    X[:, 1:] += X[:, :-1]
    return X, X[:, ::9].sum(axis=1) + 5 * rng.standard_normal(n), rng.integers(3, size=n)


@pytest.mark.parametrize("in_memory", [0, 2, 4])
def test_columns_come_back_from_memory_and_file_and_released_slots_are_used_again(in_memory):
    A = np.arange(40, dtype=np.float32).reshape(8, 5)
    with open_store(8, in_memory) as store:
        first = store.write(A[:, :3])
        store.release(first[:1])
        second = store.write(A[:, 3:])
        assert second.tolist() == [0, 3]
        np.testing.assert_array_equal(store.read(np.r_[second, first[1:]]), A[:, [3, 4, 1, 2]])
        rows, chosen = store.locate(second)
        np.testing.assert_array_equal(rows[chosen].T, A[:, 3:])


@pytest.mark.parametrize("hard", ["", "a common factor", "neighbours far apart", "rare columns"])
def test_each_fold_is_scikit_learns_lasso(small_parts, hard):
    X, y, fold = regression(1500)
    rng, places, training = np.random.default_rng(1), np.arange(80), fold != np.array([[0], [1], [2], [-1]])
    if hard == "a common factor":
        X += rng.standard_normal((1500, 1), dtype=np.float32) / 2
    if hard == "neighbours far apart":
        places = rng.permutation(places)
    if hard == "rare columns":  # each lies in one fold, where the Gram matrix of all rows misleads most
        X[:, :20] = 40 * np.eye(1500, 20)
    with open_store(1500, 80) as store:
        fits = lasso.StoredLasso(
            StoredColumns(store, store.write(X)), places, partial(lasso.squares, y), training
        )
        for alpha in (1.5, 0.1):
            found = fits.solve(alpha * training.sum(axis=1), 1e-5)
            for rows, coef in zip(training, found, strict=True):
                model = Lasso(alpha, fit_intercept=False, tol=1e-9).fit(X[rows].astype(float), y[rows])
                np.testing.assert_allclose(coef, model.coef_, atol=1e-4)


@pytest.mark.parametrize(("cases", "batch"), [(0.5, False), (0.04, False), (0.3, True)])
def test_cases_and_controls_get_the_fit_that_newtons_method_finds_on_the_rows(small_parts, cases, batch):
    X, liability, _ = regression(3000)
    covariate = np.arange(3000) < 300 if batch else liability + 5 * np.random.default_rng(1).normal(size=3000)
    y = (liability > np.quantile(liability, 1 - cases)) * (1.0 - batch * covariate)  # a batch has no cases
    adjustment = Adjustment(covariate[:, None])
    X, basis = adjustment.standardize(X)[0], adjustment.basis
    expected = cross_validated_logistic(X, y, basis, np.random.default_rng(2))
    fold = draw_folds(3000, np.random.default_rng(2), y == y[0])
    with open_store(3000, 80) as store:
        found = lasso.cross_validated(StoredColumns(store, store.write(X)), np.arange(80), y, fold, basis)
    assert np.count_nonzero(expected) > 8
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
def test_the_fit_holds_a_few_numbers_for_each_sample_and_not_its_row(small_parts, binary):
    X, _, fold = regression(4000, 800)
    y = X[:, 400] + 8 * np.random.default_rng(1).standard_normal(4000)
    trait = ((y > 0) * 1.0, fold, np.full((4000, 1), 4000**-0.5)) if binary else (y, fold)
    with open_store(4000, 800) as store:
        stored = StoredColumns(store, store.write(X))
        lasso.cross_validated(stored[:20], np.arange(20), *trait)  # compiles
        tracemalloc.start()
        lasso.cross_validated(stored, np.arange(800), *trait)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < X.nbytes / 5


@pytest.mark.parametrize(
    "options",
    [
        {"n_copies": 1, "clusters": np.arange(700) // 2},
        {"screen": 100},
        {"n_copies": 5, "screen": 100},
        {"statistic": "mlr", "screen": 60},
        {"trait_type": "case-control", "screen": 100},
    ],
)
def test_a_run_is_the_same_on_stored_columns(study, small_parts, monkeypatch, options):
    y = study.y > 0 if "trait_type" in options else study.y
    expected = select_loci(study.bed, y, random_state=0, procedure="knockoffs", **options)
    monkeypatch.setattr(joint, "_MANY_SAMPLES", 0)
    found = select_loci(study.bed, y, random_state=0, procedure="knockoffs", **options)
    assert np.count_nonzero(expected.W) > 10
    assert found.notes == expected.notes
    np.testing.assert_allclose(found.W, expected.W, atol=1e-3 * expected.W.max())


def test_copies_in_batches_stay_with_their_features(study, calls, rewrite, monkeypatch):
    calls[:, 7] = np.arange(700) == 3  # it can have no copies
    y = study.y + 6 * calls[:, 7]
    monkeypatch.setattr(joint, "_MANY_SAMPLES", 0)
    options = {"n_copies": 4, "min_maf": 0, "random_state": 0, "trait_type": "quantitative"}
    whole = select_loci(bed := rewrite(calls=calls), y, **options)
    monkeypatch.setattr(split, "_COPIED_VALUES", 4 * 700 * 6)
    batched = select_loci(bed, y, **options)
    assert "1 stood out in too few rows" in " ".join(map(str, batched.findings))
    assert batched.notes == whole.notes
    assert np.corrcoef(batched.W, whole.W)[0, 1] > 0.9
    assert np.isin(batched.groups[study.causal], batched.selected).mean() > 0.7


def test_a_full_disk_is_refused_early(study, small_parts, monkeypatch):
    monkeypatch.setattr(columns.shutil, "disk_usage", lambda _: SimpleNamespace(free=10))
    with pytest.raises(OSError, match="Set TMPDIR"):
        select_loci(study.bed, study.y)
