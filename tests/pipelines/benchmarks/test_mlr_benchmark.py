import json

import numpy as np

from pipelines.benchmarks import mlr


def test_the_fixed_x_knockoffs_are_exact():
    columns = mlr.with_knockoffs("fixed-x", mlr.TINY.study(0).X, np.random.default_rng(1))
    X, Xk = np.hsplit(columns, 2)
    np.testing.assert_allclose(Xk.T @ Xk, X.T @ X, atol=1e-10)
    S = X.T @ (X - Xk)
    np.testing.assert_allclose(S, np.diag(np.diag(S)), atol=1e-10)


def test_in_the_quick_run_both_packages_find_the_signals(tmp_path, knockpy):
    mlr.main(["--quick", "--out", str(tmp_path)])
    rows = json.loads((tmp_path / "mlr.json").read_text())["rows"]
    assert len(rows) == 2
    assert all(row["kofdp_power"] > 0.8 and row["knockpy_power"] > 0.8 for row in rows)
