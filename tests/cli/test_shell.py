"""What all commands share: help, exit statuses and the --out folder."""

import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import kofdp
from kofdp import preordered
from kofdp.cli import knockoff_options, main

COMMANDS = ["demo", "select", "envelope", "preordered", "topk", "online", "gwas"]
KOFDP = [sys.executable, "-m", "kofdp"]
STATISTICS = "name,W\n" + "".join(f"é{j},{50 - j}\n" for j in range(40)) + "last,-1\n"


def run(*args, stdin=STATISTICS):
    return CliRunner().invoke(main, list(map(str, args)), input=stdin, catch_exceptions=False)


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from kofdp.cli import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    words = set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split())
    assert words >= set(COMMANDS)
    assert not words & {"numpy", "pandas", "matplotlib", "sklearn", "numba", "openpyxl", "jinja2"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_an_example_and_its_flags_are_documented(command):
    text = run(command, "--help").stdout
    assert re.search(rf"Examples?:\n.*kofdp {command}", text)
    options = [p for p in main.get_command(None, command).params if isinstance(p, click.Option)]
    assert [option.name for option in options if not option.help] == []


def test_version():
    assert run("--version").stdout == f"kofdp {kofdp.__version__}\n"


def test_the_listed_methods_are_those_of_the_library():
    assert knockoff_options.METHODS == preordered.METHODS


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["envelope", "absent.csv"], "absent.csv: No such file"),
        (["envelope", "."], "is a folder"),
        (["envelope", "-", "--column", "nam\x1b"], r"no column 'nam\x1b'. Did you mean 'name'"),
        (["envelope", "-", "--alpha", "5"], "'5' is not a number between 0 and 1"),
        (["envelope", "-", "--delta", "nan"], "'nan' is not a number between 0 and 1"),
        (["envelope", "-", "--method", "best"], "'calibrated'"),
        (["envelope", "-", "--separator", "::"], "--separator must be"),
        (["envelope", "-", "--encoding", "klingon"], "does not know 'klingon'"),
        (["envelope", "-", "--v-max", "9"], "--v-max applies only"),
        (["envelope", "-", "--out", Path(__file__) / "results"], "--out cannot write"),
        (["selct"], "No such command"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(args, cause):
    result = run(*args)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_missing_extra_names_the_install_command(monkeypatch, tmp_path):
    (tmp_path / "t.dta").write_bytes(b"<stata_dta>")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    result = run("envelope", tmp_path / "t.dta")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "[stats]" in result.stderr


def test_out_records_the_run_and_a_failed_run_leaves_it_alone(tmp_path, monkeypatch):
    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    printed = run("envelope", "-", "--alpha", "0.2", "--out", tmp_path, "--json").stdout
    before = contents()
    assert set(before) == {"selection.csv", "envelope.csv", "summary.json", "report.html"}
    record = json.loads(before["summary.json"])
    assert record == json.loads(printed)
    assert (record["format_version"], record["parameters"]["alpha"]) == (1, 0.2)
    assert record["inputs"] == [
        {"name": "standard input", "sha256": hashlib.sha256(STATISTICS.encode()).hexdigest()}
    ]
    assert record["versions"]["kofdp"] == kofdp.__version__

    assert run("envelope", "-", "--out", tmp_path, stdin=STATISTICS + "bad,x\n").exit_code == 2

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("kofdp.report.html.page.render", lambda _: "another page")
    monkeypatch.setattr(os, "fsync", interrupt)
    interrupted = run("envelope", "-", "--out", tmp_path)
    assert (interrupted.exit_code, interrupted.stderr.strip()) == (130, "Interrupted.")
    assert contents() == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*KOFDP, "envelope", "-", "--method", "kr"],
        input=STATISTICS.encode(),
        stdout=writer,
        stderr=subprocess.PIPE,
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_closed_standard_streams_are_empty_ones(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(SystemExit, match="2"):
        main(["envelope", "-"])
    assert capsys.readouterr().err == "Error: standard input is empty.\n"


def test_a_terminal_without_unicode_gets_escapes():
    result = CliRunner(charset="ascii").invoke(main, ["envelope", "-"], input=STATISTICS.encode())
    assert result.exit_code == 0
    assert r"\xe90" in result.stdout


@pytest.mark.parametrize(("command", "text"), [("envelope", "W\n0\n0\n"), ("preordered", "p\n0.9\n")])
def test_a_path_with_no_sets_still_gives_all_files(command, text, tmp_path):
    result = run(command, "-", "--out", tmp_path, stdin=text)
    assert (result.exit_code, len(list(tmp_path.iterdir()))) == (0, 4)
    assert (tmp_path / "selection.csv").read_text().count("False") == text.count("\n") - 1
