import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from kofdp import AssociationSelector, KofdpWarning, topk
from pipelines.validity.envelopes import misses

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def study(n=40, m=300, seed=0):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(n, m)) + 0.5 * rng.normal(size=(n, 1)), np.arange(n) % 5 < 2
    X[y, :30] += 2.5
    return X, y


def fit(*data, **parameters):
    return AssociationSelector(**{"n_permutations": 99, "random_state": 0} | parameters).fit(*data)


@estimator_checks.parametrize_with_checks([AssociationSelector(0.6, n_permutations=19)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_selects_by_either_rule_and_keeps_names_in_a_pipeline():
    X, y = study()
    frame = pd.DataFrame(X).add_prefix("gene")
    pipeline = make_pipeline(AssociationSelector(random_state=0), LogisticRegression()).fit(frame, y)
    selector = pipeline[0]
    np.testing.assert_array_equal(selector.get_support(), topk.benjamini_hochberg(selector.pvalues_, 0.1))
    assert selector.envelope_.bound(selector.get_feature_names_out()) == selector.fdp_bound_ < 0.5
    assert selector.envelopes_["simes"].bound(["gene0"]) == 0
    certified = fit(frame, y, max_fdp=0.1, n_permutations=1000)
    np.testing.assert_array_equal(certified.get_support(), selector.select(max_fdp=0.1))
    assert certified.get_support()[:30].all()
    assert "with 95% confidence at most 3 are false" in certified.explanation_
    with pytest.raises(ValueError, match="not both"):
        selector.select(0.1, 0.1)


def test_neither_threads_nor_storage_nor_units_change_the_result():
    X, y = study(m=2500)
    expected = fit(X, y).envelope_
    for other in fit(X, y, n_jobs=2), fit(sparse.csr_array(X), y), fit(X * 2.0**-400, y):
        np.testing.assert_array_equal(other.envelope_.max_false, expected.max_false)


def test_memory_does_not_grow_with_permutations_times_features():
    X, y = study(n=20, m=20_000)
    fit(X[:, :50], y)
    tracemalloc.start()
    fit(X, y, n_permutations=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 1000 * 20_000


def test_progress_is_shown_when_asked(capsys):
    fit(*study(), verbose=True)
    assert "Permuting" in capsys.readouterr().err


def test_plots_and_the_notebook_display():
    selector = fit(*study())
    assert len(selector.plot(Figure().subplots()).lines) == 3
    grey, chosen = selector.plot(Figure().subplots(), volcano=True).collections
    rows = selector.summary().query("selected")
    assert len(grey.get_offsets()) == 300 - len(rows)
    np.testing.assert_allclose(
        np.sort(chosen.get_offsets(), 0), np.sort(np.c_[rows.effect, -np.log10(rows.p)], 0)
    )
    assert "weaker claim" in selector._repr_mimebundle_()["text/html"]


def test_a_stored_selector_opens_and_a_newer_one_is_refused():
    stored = pickle.loads(Path(__file__).with_name("selector-format-1.pickle").read_bytes())
    X, y = study(m=60)
    pd.testing.assert_series_equal(stored.summary()["p"], fit(X, y).summary()["p"])
    assert stored.transform(X).shape[1] >= 30
    assert stored.plot(Figure().subplots(), volcano=True).collections
    with pytest.raises(ValueError, match="newer kofdp"):
        AssociationSelector().__setstate__(stored.__getstate__() | {"_format_version": 4})


@pytest.mark.parametrize(
    ("y", "clusters", "message"),
    [
        ([0, 0, 0, 1, 1, 1], None, r"only 10 distinct permutations among 6 samples.*raise delta to 0.1\."),
        ([0, 0, 1, 1, 2, 2], None, "only 15 distinct"),
        ([0, 1] * 5, np.arange(10) // 2, "only 16 distinct permutations within its clusters"),
        (
            [0] * 20 + [1] * 30,
            np.arange(50) // 10,
            "only 10 distinct permutations among 5 clusters.*Add clusters",
        ),
    ],
)
def test_too_few_distinct_permutations_are_refused(y, clusters, message):
    X = study(n=len(y))[0]
    with pytest.raises(ValueError, match=message):
        fit(X, np.array(y).astype(str), None, clusters)
    assert fit(X, np.array(y).astype(str), None, clusters, delta=0.1).n_permutations_ < 100


def test_bad_requests_name_their_cause():
    X, y = study()
    for data, parameters, message in [
        ((X, y), {"n_permutations": 10}, "11 permutations.*at least 20"),
        ((X, y, y), {}, "Is y among the covariates"),
        ((X, y, X[:, :39]), {}, "fewer covariates|among the covariates"),
        ((X * 0, y), {}, "Every feature is constant"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(*data, **parameters)


def test_warnings():
    X, y = study()
    rng = np.random.default_rng(1)
    with pytest.warns(KofdpWarning, match="samples differ in depth"):
        fit(rng.poisson(np.outer(rng.uniform(1, 2, 40), np.full(300, 50))), y)
    with pytest.warns(UserWarning, match="Nothing is selected at alpha = 0.1; "):
        fit(X[:, 30:], y)
    with pytest.warns(UserWarning, match=r"p-value of 1: x300 \(constant\)"):
        fit(np.c_[X, np.ones(40)], y)
    classes = np.repeat([0, 1, 2], [6, 17, 17])
    with pytest.warns(UserWarning, match="too many p-values are small"):
        fit(X[:, 30:] * np.where(classes == 0, 5, 1)[:, None], classes)


def test_only_an_exact_guarantee_is_called_exact():
    (X, y), rng = study(n=60), np.random.default_rng(1)
    site, age = rng.choice(list("abc"), 60), rng.normal(size=60)
    assert fit(X, y).guarantee_ == fit(X, y, site).guarantee_ == "exact"
    for data, reason in [
        ((X, y, age), "residuals are permuted"),
        ((X * np.where(y, 2, 1)[:, None], y), "spread differs"),
        ((X, age, None, np.arange(60) // 4), "course in time"),
        (
            (
                X,
                np.arange(60) < 24,
                None,
                np.arange(60) // np.repeat([2, 3], [24, 36]) + np.repeat([0, 9], [24, 36]),
            ),
            "in size",
        ),
    ]:
        selector = fit(*data)
        assert (selector.guarantee_, reason in selector.assumptions_) == ("approximate", True)


def small_group_with_a_factor(rng, X):
    y = np.arange(60) < 15
    return X + 3 * np.outer(y * rng.normal(size=60), rng.normal(size=200)), y


def skewed_small_group(rng, X):
    y = np.arange(60) < 12
    return (np.exp(X) - np.exp(0.5)) / 2 * np.where(y, 3, 1)[:, None], y


def curved_confounder(rng, X):
    age = rng.normal(size=60)
    return X + np.outer(age**2, rng.normal(size=200)), age + 0.3 * age**2 + rng.normal(size=60), age


def slopes_of_their_own(rng, X):
    subject, time = np.divmod(np.arange(60), 5)
    return X + rng.normal(size=(12, 200))[subject] * time[:, None], time * 1.0 + rng.random(60), None, subject


@pytest.mark.simulation
@pytest.mark.usefixtures("_without_effects")
@pytest.mark.parametrize(
    "make", [small_group_with_a_factor, skewed_small_group, curved_confounder, slopes_of_their_own]
)
def test_the_bound_holds_where_plain_permutations_fail(make):
    rng, runs, delta, is_null = np.random.default_rng(0), 80, 0.1, np.arange(200) >= 20
    missed, found = 0, 0.0
    for _ in range(runs):
        X, y, *rest = make(rng, rng.normal(size=(60, 200)))
        selector = fit(X + 15 * np.outer(y, ~is_null), y, *rest, delta=delta, random_state=rng)
        missed += misses(selector.envelope_, is_null)
        found += selector.select(max_fdp=0.1)[:20].mean()
    assert missed / runs <= delta + 2.5 * np.sqrt(delta * (1 - delta) / runs)
    assert found / runs > 0.7


def test_a_stored_selector_with_categories_gives_what_it_gave():
    kept = pickle.loads(Path(__file__).with_name("selector-format-1-categories.pickle").read_bytes())
    selector, table = kept["selector"], pd.DataFrame(kept["summary"])
    pd.testing.assert_frame_equal(selector.summary()[list(table)], table, check_dtype=False)
    assert selector.select(alpha=0.5).tolist() == kept["at_0.5"]
    assert (selector.explanation_, selector.assumptions_) == (kept["explanation"], kept["assumptions"])
    assert "selected" in selector._repr_mimebundle_()["text/html"]


def test_a_fit_is_one_frozen_record_that_pickles_keep():
    X, y = study()
    selector = fit(X, y)
    explanation, again = selector.explanation_, pickle.loads(pickle.dumps(selector.set_params(alpha=0.5)))
    assert (again.explanation_, again._result().alpha) == (explanation, 0.1)
    pd.testing.assert_frame_equal(again.summary(), selector.summary())
    with pytest.raises(AttributeError):
        again._fit.alpha = 0.2


def test_a_selector_of_format_1_gains_the_new_parameters_and_can_be_fitted_again():
    stored = pickle.loads(Path(__file__).with_name("selector-format-1.pickle").read_bytes())
    assert (stored.get_params()["missing"], stored.get_params()["normalize"]) == ("auto", False)
    assert pickle.loads(pickle.dumps(stored)).summary().equals(stored.summary())
    assert stored.fit(*study()).get_support()[:30].all()
