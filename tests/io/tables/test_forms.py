"""Every ordinary way of saving a table gives what the clean file gives."""

import bz2
import csv
import gzip
import io
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kofdp.io import read_table
from kofdp.io.study.transposed import transpose
from kofdp.io.tables.reader import parse_table

NAMES = ["Größe", "café", "007", "NA", "IL-6"]
P = [0.001, 0.25, 1.0, 3.5e-08, 0.5]
SCORES = [1234.5, -2.0, np.nan, 7.25, 0.0]
FRAME = pd.DataFrame({"gene": NAMES, "p value": P, "score": SCORES})
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = CLEAN.splitlines()


def lines(*parts):
    return "\n".join(parts) + "\n"


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


CELLS = [list(FRAME.columns), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]
R_STYLE = FRAME.set_axis(list("12345")).to_csv(quoting=csv.QUOTE_NONNUMERIC, sep=" ", na_rep="NA")

OTHER_GAPS = ("<NA>", ".a", ".Z", "._", "'--", "#NULL!", "[Not Available]", "not reported")

FORMS = {
    "csv": CLEAN,
    "tsv": FRAME.to_csv(index=False, sep="\t"),
    "pipes": FRAME.to_csv(index=False, sep="|"),
    "spaces": FRAME.to_csv(index=False, sep=" ", na_rep="NA"),
    "aligned spaces": FRAME.rename(columns={"p value": "p_value"}).to_string(index=False, float_format=str),
    "semicolons, decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "semicolons, decimal points": FRAME.to_csv(index=False, sep=";"),
    "tabs, decimal commas": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "commas, quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "grouped digits": CLEAN.replace("1234.5", '"1,234.5"'),
    "grouped digits, decimal commas": FRAME.to_csv(index=False, sep=";", decimal=",").replace(
        "1234", "1.234"
    ),
    "typeset minus": CLEAN.replace("-2.0", "\N{MINUS SIGN}2.0"),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "padded": CLEAN.replace(",", " , "),
    "padded and quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL).replace(",", " , "),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 little-endian, unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no final newline": CLEAN.rstrip(),
    "title": lines("Table S1", HEADER, *ROWS),
    "title padded by a spreadsheet": lines("Table S1,,", ",,", HEADER, *ROWS),
    "title with commas": lines("Results of the screen, second batch, final", HEADER, *ROWS),
    "key and value lines": lines("Samples,300", "Date,2024-05-01", "", HEADER, *ROWS),
    "units under the header": lines(HEADER, ",two-sided,mg/L", *ROWS),
    "questions and codes under the header": lines(
        HEADER,
        "Which gene?,How likely is it?,What was the score?",
        ",".join(['"{""ImportId"":""Q""}"'] * 3),
        *ROWS,
    ),
    "labels above the header": lines("Name of the gene,Chance under the null,Total score", HEADER, *ROWS),
    "comments": lines("# made by a tool, version 2, today", "# n = 5", HEADER, *ROWS),
    "many comments": lines(*(f"##contig={i}" for i in range(500)), HEADER, *ROWS),
    "header behind a hash": lines("## tool", "#" + HEADER, *ROWS),
    "separator hint": "sep=;\n" + FRAME.to_csv(index=False, sep=";", decimal=","),
    "comment among the rows": lines(HEADER, *ROWS[:2], "# second plate", *ROWS[2:]),
    "empty rows": lines("", HEADER, "", *ROWS[:2], ",,", "  ", *ROWS[2:], ",,", ""),
    "trailing empty columns": CLEAN.replace("\n", ",,,\n"),
    "trailing separator in the rows": lines(HEADER, *(row + "," for row in ROWS)),
    "trailing separator in the header": lines(HEADER + ",", *ROWS),
    "totals": lines(HEADER, *ROWS, "Total,1.751,1239.75"),
    "case and spaces in names": lines(" Gene , P  Value ,SCORE", *ROWS),
    "row names of pandas": FRAME.to_csv(),
    "row names of pandas, saved twice": FRAME.rename_axis("Unnamed: 0").to_csv(),
    "row names of write.csv": FRAME.set_axis(list("12345")).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "row names of write.table": R_STYLE.removeprefix('"" '),
    "row names of write.table, by tabs": FRAME.to_csv(sep="\t", na_rep="NA", index_label=False),
    "names as row names": FRAME.set_index("gene").rename_axis(None).to_csv(),
    "xlsx": workbook(("data", CELLS)),
    "xlsx with a title": workbook(("data", [["Table S1"], [], *CELLS])),
    "xlsx away from the corner": workbook(("data", [[], *([None, *row] for row in CELLS)])),
    "xlsx beside a sheet of prose": workbook(
        ("Read me", [["About"], ["See the next sheet"]]), ("data", CELLS)
    ),
} | {
    f"missing as {word}": lines(HEADER, *ROWS).replace("1.0,\n", f"1.0,{word}\n")
    for word in ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "None", ".", "-", "?", " ", *OTHER_GAPS)
}


