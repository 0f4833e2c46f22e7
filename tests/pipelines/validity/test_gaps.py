import numpy as np
import pandas as pd

from kofdp import KnockoffSelector
from pipelines.validity import gaps


def test_a_quick_run_finds_every_cause(tmp_path):
    gaps.main(["--quick", "--out", str(tmp_path), "--scenario", "a tenth", "--scenario", "filled with means"])
    table = pd.read_csv(tmp_path / "validity-gaps.csv")
    assert table["repaired"].tolist() == [0, 1]
    assert (table["power"] == 1).all()


def test_the_knockoffs_are_the_same_whichever_procedure_selects():
    X, y, _, _ = gaps.study(np.random.default_rng(0), gaps.SCENARIOS["a quarter"])
    own, beside = (
        KnockoffSelector(procedure=name, random_state=0).fit(X, y) for name in ("knockoffs", "tests")
    )
    np.testing.assert_array_equal(own.W_, beside.W_)
    np.testing.assert_array_equal(own.envelope_.max_false, beside._fit.knockoffs.envelope.max_false)
