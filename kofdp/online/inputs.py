"""Which rows of an input a state has tested already.

The state keeps a record of each input: its name, a checksum of its p-values, and its first and last few. An
input is known by its p-values, so that it may be renamed, or saved in another form. Where that is not enough
to tell, the input is refused: a row tested twice, or never, cannot be put right afterwards.
"""

import hashlib
from typing import Literal, TypedDict

import numpy as np

from kofdp._base.arrays import Floats, Indices

Mode = Literal["auto", "new", "resume"]

STREAM = "-"

_DISTINCTIVE = 3  # so many different p-values in the same places are taken to be no accident
_LONGEST_OPENING = 200
_ENDING = 5
_TYPED_DIGITS = 5

_IF_NEW = "If every row is a new test, pass --new."


class InputRecord(TypedDict):
    """What the state keeps of one input."""

    name: str
    spans: list[list[int]]  # for each run of its rows: the number of the first one's test, and their count
    sha256: str
    opening: list[float]
    ending: list[float]
    ended: bool  # False while it is being read, and so also if its run was cut short


class Feed:
    """Takes the p-values of an input as they arrive, and lets through those that are yet to be tested.

    `name` identifies a file, or is `STREAM`, and `shown` names it in messages. `sources` is updated in place.
    """

    def __init__(self, sources: list[InputRecord], name: str, shown: str, mode: Mode = "auto") -> None:
        self._sources, self._name, self._shown, self._mode = sources, name, shown, mode
        self._source: InputRecord | None = None
        self._held: list[Floats] = []
        self._checksum = hashlib.sha256()
        self._flowing = self._ended = False
        self.n_skipped = 0  # the rows that the state had tested already

    @property
    def tests(self) -> Indices:
        """For each row so far, the place of its test in the whole stream, from 0."""
        return _tests(self._source) if self._source else np.arange(0)

    def untested(self, p: Floats, *, last: bool) -> Floats:
        """The p-values to test now, which are the latest to have arrived. `last` says that no more follow."""
        self._ended = last
        if self._flowing:
            return p
        self._held.append(p)
        if self._source is not None and not last and sum(map(len, self._held)) < _rows(self._source):
            return p[:0]
        p = np.concatenate(self._held)
        if self._source is None:
            if not last and (len(p) == 0 or self._too_early(p)):
                return p[:0]
            self._source = self._recognise(p) if len(p) else None
        if self._source is not None:
            rest = p[_rows(self._source) :]
            if not last and (len(rest) == 0 or self._too_early(rest)):
                return p[:0]
            self._skip_tested(self._source, p)
        self._flowing, self._held = True, []
        self._refuse_overlap(p[self.n_skipped :])
        return p[self.n_skipped :]

    def record(self, p: Floats, n_tests: int) -> None:
        """Note that `p`, from `untested`, is tested next, after `n_tests` tests."""
        if self._source is None:
            self._source = InputRecord(
                name=self._name, spans=[], sha256="", opening=[], ending=[], ended=False
            )
        if all(self._source is not source for source in reversed(self._sources)):
            self._sources.append(self._source)
        source, spans = self._source, self._source["spans"]
        if len(set(source["opening"])) < _DISTINCTIVE:
            source["opening"] = _opening(source["opening"] + p[:_LONGEST_OPENING].tolist())
        source["ending"] = (source["ending"] + p[-_ENDING:].tolist())[-_ENDING:]
        if spans and sum(spans[-1]) == n_tests + 1:
            spans[-1][1] += len(p)
        else:
            spans.append([n_tests + 1, len(p)])
        self._checksum.update(_as_bytes(p))
        source["sha256"], source["ended"] = self._checksum.hexdigest(), self._ended
        if self._name != STREAM:
            source["name"] = self._name

    def close(self) -> bool:
        """Note that the input came to its end, and say whether that changed the record."""
        if self._source is None or self._source["ended"]:
            return False
        self._source["ended"] = True
        return True

    def _too_early(self, p: Floats) -> bool:
        """Whether a stream starts like an earlier input, to many digits, and may turn out to be it."""
        if self._mode != "auto" or len(p) >= _LONGEST_OPENING:
            return False
        start = p.tolist()
        openings = (source["opening"] for source in self._sources)
        return _is_computed(start) and any(
            len(one) > len(start) and one[: len(start)] == start for one in openings
        )

    def _recognise(self, p: Floats) -> InputRecord | None:
        """The earlier input that this one repeats or continues, or ought to."""
        start = p[:_LONGEST_OPENING].tolist()
        latest_first = self._sources[::-1] + _joined(self._sources, p)
        named = [source for source in latest_first if source["name"] == self._name != STREAM]
        alike = [source for source in latest_first if start[: len(source["opening"])] == source["opening"]]
        whole = sorted((source for source in alike if _leads(source, p)), key=_rows, reverse=True)
        if self._mode == "new":  # even so, a run that was killed and is started again must not test twice
            repeats = named and named[0] in whole and _rows(named[0]) == len(p) and _is_distinctive(named[0])
            return named[0] if repeats else None
        if self._mode == "resume":
            return next(iter(whole + named + alike + latest_first), None)
        sure = [source for source in whole if _is_distinctive(source) or source in named]
        if known := sure + named + [source for source in alike if _is_distinctive(source)]:
            return known[0]
        if whole and (self._name != STREAM or not _may_recur(whole[0])):
            raise ValueError(
                f"{self._shown} starts with the same p-values as {_described(whole[0])}, but they are too "
                "few or too alike to tell whether these are the same tests. If they are, pass --resume. "
                f"{_IF_NEW}"
            )
        return None

    def _skip_tested(self, source: InputRecord, p: Floats) -> None:
        rows = _rows(source)
        if not _leads(source, p):
            fault = f"has only {len(p):,} rows" if len(p) < rows else "has other p-values in those rows"
            raise ValueError(
                f"This state has tested {rows:,} rows of {_described(source)}. {self._shown} seems to be "
                f"that input, but {fault}. Decisions are final: restore the rows, or start a new state. "
                f"{_IF_NEW}"
            )
        self._checksum.update(_as_bytes(p[:rows]))
        self.n_skipped = rows

    def _refuse_overlap(self, p: Floats) -> None:
        """Refuse new rows that share some with another input, as after joining files or taking a tail."""
        if self._mode == "new":
            return
        for source in self._sources:
            if source is not self._source and (row := _shared_row(source, p)) is not None:
                raise ValueError(
                    f"{self._shown} holds rows that this state has tested: the p-values around data row "
                    f"{self.n_skipped + row + 1:,} are those of {_described(source)}. Pass only the rows "
                    f"that are new. {_IF_NEW}"
                )


