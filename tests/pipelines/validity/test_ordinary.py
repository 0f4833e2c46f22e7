import pandas as pd

from pipelines.validity.ordinary import REAL, SIMULATED, main


def test_the_quick_run_has_each_study_with_one_copy_and_the_default(shared, tmp_path):
    main([str(shared / "data/hiv"), "--quick", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "validity-ordinary.csv")
    assert table.study.tolist() == [name for name in [*REAL, *SIMULATED] for _ in range(2)]
    assert table.copies.tolist() == ["default", "one"] * (len(table) // 2)
    assert table.power.mean() > 0.5 > table.fdr.mean()
