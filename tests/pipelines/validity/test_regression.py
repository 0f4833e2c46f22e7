from types import SimpleNamespace

import numpy as np
import pandas as pd
import statsmodels.api as sm

from pipelines.benchmarks.default import ratio, tall
from pipelines.validity.regression import least_squares, main


def test_the_plain_method_is_statsmodels():
    X, y = np.random.default_rng(0).normal(size=(50, 4)), np.random.default_rng(1).normal(size=50)
    np.testing.assert_allclose(least_squares(X, y), sm.OLS(y, sm.add_constant(X)).fit().pvalues[1:])


def test_the_quick_run_has_a_row_for_each_study(tmp_path):
    main(["--quick", "--out", str(tmp_path), "--match", "400 by 30", "--match", "four: visits"])
    table = pd.read_csv(tmp_path / "validity-regression.csv")
    assert table.study.tolist() == ["sparse: 400 by 30, 3 of 5", "four: visits"]


def test_the_benchmark_gives_a_ratio_to_its_peer(monkeypatch):
    """The fresh processes in which jobs are timed have tests of their own."""
    seconds = iter([6.0, 2.0])

    def in_process(job, *arguments, repeats):
        return SimpleNamespace(seconds=next(seconds), peak_mb=1.0, value=job(*arguments)())

    monkeypatch.setattr("pipelines.benchmarks.default.measure", in_process)
    row = ratio("small", (tall, 300, True, False), (tall, 300, True, True), repeats=1)
    assert row["ratio"] == 3
    assert row["found"] >= 1
