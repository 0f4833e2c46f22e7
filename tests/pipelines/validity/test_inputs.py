import pandas as pd

from pipelines.validity.inputs import KEPT, LISTS, main


def test_the_quick_run_covers_every_input(tmp_path):
    main(["--quick", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "validity-inputs.csv").query("size == 3000").set_index("input")
    assert set(table.index) == {*KEPT, *LISTS}
    assert table.flagged[["sound: at random", "by y or a null", "one loss left"]].tolist() == [0, 1, 1]
