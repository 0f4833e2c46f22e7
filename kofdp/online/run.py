"""One run of `kofdp online`: open the state, test the new rows, and recall the whole stream."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from kofdp.findings import Action, Finding, explained, having, voided, warn, warned
from kofdp.online.inputs import STREAM, Feed, Mode
from kofdp.online.monitor import Monitor
from kofdp.online.printing import Printer, Receipt


@dataclass(frozen=True)
class Batch:
    """Rows that arrived together. `names` is None if no column names them. None follow the `last`."""

    p: NDArray[np.float64]
    names: NDArray[np.object_] | None
    last: bool


class Arrivals(Protocol):
    """A named source of p-values."""

    name: str
    findings: list[Finding]

    def __iter__(self) -> Iterator[Batch]: ...

    def checked(self, new: NDArray[np.float64]) -> NDArray[np.float64]:
        """The p-values to test for the latest rows, which are `new`; or a refusal."""


def open_monitor(state: Path | None, settings: Mapping[str, Any], typed: set[str]) -> Monitor:
    """A new monitor, or the one in `state`. Of the `settings`, those that were `typed` must match it."""
    if state is None or not state.exists():
        return Monitor(**settings)
    monitor = Monitor.load(state)
    for name in sorted(typed):
        if (stored := getattr(monitor, name)) != settings[name]:
            raise ValueError(
                f"{state} was made with --{name} {stored}, not {settings[name]}. A stream keeps its "
                f"parameters: leave out --{name}, or start a new state file."
            )
    return monitor


class StreamRun:
    """The work of one command on `monitor`. Its caller holds the lock on `state`."""

    def __init__(self, monitor: Monitor, state: Path | None, path: str, rows: Arrivals, mode: Mode) -> None:
        self.monitor, self._state, self._input = monitor, state, rows
        self.n_before = monitor.n_tests
        self._names: dict[str, str] = monitor.notes.setdefault("names", {})
        self.feed = Feed(monitor.notes.setdefault("inputs", []), _identity(path, state), rows.name, mode)
        self._batches: list[Batch] = []
        self._tested: list[np.ndarray] = []
        self._was_void = "void" in monitor.notes

    def quietly(self) -> None:
        """Test every row. Lines that an earlier run owes are left for the next one that prints."""
        if not self.n_before:
            Receipt(self._state).remove()  # that of a state which is gone
        self._test_all(None)

    def printing(self, after: int | None) -> None:
        """Test every row, and print each decision. `after` overrules the receipt on where to start."""
        receipt, n_tests = Receipt(self._state), self.monitor.n_tests
        if after is None:
            after = receipt.read(n_tests)
            if after < n_tests:
                warn([warned("stream.cut_short", first=after + 1)])  # now, since the pipe may never end
        elif after > n_tests:
            raise ValueError(f"--reprint-after is {after:,}, but only {n_tests:,} tests have been made.")
        printer = Printer(self.monitor, self._names, receipt, after)
        try:
            printer.catch_up()
            self._test_all(printer)
        finally:
            printer.close()

    def _test_all(self, printer: Printer | None) -> None:
        for batch in self._input:
            self._batches.append(batch)
            p = self.feed.untested(batch.p, last=batch.last)
            valid = self._input.checked(p)
            if len(p):
                self._test(p, valid)
                if printer is not None:
                    printer.catch_up()
        if self.feed.close() | self._note_faults():
            self._save()
        if self.monitor.n_tests == 0:
            raise ValueError(f"{self._input.name} has no p-values.")

    def _test(self, p: np.ndarray, valid: np.ndarray) -> None:
        """Test and save the latest rows. They are known by `p`, as they were written, and tested as `valid`."""
        first = self.monitor.n_tests
        self.feed.record(p, first)
        self._tested.append(valid)
        found = np.flatnonzero(self.monitor.test_many(valid))
        if (names := self._latest_names(len(p))) is not None:
            self._names.update(zip(map(str, found + first + 1), names[found], strict=True))
        self._note_faults()
        self._save()

    def _note_faults(self) -> bool:
        """Keep a void guarantee in the state, since later results cover these tests too. Say whether that is new."""
        if "void" in self.monitor.notes or not (faults := having(self._input.findings, Action.VOIDED)):
            return False
        self.monitor.notes["void"] = faults[0].code
        return True

    def _save(self) -> None:
        if self._state is not None:
            self.monitor.save(self._state)

    def _latest_names(self, count: int) -> np.ndarray | None:
        """The names of the last `count` rows read, if the input has names."""
        pieces, needed = [], count
        for batch in reversed(self._batches):
            if needed <= 0:
                break
            if batch.names is not None:
                pieces.append(batch.names)
            needed -= len(batch.p)
        return np.concatenate(pieces[::-1])[-count:] if pieces else None

    def findings(self) -> list[Finding]:
        """What this run adds to the stream, and what was found in its input."""
        found = list(self._input.findings)
        if self.n_before:
            new = self.monitor.decisions(self.n_before)
            found.append(explained("stream.continued", tests=len(new), discoveries=int(new.sum())))
        if self.feed.n_skipped:
            found.append(explained("stream.skipped", table=self._input.name, count=self.feed.n_skipped))
        if self._was_void and not having(found, Action.VOIDED):
            found.append(voided("stream.earlier_fault"))
        return found

    def whole_stream(self) -> tuple[np.ndarray, np.ndarray]:
        """Each test's p-value and name. Of other inputs, the state keeps only decisions and discoveries' names."""
        monitor, tests = self.monitor, self.feed.tests
        numbers = np.arange(1, monitor.n_tests + 1)
        p, names = np.full(monitor.n_tests, np.nan), numbers.astype(str).astype(object)
        p[tests] = np.concatenate([batch.p for batch in self._batches])
        p[self.n_before :] = np.concatenate([np.empty(0), *self._tested])  # after any repair
        for number, name in self._names.items():
            names[int(number) - 1] = name
        if (own := self._latest_names(len(tests))) is not None:
            names[tests] = own
        return p, names


def _identity(path: str, state: Path | None) -> str:
    """A file's path as seen from the state, so that the two can move together. A pipe has no lasting name."""
    if path == "-" or not Path(path).is_file():
        return STREAM
    file = Path(path).resolve()
    if state is not None:
        with suppress(ValueError):  # on another drive
            return Path(os.path.relpath(file, state.resolve().parent)).as_posix()
    return file.as_posix()
