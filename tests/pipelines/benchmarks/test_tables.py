import json

from pipelines.benchmarks import tables


def test_the_quick_mode_reads_both_shapes(tmp_path):
    tables.main(["--quick", "--out", str(tmp_path)])
    rows = json.loads((tmp_path / "tables.json").read_text())["rows"]
    assert [row["name"] for row in rows] == ["1,000 named p-values", "1,000 samples by 20 features"]
    assert all(row["times_pandas"] > 0 for row in rows)
