import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from kofdp import AssociationSelector, KnockoffSelector
from kofdp.design.checks.alignment import aligned


@pytest.fixture
def table(rng):
    X = pd.DataFrame(rng.normal(size=(200, 30)))
    return X, X[3] + rng.normal(size=200)


def codes(findings):
    return [finding.code for finding in findings]


@pytest.mark.parametrize("index", [range(200), [f"s{k}" for k in range(200)]])
def test_each_argument_is_put_in_the_order_of_x(rng, table, index):
    X, y = (each.set_axis(index) for each in table)
    beside = {
        "y": y,
        "covariates": pd.DataFrame({"age": rng.normal(size=200), "sex": ["f", "m"] * 100}, index),
        "clusters": pd.Series(np.arange(200) // 4, index),
    }
    shuffled = {name: each.sample(frac=1, random_state=rng) for name, each in beside.items()}
    found, findings = aligned(X, shuffled)
    assert all(found[name].equals(beside[name]) for name in beside)
    assert codes(findings) == ["rows.aligned"] * 3
    assert aligned(X, beside)[1] == []


def test_a_sorted_x_takes_y_along(table):
    X, y = table
    X = X.sort_values(0)
    assert aligned(X, {"y": y})[0]["y"].equals(y[X.index])


@pytest.mark.parametrize("reset", ["X", "y"])
def test_an_index_that_was_reset_is_not_followed(table, reset):
    X, y = (each.sample(frac=1, random_state=0) for each in table)
    X, y = (X.reset_index(drop=True), y) if reset == "X" else (X, y.reset_index(drop=True))
    beside = {"y": y, "clusters": pd.Series(np.arange(200) // 2, y.index)}
    found, (finding,) = aligned(X, beside)
    assert all(found[name] is beside[name] for name in beside)
    assert "y and clusters" in str(finding)
    assert finding.code == "rows.by_position"


def test_what_can_be_matched_in_two_ways_is_refused(table):
    X, y = table
    both = y + X[4].to_numpy()[::-1] / 1.5
    (finding,) = aligned(X, {"y": both.set_axis(range(199, -1, -1))})[1]
    assert (finding.action, "better by position" in str(finding)) == ("refused", True)
    subject = np.arange(200) // 2
    (finding,) = aligned(X.set_axis(subject), {"y": y.set_axis(subject[::-1])})[1]
    assert (finding.action, "they repeat" in str(finding)) == ("refused", True)


NAMES = pd.Index([f"s{k}" for k in range(200)])
DAYS = pd.date_range("2020-01-01", periods=200)


@pytest.fixture
def study(rng):
    """Age drives every feature, and only the first feature acts on y."""
    age = pd.Series(rng.normal(size=200), NAMES)
    X = pd.DataFrame(rng.normal(size=(200, 6)), NAMES).add(age, axis=0).add_prefix("x")
    return X, 2 * age + X.x0 + rng.normal(size=200), age


def shuffled(table):
    return table.sample(frac=1, random_state=1)


@pytest.mark.parametrize("name", ["covariates", "clusters", "strata", "entry"])
@pytest.mark.parametrize("bare", [np.asarray, sparse.csr_array, lambda X: X.reset_index(drop=True)])
def test_where_x_lacks_the_labels_y_sets_the_order(study, name, bare):
    X, y, age = study
    found, (finding,) = aligned(bare(X), {"y": y, name: shuffled(age)})
    assert found[name].equals(age)
    assert f"{name} has the labels of y" in str(finding)


@pytest.mark.parametrize("selector", [KnockoffSelector, AssociationSelector])
def test_a_shuffled_covariate_beside_an_array_is_still_adjusted_for(study, selector):
    X, y, age = study
    with pytest.warns(UserWarning, match="matched by label"):
        fitted = selector(random_state=0).fit(X.to_numpy(), y, covariates=shuffled(age))
    assert np.flatnonzero(fitted.select(max_fdp=0)).tolist() == [0]


@pytest.mark.parametrize(
    ("wanted", "own"),
    [
        (pd.RangeIndex(1000, 1200), pd.RangeIndex(1000, 1200).astype(str)),
        (pd.Index([f"{k:04}" for k in range(1, 201)]), np.arange(1.0, 201)),
        (NAMES, NAMES.where(NAMES != "s5", "S5 ")),
        (DAYS, DAYS.astype(str)),
        (
            pd.MultiIndex.from_product([range(50), list("abcd")], names=["id", "visit"]),
            pd.MultiIndex.from_product([range(50), list("abcd")], names=["id", "visit"]).swaplevel(),
        ),
    ],
)
def test_labels_match_whatever_their_type_or_spelling(study, wanted, own):
    X, _, age = study
    found, findings = aligned(X.set_axis(wanted), {"covariates": shuffled(age.set_axis(own))})
    assert (found["covariates"].tolist(), codes(findings)) == (age.tolist(), ["rows.aligned"])
    assert aligned(X.set_axis(wanted), {"covariates": age.set_axis(own)})[1] == []


def test_an_order_that_the_labels_cannot_mend_is_refused(study):
    X, y, age = study

    def refusal(X, y, covariates, **more):
        (finding,) = aligned(X, {"y": y, "covariates": covariates, **more})[1]
        assert finding.action == "refused"
        return str(finding)

    assert "lacks 1 of them, such as 's5'" in refusal(X, y, shuffled(age.rename({"s5": "other"})))
    assert "lacks 1 of them" in refusal(X.drop("s9"), y.drop("s9"), age.drop("s150"))
    assert "order of their labels" in refusal(X, y, shuffled(age.rename(lambda name: f"patient {name}")))
    assert "order of their labels" in refusal(X.to_numpy(), y.to_numpy(), shuffled(age))
    assert "either order" in refusal(X.to_numpy(), shuffled(y), age)
    assert "either order" in refusal(X.to_numpy(), y.to_numpy(), age, strata=shuffled(age > 0))


def test_indexes_that_differ_for_ordinary_reasons_are_left_alone(study):
    X, y, age = study
    numbered = [each.reset_index(drop=True) for each in study]
    train = [shuffled(each)[:160] for each in numbered]
    complete = [each[numbered[2] > -1] for each in numbered]
    for given in (
        (train[0].to_numpy(), *train[1:]),
        (train[0].reset_index(drop=True), *train[1:]),
        (train[0], train[1].to_numpy(), train[2].reset_index(drop=True)),
        (train[0].to_numpy(), train[1].to_numpy(), train[2]),
        (complete[0].reset_index(drop=True), *complete[1:]),
        (X[:-1], y[1:], age[:-1]),
        (X, y, age.rename({"s5": "other"})),
        (X, y.set_axis(shuffled(y).index + " of the clinic"), age),
    ):
        beside = {"y": given[1], "covariates": given[2]}
        found, findings = aligned(given[0], beside)
        assert (findings, all(found[name] is beside[name] for name in beside)) == ([], True)
