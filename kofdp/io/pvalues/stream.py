"""The p-values of `kofdp online`: a whole table, or the lines of a pipe as they arrive."""

import hashlib
import os
import select
import stat
import sys
import time
from array import array
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from kofdp._base.arrays import Floats, Mask
from kofdp.findings import Finding, enforce, noted, refused, repaired, warn, warned
from kofdp.io.pvalues import grid, guards, hypotheses, repeats, rows, scale
from kofdp.io.tables import cells, kinds, limits
from kofdp.io.tables.formats import delimited
from kofdp.io.tables.formats.source import is_lines, name_of, read_bytes, whole_lines
from kofdp.io.tables.layout import is_comment, is_totals
from kofdp.io.tables.reader import parse_table
from kofdp.online.run import Batch

# Lines that pour in are decided and saved together: until the pipe pauses, or for this long at most.
_PAUSE_SECONDS = 0.002
_BURST_SECONDS = 0.05
_RECENT = 10_000  # p-values of a pipe, from which its grid is judged
_TOTALS = "this looks like a row of totals. Remove it, or rename it if it is a test."


class Input:
    """Iterate over it for the batches. After that, `findings` and `sha256` describe all that was read."""

    def __init__(self, source: hypotheses.Source, *, insist: bool = False) -> None:
        self._source, self._insist, self.name = source, insist, name_of(source.path)
        self._file: hypotheses.TestedRows | None = None
        self._seen, self._n_rows, self._grid = array("d"), 0, 0  # of a pipe
        self._names, self._told_of_repeats = repeats.Seen(), False
        self._label: str | None = None
        self.findings: list[Finding] = []
        self.sha256 = ""

    def __iter__(self) -> Iterator[Batch]:
        if self._source.path == "-" and _is_live(sys.stdin.buffer):
            yield from self._follow()
        else:
            self.sha256 = hashlib.sha256(data := read_bytes(self._source.path)[1]).hexdigest()
            yield self._whole(data, self._source.reading)

    def _whole(self, data: bytes, reading: dict[str, Any]) -> Batch:
        """All the input at once. With nothing on standard input, a run only reports on its state."""
        if self._source.path == "-" and not data.strip():
            return Batch(np.zeros(0), None, last=True)
        table = parse_table(self.name, data, **reading)
        self._file = file = hypotheses.read_hypotheses(table, self._source, pvalues=True, allow_missing=False)
        self.findings += file.findings if file.label else [*file.findings, noted("stream.numbered")]
        return Batch(file.values, file.names if file.label else None, last=True)

    def checked(self, new: Floats) -> Floats:
        """The p-values to test for the latest rows, which are `new`. A fault of a file refuses them all."""
        if self._file is not None:
            return self._checked_file(self._file, new)
        if len(new) and (self._source.permutations or (new == 0).any()):
            # A pipe's grid is known only from its first 0 on.
            recent = np.array(self._seen[-_RECENT - len(new) :])
            self._grid, found = grid.check_zeros(recent, self._source.permutations)
            latest = {finding.code for finding in found}
            self.findings[:] = [each for each in self.findings if each.code not in latest]
            self.findings += enforce(found, insist=self._insist)
        return np.where(self._again(len(new)), 1, grid.counted_from(new, self._grid))

    def _again(self, count: int) -> Mask:
        """Mask of those of a pipe's latest rows that must not be tested, since their names have been."""
        if not (self._label and self._is_named and self._names.rows):
            return np.zeros(count, dtype=bool)
        if (again := self._names.latest(count)).any() and not self._told_of_repeats:
            self._told_of_repeats = True  # now, since the pipe may never end
            warn([warned("pvalues.first_rows", column=self._label, names=self._names.again[:1], count=1)])
        return again

    def _checked_file(self, file: hypotheses.TestedRows, new: Floats) -> Floats:
        p, (skipped, found) = file.values, file.copies()
        if file.naming and not self._source.independent_rows and (names := file.repeated_names()) is not None:
            later = repeats.turns(names) > 0
            if len(again := names[later & ~skipped]):
                found.append(repaired("pvalues.first_rows", **repeats.described(file.naming, again)))
            skipped = later
        size, zeros = grid.check_zeros(p, self._source.permutations)
        found += [*zeros, *guards.check_raw(file.column, p, file.table), *guards.check_whole(file)]
        order = guards.check_order(p, "stream", rows=file)
        if not order and 0 < len(new) < len(p):
            order = guards.check_order(new, "new rows")
        # Decisions that stand cannot be refused.
        self.findings += enforce([*found, *order], insist=self._insist or not len(new))
        return np.where(skipped[len(p) - len(new) :], 1, grid.counted_from(new, size))

    def _follow(self) -> Iterator[Batch]:
        """A pipe is checked at its end. Its decisions have been made by then, so a fault voids the guarantee."""
        reading, opening = self._source.reading | {"encoding": "utf-8"}, b""
        pieces = whole_lines(self._arrivals(), self._source.reading["encoding"], self.name, self.findings)
        for text, _ in pieces:
            limits.check(self.name, size=len(opening := opening + text))
            if (start := self._open(opening, reading)) is not None:
                break
        else:
            yield self._whole(opening, reading)
            return
        for text, before in chain([(opening.split(b"\n", start)[-1], start)], pieces):
            yield from self._batches(text, before)
        yield Batch(np.zeros(0), None, last=True)
        if (kept := len(p := np.array(self._seen))) < self._n_rows:
            self.findings.append(noted("pvalues.where", kept=kept, rows=self._n_rows, conditions=self._asked))
        found = [*guards.check_raw(self._column, p), *guards.check_uncut(p, self.name)]
        self.findings += enforce([*found, *guards.check_order(p, "stream"), *self._repeats()], insist=True)

    def _repeats(self) -> list[Finding]:
        """Only its end shows whether a pipe's column of text, such as a status, names what was tested."""
        if not (self._label and (again := self._names.again)):
            return []
        values = repeats.described(self._label, np.array(again, dtype=object))
        if self._is_named:
            return [repaired("pvalues.first_rows", **values)]
        return [refused("pvalues.repeats", **values)] if self._names.are_many() else []

    def _arrivals(self) -> Iterator[bytes]:
        checksum = hashlib.sha256()
        for part in _bursts(sys.stdin.buffer):
            checksum.update(part)
            yield part
        self.sha256 = checksum.hexdigest()

    def _open(self, text: bytes, reading: dict[str, Any]) -> int | None:
        """Choose the columns once `text` shows the layout, and give the lines above the data. Until then, None."""
        flags = [reading[flag] for flag in ("separator", "decimal", "header", "skip_lines")]
        lines = text.splitlines(keepends=True)
        if not b"".join(lines[reading["skip_lines"] :]).strip():
            return None
        separator, layout = delimited.sniff(text, self.name, *flags)
        body = [row for row in layout.body if not is_comment(row.cells)]
        if not any(cells.is_quantity(cell) for row in body for cell in row.cells):
            return None
        if len(body) == 1:
            # The layout is judged by what most lines look like, so let the one row outnumber any titles.
            separator, layout = delimited.sniff(text + lines[body[0].line - 1] * 10, self.name, *flags)
            if layout.header is None and layout.width > 1 and all(map(cells.is_quantity, body[0].cells)):
                # A line of numbers could be a row, or a whole list. Naming a column says that it is a row.
                if not self._source.column:
                    return None
                text += lines[body[0].line - 1]
        table = parse_table(self.name, text, **{**reading, "separator": separator})
        self.findings += table.findings
        self._asked = rows.conditions(table, self._source.where, partial=True)
        self._column = hypotheses.pvalue_column(table, self._source, self._asked, self.findings)
        if not self._source.log10:
            scale.refuse_logarithm(self._column, self.name)
        self._label = hypotheses.label_column(table, self._source.id_column, [self._column, *self._asked])
        self.findings.append(table.labels(self._label)[1] if self._label else noted("stream.numbered"))
        is_called = kinds.has_identifier_name(name := self._label or "") or kinds.is_called_features(name)
        self._is_named = is_called or bool(self._source.id_column)
        self._latest = table.take(np.arange(0))
        return layout.start

    def _batches(self, text: bytes, before: int) -> Iterator[Batch]:
        """The rows in `text`. Those before a bad one come out first, as if they had arrived earlier."""
        try:
            piece = self._latest.followed_by(text, before)
            first, tests = piece.columns[0], piece.take(rows.meeting(piece, self._asked))
            # A file leaves out its last row if it holds totals, but a pipe does not say which that is.
            piece.refuse(first, np.fromiter(map(is_totals, piece.text(first)), bool), _TOTALS)
            if self._source.log10:
                tests.refuse(self._column, (logarithms := tests.numbers(self._column)) < 0, scale.NEGATIVE)
                p = scale.from_log10(logarithms)
            else:
                p = tests.pvalues(self._column, advice=scale.LOG10_HINT)
        except ValueError:
            if not (half := len(lines := text.splitlines(keepends=True)) // 2):
                raise
            yield from self._batches(b"".join(lines[:half]), before)
            yield from self._batches(b"".join(lines[half:]), before + half)
        else:
            self._latest, self._n_rows = piece, self._n_rows + len(piece)
            self._seen.extend(p.tolist())
            if self._label and not self._source.independent_rows:
                self._names.extend(tests.text(self._label))
            yield Batch(p, tests.labels(self._label)[0] if self._label else None, last=False)


def _is_live(stream: Any) -> bool:
    """Whether `stream` is a pipe or a terminal with plain lines of text in it. Waits for its first bytes."""
    try:
        if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            return False
    except OSError:
        return False
    return stream.isatty() or is_lines(stream.peek(4))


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
