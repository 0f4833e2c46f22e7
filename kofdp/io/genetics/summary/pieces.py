"""A table of any length, handed to the one table reader a piece at a time."""

import codecs
import hashlib
import io
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd

from kofdp.findings import Finding
from kofdp.io.tables.formats import frames, source, workbook
from kofdp.io.tables.reader import parse_table, table_of
from kofdp.io.tables.table import Table

PIECE_BYTES = 2**24
_FRAME_ROWS = 200_000


class _Hashed(io.RawIOBase):
    """A file that keeps the checksum of what was read, since a pipe cannot be read again."""

    def __init__(self, file: Any) -> None:
        self._file, self.digest = file, hashlib.sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self.digest.update(data)
        return len(data)


class Pieces:
    """The tables that a file or a DataFrame falls into. `reading` holds the keywords of `parse_table`.

    Attributes
    ----------
    name, path, sha256
        The name for messages; and a file's path, and its checksum once it has been read to the end.
    preamble
        The lines that start with ## above the table, as in a VCF.
    """

    def __init__(self, table: source.PathLike | pd.DataFrame, reading: Mapping[str, Any]) -> None:
        self._table, self._reading = table, dict(reading)
        self.path = "" if isinstance(table, pd.DataFrame) else os.fspath(table)
        self.name = source.name_of(self.path) if self.path else "the DataFrame"
        self.sha256 = self.preamble = ""

    def __iter__(self) -> Iterator[Table]:
        if isinstance(self._table, pd.DataFrame):
            for start in range(0, max(len(self._table), 1), _FRAME_ROWS):
                rows = self._table.iloc[start : start + _FRAME_ROWS]
                yield replace(table_of(rows, self.name), _before=start)
            return
        with source.opened(self._table) as file:
            stored = _Hashed(file)
            yield from self._of_file(source.unpacked(io.BufferedReader(stored), self.name, PIECE_BYTES))
            self.sha256 = stored.digest.hexdigest()

    def _of_file(self, parts: Iterator[bytes]) -> Iterator[Table]:
        start, encoding, findings = next(parts, b""), self._reading.get("encoding"), list[Finding]()
        parts = chain([start], parts)
        if frames.is_frame(start) or workbook.is_workbook(start):
            yield parse_table(self.name, source.joined(parts, self.name), **self._reading)
            return
        if len(start) < PIECE_BYTES:
            pieces = iter([(source.to_utf8(start, encoding, self.name, findings), 0)])
        elif source.is_lines(start):
            pieces = source.whole_lines(parts, encoding, self.name, findings)
        else:  # UTF-16 cannot be cut at a byte
            parts = _as_utf8(parts, encoding or source.encoding_of(start), self.name)
            pieces = source.whole_lines(parts, "utf-8", self.name, findings)
        first, _ = next(pieces)
        if above := re.match(rb"(?:##.*\n)+", first):
            self.preamble, first = above[0].decode(), b"\n" * above[0].count(b"\n") + first[above.end() :]
        table = parse_table(self.name, first, **{**self._reading, "encoding": "utf-8"})
        yield replace(table, findings=[*findings, *table.findings])
        for text, before in pieces:
            if len(table := table.followed_by(text, before)):
                yield table


def _as_utf8(parts: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    with source.reading(name, "Pass the right --encoding."):
        yield from (text.encode() for text in codecs.iterdecode(parts, encoding))
