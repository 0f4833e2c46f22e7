import json

import pandas as pd

from pipelines.benchmarks.measure import Measurement
from pipelines.sumstats import benchmark, fine_mapping, grid, power, regions


def test_the_grid(shared, tmp_path):
    grid.main([str(shared / "data"), "--quick", "--out", str(tmp_path)])
    (cell,) = pd.read_csv(tmp_path / "sumstats_grid.csv").itertuples()
    assert cell.z_squared > 2
    assert cell.power > 0


def test_the_regions(shared, tmp_path):
    regions.main([str(shared / "data"), "--quick", "--out", str(tmp_path)])
    assert pd.read_csv(tmp_path / "sumstats_regions.csv").power[0] > 0


def test_the_fine_mapping(shared, tmp_path):
    fine_mapping.main([str(shared / "data"), "--quick", "--out", str(tmp_path)])
    assert pd.read_csv(tmp_path / "sumstats_fine_mapping.csv").coverage.min() > 0.5


def test_the_comparison(tmp_path):
    power.main(["--quick", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "sumstats_power.csv")
    assert table.command.tolist() == ["gwas", "sumstats"]
    assert table.power.min() > 0


def test_the_benchmark(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(
        benchmark, "measure", lambda job, *args, repeats: Measurement(1, 1, 1, 1, job(*args)())
    )
    benchmark.main([str(shared / "data"), "--quick", "--out", str(tmp_path)])
    assert "1,000 variants" in json.dumps(json.loads((tmp_path / "sumstats_benchmark.json").read_text()))
