"""What cannot be read for sure is refused, with the place, the cause and the remedy."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from kofdp.io import read_table
from kofdp.io.pvalues import stream
from kofdp.io.pvalues.hypotheses import Source
from kofdp.io.tables import limits
from kofdp.io.tables.reader import parse_table


def parse(content, **reading):
    return parse_table("t", content if isinstance(content, bytes) else content.encode(), **reading)


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("row", [0, 1, 3])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("failed", "'failed' is not a number"),
        ("<0.001", "'<0.001' is a limit"),
        ("p < .05", "is a limit"),
        ("5%", "is a percentage"),
        ("0.03*", "is not a number"),
        ("#DIV/0!", "is not a number"),
        ("TRUE", "is not a number"),
        ("1_0", "is not a number"),
        ("0,3", "another decimal mark"),
        ("inf", "infinite"),
        ("1e999", "infinite"),
        ("1.5", "1.5 is not a p-value"),
        ("-0.1", "-0.1 is not a p-value"),
        ("NA", "missing"),
    ],
)
def test_a_bad_cell_is_reported_with_its_line_and_column(cell, cause, row):
    cells = ["0.1", "0.2", "0.3", "0.4"]
    cells[row] = cell
    table = parse("# note\ngene\tp\n\n" + "".join(f"g{i}\t{c}\n" for i, c in enumerate(cells)))
    with pytest.raises(ValueError, match=rf"line {row + 4} \(data row {row + 1}\), column 'p': .*{cause}"):
        table.pvalues("p")


@pytest.mark.parametrize("text", ["<0.001\n0.2\n0.3\n", "p\nfailed\n0.2\n0.3\n", "NA\n0.2\n0.3\n"])
def test_a_bad_first_value_is_not_taken_for_a_header(text):
    with pytest.raises(ValueError, match="data row 1"):
        parse(text).pvalues("p")


@pytest.mark.parametrize(
    "column",
    [
        ["1", "2", "oops", "4"],
        ["0", "0", "0", "x"],
        ["<5", "<5", "<5", "7.5"],
        ["3 kg", "4 kg", "5 kg", "6 kg"],
    ],
)
def test_strays_make_neither_a_category_nor_an_identifier(column):
    table = parse("y,a\n" + "".join(f"0.5,{cell}\n" for cell in column))
    assert table.identifiers(["a"]) == []
    with pytest.raises(ValueError, match=r"column 'a'.*--categorical"):
        table.variables(["a"])
    assert table.variables(["a"], categorical=["a"])["a"].tolist() == column


@pytest.mark.parametrize(
    ("text", "flag", "readings"),
    [
        ("a\tx\nu\t1,234\nv\t5,678\n", "decimal", {",": [1.234, 5.678], ".": [1234, 5678]}),
        ("a;x\nu;1.234\nv;567\n", "decimal", {".": [1.234, 567], ",": [1234, 567]}),
        ("a\tx\nu\t0.5\nv\t1,234\n", "decimal", {".": [0.5, 1234]}),
        ("1,5\n2,7\n", "decimal", {",": [1.5, 2.7], ".": [5, 7]}),
        ("0\n0.5\n0.25\n", "header", {True: [0.5, 0.25], False: [0, 0.5, 0.25]}),
        ("a,x\nu,0,05\nv,1,5\n", "row_names", {True: [5, 5]}),
        ("a,x\nu,0.5,3\nv,0.5,\nw,0.5,\n", "row_names", {True: [3, -1, -1]}),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(text, flag, readings):
    def last_column(**reading):
        table = parse(text, **reading)
        return np.nan_to_num(table.numbers(table.columns[-1], allow_missing=True), nan=-1).tolist()

    with pytest.raises(ValueError, match="--" + flag.replace("_", "-")):
        last_column()
    for value, expected in readings.items():
        assert last_column(**{flag: value}) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        ("gene,p\n", "no rows of data"),
        ("a,b,a \n1,2,3\n", "line 1: the column name 'a' is repeated, in columns 1, 3"),
        ("a,b\n1,2.5\n3,4,5\n6,7\n8,9\n", "line 3: the row has 3 cells, but the table has 2"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "line 4: the row has 2 cells, but the table has 3"),
        ("a b c\n1 2 3\n4  6\n7 8 9\n", "line 3: the row has 2 cells"),
        ('a,b\nu,1\n"v,2\nw,3\n', "line 3: a quotation"),
        ('a,b\nu,1\n"v,2\n"w,3\nz,4\n', "line 3: a quotation"),
        ("a,b\nu\0,1\nsome more text,2\n", "line 2 holds the control character"),
        (("a,b\n" + "éèà,1\n" * 1000).encode() + b"\xff,2\n", "line 1002: this is not utf-8"),
        (gzip.compress(b"p\n0.5\n" * 99)[:-9], "incomplete compressed file"),
        (zipped("a.csv", "p\n0.5\n"), "zip archive"),
        (zipped("xl/workbook.xml", "<"), "damaged or incomplete workbook"),
        (b"\xd0\xcf\x11\xe0\0\0", "one with a password"),
        (b"<stata_dta><header>", "damaged or incomplete Stata file"),
        ('[{"p": 0.5}]', "JSON"),
    ],
)
def test_a_broken_file_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        parse(content)


def test_a_mistyped_name_gets_the_nearest():
    table = parse("gene,pvalue,padj\na,0.1,0.2\n")
    with pytest.raises(ValueError, match=r"no column 'pvalu'\. Did you mean 'pvalue'"):
        table.find("pvalu")
    with pytest.raises(ValueError, match="Its columns are 'gene', 'pvalue', 'padj'"):
        table.find("zzz")
    with pytest.raises(ValueError, match=r"--column.*'pvalue', 'padj'"):
        table.numeric_column(None)


def test_names_that_differ_only_in_case_must_be_typed_exactly():
    table = parse("Ab,AB\n1,2\n")
    assert table.numbers("AB").tolist() == [2]
    with pytest.raises(ValueError, match="could be 'Ab' or 'AB'"):
        table.find("ab")


def test_a_header_taken_from_the_wrong_line_is_pointed_out():
    text = "Site,Oslo\ngene,score\na,0.5\nb,0.1\n"
    with pytest.raises(ValueError, match="--skip-lines 1"):
        parse(text).numbers("score")
    assert parse(text, skip_lines=1).numbers("score").tolist() == [0.5, 0.1]


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    monkeypatch.setattr("kofdp.io.tables.formats.source.joined", lambda *_: pytest.fail("the file was read"))
    (tmp_path / "t.csv").write_text("0.5\n" * 251)
    with pytest.raises(ValueError, match="the limit for a table"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_BYTES", gzip.compress(b"0.5\n" * 300)),
        ("MAX_BYTES", zipped("xl/workbook.xml", " " * 1200)),
        ("MAX_ROWS", "0.5\n" * 1001),
        ("MAX_COLUMNS", ("0.5," * 1001 + "\n") * 2),
        ("MAX_COLUMNS", ("0.5 " * 1001 + "\n") * 2),
    ],
    ids=["gzip", "xlsx", "rows", "columns", "columns by spaces"],
)
def test_each_limit_holds(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(ValueError, match="the limit for a table"):
        parse(content)


@pytest.mark.parametrize("row", [0, 3, 250])
@pytest.mark.parametrize("cell", ["x" * 140_000, "a b " * 35_000, f'"{"a," * 70_000}"'], ids=len)
def test_a_cell_past_the_limit_is_named_with_its_line(row, cell):
    rows = [f"{cell if i == row else 'g'},0.5\n" for i in range(300)]
    with pytest.raises(ValueError, match=f"line {row + 2}: a cell has more than 131,072 characters"):
        parse("gene,p\n" + "".join(rows))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'"c"d,0.5\n', "a quotation"),
        (b'"c,0.5\n', "a quotation"),
        (b"c\0,0.5 and so on\n", "holds the control"),
    ],
)
def test_a_fault_in_a_pipe_is_named_with_its_line_in_the_whole_stream(monkeypatch, line, cause):
    monkeypatch.setattr(stream, "_is_live", lambda _: True)
    monkeypatch.setattr(stream, "_bursts", lambda _: [b"gene,p\na,0.5\n", b"b,0.25\n\n", b"c,0.1\n" + line])
    reading = dict.fromkeys(("separator", "decimal", "encoding", "header", "row_names", "skip_lines"))
    with pytest.raises(ValueError, match=f"line 6:? {cause}"):
        list(stream.Input(Source("-", None, None, reading)))
