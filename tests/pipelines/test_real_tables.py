import pandas as pd

from pipelines.real_tables import main


def test_the_quick_run_asks_both_questions_of_diabetes(tmp_path):
    main(["--quick", "--out", str(tmp_path)])
    diabetes = pd.read_csv(tmp_path / "real-tables.csv").query("table == 'diabetes'")
    assert diabetes.command.tolist() == ["select", "associate"]
    assert (diabetes.n_hypotheses == 10).all()
    assert (diabetes.n_selected > 0).all()
