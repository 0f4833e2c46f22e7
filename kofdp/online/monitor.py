"""LORD with its envelope, one p-value at a time."""

import json
import math
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kofdp._base.checks import check_fraction, check_pvalues
from kofdp.bounds.envelope import Envelope
from kofdp.online import state
from kofdp.online.envelopes import RunningBound
from kofdp.online.levels import Lord
from kofdp.online.spending import Gamma

_RECORDED_TERMS = 16  # of a spending function, which JSON cannot hold
_SAME = 1e-8  # the relative difference that rounding on another machine could explain


class Monitor:
    """Tests p-values as they arrive, and bounds the FDP at every moment. The stream needs no fixed length.

    Its decisions and bounds are exactly those of `lord` and `envelope` on the stream so far, and rest on the
    same assumptions. See those for the parameters.

    Attributes
    ----------
    notes
        A dictionary of JSON values that is saved with the decisions, in the same step. Keep your position in
        the source of the p-values here. `kofdp online` uses the keys "inputs", "names" and "void".

    Examples
    --------
    >>> monitor = Monitor(alpha=0.1)
    >>> [monitor.test(p) for p in (0.3, 0.001, 0.02)]
    [False, True, True]
    >>> _ = monitor.test_many([1e-6] * 98)
    >>> monitor.n_tests, monitor.n_rejections, monitor.fdp_bound
    (101, 100, 0.19)
    """

    def __init__(
        self,
        alpha: float,
        delta: float = 0.05,
        method: str = "mixture",
        *,
        w0: float | None = None,
        gamma: Gamma = None,
    ) -> None:
        self._lord = Lord(alpha, w0, gamma)
        self._delta, self._method = check_fraction("delta", delta), method
        self._bound = RunningBound(self._delta, method)
        self._stamps: dict[Path, str] = {}  # the files that this monitor last loaded or saved
        self.notes: dict[str, Any] = {}

    @property
    def alpha(self) -> float:
        return self._lord.alpha

    @property
    def w0(self) -> float:
        return self._lord.w0

    @property
    def delta(self) -> float:
        return self._delta

    @property
    def method(self) -> str:
        return self._method

    @property
    def n_tests(self) -> int:
        return self._lord.n_tests

    @property
    def n_rejections(self) -> int:
        return self._lord.n_rejections

    @property
    def levels(self) -> NDArray[np.float64]:
        """The level of each test so far, read-only."""
        levels = self._lord.levels
        levels.flags.writeable = False
        return levels

    @property
    def fdp_bound(self) -> float:
        """The bound on the FDP of all discoveries so far, and 0 if there is none. Read it at any time."""
        if (done := self._bound.n_tests) < self.n_tests:
            self._bound.advance(self.decisions(done), self.levels[done:])
        return self._bound.max_false / max(self._bound.size, 1)

    def decisions(self, start: int = 0) -> NDArray[np.bool_]:
        """Mask of the discoveries among the tests so far, leaving out the first `start` tests."""
        if not 0 <= start <= self.n_tests:
            raise ValueError(f"start must lie between 0 and n_tests = {self.n_tests}, got {start!r}.")
        return self._lord.rejected(start)

    def envelope(self) -> Envelope:
        """The envelope of the stream so far, with an entry for each test."""
        rejected = self.decisions()
        size, max_false = RunningBound(self.delta, self.method).advance(rejected, self.levels)
        return Envelope(size, max_false, np.flatnonzero(rejected), self.method, self.delta, self.n_tests)

    def test(self, p: float) -> bool:
        """Test the next p-value, and say whether it is a discovery. A bad one changes nothing."""
        if isinstance(p, np.ndarray) and p.ndim == 0:
            p = p.item()
        if not isinstance(p, Real):
            raise ValueError(f"p must be one number, got a {type(p).__name__}. For several, use test_many.")
        before = self.n_rejections
        self._lord.run(np.array([check_fraction("p", p, zero=True, one=True)]))
        return self.n_rejections > before

    def test_many(self, p: ArrayLike) -> NDArray[np.bool_]:
        """Test the next p-values, and return the mask of discoveries. If any is bad, none is tested."""
        before = self.n_tests
        self._lord.run(check_pvalues(p))
        return self.decisions(before)

    def save(self, path: state.StatePath) -> None:
        """Write the state as JSON, in one step: a crash leaves the old state or the new one.

        Save before you act on a decision. An existing file is replaced only if this monitor last loaded or
        saved it, and no other writer holds it. Otherwise a ValueError is raised, and the file stays as it is.
        """
        try:
            # The notes as they will be read: keys become text.
            notes = json.loads(json.dumps(self.notes, allow_nan=False))
        except (TypeError, ValueError) as error:
            raise ValueError(f"notes must hold JSON values only: {error}.") from None
        record = self._record() | {"notes": notes}
        self._stamps[Path(path).resolve()] = state.write(path, record, self._stamps.values())

    @classmethod
    def load(cls, path: state.StatePath, *, gamma: Gamma = None) -> Self:
        """The monitor that was saved at `path`. If its `gamma` was a function, pass that function again."""
        record, stamp = state.read(path)
        monitor = cls.__new__(cls)
        try:
            if isinstance(record["gamma"], dict) and gamma is None:
                raise ValueError(
                    f"{path} was made with a function as gamma. Pass it again: Monitor.load(path, gamma=...)."
                )
            monitor._restore(record, record["gamma"] if gamma is None else gamma)
            same = _same_spending(record, monitor._record())
        except (LookupError, TypeError) as error:
            raise state.damaged(path, f"a field is missing or malformed ({error})") from None
        if not same:
            raise ValueError(f"{path} was made with another gamma. Pass the same one, or start a new state.")
        monitor._stamps[Path(path).resolve()] = stamp
        return monitor

    def _record(self) -> state.Record:
        spending = self._lord.spending
        gamma: object = None if spending.array is None else spending.array.tolist()
        if spending.function is not None:
            gamma = {"first_terms": spending.terms(_RECORDED_TERMS + 1)[1:].tolist()}
        return {
            "alpha": self.alpha,
            "w0": self.w0,
            "gamma": gamma,
            "delta": self.delta,
            "method": self.method,
            "n_tests": self.n_tests,
            "rejections": self._lord.rejections.tolist(),
            "level_sum": float(self.levels.sum()),
            "notes": self.notes,
        }

    def _restore(self, record: state.Record, gamma: Gamma) -> None:
        Monitor.__init__(
            self, record["alpha"], record["delta"], record["method"], w0=record["w0"], gamma=gamma
        )
        self._lord.replay(record["n_tests"], record["rejections"])
        self.notes = dict(record["notes"])

    def __getstate__(self) -> tuple[state.Record, Gamma, dict[Path, str]]:
        return self._record(), self._lord.spending.function, self._stamps

    def __setstate__(self, pickled: tuple[state.Record, Gamma, dict[Path, str]]) -> None:
        record, function, stamps = pickled
        self._restore(record, record["gamma"] if function is None else function)
        self._stamps = dict(stamps)

    def __repr__(self) -> str:
        return (
            f"Monitor(alpha={self.alpha:g}, delta={self.delta:g}, method={self.method!r}, "
            f"{self.n_rejections} discoveries in {self.n_tests} tests)"
        )


def _same_spending(stored: state.Record, rebuilt: state.Record) -> bool:
    """Whether two records of the same decisions come from one spending sequence."""
    before, now = stored["gamma"], rebuilt["gamma"]
    if isinstance(before, dict) and isinstance(now, dict):
        same = bool(np.allclose(before["first_terms"], now["first_terms"], rtol=_SAME, atol=0))
    else:
        same = before == now
    return same and math.isclose(stored["level_sum"], rebuilt["level_sum"], rel_tol=_SAME)
