import pandas as pd

from pipelines.genomics import mlr, simulate


def test_the_quick_run_summarises_its_traits(tmp_path):
    simulate.main(["--quick", "--out", str(tmp_path)])
    mlr.main([str(tmp_path / "simulated.bed"), "--quick", "--out", str(tmp_path)])
    rows = pd.read_csv(tmp_path / "genomics_mlr_replicates.csv")
    means = pd.read_csv(tmp_path / "genomics_mlr.csv", index_col="figure")["mean"]
    assert len(rows) == 2
    assert means["miss"] == 1 - rows.coverage.mean()
    assert means["power"] > 0.1
