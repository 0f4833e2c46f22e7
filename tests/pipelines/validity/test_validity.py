import pandas as pd
import pytest

from kofdp import online, preordered, topk
from pipelines.validity.__main__ import knockoff_row, main
from pipelines.validity.knockoffs import studies


@pytest.mark.usefixtures("without_signal_sets")
def test_the_quick_run_covers_every_method_and_study(tmp_path):
    main(["--quick", "--out", str(tmp_path)])
    assert set(pd.read_csv(tmp_path / "validity-envelopes.csv").method) >= {
        *preordered.METHODS,
        *topk.METHODS,
        *online.METHODS,
    }
    table = pd.read_csv(tmp_path / "validity-knockoffs.csv", index_col="study")
    assert table.index.tolist() == list(studies(None))
    assert table.power.mean() > 0.5 > table.fdr.mean()
    assert not table.exact[table.index.str.contains("estimated")].any()
    assert table.void[["fixed-X", "tumours, hinges", "gaps below detection"]].tolist() == [0, 1, 1]


def test_void_runs_are_left_out_of_the_errors_that_are_claimed():
    rows = pd.DataFrame({"void": [True, False, False], "miss": [True, True, False], "fdp": [0.9, 0.2, 0.1]})
    row = knockoff_row(rows.assign(exact=False, power=1.0, certified=0.0, n_copies=1))
    assert (row["miss"], row["miss_if_not_void"], row["not_void"]) == (2 / 3, 0.5, 2)
    assert (round(row["fdr"], 6), round(row["fdr_if_not_void"], 6)) == (0.4, 0.15)
