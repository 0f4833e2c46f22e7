import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from pipelines.harness import Run, grid, parser

SETTINGS = grid(m=[3, 5], kind=["a"])


def counting(calls, fail_at=None):
    def draw(rng, m, kind):
        if len(calls) == fail_at:
            raise KeyboardInterrupt
        calls.append(m)
        return [{"value": rng.random(), "count": np.int64(m)}, {"value": np.nan, "count": 0}]

    return draw


def test_results_depend_on_the_seed_alone(tmp_path):
    one = Run(tmp_path / "one").replicates(counting([]), SETTINGS, 12)
    two = Run(tmp_path / "two", jobs=2).replicates(counting([]), SETTINGS, 12)
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert list(one) == ["m", "kind", "replicate", "value", "count"]
    assert one.value.nunique() == 24
    fewer = Run(tmp_path / "one").replicates(counting([]), SETTINGS[1:], lambda setting: setting["m"])
    assert fewer.value.dropna().tolist() == one.query("m == 5").value.dropna().tolist()[:5]
    other = Run(tmp_path / "one", seed=1).replicates(counting([]), SETTINGS, 12)
    assert not set(other.value.dropna()) & set(one.value)


def test_an_interrupted_run_resumes(tmp_path):
    whole = Run(tmp_path / "whole").replicates(counting([]), SETTINGS, 20)
    run, calls = Run(tmp_path), []
    with pytest.raises(KeyboardInterrupt):
        run.replicates(counting([], fail_at=25), SETTINGS, 20)
    pd.testing.assert_frame_equal(run.replicates(counting(calls), SETTINGS, 20), whole, check_exact=True)
    assert len(calls) == 16


def test_damaged_checkpoints_and_fresh_runs_are_recomputed(tmp_path):
    whole, calls = Run(tmp_path).replicates(counting([]), SETTINGS, 4), []
    next(tmp_path.glob("checkpoints/draw/*.json")).write_text('{"rows": [')
    pd.testing.assert_frame_equal(Run(tmp_path).replicates(counting(calls), SETTINGS, 4), whole)
    assert len(calls) == 1
    Run(tmp_path, fresh=True).replicates(counting(calls), SETTINGS, 4)
    assert len(calls) == 9


def test_arguments_and_output(tmp_path):
    assert Run.of(parser("").parse_args(["--quick"])).out != Run.of(parser("").parse_args([])).out
    run = Run.of(parser("").parse_args(["--out", str(tmp_path / "new")]))
    run.save("result", pd.DataFrame({"x": [1.5]}), Figure())
    assert (tmp_path / "new/result.csv").read_text() == "x\n1.5\n"
    assert (tmp_path / "new/result.png").read_bytes().startswith(b"\x89PNG")
