import json

from pipelines.benchmarks import versions


def test_each_second_version_gives_the_general_one_s_answer(tmp_path):
    versions.main(["--quick", "--out", str(tmp_path)])  # it stops where they differ
    rows = json.loads((tmp_path / "versions.json").read_text())["rows"]
    assert [row["name"] for row in rows] == list(versions.CONTESTS)
