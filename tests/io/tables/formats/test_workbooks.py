"""Formulas without a result, merged cells, strict Open XML, and the other kinds of workbook."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from kofdp.io.pvalues.hypotheses import Source, read_hypotheses
from kofdp.io.tables.reader import parse_table

ROWS = [["gene", "n", "p"], ["a", 4, 0.5], ["b", 5, "=1/4"], ["c", 7, "=0*1"]]
CALCULATED = (b' fullCalcOnLoad="1"', b"")


def workbook(rows, *edits, merged=()):
    """The table in a workbook whose XML was changed, as other programs would write it."""
    book = openpyxl.Workbook()
    book.active.title = "About"
    page = book.create_sheet("R & D")
    for row in rows:
        page.append(row)
    for cells in merged:
        page.merge_cells(cells)
    book.save(saved := io.BytesIO())
    unused = set(edits)
    with zipfile.ZipFile(saved) as archive, zipfile.ZipFile(edited := io.BytesIO(), "w") as copy:
        for member in archive.namelist():
            content = archive.read(member).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            for old, new in edits:
                if old in content:
                    unused.discard((old, new))
                content = content.replace(old, new)
            copy.writestr(member, content)
    assert not unused
    return parse_table("t", edited.getvalue())


def saved(formula, result):
    return f"<f>{formula}</f><v />".encode(), f"<f>{formula}</f><v>{result}</v>".encode()


@pytest.mark.parametrize(
    "edits",
    [[], [(b"<v />", b"")], [CALCULATED], [saved("1/4", 0), saved("0*1", 0)], [saved("0*1", 0)]],
    ids=["empty", "no value", "no flag", "zeros", "both"],
)
def test_formulas_without_a_result_are_refused_where_they_are_used(edits):
    table = workbook(ROWS, *edits)
    for use in (table.pvalues, table.text, lambda name: table.variables([name], [name])):
        with pytest.raises(
            ValueError, match=r"line 3 .*'p': the formula was never calculated.*2 in this column"
        ):
            use("p")
    assert table.numbers("n").tolist() == [4, 5, 7]


def test_a_row_of_nothing_but_such_a_formula_is_not_skipped():
    with pytest.raises(ValueError, match=r"line 3 .*never calculated"):
        workbook([["p"], [0.5], ["=1/4"], [0.75]]).pvalues("p")


@pytest.mark.parametrize("edits", [[], [CALCULATED]], ids=["results given to the writer", "calculated"])
def test_saved_results_are_read(edits):
    table = workbook(ROWS, saved("1/4", 0.25), saved("0*1", 0), *edits)
    assert (table.pvalues("p").tolist(), table.findings) == ([0.5, 0.25, 0], [])


def test_empty_text_is_a_result_and_totals_need_none():
    rows = [*ROWS[:3], ["Total", "=SUM(B2:B3)", None]]
    table = workbook(rows, (b'<c r="C3">', b'<c r="C3" t="str">'))
    assert table.text("p").tolist() == ["0.5", ""]
    assert table.numbers("n").tolist() == [4, 5]


def test_many_formulas_that_are_all_zero_were_not_calculated():
    table = workbook([["n", "p"], *[[3, "=0*1"]] * 10], saved("0*1", 0), CALCULATED)
    with pytest.raises(ValueError, match="never calculated"):
        table.pvalues("p")


def test_a_merged_cell_fills_its_rows():
    rows = [["Table S1"], ["site", "y", "p"], ["north", 1.5, 0.5], [None, 2, None], ["south", 3, 0.25]]
    table = workbook([*rows, [None, 4, 0.75], [None, 5, 1]], merged=["A1:C1", "A3:A4", "A5:A6", "C3:C4"])
    assert table.text("site").tolist() == ["north", "north", "south", "south", ""]
    assert table.identifiers(table.columns) == []
    assert table.copies("p").tolist() == [False, True, False, False, False]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_the_merged_cells_that_pandas_writes_are_filled(engine):
    pytest.importorskip(engine)
    index = pd.MultiIndex.from_arrays([list("nnnss"), list("aabcc"), range(5)], names=["site", "ward", "bed"])
    with pd.ExcelWriter(saved := io.BytesIO(), engine=engine) as writer:
        pd.DataFrame({"y": [1.5, 2, 3, 4, 5]}, index).to_excel(writer, sheet_name="b", startrow=3, startcol=2)
        pd.DataFrame({"y": range(5)}, index[::-1]).to_excel(writer, sheet_name="a")
    table = parse_table("t", saved.getvalue(), sheet="b")
    assert ["".join(table.text(name)) for name in ("site", "ward")] == ["nnnss", "aabcc"]
    assert table.copies("ward").tolist() == [False, True, False, False, True]


def test_strict_open_xml_is_read():
    edits = [
        (f"schemas.openxmlformats.org/{part}/2006/".encode(), f"purl.oclc.org/ooxml/{part}/".encode())
        for part in ("spreadsheetml", "officeDocument", "drawingml")
    ]
    table = workbook(ROWS, *edits, (b"<workbook ", b'<workbook conformance="strict" '))
    assert (table.text("gene").tolist(), table.numbers("n").tolist()) == (list("abc"), [4, 5, 7])
    with pytest.raises(ValueError, match="never calculated"):
        table.pvalues("p")


def test_a_merged_pvalue_is_one_test():
    table = workbook([["gene", "p"], ["a", 0.5], ["b", None], ["c", 0.25]], merged=["B2:B3"])
    assert read_hypotheses(table, Source("", "p"), pvalues=True).names.tolist() == ["a", "c"]


def test_an_error_in_a_cell_is_no_gap():
    with pytest.raises(ValueError, match=r"line 3 .*'#DIV/0!' is not a number"):
        workbook([["p"], [0.5], ["#DIV/0!"], [0.25]]).numbers("p", allow_missing=True)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_each_kind_of_workbook_keeps_its_names_numbers_and_dates(kind):
    days = [datetime.datetime(2024, 1, day) for day in (2, 3, 4)]
    rows = [
        ["id", "code", "p", "seen"],
        *zip(["007", "b", "c"], [12, 5, 7], [1e-30, 0.25, 1], days, strict=True),
    ]
    saved = io.BytesIO()
    if kind == "xls":
        xlwt = pytest.importorskip("xlwt")
        page = (book := xlwt.Workbook()).add_sheet("data")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                page.write(i, j, cell, xlwt.easyxf(num_format_str="YYYY-MM-DD" if j == 3 else "General"))
        book.save(saved)
    else:
        engine = pytest.importorskip("odf" if kind == "ods" else "openpyxl").__name__
        pd.DataFrame(rows[1:], columns=rows[0]).to_excel(saved, engine=engine, index=False)
    table = parse_table("t", saved.getvalue())
    assert (table.text("id").tolist(), table.text("code").tolist()) == (["007", "b", "c"], ["12", "5", "7"])
    assert table.pvalues("p").tolist() == [1e-30, 0.25, 1]
    assert table.variables(["seen"], dated=True)["seen"].tolist() == days
