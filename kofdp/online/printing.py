"""The line that `kofdp online -` prints for each decision.

A decision is saved, then printed, then entered in a receipt beside the state. The next run prints whatever the
receipt lacks. So a kill neither takes a decision back nor leaves it unprinted: at worst a line comes twice.
"""

import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from kofdp._base.files import write_file, writing
from kofdp._base.words import printable
from kofdp.online.envelopes import RunningBound
from kofdp.online.monitor import Monitor

HEADER = "test\tdecision\tlevel\tdiscoveries\tmax_false\tfdp_bound\tname"

_LINES_AT_A_TIME = 32  # few enough for a pipe to take whole or not at all


class Receipt:
    """The number of the last test that was printed. A run that ends well removes it."""

    def __init__(self, state: Path | None) -> None:
        self._path = None if state is None else Path(f"{state.resolve()}.printed")

    def read(self, default: int) -> int:
        if self._path is not None:
            with suppress(FileNotFoundError, ValueError):
                return max(0, min(int(self._path.read_text()), default))
        return default

    def write(self, printed: int) -> None:
        """One small write in place, with no wait for the disk: an old receipt only makes lines come again."""
        if self._path is None:
            return
        digits = b"%020d\n" % printed
        try:
            with writing(self._path), self._path.open("r+b", buffering=0) as file:
                file.write(digits)
        except FileNotFoundError:
            write_file(self._path, digits)

    def remove(self) -> None:
        if self._path is not None:
            self._path.unlink(missing_ok=True)


class Printer:
    """Prints a monitor's decisions after the first `printed`. `names` names the discoveries, by number."""

    def __init__(self, monitor: Monitor, names: Mapping[str, str], receipt: Receipt, printed: int) -> None:
        self._monitor, self._names, self._receipt, self._printed = monitor, names, receipt, printed
        self._bound = RunningBound(monitor.delta, monitor.method)
        self._bound.advance(monitor.decisions()[:printed], monitor.levels[:printed])
        self._header = HEADER + "\n"
        receipt.write(printed)

    def catch_up(self) -> None:
        """Print the decisions that have not been printed. They must have been saved."""
        start = self._printed
        rejected, levels = self._monitor.decisions(start), self._monitor.levels[start:]
        columns = (rejected, levels, *self._bound.advance(rejected, levels))
        for first in range(0, len(levels), _LINES_AT_A_TIME):
            rows = zip(
                *(column[first : first + _LINES_AT_A_TIME].tolist() for column in columns), strict=True
            )
            self._emit([self._line(test, *row) for test, row in enumerate(rows, start + first + 1)])

    def close(self) -> None:
        if self._printed == self._monitor.n_tests:
            self._receipt.remove()

    def _line(self, test: int, rejected: bool, level: float, size: int, max_false: int) -> str:
        decision, name = "reject" if rejected else "accept", printable(self._names.get(str(test), ""))
        bound = -(-max_false * 10**6 // max(size, 1)) / 10**6  # rounded up
        claim = "\t" if "void" in self._monitor.notes else f"{max_false}\t{bound:.6f}"
        return f"{test}\t{decision}\t{level:.6g}\t{size}\t{claim}\t{name}\n"

    def _emit(self, lines: list[str]) -> None:
        data = (self._header + "".join(lines)).encode(sys.stdout.encoding or "utf-8", "backslashreplace")
        with writing("standard output"):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        self._header, self._printed = "", self._printed + len(lines)
        self._receipt.write(self._printed)
