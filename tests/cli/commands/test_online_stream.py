"""`kofdp online -` on real pipes, and under real kills."""

import gzip
import io
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp import datasets, online
from kofdp.cli import main
from kofdp.io.pvalues.hypotheses import Source
from kofdp.io.pvalues.stream import Input
from kofdp.online.printing import _LINES_AT_A_TIME

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and pipes that can be polled")

P = datasets.gaussian_stream(600, random_state=0).p
LINES = [f"{x!r}\n".encode() for x in P.tolist()]
READING = dict.fromkeys(("separator", "decimal", "encoding", "header", "row_names", "skip_lines", "sheet"))

# The command, killed at the third call of a function: before it, or after.
KILLED_AT = """
import os, pkgutil, signal, sys
from kofdp.cli import main
owner, name, when = pkgutil.resolve_name(sys.argv[1]), sys.argv[2], sys.argv[3]
real, calls = getattr(owner, name), []
def call(*arguments):
    calls.append(when)
    if len(calls) < 3 or when == "after":
        real(*arguments)
    if len(calls) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
setattr(owner, name, call)
main(sys.argv[4:])
"""


@contextmanager
def started(state, *program):
    command = [sys.executable, *(program or ("-m", "kofdp")), "online", "-", "--state", str(state)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **pipes) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            yield child
        finally:
            watchdog.cancel()
            child.kill()


def converse(child, lines):
    """Send each line only once the one before has been answered, and return the answers."""
    answers = []
    with suppress(BrokenPipeError):
        for line in lines:
            child.stdin.write(line)
            answer = child.stdout.readline()
            answers.append(child.stdout.readline() if answer.startswith(b"test") else answer)
    return b"".join(answers)


def finish(state, lines, told=""):
    """Send the `lines` down a pipe to a run that nothing interrupts, and that so needs no process of its own."""
    with mock.patch("kofdp.io.pvalues.stream._is_live", return_value=True):
        run = CliRunner().invoke(main, ["online", "-", "--state", str(state)], b"".join(lines))
    assert run.exit_code == 0, run.stderr
    assert told in run.stderr
    return run.stdout_bytes


def decisions(*outputs):
    lines = [line for line in b"".join(outputs).splitlines(keepends=True) if not line.startswith(b"test")]
    columns = ["test", "decision", "level", "discoveries", "max_false", "fdp_bound", "name"]
    return pd.read_csv(io.BytesIO(b"".join(lines)), sep="\t", names=columns)


def check_each_decision_once(printed, state, m):
    levels = online.lord(P[:m], 0.1)
    envelope = online.envelope(P[:m], levels)
    assert printed["test"].tolist() == list(range(1, m + 1))
    np.testing.assert_array_equal(printed["decision"] == "reject", P[:m] <= levels)
    np.testing.assert_allclose(printed["level"], levels, rtol=1e-5)
    np.testing.assert_array_equal(printed["max_false"], envelope.max_false)
    assert (printed["fdp_bound"] - envelope.fdp).between(-1e-15, 1e-6).all()
    np.testing.assert_array_equal(online.Monitor.load(state).levels, levels)


def test_each_line_is_answered_at_once_and_a_second_writer_is_refused(tmp_path):
    state = tmp_path / "state.json"
    with started(state) as child:
        answers = converse(child, LINES[:20])
        with started(state) as second:
            assert b"another run" in second.communicate(b"0.5\n")[1]
        monitor = online.Monitor.load(state)
        with pytest.raises(ValueError, match="another run"):
            monitor.save(state)
        rest, errors = child.communicate(b"".join([*LINES[20:30], b"oops\n", *LINES[30:40]]))
    assert (second.returncode, child.returncode, monitor.n_tests) == (2, 2, 20)
    assert b"line 31 (data row 31), column 'column1': 'oops' is not a number" in errors
    check_each_decision_once(decisions(answers, rest), state, 30)
    assert sorted(path.name for path in tmp_path.glob("*") if path.suffix != ".lock") == ["state.json"]


@pytest.mark.parametrize(
    "moment",
    [("os", "fsync", "before"), ("os", "replace", "before"), ("kofdp.online:Monitor", "save", "after")],
    ids=["while writing", "before the new state takes its name", "between saving and printing"],
)
def test_a_kill_at_the_worst_moments_loses_and_repeats_nothing(tmp_path, moment):
    state = tmp_path / "state.json"
    with started(state, "-c", KILLED_AT, *moment) as child:
        before = converse(child, LINES[:10])
        assert child.wait() == -9
    check_each_decision_once(decisions(before, finish(state, LINES[:50])), state, 50)


@pytest.mark.parametrize(("when", "told", "again"), [("before", "from test 2 on", [2]), ("after", "", [])])
def test_a_kill_around_the_receipt_loses_no_line_and_a_repeat_is_announced(tmp_path, when, told, again):
    state = tmp_path / "state.json"
    with started(state, "-c", KILLED_AT, "kofdp.online.printing:Receipt", "write", when) as child:
        before = converse(child, LINES[:10])
        assert child.wait() == -9
    printed = decisions(before, finish(state, LINES[:50], told))
    assert printed["test"][printed.duplicated()].tolist() == again
    check_each_decision_once(printed.drop_duplicates(), state, 50)


