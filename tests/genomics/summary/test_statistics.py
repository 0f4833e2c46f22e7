import json
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import multivariate_normal

from kofdp.cli import main
from kofdp.filter.scoring import score_one
from kofdp.genomics import select_loci_from_summary
from kofdp.genomics.summary import statistics
from kofdp.genomics.summary.scores import split_of


def test_one_single_effect_is_bayes_rule(monkeypatch):
    monkeypatch.setattr(statistics, "_MOST_EFFECTS", 1)
    correlation = 0.7 ** np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
    z, variants = np.array([1.0, 3.1, 3.4, 2.0, -0.5]), np.array([1, 4, 1, 2, 1])
    mixture = list(zip(statistics._VARIANCES[:, 0], statistics._CHANCES[:, 0], strict=True))
    likelihoods = [
        sum(
            chance * multivariate_normal.pdf(z, cov=correlation + v * np.outer(r, r)) for v, chance in mixture
        )
        for r in correlation
    ]
    odds = statistics._ODDS * variants * likelihoods / multivariate_normal.pdf(z, cov=correlation)
    np.testing.assert_allclose(statistics.single_effects(correlation, z, variants), [odds / (1 + odds.sum())])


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
    [(["--statistic", "posterior"], "posterior", "(Wang"), ([], "lasso", "lasso's")],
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
