import numpy as np
import pandas as pd
import statsmodels.api as sm

from pipelines.benchmarks.regression import added
from pipelines.benchmarks.selector_jobs import Size
from pipelines.validity.regression import least_squares, main


def test_the_plain_method_is_statsmodels():
    X, y = np.random.default_rng(0).normal(size=(50, 4)), np.random.default_rng(1).normal(size=50)
    np.testing.assert_allclose(least_squares(X, y), sm.OLS(y, sm.add_constant(X)).fit().pvalues[1:])


def test_the_quick_run_has_a_row_for_each_study(tmp_path):
    main(["--quick", "--out", str(tmp_path), "--match", "400 by 30", "--match", "four: visits"])
    table = pd.read_csv(tmp_path / "validity-regression.csv")
    assert table.study.tolist() == ["sparse: 400 by 30, 3 of 5", "four: visits"]


def test_the_benchmark_sees_the_memory_of_the_tests():
    assert added("small", Size(200, 50, 3, 8), 1)["memory"] > 1
