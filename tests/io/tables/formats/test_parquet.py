import sys

import numpy as np
import pandas as pd
import pytest

from kofdp.io.tables import limits
from kofdp.io.tables.reader import parse_table

pytest.importorskip("pyarrow")

P = np.random.default_rng(0).random(300) ** 40


def parse(frame):
    return parse_table("t", frame.to_parquet(row_group_size=128))


def test_numbers_come_back_to_the_last_bit_across_batches(monkeypatch):
    monkeypatch.setattr("kofdp.io.tables.formats.parquet.CELLS_AT_A_TIME", 1)
    assert parse(pd.DataFrame({"p": P})).pvalues("p").tolist() == P.tolist()


def test_each_type_keeps_its_kind():
    frame = pd.DataFrame(
        {
            "dose": pd.Categorical(["1", "2", None, "1"]),
            "sick": [True, False, True, False],
            "count": pd.array([3, None, 1, 9], dtype="Int64"),
            "small": np.float32([0.05, 1, 2, np.nan]),
            "drug": ["None", "a\x1fb", None, "None"],
            "tags": [[1], [], [2, 3], None],
        },
        index=["007", "b", "c", "d"],
    )
    table = parse(frame)
    read = table.variables(table.columns[1:])
    assert table.labels()[0].tolist() == list(frame.index)
    assert (list(read.dose.cat.categories), list(read.drug.cat.categories)) == (["1", "2"], ["None", "a b"])
    np.testing.assert_array_equal(
        read[["sick", "count", "small"]].T, [[1, 0, 1, 0], [3, np.nan, 1, 9], [0.05, 1, 2, np.nan]]
    )
    assert "lists or records: tags" in table.notes[0]


def test_an_error_names_the_row():
    with pytest.raises(ValueError, match="t, row 1, column 'p': the value is missing"):
        parse(pd.DataFrame({"p": [None, 0.5]})).pvalues("p")


def test_bad_files_and_limits(monkeypatch):
    data = pd.DataFrame({"p": P}).to_parquet()
    with pytest.raises(ValueError, match="Parquet file that is damaged"):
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
