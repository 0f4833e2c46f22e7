import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from pipelines import peers


def test_the_quick_run_scores_each_method_that_is_installed(tmp_path):
    peers.main(["--quick", "--study", "many signals", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "peers.csv", index_col="method")
    assert table.index[:4].tolist() == ["kofdp", "Holm", "Benjamini-Hochberg", "lasso"]
    assert table.miss.dropna().index.tolist() == ["kofdp", "Holm"]
    assert (table.power[:4] > 0.3).all()
    assert table.agreement["Holm"] == 1 > table.power["Holm"]


def test_holm_is_statsmodels():
    p = np.array([0.024, 0.001, 0.9, 0.0124, 0.018])  # 0.024 would pass its own step, but 0.018 stops it
    assert peers.holm(p, 0.05).tolist() == multipletests(p, 0.05, "holm")[0].tolist() == [0, 1, 0, 1, 0]


def test_a_false_feature_in_a_list_that_claims_none_is_a_miss():
    is_null, selected = np.array([[0, 0, 1, 1], [1, 0, 1, 0]], dtype=bool)
    row = peers.score(peers.Answer(selected, certified=selected), is_null)
    assert row == {"fdr": 0.5, "miss": 1, "power": 0.5, "certified": 0.5, "failed": False}
