import numpy as np
import pandas as pd
import pytest

from kofdp.design.checks.labels import class_slips, merge_slips


@pytest.mark.parametrize("slip", ["contrl", "cotnrol", "controll", "Control", "control ", "ctrl", "kontrol"])
def test_a_mistyped_class_is_named_with_the_one_that_was_meant(slip):
    (finding,) = class_slips(pd.Series(["case"] * 20 + ["control"] * 19 + [slip] * 2))
    assert f"{slip!r} (2 rows) for 'control' (19 rows)" in str(finding)


@pytest.mark.parametrize(
    "classes",
    [
        ["stage II", "stage I", "stage III"],
        ["treated", "other", "untreated"],
        ["female", "other", "male"],
        ["AA", "Aa", "aa"],
        ["ER+", "other", "ER-"],
        ["dose 10", "dose 1", "dose 100"],
        [0, 1, 11],
    ],
)
def test_a_small_class_with_a_like_name_is_no_slip(classes):
    assert class_slips(np.repeat(classes, [30, 30, 3])) == []


def test_a_class_of_one_row_is_named():
    assert "only one row: 'x'" in str(class_slips(["a"] * 9 + ["b"] * 9 + ["x"])[0])


@pytest.mark.parametrize("slip", ["PAT 07", "Pat-07", "Pat 7", "Pat07 "])
def test_a_respelled_cluster_is_merged(slip):
    labels = [f"Pat {k // 4:02}" for k in range(1200)]
    assert merge_slips(labels) == (labels, [])
    merged, (finding,) = merge_slips([*labels, slip])
    assert merged.tolist() == [*labels, "Pat 07"]
    assert f"{slip!r} (1 row) for 'Pat 07' (4 rows)" in str(finding)
