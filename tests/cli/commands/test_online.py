"""`kofdp online` on files. Pipes and kills are in test_online_stream.py."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp import datasets, online
from kofdp.cli import main
from kofdp.cli.commands.online import METHODS

P = datasets.gaussian_stream(400, random_state=0).p
LEVELS = online.lord(P, 0.1)
NAMES = np.array([f"t{i}" for i in range(400)])


def run(*arguments, **options):
    return CliRunner().invoke(main, ["online", *map(str, arguments)], catch_exceptions=False, **options)


def found(*arguments, **options):
    result = run(*arguments, "--json", **options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def write(path, rows, p=P):
    pd.DataFrame({"id": NAMES[rows], "p": p[rows]}).to_csv(path, index=False)
    return path


@pytest.fixture
def state(tmp_path):
    """A state that has tested the 200 rows of a.csv."""
    found(write(tmp_path / "a.csv", slice(200)), "--state", tmp_path / "state.json")
    return tmp_path / "state.json"


def check_whole_stream(result):
    assert result["selected"] == NAMES[LEVELS >= P].tolist()
    assert result["fdp_bound"] == online.envelope(P, LEVELS).fdp[-1]
    assert result["n_tests"] == 400


def test_every_method_of_the_library_is_offered():
    assert set(METHODS) == set(online.METHODS)


def test_the_command_gives_what_the_library_does(tmp_path):
    table = write(tmp_path / "p.csv", slice(None))
    check_whole_stream(found(table))
    flags = ["--alpha", 0.2, "--w0", 0.01, "--delta", 0.3, "--method", "kr", "--max-fdp", 0.4]
    chosen = online.envelope(P, online.lord(P, 0.2, 0.01), 0.3, "kr").select(0.4)
    assert found(table, *flags)["selected"] == NAMES[chosen].tolist() != []


def test_the_same_file_twice_changes_nothing(tmp_path):
    table, state = write(tmp_path / "p.csv", slice(None)), tmp_path / "state.json"
    found(table, "--state", state, "--out", tmp_path / "first")
    before = state.read_bytes()
    again = found(table, "--state", state, "--out", tmp_path / "second")
    check_whole_stream(again)
    assert (again["n_new_tests"], again["n_rows_skipped"], state.read_bytes()) == (0, 400, before)
    for name in ("selection.csv", "envelope.csv"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


@pytest.mark.parametrize(("name", "start"), [("a.csv", 0), ("renamed.csv", 0), ("b.csv", 200)])
def test_a_grown_file_or_a_second_file_goes_on(state, name, start):
    out = state.with_name("out")
    result = found(write(state.with_name(name), slice(start, None)), "--state", state, "--out", out)
    check_whole_stream(result)
    assert (result["n_new_tests"], result["n_new_discoveries"]) == (200, (LEVELS >= P)[200:].sum())
    np.testing.assert_allclose(
        pd.read_csv(out / "selection.csv")["p"], np.where(np.arange(400) < start, np.nan, P)
    )


def test_python_and_the_command_share_a_state(state):
    monitor = online.Monitor.load(state)
    monitor.test_many(P[200:300])
    monitor.save(state)
    assert found(state.with_name("a.csv"), "--state", state)["n_new_tests"] == 0
    result = found(write(state.with_name("b.csv"), slice(300, None)), "--state", state)
    assert result["fdp_bound"] == online.envelope(P, LEVELS).fdp[-1]


def test_a_state_of_format_1_knows_its_input(tmp_path):
    state = shutil.copy(Path(__file__).parents[2] / "online/state-format-1.json", tmp_path)
    p = [(k * 37 % 101) ** 8 / 101**8 for k in range(1, 101)]
    result = found("-", "--state", state, input="\n".join(map(repr, p)))
    assert (result["n_rows_skipped"], result["n_tests"], result["selected"][:2]) == (60, 100, ["h1", "h3"])


def test_a_state_brings_its_parameters(tmp_path):
    table, state = write(tmp_path / "p.csv", slice(50)), tmp_path / "state.json"
    found(table, "--state", state, "--alpha", 0.2, "--method", "kr")
    for flags in ([], ["--alpha", "0.20", "--w0", 0.1]):
        result = found(table, "--state", state, *flags)
        assert (result["alpha"], result["method"], result["parameters"]["alpha"]) == (0.2, "kr", 0.2)


def refusal(state, *arguments, **options):
    before = state.read_bytes()
    result = run(*arguments, "--state", state, **options)
    assert (result.exit_code, result.stdout, state.read_bytes()) == (2, "", before)
    return result.stderr


@pytest.mark.parametrize("flag", [("--alpha", 0.2), ("--delta", 0.1), ("--method", "kr"), ("--w0", 0.01)])
def test_other_parameters_are_refused(state, flag):
    assert f"was made with {flag[0]}" in refusal(state, state.with_name("a.csv"), *flag)


@pytest.mark.parametrize(
    ("bad", "message"), [("1.5", "not a p-value"), ("NA", "missing"), ("<0.01", "a limit")]
)
def test_a_bad_pvalue_in_a_file_leaves_the_state_as_it_was(state, bad, message):
    table = state.with_name("a.csv")
    table.write_text(table.read_text() + f"x,0.5\ny,{bad}\n")
    error = refusal(state, table)
    assert "line 203" in error
    assert message in error


def test_an_edited_file_is_refused(state):
    table = write(state.with_name("a.csv"), slice(None), np.where(np.arange(400) == 77, 0.5, P))
    assert "Decisions are final" in refusal(state, table)


def test_a_damaged_state_is_refused(state):
    state.write_bytes(state.read_bytes()[:-20])
    assert "damaged" in refusal(state, state.with_name("a.csv"))


def test_the_table_given_as_the_state_is_left_alone(state):
    assert "not a state file" in refusal(state.with_name("a.csv"), state.with_name("a.csv"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--new", "--resume"], "contradict"),
        (["--reprint-after", 201], "only 200 tests"),
        (["--reprint-after", 0, "--json"], "cannot go with"),
    ],
)
def test_flags_that_make_no_sense(state, flags, message):
    assert message in refusal(state, "-", *flags, input="0.5\n")


def test_no_input_reports_on_the_state_and_can_reprint(state):
    assert found("-", "--state", state, input="")["n_tests"] == 200
    lines = run("-", "--state", state, "--reprint-after", 197, input="").stdout.splitlines()
    assert [line.split("\t")[0] for line in lines] == ["test", "198", "199", "200"]
    assert "no p-values" in run("-", input="").stderr


def test_asking_for_the_count_of_tests_does_not_cancel_lines_that_are_owed(state):
    state.with_name("state.json.printed").write_text("198\n")
    assert found("-", "--state", state, input="")["n_tests"] == 200
    resumed = run("-", "--state", state, input="")
    assert [line.split("\t")[0] for line in resumed.stdout.splitlines()] == ["test", "199", "200"]
    assert "from test 199 on" in resumed.stderr
    again = run("-", "--state", state, input="")
    assert (again.stdout, "Warning" in again.stderr) == ("", False)


def test_impc(shared):
    result = found(shared / "data/impc_male.csv", "--column", "pvalue", "--delta", 0.25, "--method", "kr-u")
    assert result["n_selected"] == 952
    assert 0.1 < result["fdp_bound"] <= 0.141982
