"""The p-values of `kofdp online`: a whole table, or the lines of a pipe as they arrive."""

import hashlib
import os
import select
import stat
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kofdp.io import cells, delimited, limits, source
from kofdp.io.layout import Layout, extent, is_comment, is_data, is_totals
from kofdp.io.reader import parse_table, read_table
from kofdp.io.table import Table
from kofdp.online.run import Batch

_STANDARD_INPUT = "standard input"
# Gzip, xlsx, Parquet and the byte-order marks of UTF-16 and UTF-32. Such input is a file, and is read to its end.
_WHOLE_FILE_STARTS = (b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe", b"\xfe\xff", b"PAR1\x15")
# Lines that pour in are decided and saved together: until the pipe pauses, or for this long at most.
_PAUSE_SECONDS = 0.002
_BURST_SECONDS = 0.05
_LONGEST_LINE = 2**24


class Input:
    """Iterate over it for the batches. After that, `notes` and `sha256` describe all that was read."""

    def __init__(self, path: str, column: str | None, id_column: str | None, reading: dict[str, Any]) -> None:
        self._path, self._column, self._id_column, self._reading = path, column, id_column, reading
        self.name = _STANDARD_INPUT if path == "-" else os.path.basename(path)
        self.notes: list[str] = []
        self.sha256 = hashlib.sha256().hexdigest()

    def __iter__(self) -> Iterator[Batch]:
        if self._path == "-" and _is_live(sys.stdin.buffer):
            yield from self._follow()
        elif self._path != "-":
            yield self._whole(read_table(self._path, **self._reading))
        else:
            yield self._parsed(source.read_bytes("-")[1])

    def _parsed(self, data: bytes) -> Batch:
        """All of standard input. With nothing in it, a run only reports on its state."""
        if not data.strip():
            return Batch(np.zeros(0), None, last=True)
        return self._whole(parse_table(self.name, data, **self._reading))

    def _whole(self, table: Table) -> Batch:
        column, label = self._choose_columns(table)
        self.sha256 = table.sha256
        return Batch(table.pvalues(column), table.labels(label)[0] if label else None, last=True)

    def _choose_columns(self, table: Table) -> tuple[str, str | None]:
        column = table.numeric_column(self._column)
        label = table.find(self._id_column) if self._id_column else table.label_column(besides=[column])
        origin = "Names are the numbers of the tests, from 1; --id takes them from a column."
        self.notes = [*table.notes, table.labels(label)[1] if label else origin]
        return column, label

    def _follow(self) -> Iterator[Batch]:
        checksum, opening = hashlib.sha256(), b""
        parser: _LineParser | None = None
        for lines in _whole_lines(checksum):
            if parser is None:
                opening += lines
                limits.check_bytes(len(opening), self.name)
                lines, parser = opening, self._parser(opening)
            if parser is not None:
                yield from parser.batches(self._decoded(lines, parser.n_lines))
        yield self._parsed(opening) if parser is None else Batch(np.zeros(0), None, last=True)
        self.sha256 = checksum.hexdigest()

    def _decoded(self, lines: bytes, before: int = 0) -> bytes:
        guesses: list[str] = []
        text = source.to_utf8(lines, self._reading["encoding"], self.name, guesses, before)
        self.notes += [note for note in guesses if note not in self.notes]
        return text

    def _parser(self, opening: bytes) -> "_LineParser | None":
        """A parser for the stream, once its `opening` shows the layout. Until then, None."""
        text = self._decoded(opening)
        if not any(line.strip() for line in text.split(b"\n")[self._reading["skip_lines"] or 0 :]):
            return None
        separator, layout = self._sniff(text)
        rows = [row for row in layout.body if not is_comment(row.cells)]
        if not any(cells.is_quantity(cell) for row in rows for cell in row.cells):
            return None
        if len(rows) == 1:
            # The layout is judged by what most lines look like, so let the one row outnumber any titles.
            line = text.splitlines(keepends=True)[rows[0].line - 1]
            separator, layout = self._sniff(text + line * 10)
            if layout.header is None and layout.width > 1 and all(map(cells.is_quantity, rows[0].cells)):
                # A line of numbers could be a row, or a whole list. Naming a column says that it is a row.
                if not self._column:
                    return None
                opening += line
        reading: dict[str, Any] = self._reading | {"separator": separator}
        table = parse_table(self.name, opening, **reading)
        column, label = self._choose_columns(table)
        row_names, decimal = self._reading["row_names"], self._reading["decimal"]
        return _LineParser(table.columns, column, label, separator, layout.start, row_names, decimal)

    def _sniff(self, text: bytes) -> tuple[str, Layout]:
        flags = (self._reading[flag] for flag in ("separator", "decimal", "header", "skip_lines"))
        return delimited.sniff(text, self.name, *flags)


@dataclass
class _LineParser:
    """Reads the rest of a stream in the layout of its first lines."""

    columns: list[str]
    column: str
    label: str | None
    separator: str
    skip: int
    row_names: bool
    decimal: str | None
    n_lines: int = 0
    n_rows: int = 0

    def batches(self, text: bytes) -> Iterator[Batch]:
        """The rows in `text`. Those before a bad one come out first, as if they had arrived earlier."""
        p: list[float] = []
        names: list[str] = []
        fault: ValueError | None = None
        value_at, name_at = self.columns.index(self.column), self.columns.index(self.label or self.column)
        rows = delimited.rows(
            text, self.separator, self.skip, _STANDARD_INPUT, row_names=self.row_names, before=self.n_lines
        )
        try:
            for line, row in rows:
                if is_data(row, len(self.columns)):
                    p.append(self._pvalue(row, value_at, f"{_STANDARD_INPUT}, line {line}"))
                    self.n_rows += 1
                    names.append(row[name_at].strip() or f"row {self.n_rows}")
        except ValueError as error:
            fault = error
        self.skip, self.n_lines = 0, self.n_lines + text.count(b"\n")
        yield Batch(np.array(p), np.array(names, dtype=object) if self.label else None, last=False)
        if fault is not None:
            raise fault

    def _pvalue(self, row: list[str], position: int, where: str) -> float:
        width = len(self.columns)
        if not extent(row) <= width <= len(row):
            raise ValueError(
                f"{where}: expected {width} cell{'s' * (width != 1)} as in earlier lines, found {len(row)}."
            )
        if is_totals(row):  # a file leaves out its last row, but a pipe does not say which that is
            raise ValueError(
                f"{where}: this looks like a row of totals. Remove it, or rename it if it is a test."
            )
        cell = row[position]
        if self.decimal is None and ("," in cell or "." in cell):
            self.decimal = "." if "." in cell else ","
        return cells.parse_pvalue(cell, where, self.decimal or ".")


def _is_live(stream: Any) -> bool:
    """Whether `stream` is a pipe or a terminal with plain lines of text in it. Waits for its first bytes."""
    try:
        if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            return False
    except OSError:
        return False
    if stream.isatty():
        return True
    start = stream.peek(4)
    return not start.startswith(_WHOLE_FILE_STARTS) and b"\x00" not in start


def _whole_lines(checksum: Any) -> Iterator[bytes]:
    """Standard input in pieces that end where a line does, each as soon as it has arrived."""
    rest, ended_with_return, n_lines = b"", False, 0
    for piece in _bursts(sys.stdin.buffer):
        checksum.update(piece)
        data = rest + (piece.removeprefix(b"\n") if ended_with_return else piece)
        ended_with_return = piece.endswith(b"\r")
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        rest = data[end:]
        if end:
            n_lines += len(data[:end].splitlines())
            yield data[:end]
        if len(rest) > _LONGEST_LINE:
            raise ValueError(
                f"{_STANDARD_INPUT} has a line of over {_LONGEST_LINE:,} bytes, the limit: line {n_lines + 1}. "
                "Send one test a line."
            )
    if rest:
        yield rest + b"\n"


def _bursts(stream: Any) -> Iterator[bytes]:
    """All that `stream` has to give at a time, until it ends."""
    while piece := stream.read1(2**20):
        pieces, deadline = [piece], time.monotonic() + _BURST_SECONDS
        while pieces[-1] and len(pieces) < 64 and time.monotonic() < deadline and _has_more(stream):
            pieces.append(stream.read1(2**16))
        yield b"".join(pieces)
        if not pieces[-1]:
            return


def _has_more(stream: Any) -> bool:
    try:
        return bool(select.select([stream], [], [], _PAUSE_SECONDS)[0])
    except OSError:  # Windows cannot ask this of a pipe
        return False
