import json
from importlib.util import find_spec

import pytest

from pipelines.benchmarks import online, topk


def rows(path):
    return json.loads(path.read_text())["rows"]


@pytest.mark.skipif(find_spec("sanssouci") is None, reason="sanssouci comes with the benchmarks extra")
def test_the_simes_curve_is_that_of_sanssouci(tmp_path):
    topk.main(["--quick", "--part", "speed", "--out", str(tmp_path)])  # raises if the curves differ
    (row,) = rows(tmp_path / "topk-speed.json")
    assert row["times_as_fast"] == row["sanssouci_seconds"] / row["seconds"]


def test_memory_is_measured_for_each_kind_of_envelope(tmp_path):
    topk.main(["--quick", "--part", "memory", "--out", str(tmp_path)])
    kinds = [row["name"].split()[0] for row in rows(tmp_path / "topk-memory.json") if row["peak_mb"] > 0]
    assert kinds == ["topk_envelope", "closed_envelope", "preordered_envelope"]


def test_the_online_benchmark_runs(tmp_path):
    online.main(["--quick", "--out", str(tmp_path)])  # raises if the decisions differ from online-fdr's
    speed, growth, monitor = rows(tmp_path / "online.json")
    assert speed["discoveries"] > 100
    assert growth["times_as_long"] == growth["long_seconds"] / growth["short_seconds"]
    assert monitor["state_mb"] > 0
