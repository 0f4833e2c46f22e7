"""Parquet, DataFrames, and the files of statistics packages."""

import sys

import numpy as np
import pandas as pd
import pytest

from kofdp.io.tables import limits
from kofdp.io.tables.reader import parse_table, read_table, table_of

pytest.importorskip("pyarrow")

P = np.random.default_rng(0).random(300) ** 40


def parse(frame):
    return parse_table("t", frame.to_parquet(row_group_size=128))


def test_numbers_come_back_to_the_last_bit():
    assert parse(pd.DataFrame({"p": P})).pvalues("p").tolist() == P.tolist()


def test_each_type_keeps_its_kind():
    frame = pd.DataFrame(
        {
            "dose": pd.Categorical(["1", "2", None, "1"]),
            "sick": [True, False, True, False],
            "count": pd.array([3, None, 1, 9], dtype="Int64"),
            "small": np.float32([0.05, 1, 2, np.nan]),
            "drug": ["None", "a b", None, "None"],
            "tags": [[1], [], [2, 3], None],
        },
        index=["007", "b", "c", "d"],
    )
    table = parse(frame)
    read = table.variables(table.columns[1:])
    assert table.labels(table.label_column())[0].tolist() == list(frame.index)
    assert (list(read.dose.cat.categories), list(read.drug.cat.categories)) == (["1", "2"], ["None", "a b"])
    np.testing.assert_array_equal(
        read[["sick", "count", "small"]].T, [[1, 0, 1, 0], [3, np.nan, 1, 9], [0.05, 1, 2, np.nan]]
    )
    assert "lists or records: tags" in str(table.findings[0])


def test_an_error_names_the_row():
    with pytest.raises(ValueError, match="t, row 1, column 'p': the value is missing"):
        parse(pd.DataFrame({"p": [None, 0.5]})).pvalues("p")


def test_bad_files_and_limits(monkeypatch):
    data = pd.DataFrame({"p": P}).to_parquet()
    with pytest.raises(ValueError, match="damaged or incomplete Parquet file"):
        parse_table("t", data[:-20])
    with pytest.raises(ValueError, match="no rows of data"):
        parse(pd.DataFrame({"p": P[:0]}))
    monkeypatch.setattr(limits, "MAX_ROWS", 299)
    with pytest.raises(ValueError, match="the limit for a table"):
        parse_table("t", data)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match="parquet extra"):
        parse_table("t", data)


def test_the_gene_par1_is_no_parquet_file():
    assert parse_table("t", b"PAR1,y\n0.5,1\n").columns == ["PAR1", "y"]


def test_a_dataframe_keeps_long_identifiers_and_a_named_index():
    frame = pd.DataFrame({"key": [2**60 + 1, 2**60 + 2], "n": [7, 3], "x": ["1.5", None]})
    table = table_of(frame.set_axis(pd.Index(["a", "b"], name="gene")), "t")
    assert [table.text(name).tolist() for name in ("gene", "key", "n")] == [
        ["a", "b"],
        [str(key) for key in frame.key],
        ["7", "3"],
    ]
    np.testing.assert_array_equal(table.numbers("x", allow_missing=True), [1.5, np.nan])
    assert table_of(frame[::-1], "t").columns == list(frame)


SURVEY = pd.DataFrame(
    {"arm": [1.0, 2, 9, 2], "mood": [1.0, 3, 5, 8], "age": [30.5, -1, 41, 52], "town": list("abab")}
)
LABELS = {"arm": {1: "placebo", 2: "drug", 9: "Refused"}, "mood": {1: "low", 5: "high", 8: "Don't know"}}


@pytest.mark.parametrize("kind", ["sav", "compressed sav", "dta", "old dta"])
def test_value_labels_are_categories_and_declared_missing_values_are_gaps(tmp_path, kind):
    pyreadstat, path = pytest.importorskip("pyreadstat"), tmp_path / "t"
    if kind.endswith("sav"):
        options = {"missing_ranges": {"age": [-1]}, "compress": kind != "sav"}
        pyreadstat.write_sav(SURVEY, path, variable_value_labels=LABELS, **options)
    else:
        coded = SURVEY.assign(age=[30.5, "a", 41.0, 52.0])
        options = {"missing_user_values": {"age": ["a"]}, "version": 15 if kind == "dta" else 10}
        pyreadstat.write_dta(coded, path, variable_value_labels=LABELS, **options)
    read = read_table(path).variables(SURVEY.columns)
    assert (read.arm.dropna().tolist(), read.town.tolist()) == (["placebo", "drug", "drug"], list("abab"))
    np.testing.assert_array_equal(read[["mood", "age"]].T, [[1, 3, 5, np.nan], [30.5, np.nan, 41, 52]])


def test_a_transport_file_of_sas_and_the_extra_that_reads_it(tmp_path, monkeypatch):
    pytest.importorskip("pyreadstat").write_xport(SURVEY, tmp_path / "t")
    assert read_table(tmp_path / "t").numbers("age").tolist() == SURVEY.age.tolist()
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ImportError, match="stats extra"):
        read_table(tmp_path / "t")


@pytest.mark.parametrize(
    ("label", "is_gap"),
    [
        *(
            (label, True)
            for label in ("-8. Don\u2019t know", "DK/NA", "No answer or refused", "Prefer not to say")
        ),
        *((label, False) for label in ("Refused treatment", "Unknown primary", "Never", "Nadir", "DK")),
    ],
)
def test_a_label_that_says_there_is_no_answer_makes_a_gap(tmp_path, label, is_gap):
    labels = {"mood": {8: label}}
    pytest.importorskip("pyreadstat").write_sav(SURVEY, tmp_path / "t", variable_value_labels=labels)
    mood = read_table(tmp_path / "t").numbers("mood", allow_missing=True)
    np.testing.assert_array_equal(mood, [1, 3, 5, np.nan if is_gap else 8])


def test_statas_single_precision_is_read_as_it_shows(tmp_path):
    pytest.importorskip("pyreadstat")
    pd.DataFrame({"p": np.float32([0.05, 0.1])}).to_stata(tmp_path / "t", write_index=False)
    assert read_table(tmp_path / "t").pvalues("p").tolist() == [0.05, 0.1]


def test_a_transport_file_does_not_say_its_encoding(tmp_path):
    pytest.importorskip("pyreadstat").write_xport(SURVEY.assign(town="K?ln"), tmp_path / "t")
    data = (tmp_path / "t").read_bytes().replace(b"K?ln", "Köln".encode("cp1252"))
    with pytest.raises(ValueError, match="--encoding"):
        parse_table("t", data)
    assert parse_table("t", data, encoding="cp1252").text("town")[0] == "Köln"


def test_a_portable_file_of_spss(tmp_path):
    pytest.importorskip("pyreadstat").write_por(SURVEY, tmp_path / "t")
    assert read_table(tmp_path / "t").numbers("age").tolist() == SURVEY.age.tolist()
