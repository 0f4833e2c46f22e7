"""The p-values of `kofdp online`: a whole table, or the lines of a pipe as they arrive."""

import hashlib
import os
import select
import stat
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from kofdp._base.arrays import Floats
from kofdp.findings import Finding, enforce, noted
from kofdp.io.pvalues import grid, guards, hypotheses, scale
from kofdp.io.pvalues import rows as filters
from kofdp.io.pvalues.lines import STANDARD_INPUT, LineParser
from kofdp.io.tables import cells, limits
from kofdp.io.tables.formats import delimited
from kofdp.io.tables.formats.source import is_lines, read_bytes, to_utf8
from kofdp.io.tables.layout import Layout, is_comment
from kofdp.io.tables.reader import parse_table, read_table
from kofdp.io.tables.table import Table
from kofdp.online.run import Batch

# Lines that pour in are decided and saved together: until the pipe pauses, or for this long at most.
_PAUSE_SECONDS = 0.002
_BURST_SECONDS = 0.05
_LONGEST_LINE = 2**24
_RECENT = 10_000  # p-values of a pipe, from which its grid is judged


class Input:
    """Iterate over it for the batches. After that, `findings` and `sha256` describe all that was read."""

    def __init__(self, source: hypotheses.Source, *, insist: bool = False) -> None:
        self._source, self._reading, self._insist = source, source.reading, insist
        self._file: hypotheses.TestedRows | None = None
        self._pipe: LineParser | None = None
        self._grid = 0
        self.name = STANDARD_INPUT if source.path == "-" else os.path.basename(source.path)
        self.findings: list[Finding] = []
        self.sha256 = hashlib.sha256().hexdigest()

    def __iter__(self) -> Iterator[Batch]:
        if self._source.path == "-" and _is_live(sys.stdin.buffer):
            yield from self._follow()
        elif self._source.path != "-":
            yield self._whole(read_table(self._source.path, **self._reading))
        else:
            yield self._parsed(read_bytes("-")[1])

    def _parsed(self, data: bytes) -> Batch:
        """All of standard input. With nothing in it, a run only reports on its state."""
        if not data.strip():
            return Batch(np.zeros(0), None, last=True)
        return self._whole(parse_table(self.name, data, **self._reading))

    def _whole(self, table: Table) -> Batch:
        self._file = file = hypotheses.read_hypotheses(table, self._source, pvalues=True, allow_missing=False)
        self.sha256 = table.sha256
        self.findings = file.findings if file.label else [*file.findings, noted("stream.numbered")]
        return Batch(file.values, file.names if file.label else None, last=True)

    def checked(self, new: Floats) -> Floats:
        """The p-values to test for the latest rows, which are `new`. A fault of a file refuses them all."""
        if self._file is not None:
            return self._checked_file(self._file, new)
        if self._pipe is not None and len(new) and (self._source.permutations or (new == 0).any()):
            # A pipe's grid is known only from its first 0 on.
            recent = np.array(self._pipe.seen[-_RECENT - len(new) :])
            self._grid, found = grid.check_zeros(recent, self._source.permutations)
            latest = {finding.code for finding in found}
            self.findings = [each for each in self.findings if each.code not in latest]
            self.findings += enforce(found, insist=self._insist)
        return grid.counted_from(new, self._grid)

    def _checked_file(self, file: hypotheses.TestedRows, new: Floats) -> Floats:
        p, (copied, found) = file.values, file.repeats()
        size, zeros = grid.check_zeros(p, self._source.permutations)
        found += [*zeros, *guards.check_raw(file.column, p, file.table), *guards.check_whole(file)]
        order = guards.check_order(p, "stream", rows=file)
        if not order and 0 < len(new) < len(p):
            order = guards.check_order(new, "new rows")
        # Decisions that stand cannot be refused.
        self.findings += enforce([*found, *order], insist=self._insist or not len(new))
        return np.where(copied[len(p) - len(new) :], 1, grid.counted_from(new, size))

    def _review(self, parser: LineParser) -> None:
        """Check a pipe at its end. Its decisions have been made, so a fault voids the guarantee."""
        p = np.array(parser.seen)
        found = [*guards.check_raw(parser.column, p), *guards.check_uncut(p, self.name)]
        self.findings += [*parser.findings, *enforce([*found, *guards.check_order(p, "stream")], insist=True)]

    def _follow(self) -> Iterator[Batch]:
        checksum, opening = hashlib.sha256(), b""
        parser: LineParser | None = None
        for lines in _whole_lines(checksum):
            if parser is None:
                opening += lines
                limits.check_bytes(len(opening), self.name)
                lines, parser = opening, self._parser(opening)
                self._pipe = parser
            if parser is not None:
                yield from parser.batches(self._decoded(lines, parser.n_lines))
        yield self._parsed(opening) if parser is None else Batch(np.zeros(0), None, last=True)
        self.sha256 = checksum.hexdigest()
        if parser is not None:
            self._review(parser)

    def _decoded(self, lines: bytes, before: int = 0) -> bytes:
        guesses: list[Finding] = []
        text = to_utf8(lines, self._reading["encoding"], self.name, guesses, before)
        self.findings += [guess for guess in guesses if guess not in self.findings]
        return text

    def _parser(self, opening: bytes) -> LineParser | None:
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
                if not self._source.column:
                    return None
                opening += line
        reading: dict[str, Any] = self._reading | {"separator": separator}
        table = parse_table(self.name, opening, **reading)
        asked = filters.conditions(table, self._source.where, partial=True)
        self.findings = list(table.findings)
        column = hypotheses.pvalue_column(table, self._source, asked, self.findings)
        if not self._source.log10:
            scale.refuse_logarithm(column, self.name)
        label = hypotheses.label_column(table, self._source.id_column, [column, *asked])
        self.findings.append(table.labels(label)[1] if label else noted("stream.numbered"))
        row_names, decimal, log10 = reading["row_names"], reading["decimal"], self._source.log10
        return LineParser(
            table.columns, column, label, separator, layout.start, row_names, decimal, log10, asked
        )

    def _sniff(self, text: bytes) -> tuple[str, Layout]:
        flags = (self._reading[flag] for flag in ("separator", "decimal", "header", "skip_lines"))
        return delimited.sniff(text, self.name, *flags)


def _is_live(stream: Any) -> bool:
    """Whether `stream` is a pipe or a terminal with plain lines of text in it. Waits for its first bytes."""
    try:
        if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            return False
    except OSError:
        return False
    return stream.isatty() or is_lines(stream.peek(4))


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
                f"{STANDARD_INPUT} has a line of over {_LONGEST_LINE:,} bytes, the limit: line {n_lines + 1}. "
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
