"""Which cells of a text column are levels, and which are gaps."""

import pytest

from kofdp.io.tables.reader import parse_table


def read(cells, **options):
    table = parse_table("t", ("y,a\n" + "".join(f"0.5,{cell}\n" for cell in cells)).encode())
    return table, table.variables(["a"], **options)["a"]


@pytest.mark.parametrize(
    ("levels", "missing"),
    [
        ("Statin Insulin None -", "NA ."),
        ("+ -", "NA"),
        ("++ + +/- - --", "?"),
        ("+ \N{EN DASH}", "n/a"),
        ("yes -", "NA"),
        ("male female", "- NA"),
    ],
)
def test_none_and_dashes_are_levels_of_text(levels, missing):
    cells = (levels.split() + missing.split()) * 3
    column = read(cells)[1]
    assert set(column.cat.categories) == set(levels.split())
    assert column.isna().tolist() == [cell in missing.split() for cell in cells]


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ("1.5 2 None", {}),
        ("1.5 2 -", {}),
        ("yes no -", {}),
        ("1 2 -", {"categorical": ["a"]}),
        ("ALL AML -", {"outcome": "a"}),
    ],
)
def test_they_are_gaps_among_numbers_and_in_an_outcome(cells, options):
    assert read(cells.split() * 3, **options)[1].isna().tolist() == [False, False, True] * 3


def test_signs_are_the_classes_of_an_outcome():
    assert read(["+", "-"] * 3, outcome="a")[1].notna().all()


def test_rare_levels_beside_none_make_no_identifier():
    table, _ = read(["None"] * 20 + ["Statin", "Insulin", "Statin"])
    assert table.identifiers(["a"]) == []


@pytest.mark.parametrize(
    "levels",
    [
        "<=20|20-50|>50",
        "<65|>=65",
        "0|0|0|1-3|4+",
        "1|2|3|4|5 or more",
        "10 mg|20 mg",
        "never|<1|1|2|3|4|5+",
        '1|2|3|"1,2"|"1,3"|"2,3"',
        '1|4|"2,1"|"1,2,4"',
        "1|2|3|1;2|2;3|1|2",
    ],
)
def test_bands_and_lists_of_choices_are_categories(levels):
    cells = levels.split("|") * 4
    assert read(cells)[1].tolist() == [cell.strip('"') for cell in cells]
    assert read(cells)[1].dtype == "category"


@pytest.mark.parametrize(
    "cells", ["1 1,5 2 2,5 3 3,5 4 4,5 5", "1 1,3 1,7 2 2,3 2,7 3 3,3", "0,8 1 1,2 2 2,1", "1 1,2 1,3 1,4"]
)
def test_halves_grades_and_measurements_keep_their_decimal_comma(cells):
    column = read([f'"{cell}"' for cell in cells.split()] * 4)[1]
    assert column.tolist() == [float(cell.replace(",", ".")) for cell in cells.split()] * 4


@pytest.mark.parametrize("cells", [[*"12345" * 4, "3-4"], [f"{k % 30}%" for k in range(90)]])
def test_one_range_among_numbers_is_a_stray_and_many_percentages_are_no_categories(cells):
    with pytest.raises(ValueError, match="--categorical"):
        read(cells)


def test_further_codes_for_a_gap_may_be_words_or_numbers():
    for cells in ["1.5", "LOST", "-9.0", "2"], ["1.5", "-9", "-9", "2"], ["ill", "lost", "-9", "well"]:
        assert read(cells, na=["lost", "-9"])[1].isna().tolist() == [False, True, True, False]


def test_yes_and_no_keep_their_names_in_any_case():
    assert read(["Yes", "No", "no", "YES", "Yes", "No"])[1].tolist() == [
        "Yes",
        "No",
        "No",
        "Yes",
        "Yes",
        "No",
    ]
