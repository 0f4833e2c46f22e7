import json

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from kofdp.genomics import select_loci
from pipelines.benchmarks.measure import Measurement
from pipelines.genomics import ancestry, benchmark, biobank, regions, simulate, study
from pipelines.genomics.reuse import modelled


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    simulate.main(["--quick", "--out", str(folder)])
    return folder


def test_the_simulated_set_has_local_ld_and_its_trait(folder):
    bed = open_bed(folder / "simulated.bed")
    X = pd.DataFrame(bed.read(), bed.iid, bed.sid)
    X = X.fillna(X.mean())
    r2 = np.corrcoef(X.T) ** 2
    assert np.diag(r2, 1).mean() > 0.05
    assert r2[:200, 200:].mean() == pytest.approx(1 / 600, rel=0.2)
    y = pd.read_csv(folder / "simulated_trait.csv", index_col="IID").trait[X.index]
    causal = np.c_[np.ones(600), X[pd.read_csv(folder / "simulated_causal.csv").variant]]
    assert np.linalg.lstsq(causal, y)[1][0] / 579 == pytest.approx(0.3, rel=0.2)


def test_reusing_the_models_gives_exactly_what_select_loci_gives(folder):
    y = pd.read_csv(folder / "simulated_trait.csv", index_col="IID").trait
    loci = select_loci(folder / "simulated.bed", y, random_state=5, n_pcs=2, procedure="knockoffs")
    aligned = y[loci.samples.get_level_values("IID")].to_numpy()
    again = modelled(folder / "simulated.bed", 2).statistics(aligned, "quantitative", 5)
    assert loci.W.any()
    np.testing.assert_array_equal(again.W, loci.W)


def test_scores_count_false_groups_and_failed_envelopes():
    W, is_true = np.arange(60.0, 0, -1), np.arange(60) >= 30
    scored = study.score(W, is_true, 1)
    assert (scored["fdp"], scored["power"], scored["coverage"]) == (0.5, 1, 0)
    assert study.score(W, np.ones(60, dtype=bool), 1)["coverage"] == 1


def test_the_study_runs_every_scenario(folder):
    study.main([str(folder / "simulated.bed"), "--quick", "--out", str(folder)])
    table = pd.read_csv(folder / "genomics_study.csv", index_col="scenario")
    assert list(table.index) == list(study.SCENARIOS)
    assert table.power["few-strong"] > 0.5
    assert np.isnan(table.power["untyped"])


def test_the_benchmark_runs(tmp_path, monkeypatch):
    def here(job, *args, repeats):  # three fresh processes would take longer than the work
        return Measurement(100.0, 0.0, 0.0, 1.0, job(*args)())

    monkeypatch.setattr(benchmark, "measure", here)
    benchmark.main(["--quick", "--taller", "4", "--out", str(tmp_path)])
    runs = json.loads((tmp_path / "genomics_benchmark.json").read_text())["runs"]
    assert [(run["samples"], run["variants"]) for run in runs] == [(300, 60), (300, 600), (1200, 60)]
    assert all(run["lasso_seconds"] > 0 and run["groups"] > 0 for run in runs)


def test_the_extrapolation_recovers_a_known_law():
    def blocks(n, p):
        return 3 + p * (2e-4 + 1e-7 * n)

    table = pd.DataFrame({"samples": [1e4, 1e4, 4e4], "variants": [1e4, 1e5, 1e4]})
    table["lasso_seconds"] = table.samples / 1000
    table["seconds"] = blocks(table.samples, table.variants) + table.lasso_seconds
    cost = benchmark.extrapolate(table, 500_000, 600_000)
    assert cost["blocks_hours"] * 3600 == pytest.approx(blocks(5e5, 6e5))
    assert cost["lasso_hours"] * 3600 == pytest.approx(500)


def test_the_study_of_regions_runs_every_scenario(folder):
    regions.main([str(folder / "simulated.bed"), "--quick", "--out", str(folder)])
    table = pd.read_csv(folder / "genomics_regions.csv", index_col="scenario")
    assert list(table.index) == list(regions.SCENARIOS)
    assert table.selected["relatives"] > 0


def test_the_biobank_study_runs_both_procedures(tmp_path):
    biobank.main(["--quick", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "genomics_biobank.csv", index_col="procedure")
    assert table.by_knockoffs.to_dict() == {"auto": 0, "knockoffs": 1}
    assert table.power["auto"] > 0


def test_the_study_of_ancestry_runs(tmp_path):
    ancestry.main(["--quick", "--scenarios", "five", "one", "--out", str(tmp_path)])
    table = pd.read_csv(tmp_path / "genomics_ancestry.csv", index_col="scenario")
    assert table.before["five"] > 2 * table.after["five"]
    assert (table.n_pcs["one"], table.kinship["one"]) == (0, "none")
    assert not table.any_selected.any()