def parse(content, **reading):
    return parse_table("t", content if isinstance(content, bytes) else content.encode(), **reading)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(form):
    table = parse(FORMS[form])
    assert table.labels(table.label_column())[0].tolist() == NAMES
    assert table.pvalues("p value").tolist() == P
    np.testing.assert_array_equal(table.numbers("score", allow_missing=True), SCORES)


@pytest.mark.parametrize("form", [form for form in FORMS if form.startswith("row names")])
def test_row_names_are_identifiers(form):
    table = parse(FORMS[form])
    assert table.identifiers(table.columns) == table.columns[:2]


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title", "Skipped line 1"),
        ("cp1252", "read as cp1252"),
        ("totals", "totals on line 7"),
        ("units under the header", "line 2, under the header"),
    ],
)
def test_guesses_are_reported(form, note):
    assert note in " ".join(map(str, parse(FORMS[form]).findings))
    assert parse(CLEAN).findings == []


SHIFTED = pd.DataFrame({"q": [0.5, 0.75, 0.875], "p": [0.125, 0.25, 0.375], "note": None}, index=list("abc"))


@pytest.mark.parametrize(
    "content",
    [
        *(SHIFTED.to_csv(sep=separator, index_label=False) for separator in ",;\t "),
        SHIFTED.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC).replace('""', ""),
    ],
    ids=["commas", "semicolons", "tabs", "spaces", "quoted"],
)
def test_row_names_that_may_have_shifted_the_columns_are_refused(content):
    with pytest.raises(ValueError, match=r"--row-names.*--header"):
        parse(content)
    assert parse(content, header=True).pvalues("p").tolist() == SHIFTED.q.tolist()
    told = parse(content, row_names=True)
    assert (told.pvalues("p").tolist(), told.text("column1").tolist()) == (
        SHIFTED.p.tolist(),
        list("abc"),
    )
    assert told.findings == []


@pytest.mark.parametrize(
    "content",
    [
        lines("q,p,", "a,0.5,0.125", "b,0.75,0.25", "c,0.875,0.375"),
        workbook(("data", [["q", "p"], *SHIFTED[["q", "p"]].itertuples()])),
    ],
    ids=["padded by a spreadsheet", "xlsx"],
)
def test_row_names_beside_a_full_column_without_a_name_are_refused(content):
    with pytest.raises(ValueError, match=r"--row-names.*--header"):
        parse(content)
    assert parse(content, row_names=True).pvalues("p").tolist() == SHIFTED.p.tolist()
    assert parse(content, header=True).pvalues("p").tolist() == SHIFTED.q.tolist()


@pytest.mark.parametrize(
    ("name", "first", "second", "is_clear"),
    [
        ("id", range(12), [31, 45, 45, 60, 31, 52] * 2, True),
        ("SNP", [f"rs{k}" for k in range(12)], range(100, 112), True),
        ("sample", "abcdefghijkl", "uuuuuuvvvvvv", True),
        ("Mouse no.", range(12), [2, 1] * 6, True),
        ("dose", [1, 2, 3] * 4, range(12), True),
        ("id", range(12), "abcdefghijkl", False),
        ("id", range(12), "aaabbbcccddd", False),
        ("gene", "abcdefghijkl", "mnopqrstuvwx", False),
        ("dose", range(12), [1, 2, 3] * 4, False),
    ],
)
@pytest.mark.parametrize("remark", ["", "moved away"])
def test_a_spare_cell_is_harmless_if_the_first_name_fits_no_other_column(
    name, first, second, is_clear, remark
):
    rows = [f"{a},{b},0.5," for a, b in zip(first, second, strict=True)]
    text = lines(f"{name},x,p" + "," * bool(remark), rows[0] + remark, *rows[1:])
    if not is_clear:
        with pytest.raises(ValueError, match=r"--row-names.*--header"):
            parse(text)
    assert parse(text, header=None if is_clear else True).text("x").tolist() == list(map(str, second))


