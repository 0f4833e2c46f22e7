"""One run of `kofdp online`: open the state, test the new rows, and recall the whole stream."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from kofdp.online.inputs import STREAM, Feed, Mode
from kofdp.online.monitor import Monitor
from kofdp.online.printing import Printer, Receipt


@dataclass(frozen=True)
class Batch:
    """Rows that arrived together. `names` is None if no column names them. None follow the `last`."""

    p: NDArray[np.float64]
    names: NDArray[np.object_] | None
    last: bool


class Rows(Protocol):
    """A named source of p-values."""

    name: str

    def __iter__(self) -> Iterator[Batch]: ...

    def check(self, n_new: int) -> None:
        """Refuse the latest batch, of which `n_new` rows are yet to be tested, if it is unfit."""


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


class Run:
    """The work of one command on `monitor`. Its caller holds the lock on `state`."""

    def __init__(self, monitor: Monitor, state: Path | None, path: str, rows: Rows, mode: Mode) -> None:
        self.monitor, self._state, self._input = monitor, state, rows
        self.n_before = monitor.n_tests
        self._names: dict[str, str] = monitor.notes.setdefault("names", {})
        self.feed = Feed(monitor.notes.setdefault("inputs", []), _identity(path, state), rows.name, mode)
        self._batches: list[Batch] = []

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
                warnings.warn(
                    f"An earlier run was cut short, so the stored decisions from test {after + 1} on are "
                    "printed first. If it did print some of them, they are the same tests, not new ones.",
                    stacklevel=1,
                )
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
            self._input.check(len(p))
            if len(p):
                self._test(p)
                if printer is not None:
                    printer.catch_up()
        if self.feed.close():
            self._save()
        if self.monitor.n_tests == 0:
            raise ValueError(f"{self._input.name} has no p-values.")

    def _test(self, p: np.ndarray) -> None:
        """Test and save the latest rows."""
        first = self.monitor.n_tests
        self.feed.record(p, first)
        found = np.flatnonzero(self.monitor.test_many(p))
        if (names := self._latest_names(len(p))) is not None:
            self._names.update(zip(map(str, found + first + 1), names[found], strict=True))
        self._save()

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

    def whole_stream(self) -> tuple[np.ndarray, np.ndarray]:
        """Each test's p-value and name. Of other inputs, the state keeps only decisions and discoveries' names."""
        monitor, tests = self.monitor, self.feed.tests
        numbers = np.arange(1, monitor.n_tests + 1)
        p, names = np.full(monitor.n_tests, np.nan), numbers.astype(str).astype(object)
        p[tests] = np.concatenate([batch.p for batch in self._batches])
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
