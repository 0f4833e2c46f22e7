import pandas as pd

from pipelines.validity.curved import SHAPES, main


def test_the_quick_run_cautions_against_hinges_and_finds_straight_signals(tmp_path):
    main(["--quick", "--out", str(tmp_path)])
    table = (
        pd.read_csv(tmp_path / "validity-curved.csv")
        .groupby("shape", sort=False)[["cautioned", "power"]]
        .mean()
    )
    assert tuple(table.index) == SHAPES
    assert table.cautioned["hinges"] == 1
    assert table.power["straight"] > 0.5
