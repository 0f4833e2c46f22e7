import json

import numpy as np
import pytest

from kofdp.knockoffs import s_matrix
from pipelines.benchmarks import selector, selector_jobs


def test_the_quick_run_sets_a_fit_beside_knockpys(tmp_path, knockpy):
    selector.main(["--quick", "--part", "fixed-x", "--out", str(tmp_path)])
    ours, theirs = json.loads((tmp_path / "selector-fixed-x.json").read_text())["rows"]
    assert ours["power"] > 0.5
    assert theirs["kofdp_power_gain"] == pytest.approx(ours["power"] - theirs["power"])


def test_each_method_has_the_least_of_its_own_loss_and_the_dual_bounds_the_sdp():
    pytest.importorskip("cvxpy")
    correlation, methods = selector.TINY.correlation(), ["mvr", "maxent", "sdp"]
    solutions = [s_matrix(correlation, method) for method in methods]
    for best, method in enumerate(methods):
        assert np.argmin([selector_jobs.loss(method, correlation, s) for s in solutions]) == best
    assert 0 <= 1 - solutions[2].sum() / selector_jobs.sdp_upper_bound(correlation) < 1e-3
