"""Drug resistance of HIV-1 (Rhee et al., 2006), against the positions selected by treatment (Rhee et al., 2005)."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from kofdp import KnockoffSelector


@pytest.fixture(scope="module")
def selections(shared):
    table = pd.read_csv(shared / "data/hiv/PI.csv").dropna(subset="APV")
    X = table.filter(regex=r"^P\d")
    X = X.loc[:, X.sum() >= 3]
    assert X.shape == (767, 201)

    def run(seeds, n_draws):
        fits = (
            KnockoffSelector(0.2, n_draws=n_draws, random_state=s).fit(X, np.log(table.APV)) for s in seeds
        )
        return [set(fit.get_feature_names_out()) for fit in fits]

    return run


def test_known_positions_are_found(shared, selections):
    known = set(pd.read_csv(shared / "data/hiv/PI_tsm.csv").position)
    found = [{int(name[1:].split(".")[0]) for name in names} for names in selections(range(20), 1)]
    assert np.median([len(positions & known) for positions in found]) >= 17


def test_fifty_draws_more_than_halve_the_disagreement_between_seeds(selections):
    def disagreement(sets):
        return np.mean([len(a ^ b) / len(a | b) for a, b in combinations(sets, 2)])

    assert disagreement(selections(range(20), 50)) < disagreement(selections(range(20), 1)) / 2
