"""Pipelines that cache their data run in several processes, as their documented commands do."""

import runpy
import sys

import pytest


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(
    ("module", "folder", "flags"),
    [
        ("validity.association", "data", ["--match", "36 and 36"]),
        ("validity", "data", ["--part", "knockoffs", "--match", "mutation"]),
        ("sumstats.grid", "data", []),
    ],
)
def test_it_runs_in_two_processes(shared, tmp_path, monkeypatch, module, folder, flags):
    """Each is this process's `__main__` for a while, so that all share one pair of workers."""
    words = [shared / folder, *flags, "--quick", "--jobs", 2, "--out", tmp_path]
    monkeypatch.setattr(sys, "argv", [module, *map(str, words)])
    runpy.run_module(f"pipelines.{module}", run_name="__main__", alter_sys=True)
    assert list(tmp_path.glob("*.csv"))
