"""From stored bytes to text: encodings, checksums, and pieces that end where lines do."""

import gzip
import hashlib
import io
import sys

import numpy as np
import pandas as pd
import pytest

from kofdp.io.tables.formats.source import whole_lines
from kofdp.io.tables.reader import parse_table, read_table


def parse(content, **reading):
    return parse_table("t", content, **reading)


@pytest.mark.parametrize(
    ("words", "page"),
    [("возраст давление рост", "cp1251"), ("ηλικία βάρος ύψος", "cp1253"), ("年齢 体重 けつあつ", "cp932")],
)
def test_other_code_pages_are_detected(words, page):
    text = "name,p\n" + "".join(f"{word},0.5\n" for word in words.split())
    assert parse(text.encode(page)).text("name").tolist() == words.split()


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("Größe Händigkeit männlich", "cp1252"),
        ("âge durée décès", "cp1252"),
        ("µmol/L", "cp1252"),
        ("возраст давление рост", "cp1251"),
        ("年龄 体重 血压 性别", "gb18030"),
        ("µ", "utf-8"),
        ("年齢 体重", "utf-16"),
    ],
)
def test_the_few_words_of_a_header_decide_the_encoding_of_many_digits(names, page):
    values = np.random.default_rng(0).normal(size=(1500, 1 + len(names.split()))).round(2)
    text = pd.DataFrame(values, columns=["y", *names.split()]).to_csv(index=False)
    assert parse(text.encode(page)).columns[1:] == names.split()


def test_a_stated_encoding_settles_a_close_call():
    assert parse("name,p\nvěk,0.5\n".encode("cp1250"), encoding="cp1250").text("name").tolist() == ["věk"]


def test_files_and_standard_input_carry_the_checksum_of_their_bytes(tmp_path, monkeypatch):
    (tmp_path / "t.csv.gz").write_bytes(packed := gzip.compress(b"p\n0.5\n0.25\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    for table in (read_table(tmp_path / "t.csv.gz"), read_table("-")):
        assert table.sha256 == hashlib.sha256(packed).hexdigest()
        assert table.pvalues("p").tolist() == [0.5, 0.25]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("size", [1, 2, 5, 99])
def test_pieces_of_any_size_give_the_same_lines_and_numbers(end, size):
    lines = ["gène,p", "", "a,0.5", "b,0.25"]
    data = end.join(lines).encode()
    parts = [data[k : k + size] for k in range(0, len(data), size)]
    pieces = whole_lines(parts, "utf-8", "t", [])
    numbered = [pair for text, before in pieces for pair in enumerate(text.decode().splitlines(), before)]
    assert numbered == list(enumerate(lines))
