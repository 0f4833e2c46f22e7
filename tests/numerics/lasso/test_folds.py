import numpy as np
import pytest

from kofdp.design.columns.adjustment import Adjustment
from kofdp.knockoffs.pairs import RowPair
from kofdp.numerics.lasso.folds import draw_folds
from kofdp.statistics.coefficients import lasso_coef


@pytest.mark.parametrize("count", [2, 3, 5, 40])
@pytest.mark.parametrize("classes", [False, True])
def test_a_cluster_stays_in_one_fold_and_every_fold_is_used(count, classes):
    rng = np.random.default_rng(count)
    clusters = rng.integers(count, size=300)
    fold = draw_folds(300, rng, rng.random(300) < 0.3 if classes else None, clusters)
    assert len(set(zip(clusters, fold, strict=True))) == count
    assert set(fold) == set(range(min(count, 5)))


@pytest.mark.parametrize("flipped", [False, True])
def test_the_clusters_of_a_rare_class_go_to_different_folds(flipped):
    rng = np.random.default_rng(0)
    clusters = rng.integers(60, size=400)
    rare = clusters % 12 == 0
    assert set(draw_folds(400, rng, rare ^ flipped, clusters)[rare]) == set(range(5))


def test_a_single_cluster_is_split_by_rows():
    fold = draw_folds(50, np.random.default_rng(0), clusters=np.zeros(50, dtype=int))
    assert np.bincount(fold).tolist() == [10] * 5


def repeated_rows(rng, subjects, two_classes):
    """Six near copies of each subject, and a response that has nothing to do with the features."""
    clusters = np.repeat(np.arange(subjects), 6)
    adjustment = Adjustment(np.empty((len(clusters), 0)))
    X = rng.normal(size=(subjects, 60))[clusters] + 0.1 * rng.normal(size=(len(clusters), 60))
    y = rng.normal(size=subjects)[clusters]
    classes = (y > np.median(y)).astype(np.intp) if two_classes else None
    return adjustment.standardize(X)[0], y, classes, adjustment.basis, clusters


@pytest.mark.parametrize("two_classes", [False, True])
def test_held_out_clusters_stop_the_fit_from_learning_the_subjects(two_classes):
    rng, kept = np.random.default_rng(0), []
    for _ in range(5):
        *data, clusters = repeated_rows(rng, 40, two_classes)
        fits = [lasso_coef(RowPair(*data, clusters=c), np.arange(30), rng) for c in (None, clusters)]
        kept.append([np.count_nonzero(fit.effects) for fit in fits])
    by_rows, by_clusters = np.mean(kept, axis=0)
    assert by_clusters < by_rows / 3


def test_two_clusters_that_are_the_classes_give_a_finite_fit():
    rng = np.random.default_rng(0)
    *data, clusters = repeated_rows(rng, 2, True)
    assert np.isfinite(lasso_coef(RowPair(*data, clusters=clusters), np.arange(30), rng).W).all()
