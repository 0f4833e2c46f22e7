"""A table of any length, handed to the one table reader a piece at a time."""

import codecs
import hashlib
import io
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from kofdp.io.tables.formats import source
from kofdp.io.tables.reader import is_text, parse_table, table_of
from kofdp.io.tables.table import Table

PIECE_BYTES = 2**24
_FRAME_ROWS = 200_000
_PREAMBLE = re.compile(rb"(?:\xef\xbb\xbf)?(?:##[^\n]*\n)+")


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

    def __init__(self, table: str | os.PathLike[str] | pd.DataFrame, reading: Mapping[str, Any]) -> None:
        self._table, self._reading = table, dict(reading)
        self.path = self.sha256 = self.preamble = ""
        if isinstance(table, pd.DataFrame):
            self.name = "the DataFrame"
        else:
            self.path = os.fspath(table)
            self.name = "standard input" if table == "-" else Path(table).name

    def __iter__(self) -> Iterator[Table]:
        if isinstance(self._table, pd.DataFrame):
            for start in range(0, max(len(self._table), 1), _FRAME_ROWS):
                name = f"{self.name} after row {start:,}" if start else self.name
                yield table_of(self._table.iloc[start : start + _FRAME_ROWS], name)
            return
        with ExitStack() as stack:
            path = Path(self._table).expanduser()
            if self._table != "-" and path.is_dir():
                raise ValueError(f"{path} is a folder. Name the table in it.")
            stored = _Hashed(sys.stdin.buffer if self._table == "-" else stack.enter_context(path.open("rb")))
            yield from self._of_file(source.unpacked(io.BufferedReader(stored), self.name, PIECE_BYTES))
            self.sha256 = stored.digest.hexdigest()

    def _of_file(self, parts: Iterator[bytes]) -> Iterator[Table]:
        start, reading = next(parts, b""), self._reading
        parts = chain([start], parts)
        if not is_text(start):
            yield parse_table(self.name, source.joined(parts, self.name), **reading)
            return
        if len(start) == PIECE_BYTES and not source.is_lines(start):  # UTF-16 cannot be cut at a byte
            encoding = reading.get("encoding") or source.encoding_of(start)
            parts, reading = _as_utf8(parts, encoding, self.name), {**reading, "encoding": None}
        pieces = _whole_lines(parts)
        first = next(pieces)
        if above := _PREAMBLE.match(first):
            self.preamble = above[0].decode(errors="replace")
            first = b"\n" * above[0].count(b"\n") + first[above.end() :]
        yield (table := parse_table(self.name, first, **reading))
        header, lines = None, len(first.splitlines())
        for piece in pieces:
            header = _header_line(first, table) if header is None else header
            if piece.strip(b" \t\r\n,;\x1a"):
                name = f"{self.name} (counting line {lines + bool(not header):,} as line 1)"
                yield parse_table(
                    name, header + piece, **{**reading, "header": bool(header), "skip_lines": 0}
                )
            lines += len(piece.splitlines())


def _as_utf8(parts: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(parts, encoding))
    except (LookupError, UnicodeError):
        raise ValueError(f"{name} cannot be read as {encoding} text. Pass the right --encoding.") from None


def _whole_lines(parts: Iterator[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only at the ends of lines."""
    rest = next(parts)
    for part in parts:
        end = rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1 or len(rest)
        yield rest[:end]
        rest = rest[end:] + part
    yield rest


def _header_line(data: bytes, table: Table) -> bytes:
    """The line that names the table's columns, or nothing if they have no names."""
    names = [name for name in table.columns if not re.fullmatch(r"column\d+", name)]
    words = [word.encode() for name in names for word in re.findall(r"\w+", name, re.ASCII)]
    found = (line for line in data.splitlines() if all(word in line for word in words))
    return next(found) + b"\n" if names else b""
