import numpy as np
import pandas as pd
import pytest

from pipelines.sumstats.power import replicate


@pytest.mark.simulation
@pytest.mark.parametrize(("study", "replicates"), [((1000, 300, 12, 0.3), 10), ((2000, 1000, 40, 0.7), 3)])
def test_with_the_studys_own_ld_power_is_near_that_of_gwas(study, replicates):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame([row for _ in range(replicates) for row in replicate(rng, *study)])
    gwas, ours = (rows[rows.command == command] for command in ("gwas", "sumstats"))
    assert gwas.power.mean() > 0.5
    assert ours.power.mean() > gwas.power.mean() - 0.15
    assert ours.fdp.mean() < 0.1 + 2 * ours.fdp.sem()
