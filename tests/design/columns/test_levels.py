import numpy as np
import pandas as pd
import pytest

from kofdp.design.columns.encoding import encode
from kofdp.design.columns.levels import absorb_levels


@pytest.fixture
def table(rng):
    school = (np.arange(9000) % 3000).astype(str)
    return pd.DataFrame(
        {"age": rng.normal(size=9000), "school": school, "smokes": ["Yes", "Yes", "No"] * 3000}
    )


def test_a_feature_with_thousands_of_levels_is_refused(table):
    with pytest.raises(
        ValueError, match="'school' of X has 3,000 levels, and a category may have at most 500"
    ):
        encode(table)


def test_as_a_covariate_it_becomes_the_strata(table):
    rest, strata, (finding,) = absorb_levels(table, None)
    assert (list(rest), strata.tolist()) == (["age", "smokes"], table.school.astype(int).tolist())
    assert "school has 3,000 levels" in str(finding)
    assert absorb_levels(rest, None)[1:] == (None, [])


def test_levels_keep_their_names_with_the_reference_first(table):
    encoded = encode(table[["age", "smokes"]])
    assert (encoded.categories, encoded.contrasts[1].label) == ({1: ["No", "Yes"]}, "Yes against No")
