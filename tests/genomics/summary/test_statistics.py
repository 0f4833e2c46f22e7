import json
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner

from kofdp.cli import main
from kofdp.filter.scoring import score_one
from kofdp.genomics import select_loci_from_summary
from kofdp.genomics.summary import statistics
from kofdp.genomics.summary.scores import split_of


@pytest.mark.parametrize("size", [12, 300])
def test_signals_lead_and_their_neighbours_do_not(modelled, size):
    (block,), rng = modelled(6000), np.random.default_rng(0)
    ld, causal = block.ld, np.linspace(5, len(block.chosen) - 5, 4).astype(int)
    z = ld.shrunk[:, causal] @ (size * np.array([1, -1, 1, 1]))
    z += np.linalg.cholesky(ld.shrunk) @ rng.standard_normal(len(z))
    statistic = partial(statistics.posterior_odds, variants=np.tile(block.stands_for / 2, 2))
    W = score_one(split_of(block, z, 0, rng).pair, statistic, ld.owner, rng).W
    assert W[ld.owner[causal]].min() > np.abs(np.delete(W, ld.owner[causal])).max()


@pytest.mark.parametrize(
    ("flags", "name", "words"),
    [(["--statistic", "posterior"], "posterior", "Wang"), (["--procedure", "knockoffs"], "lasso", "lasso's")],
)
def test_the_record_names_the_statistic_that_ran(study, table, tmp_path, flags, name, words):
    table.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--ld", str(study.bed), *flags, "--json"]
    record = json.loads(CliRunner().invoke(main, ["sumstats", str(tmp_path / "t.csv"), *flags]).stdout)
    assert record["statistic"] == name
    assert words in str(record["methods"])


def test_an_unknown_statistic_is_refused(study, table):
    with pytest.raises(ValueError, match="posterior"):
        select_loci_from_summary(table, study.bed, statistic="mlr")
