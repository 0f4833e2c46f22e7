import numpy as np
import pytest

from kofdp import KnockoffSelector
from kofdp.design.reading import read_design
from kofdp.regression.conditional import ConditionalTests
from kofdp.regression.direction import observed_share
from kofdp.regression.models import Models


def subtype_p_values(rng, effect):
    """A cluster is prone to all five subtypes of a disease at once. The two features are the clusters' own."""
    clusters, X = np.arange(3000) // 20, 1.0 * (rng.random((150, 2)) < 0.5)
    ill = (effect * X[:, 0] + 3 * rng.normal(size=150))[clusters] + rng.normal(size=3000) > 1
    y = np.where(ill, rng.choice(list("abcde"), 3000), "none")
    design = read_design(X[clusters], y, None, clusters, "auto", None)
    return ConditionalTests(design, np.arange(2), may_rank=True).test_each()[0]


@pytest.mark.simulation
def test_classes_that_share_their_clusters_have_fair_p_values_and_power():
    *streams, last = np.random.default_rng(0).spawn(121)
    nulls = np.array([subtype_p_values(rng, 0) for rng in streams])
    for level in 0.002, 0.01:
        assert np.mean(nulls < level) <= level + 3 * np.sqrt(level / nulls.size)
    assert subtype_p_values(last, 3)[0] < 0.01


def p_values(X, y, clusters="none"):
    design = read_design(X, y, None, clusters, "auto", None)
    return ConditionalTests(design, np.arange(X.shape[1]), may_rank=True).test_each()[0]


def assert_fair(nulls, levels=(0.01, 0.05)):
    for level in levels:
        assert np.mean(np.less(nulls, level)) <= level + 3 * np.sqrt(level / np.size(nulls))


@pytest.mark.simulation
def test_features_that_two_clusters_carry_are_not_certain_by_chance():
    clusters, nulls = np.arange(1500) // 15, []
    for rng in np.random.default_rng(0).spawn(12):
        y = rng.logistic(size=1500) < 2 * rng.normal(size=100)[clusters] - 1.5
        nulls.append(p_values(1.0 * (clusters[:, None] // 2 == np.arange(15)), y, clusters))
    assert_fair(nulls)


@pytest.mark.simulation
def test_weak_links_to_a_strong_cause_with_gaps_do_not_pass_for_effects():
    found = []
    for rng in np.random.default_rng(0).spawn(60):
        cause = rng.normal(size=300)
        X = np.column_stack([np.where(rng.random(300) < 0.5, np.nan, cause), rng.normal(size=(300, 15))])
        X[:, 1:] += 0.1 * cause[:, None]
        found.append(p_values(X, 4 * cause + 0.5 * X[:, 1] + rng.normal(size=300)))
    assert np.median(np.array(found)[:, :2], axis=0).max() < 1e-5
    assert_fair(np.array(found)[:, 2:])


@pytest.mark.simulation
def test_uneven_noise_does_not_turn_a_test_towards_its_own_score():
    """The noise is largest where a null is, which ties its score to its neighbour's coefficient."""
    shares = []
    for rng in np.random.default_rng(0).spawn(150):
        X = rng.normal(size=(150, 12))
        X[:, 0] = 0.7 * X[:, 1] + 0.7 * X[:, 0]
        design = read_design(X, rng.normal(size=150) * np.abs(X[:, 0]), None, "none", "continuous", None)
        models, column = Models(design, may_rank=False), np.array([0])
        chosen = models.all[0].choose(models.all[0].without(column), column, column)
        test, values = models.test(models.all[0], column, chosen)
        shares.append(observed_share(chosen, test, values[:, 0], 12))
    assert np.std(shares) > 0.2
    assert abs(np.mean(shares) - 0.5) < 3 * np.std(shares) / np.sqrt(len(shares))


def test_hazards_that_are_far_from_proportional_do_not_thicken_the_nulls_tail():
    """The times are log-normal, and four strong signals leave a few huge residuals."""
    tails = []
    for rng in np.random.default_rng(0).spawn(40):
        X, ends = rng.normal(size=(400, 30)), rng.exponential(30, 400)
        times = np.exp(X[:, :4].sum(axis=1) + rng.normal(size=400))
        y = np.rec.fromarrays([times < ends, np.minimum(times, ends)])
        p = KnockoffSelector().fit(X, y).summary().p_value.to_numpy()
        assert p[:4].max() < 1e-6
        tails.append(np.mean(p[4:] < 0.1))
    assert np.mean(tails) < 0.1 + 2 * np.std(tails) / 40**0.5
