import numpy as np
import pandas as pd
import pytest

from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.outcome.response import read_response, read_strata


def read(y, kind="auto"):
    return read_response(y, kind, None, Adjustment(np.empty((len(y), 0))))


def kind_of(y):
    response = read(y)
    return "counts" if response.counts else "continuous" if response.is_continuous else "classes"


@pytest.mark.parametrize(
    ("kind", "draw"),
    [
        ("counts", lambda rng: np.repeat(np.arange(9), [3541, 599, 176, 48, 20, 12, 5, 1, 4])),
        ("counts", lambda rng: rng.poisson(np.exp(rng.normal(0, 0.3, 300)))),
        ("counts", lambda rng: rng.negative_binomial(1, 0.15, 300) * 1.0),
        ("classes", lambda rng: rng.choice(3, 300, p=[0.8, 0.19, 0.01])),
        ("classes", lambda rng: rng.integers(10, size=300)),
        ("classes", lambda rng: np.repeat(np.arange(5), [160, 54, 35, 35, 13])),
        ("classes", lambda rng: np.repeat(np.arange(5), [200, 20, 100, 10, 3])),
        ("classes", lambda rng: pd.Series(rng.poisson(1, 300), dtype="category")),
        ("continuous", lambda rng: rng.binomial(20, 0.5, 300)),
        ("continuous", lambda rng: rng.integers(101, size=300)),
        ("continuous", lambda rng: rng.lognormal(3, 0.5, 300).round()),
    ],
)
def test_counts_are_told_from_classes_and_scores(rng, kind, draw):
    assert kind_of(draw(rng)) == kind


def test_counts_can_be_declared():
    response = read([2, 0, 1, 1], "counts")
    assert (response.counts, response.classes, response.numbers.tolist()) == (True, None, [2, 0, 1, 1])
    with pytest.raises(ValueError, match=r"y is 0\.5 at index 1"):
        read([2, 0.5, 1], "counts")


def test_strata_are_numbered_and_crossed():
    table = pd.DataFrame({"site": [*"bbaaba"], "sex": [0, 1, 0, 0, 0, 1]})
    assert read_strata(table.site, 6).tolist() == [0, 0, 1, 1, 0, 1]
    assert read_strata(table, 6).tolist() == [0, 1, 2, 2, 0, 3]
    assert read_strata([1] * 6, 6) is None
    for strata, message in (
        ("site", "one label for each"),
        ([1, 1, None], "row index 2"),
        ([1, 2, 3], "its own"),
    ):
        with pytest.raises(ValueError, match=message):
            read_strata(strata, 3)
