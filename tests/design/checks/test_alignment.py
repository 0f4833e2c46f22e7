import numpy as np
import pandas as pd
import pytest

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
    (finding,) = aligned(X, {"y": y.set_axis([*range(59, -1, -1), *range(60, 200)])})[1]
    assert (finding.action, "better by position" in str(finding)) == ("refused", True)
    subject = np.arange(200) // 2
    (finding,) = aligned(X.set_axis(subject), {"y": y.set_axis(subject[::-1])})[1]
    assert (finding.action, "they repeat" in str(finding)) == ("refused", True)