def _shared_row(source: InputRecord, p: Floats) -> int | None:
    """A row of `p` where `source` seems to end, or 0 if `p` starts as it does."""
    opening, ending = source["opening"], source["ending"]
    if len(set(opening)) >= _DISTINCTIVE and p[: len(opening)].tolist() == opening:
        return 0
    if len(set(ending)) < _ENDING or len(p) < _ENDING:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(p, _ENDING)
    starts = np.flatnonzero(windows[:, 0] == ending[0])
    found = starts[(windows[starts] == ending).all(axis=1)]
    return int(found[0]) + _ENDING - 1 if len(found) else None


def _joined(sources: list[InputRecord], p: Floats) -> list[InputRecord]:
    """The whole stream so far as one input, if it came in several and `p` starts with all of it."""
    n_tests = max((sum(source["spans"][-1]) - 1 for source in sources), default=0)
    if len(sources) < 2 or len(p) < n_tests:
        return []
    known = np.zeros(n_tests, dtype=bool)
    for source in sources:
        if not _leads(source, p[tests := _tests(source)]):
            return []
        known[tests] = True
    if not known.all():  # some tests were made from Python
        return []
    p = p[:n_tests]
    opening, ending = _opening(p[:_LONGEST_OPENING].tolist()), p[-_ENDING:].tolist()
    return [
        InputRecord(
            name=STREAM, spans=[[1, n_tests]], sha256=_sha256(p), opening=opening, ending=ending, ended=True
        )
    ]


def _tests(source: InputRecord) -> Indices:
    return np.concatenate([np.arange(first - 1, first - 1 + count) for first, count in source["spans"]])


def _rows(source: InputRecord) -> int:
    return sum(count for _, count in source["spans"])


def _is_distinctive(source: InputRecord) -> bool:
    """Whether an input that starts like `source` is that input. One cut short is likely to return."""
    opening = source["opening"]
    return len(set(opening)) >= _DISTINCTIVE or (not source["ended"] and _is_computed(opening))


def _may_recur(source: InputRecord) -> bool:
    """Whether `source` was so slight that new tests could well repeat it, as with one p-value a run."""
    return source["ended"] and _rows(source) <= (1 if _is_computed(source["opening"]) else 2)


def _is_computed(values: list[float]) -> bool:
    """Whether any of `values` has more digits than people type."""
    return any(float(f"{value:.{_TYPED_DIGITS}g}") != value for value in values)


def _leads(source: InputRecord, p: Floats) -> bool:
    """Whether `p` starts with all the tested rows of `source`."""
    return _sha256(p[: _rows(source)]) == source["sha256"]


def _opening(values: list[float]) -> list[float]:
    """The first `values`, up to the point where they become distinctive."""
    seen: set[float] = set()
    for count, value in enumerate(values[:_LONGEST_OPENING], 1):
        seen.add(value)
        if len(seen) == _DISTINCTIVE:
            return values[:count]
    return values[:_LONGEST_OPENING]


def _sha256(p: Floats) -> str:
    return hashlib.sha256(_as_bytes(p)).hexdigest()


def _as_bytes(p: Floats) -> bytes:
    return (p + 0.0).astype("<f8").tobytes()  # adding 0 turns -0 into 0


def _described(source: InputRecord) -> str:
    return "an earlier stream" if source["name"] == STREAM else source["name"]
