import pandas as pd

from pipelines.benchmarks import association as benchmark
from pipelines.validity import association as validity


def test_the_validity_study_runs_every_scenario(shared, tmp_path):
    validity.main([str(shared / "data"), "--quick", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "validity-association.csv")
    assert table["scenario"].tolist() == [*validity.SCENARIOS, *validity.TABLES]
    assert table["miss"].mean() < 0.2 < table["certified"].mean()


def test_the_benchmark_certifies_the_planted_features():
    assert 40 <= benchmark.wide(100, 5000, 100)() <= 60
