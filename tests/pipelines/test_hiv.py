import pandas as pd
import pytest

from pipelines.hiv import main


@pytest.fixture(scope="module")
def by_draws(shared, tmp_path_factory):
    out = tmp_path_factory.mktemp("hiv")
    main([str(shared / "data/hiv"), "--out", str(out)])
    return pd.read_csv(out / "hiv.csv", index_col="n_draws")


def test_known_positions_are_found_and_fifty_draws_more_than_halve_the_disagreement(by_draws):
    assert by_draws.known_positions[1] >= 17
    assert by_draws.fewest[50] > 0
    assert by_draws.disagreement[50] < by_draws.disagreement[1] / 2