def test_padding_after_the_last_cell_is_no_cell():
    assert parse("dose  chance\n1     0.5   \n2     0.25  \n").pvalues("chance").tolist() == [0.5, 0.25]


@pytest.mark.parametrize("text", ["n,p,\n1,0.5,\n2,0.25,\n", "n p \n1 0.5 \n2 0.25 \n"])
def test_a_separator_that_ends_the_header_too_needs_no_note(text):
    table = parse(text)
    assert (table.pvalues("p").tolist(), table.findings) == ([0.5, 0.25], [])


@pytest.mark.parametrize("form", ["row names of write.csv", "row names of write.table"])
def test_stating_row_names_that_are_plain_changes_nothing(form):
    assert parse(FORMS[form], row_names=True).pvalues("p value").tolist() == P


@pytest.mark.parametrize("form", ["csv", "spaces"])
def test_stating_row_names_that_are_not_there_is_refused(form):
    with pytest.raises(ValueError, match="3 cells, but the table has 4"):
        parse(FORMS[form], row_names=True)


@pytest.mark.parametrize(
    "text",
    [
        "0.001\n0.25\n1\n",
        "0,001\n0,25\n1\n",
        "1e-3\r\n.25\r\n1.0",
        "0.001, 0.25, 1\n",
        "0.001 0.25 1\n",
        "0.001,\n0.25,\n1,\n",
        "# from the second screen\n0.001\n0.25\n1\n",
        "# p\n0.001\n0.25\n1\n",
        "p\n0,001\n0,25\n1\n",
        "p, adjusted\n0,001\n0,25\n1,0\n",
        "Table S1\n0.001 \n0.25 \n1 \n",
        "Second screen\n# p\n0.001\n0.25\n1\n",
        "Second screen\np\n0.001\n0.25\n1\n",
        "Screen, 2024\n\np\n0,001\n0,25\n1\n",
        "Second screen\nscore\n0.001\n0.25\n1\n",
        "Table S1\ngene score\na 0.001\nb 0.25\nc 1\n",
        "raw p value\n0.001\n\n0.25\n1\n",
        '"x"\n"1" 0.001\n"2" 0.25\n"3" 1\n',
        ",0\n0,0.001\n1,0.25\n2,1.0\n",
        "a\t0.001\nb\t0.25\nc\t1\n",
    ],
)
def test_a_bare_list_needs_no_column_name(text):
    table = parse(text)
    assert table.pvalues(table.numeric_column(None)).tolist() == [0.001, 0.25, 1]


def test_a_header_and_one_row_are_enough():
    assert parse("id;n;p\na;4;0,25\n").pvalues("p").tolist() == [0.25]


def test_a_list_without_a_header_answers_to_any_name():
    assert parse("0.5\n0.25\n").pvalues("pvalue").tolist() == [0.5, 0.25]


def test_a_long_name_does_not_make_a_title_of_the_header():
    for below in ",kg/m2,mmHg,mmHg", "Your number,How heavy are you?,Upper pressure,Lower pressure":
        table = parse(lines("id,Body mass index,sbp,dbp", below, "a,21.5,120,80", "b,30.1,135,85"))
        assert table.numbers("Body mass index").tolist() == [21.5, 30.1]


def test_two_sheets_of_numbers_need_a_choice():
    data = workbook(("first", [["p"], [0.5], [0.25]]), ("Second", CELLS))
    with pytest.raises(ValueError, match=r"'first', 'Second'.*--sheet"):
        parse(data)
    assert parse(data, sheet="second").pvalues("p value").tolist() == P


def test_a_decimal_comma_far_down_the_file_is_found():
    assert parse(lines("n;p", *["3;1"] * 3000, "3;0,5")).pvalues("p")[-1] == 0.5


