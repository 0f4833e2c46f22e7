"""Pipelines that cache their data run in several processes, as their documented commands do."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("module", "folder", "flags"),
    [
        ("validity.association", "data", ["--match", "36 and 36"]),
        ("validity", "data", ["--part", "knockoffs", "--match", "mutation"]),
        ("sumstats.grid", "data", []),
    ],
)
def test_it_runs_in_two_processes(shared, tmp_path, module, folder, flags):
    command = [sys.executable, "-m", f"pipelines.{module}", shared / folder, *flags, "--quick", "--jobs", "2"]
    done = subprocess.run(
        [*command, "--out", tmp_path], cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.glob("*.csv"))