def test_kills_at_random_moments_lose_and_change_no_decision(tmp_path):
    """The producer starts again from its first line each time."""
    state, rng, outputs = tmp_path / "state.json", np.random.default_rng(1), []
    for stop in (150, 300, 450):
        with started(state) as child:
            child.stdin.write(b"".join(LINES[: stop - 50]))
            outputs.append(child.stdout.readline())
            for line in LINES[stop - 50 : stop]:
                time.sleep(rng.exponential(0.002))
                child.stdin.write(line)
            child.kill()
            outputs.append(child.stdout.read())
    printed = decisions(*outputs, finish(state, LINES))
    # A kill between some lines and their receipt makes those lines, and no others, come again unchanged.
    assert printed.duplicated().sum() <= 3 * _LINES_AT_A_TIME
    check_each_decision_once(printed.drop_duplicates(), state, 600)
    command = [sys.executable, "-m", "kofdp", "online", "-", "--state", state, "--reprint-after", "0"]
    stored = decisions(subprocess.run(command, input=b"", capture_output=True, check=True).stdout)
    pd.testing.assert_frame_equal(printed.drop_duplicates(ignore_index=True), stored)


def test_decisions_that_a_closed_pipe_refused_are_printed_by_the_next_run(tmp_path):
    state = tmp_path / "state.json"
    with started(state) as child:
        before = converse(child, LINES[:5])
        child.stdout.close()
        child.stdin.write(LINES[5])
        assert (child.wait(), child.stderr.read()) == (141, b"")
    check_each_decision_once(decisions(before, finish(state, LINES[6:10], "from test 6 on")), state, 10)


class Trickle(io.RawIOBase):
    """A pipe that gives one of `pieces` at each read."""

    def __init__(self, pieces, descriptor):
        self.pieces, self.descriptor = list(pieces), descriptor

    def readable(self):
        return True

    def fileno(self):
        return self.descriptor

    def readinto(self, buffer):
        piece = self.pieces.pop(0) if self.pieces else b""
        buffer[: len(piece)] = piece
        return len(piece)


@pytest.fixture
def piped(monkeypatch):
    ends = os.pipe()

    def read(pieces, column=None, **flags):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Trickle(pieces, ends[0]))))
        batches = [batch for batch in Input(Source("-", column, None, READING | flags)) if len(batch.p)]
        names = [name for batch in batches if batch.names is not None for name in batch.names]
        return [x for batch in batches for x in batch.p], names

    yield read
    for end in ends:
        os.close(end)


@pytest.mark.parametrize("pace", ["at once", "by line", "by byte"])
@pytest.mark.parametrize(
    ("data", "column", "names"),
    [
        (b"0.25\n1\n1e-3", None, ""),
        (b"\n# from the lab\np\n0.25\n\n# more\n1\n0.001\n", "p", ""),
        (b"0,25\r\n1\r\n0,001\r\n", None, ""),
        (b"0.25 1 0.001\n", None, ""),
        (b"7,0.25\n8,1\n9,0.001\n", "column2", ""),
        (b"\xef\xbb\xbfid,P Value,\ra,0.25,\rb,1,\rc,0.001,\r", "p value", "abc"),
        (b"Results\n\nid;n;p\ncaf\xe9;4,5;0,25\nb;5;1\nc;6;0,001\n", "p", ["caf\xe9", "b", "c"]),
        (b"id,p\na,0.25,\n#b,1,\nc,0.001,\n", "p", ["a", "#b", "c"]),
        (b'"p"\n"a" 0.25\n"b" 1\n"c" 0.001\n', "p", "abc"),
        ("id\tp\na\t0.25\nb\t1\nc\t0.001\n".encode("utf-16"), "p", "abc"),
        (gzip.compress(b"0.25\n1\n0.001\n", mtime=0), None, ""),
    ],
    ids=[
        "bare",
        "comments",
        "commas",
        "one line",
        "no header",
        "BOM, CR",
        "title",
        "#",
        "R",
        "UTF-16",
        "gzip",
    ],
)
def test_a_pipe_reads_like_a_file_at_any_pace(piped, data, column, names, pace):
    pieces = {"at once": [data], "by line": data.splitlines(keepends=True)}
    by_byte = [data[:4], *(bytes([byte]) for byte in data[4:])]
    assert piped(pieces.get(pace, by_byte), column) == ([0.25, 1, 0.001], list(names))


@pytest.mark.parametrize("separator", [b",", b" "])
def test_a_pipe_takes_row_names(piped, separator):
    lines = [line.replace(b",", separator) for line in (b"q,p,note\n", b"a,0.5,0.25,\n", b"b,0.7,1,\n")]
    assert piped(lines, "p", row_names=True) == ([0.25, 1], ["a", "b"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"c,NA", "missing"),
        (b"c,<0.001", "is a limit"),
        (b"c,2", "not a p-value"),
        (b"0.5", "has 1 cell, but the table has 2"),
        (b"c,0,5", "has 3 cells"),
        (b"Total,1", "a row of totals"),
    ],
)
def test_a_bad_line_is_named(piped, line, message):
    with pytest.raises(ValueError, match=f"line 4[: ].*{message}"):
        piped([b"id,p\r\na,0.5\r", b"\nb,0.5\r\n", line])


def test_an_encoding_that_is_guessed_late_is_pointed_out(monkeypatch):
    reader, writer = os.pipe()
    pieces = [b"id,p\na,0.5\n", b"caf\xe9,0.1\n", b"th\xe9,0.2\n"]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Trickle(pieces, reader))))
    rows = Input(Source("-", None, None, READING))
    assert [batch.names[0] for batch in rows if len(batch.p)] == ["a", "caf\xe9", "th\xe9"]
    assert "tables.encoding" in [finding.code for finding in rows.findings]
    os.close(reader)
    os.close(writer)
