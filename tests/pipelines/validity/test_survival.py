import pandas as pd

from pipelines.validity import survival


def test_the_quick_run_finds_signals_among_tied_times(tmp_path):
    survival.main(["--quick", "--scenario", "tied at six visits", "--out", str(tmp_path)])
    row = pd.read_csv(tmp_path / "validity-survival.csv").iloc[0]
    assert row["replicates"] == 2
    assert row["power"] > 0.5
