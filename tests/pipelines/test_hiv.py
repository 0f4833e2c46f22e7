import pandas as pd

from pipelines.hiv import main


def test_the_default_finds_known_positions_whatever_the_seed(shared, tmp_path):
    main([str(shared / "data/hiv"), "--part", "default", "--quick", "--out", str(tmp_path)])
    row = pd.read_csv(tmp_path / "hiv-default.csv").iloc[0]
    assert row.different_lists == 1
    assert row.known_positions >= max(15, row.positions / 2)


def test_known_positions_are_found_and_fifty_draws_more_than_halve_the_disagreement(shared, tmp_path):
    main([str(shared / "data/hiv"), "--part", "draws", "--seeds", "4", "--out", str(tmp_path)])
    by_draws = pd.read_csv(tmp_path / "hiv-draws.csv", index_col="n_draws")
    assert by_draws.known_positions[1] >= 17
    assert by_draws.fewest[50] > 0
    assert by_draws.disagreement[50] < by_draws.disagreement[1] / 2
