import json

import pytest

from pipelines.benchmarks import glmnet


def test_the_quick_run_finds_the_cox_statistic_that_glmnet_finds(tmp_path):
    if reason := glmnet.missing():
        pytest.skip(reason)
    glmnet.main(["--quick", "--out", str(tmp_path)])
    (row,) = json.loads((tmp_path / "glmnet.json").read_text())["rows"]
    assert row["correlation_of_w"] > 0.98


def test_without_r_it_says_so_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    glmnet.main(["--out", str(tmp_path)])
    assert "R is not installed" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())
