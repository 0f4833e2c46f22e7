"""Tables of other libraries, and slips that raise no error."""

import numpy as np
import pandas as pd
import pytest

from kofdp import KnockoffSelector


def as_polars(table):
    return pytest.importorskip("polars").from_pandas(table)


def as_arrow(table):
    arrow = pytest.importorskip("pyarrow")
    return arrow.table(table) if table.ndim == 2 else arrow.array(table)


def held_by_arrow(table):
    held = as_arrow(pd.DataFrame(table)).to_pandas(types_mapper=pd.ArrowDtype)
    return held if table.ndim == 2 else held.iloc[:, 0]


@pytest.mark.parametrize("convert", [as_polars, as_arrow, held_by_arrow])
def test_other_tables_read_as_those_of_pandas(study, frame, convert):
    rng = np.random.default_rng(0)
    X = frame.assign(stage=pd.Categorical(rng.choice(list("123"), 300)), arm=rng.choice(["a", "b", "c"], 300))
    covariates = pd.DataFrame(
        {"site": pd.Categorical(rng.choice(list("1234"), 300)), "male": frame.f0 > frame.f1}
    )
    given = (
        X,
        study.y + 3 * (X.stage == "2").rename("y"),
        covariates,
        pd.Series(np.arange(300) // 2).astype(str),
    )
    expected = KnockoffSelector(random_state=0).fit(*given)
    selector = KnockoffSelector(random_state=0).fit(*map(convert, given))
    pd.testing.assert_frame_equal(selector.summary(), expected.summary())
    assert "stage" in selector.get_feature_names_out()
    if convert is not held_by_arrow:  # scikit-learn casts such a frame to numbers
        assert selector.transform(convert(X)).shape == (300, expected.get_support().sum())
    with pytest.raises(ValueError, match="NaN in column 'arm', at row index 0"):
        selector.set_params(missing="refuse").fit(convert(X.assign(arm=X.arm.shift())), study.y)


def test_an_index_in_another_order_is_aligned(study, frame):
    y = pd.Series(study.y)
    with pytest.warns(UserWarning, match="rows were matched by label"):
        selector = KnockoffSelector(random_state=0).fit(frame, y.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(
        selector.summary(), KnockoffSelector(random_state=0).fit(frame, y).summary()
    )


def test_a_code_in_the_outcome_is_refused(study, frame):
    with pytest.raises(ValueError, match="outcome has a code for a missing value: -999 in 5 rows"):
        KnockoffSelector().fit(frame, np.where(np.arange(len(frame)) < 5, -999, study.y))