def test_a_stray_far_down_one_column_leaves_the_others_whole():
    rows = [f"{i / 8},{i}" for i in range(450)] + ["0.5,oops"]
    table = parse(lines("a,b", *rows))
    assert table.numbers("a").tolist() == [i / 8 for i in range(450)] + [0.5]
    with pytest.raises(ValueError, match=r"line 452.*'oops'"):
        table.variables(["a", "b"])


@given(
    st.lists(
        st.tuples(st.text("ab ,;\t\"'|é\n", max_size=6), st.floats(allow_nan=False, allow_infinity=False)),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), ("\t", ",")]),
)
def test_what_pandas_writes_comes_back_to_the_last_bit(rows, dialect):
    frame = pd.DataFrame([("first", 0.5)] + [(f"g{name}x", x) for name, x in rows], columns=["name", "W"])
    table = parse(frame.to_csv(index=False, sep=dialect[0], decimal=dialect[1]))
    assert table.text("name").tolist() == frame["name"].tolist()
    assert table.numbers("W").tolist() == frame["W"].tolist()


@pytest.mark.parametrize(
    ("name", "separator"),
    [("estrogen.csv", ","), ("ukb/height.txt", " "), ("hiv/NRTI.csv", ","), ("mice/mice_pheno.tsv", "\t")],
)
def test_the_public_files_agree_with_the_csv_module(shared, name, separator):
    with (shared / "data" / name).open() as file:
        header, *rows = csv.reader(file, delimiter=separator)
    table = read_table(shared / "data" / name)
    assert (table.columns, table.findings) == (header, [])
    for column, values in table.variables(header).select_dtypes("number").items():
        j = header.index(column)
        np.testing.assert_array_equal(
            values, [np.nan if row[j] in ("", "NA") else float(row[j]) for row in rows]
        )


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("FID IID\ty", "f{0} s{0}\t{0}.5", 0),
        ("#FID\tIID\ty", "f{0} s{0} {0}.5", 0),
        ("FID IID y", "f{0}\ts{0}\t{0}.5", 0),
        ("FID\tIID\ty", "f{0}\ts{0}\t\t{0}.5", 0),
        ("FID\tIID\ty", " f{0} \t s{0}  {0}.5\t", 3),
        ("FID\tIID\ty", "f{0} s{0}\t{0}.5", 250),
        ("family\tsample\ty", "f{0} s{0}\t{0}.5", 3),
        ("", "f{0} s{0}\t{0}.5", 0),
    ],
)
def test_tabs_and_spaces_may_be_mixed(header, row, first):
    rows = [(row if i >= first else "f{0}\ts{0}\t{0}.5").format(i) for i in range(300)]
    table = parse(lines(header, *rows), plink=not header)
    _, sample, y = table.columns
    assert table.text(sample).tolist() == [f"s{i}" for i in range(300)]
    assert table.numbers(y).tolist() == [i + 0.5 for i in range(300)]


def test_between_tabs_a_space_or_nothing_may_be_a_value():
    table = parse("IID\tsite\ty\na\tNew York\t\nb\tOslo\t1.5\nc\t\t2.5\n", plink=True)
    assert table.text("site").tolist() == ["New York", "Oslo", ""]


@pytest.mark.parametrize("cell", ["", "X", "#REF!"])
def test_a_stray_in_the_first_row_does_not_displace_a_header_behind_a_hash(cell):
    table = parse(lines("#CHROM\tPOS\tID\tP", f"{cell}\t5\ta\t0.5", *["1\t6\tb\t0.25"] * 4))
    assert table.pvalues("P").tolist() == [0.5] + [0.25] * 4


def test_long_cells_survive_being_stored_turned_and_reordered():
    rng = np.random.default_rng(0)
    names = [f"{k}{'é' * rng.integers(300)}x" for k in range(3000)]
    frame = pd.DataFrame(rng.normal(size=(3000, 3)) * 1e-5, names, ["a" * 40, "b" * 300, "c"])
    table, order = parse(frame.to_csv()), rng.permutation(3000)
    assert table.take(order).text("column1").tolist() == frame.index[order].tolist()
    assert transpose(table).variables(names[::100]).to_numpy().tolist() == frame[::100].T.to_numpy().tolist()
