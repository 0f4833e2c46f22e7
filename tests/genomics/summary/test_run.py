import json
import shutil
import subprocess
from functools import partial

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from click.testing import CliRunner

from kofdp.cli import main
from kofdp.cli.commands.sumstats import _tables_and_panel
from kofdp.findings import Refusal
from kofdp.genomics import select_loci, select_loci_from_summary
from kofdp.genomics.result import from_loci
from kofdp.io.genetics.summary import Summary


@pytest.mark.parametrize("procedure", ["tests", "knockoffs"])
def test_it_finds_true_loci(study, found, knocked, procedure):
    loci = found if procedure == "tests" else knocked
    assert (loci.procedure, loci.guarantee) == (procedure, "approximate")
    assert np.isin(loci.groups[study.causal], loci.selected).mean() > 0.3
    assert np.isin(loci.selected, loci.groups[study.causal], invert=True).mean() <= loci.fdp_bound < 1
    assert len(loci.to_frame()) == len(loci.W) == loci.envelope.n_hypotheses


def test_the_knockoffs_groups_are_those_of_gwas(study, knocked):
    np.testing.assert_array_equal(knocked.groups, select_loci(study.bed, study.y, n_copies=1).groups)
    assert np.mean(knocked.W[np.unique(knocked.groups[study.causal])] > 0) > 0.75


def test_regions_depend_on_neither_the_seed_nor_the_counted_allele(study, table, found, rewrite, calls):
    flip = np.random.default_rng(0).random(300) < 0.5
    alleles = {"allele_1": np.where(flip, "G", "A"), "allele_2": np.where(flip, "A", "G")}
    turned = select_loci_from_summary(table, rewrite(calls=np.where(flip, 2 - calls, calls), **alleles))
    same = ["start", "end", "lead", "W", "selected", "q_value", "certified_fdp"]
    pd.testing.assert_frame_equal(turned.to_frame()[same], found.to_frame()[same], rtol=1e-3)
    pd.testing.assert_frame_equal(turned.credible_sets, found.credible_sets, atol=1e-3)


def test_the_knockoffs_options_choose_them(study, table):
    assert select_loci_from_summary(table, study.bed, statistic="posterior").procedure == "knockoffs"
    with pytest.raises(ValueError, match="n_copies can only apply to knockoffs"):
        select_loci_from_summary(table, study.bed, procedure="tests", n_copies=3)


def test_a_table_without_any_peak_gives_an_empty_report(study, table, tmp_path):
    table.assign(BETA=table.BETA / 20).to_csv(tmp_path / "t.csv", index=False)
    flags = ["--ld", str(study.bed), "--out", str(tmp_path / "out")]
    outcome = CliRunner().invoke(main, ["sumstats", str(tmp_path / "t.csv"), *flags], catch_exceptions=False)
    assert outcome.stdout.startswith("No loci selected.")
    assert pd.read_csv(tmp_path / "out/selection.csv").empty
    assert list(pd.read_csv(tmp_path / "out/credible_sets.csv")) == ["region", "signal", "variant", "pip"]


@pytest.mark.parametrize("n_copies", [1, 4])
def test_rows_alleles_and_strands_have_no_say(study, table, swap, rewrite, calls, n_copies):
    rng = np.random.default_rng(0)
    other = swap(table, rng.random(len(table)) < 0.5).sample(frac=1, random_state=0)
    other.iloc[:99] = other.iloc[:99].replace({"A": "T", "G": "C"})
    turned = rewrite(calls=2 - calls, allele_1=["G"] * 300, allele_2=["A"] * 300)
    one, two, three = (
        select_loci_from_summary(rows, bed, random_state=1, n_copies=n_copies)
        for rows, bed in ((table, study.bed), (other, study.bed), (table, turned))
    )
    assert one.n_copies == n_copies
    assert np.count_nonzero(one.W) > 15
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame(), check_exact=True)
    np.testing.assert_allclose(three.W, one.W, atol=0.02, rtol=0.01)
    np.testing.assert_array_equal(three.to_frame().effect, -one.to_frame().effect)


def test_effects_are_the_leads_own_or_come_from_z(study, table, found):
    own = table.set_index("SNP").BETA[found.to_frame().lead].to_numpy()
    np.testing.assert_array_equal(from_loci(found).effects, own)
    np.testing.assert_array_equal(found.to_frame().direction, np.sign(own))
    bare = table.assign(Z=table.BETA / table.SE)[["SNP", "A1", "A2", "Z"]]
    lead = select_loci_from_summary(bare, study.bed, n=700, n_copies=1).to_frame().nlargest(1, "W").iloc[0]

    x = open_bed(study.bed).read(np.s_[:, int(lead.lead[1:])])[:, 0]
    slope = np.polyfit(np.nan_to_num(x, nan=np.nanmean(x)), study.y / study.y.std(), 1)[0]
    assert lead.effect == pytest.approx(slope, rel=0.1)


def test_a_small_panel_is_refused_and_a_tiny_one_whatever_the_caller_insists(table, rewrite):
    with pytest.raises(ValueError, match="20 samples, too few"):
        select_loci_from_summary(table, rewrite(rows=slice(20)), insist=True)
    with pytest.raises(Refusal, match="panel of 60 is too small"):
        select_loci_from_summary(table.drop(columns="AF1"), rewrite(rows=slice(60)))


def test_the_command_writes_the_files_of_gwas_from_several_sets(table, found, rewrite, tmp_path):
    beds = [str(rewrite(f"chr{k}", columns=part)) for k, part in enumerate((slice(150), slice(150, None)))]
    table.rename(columns={"A1": "tested", "BETA": "est"}).to_csv(tmp_path / "t.csv.gz", index=False)
    flags = ["--effect-allele", "tested", "--beta", "est", "--out", str(tmp_path / "out"), "--json"]
    outcome = CliRunner().invoke(main, ["sumstats", str(tmp_path / "t.csv.gz"), "--ld", *beds, *flags])
    assert outcome.exit_code == 0, outcome.output
    assert pd.read_csv(tmp_path / "out/loci.csv").group.tolist() == found.selected.tolist()
    assert {"report.html", "variants.csv", "loci.track.bed"} < {
        path.name for path in (tmp_path / "out").iterdir()
    }
    summary = json.loads(outcome.stdout)
    assert (summary["n_samples"], summary["n_panel"], len(summary["inputs"])) == (700, 700, 7)
    assert "t.csv.gz" in summary["study"]
    assert summary["procedure"] == "tests"
    assert [row["variant"] for row in summary["credible_sets"]] == found.credible_sets.variant.tolist()
    assert [row["code"] for row in summary["findings"]] == [finding.code for finding in found.findings]


def test_z_scores_against_the_ld_are_refused_or_void(study, table, tmp_path):
    signs = np.random.default_rng(0).choice([-1, 1], len(table))
    table.assign(BETA=table.BETA * signs).to_csv(tmp_path / "t.csv", index=False)
    command = ["sumstats", str(tmp_path / "t.csv"), "--ld", str(study.bed), "--out", str(tmp_path / "out")]
    assert "--insist" in CliRunner().invoke(main, command).stderr
    assert not (tmp_path / "out").exists() or not list((tmp_path / "out").iterdir())
    summary = json.loads(CliRunner().invoke(main, [*command, "--insist", "--json"]).stdout)
    assert summary["guarantee"] == "void"
    assert "confidence" not in summary["headline"]
    assert not summary["credible_sets"]
    assert (summary["fdp_bound"], summary["regions"]) == (None, [])
    loci = pd.read_csv(tmp_path / "out" / "loci.csv")
    assert len(loci) == summary["n_selected"] > 0
    assert loci[["fdp_bound", "q_value", "certified_fdp"]].isna().all(axis=None)
    assert "each hold" not in (tmp_path / "out" / "loci.track.bed").read_text()


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_plink2s_own_output(study, table, tmp_path):
    frame = pd.DataFrame({"#FID": study.y.index, "IID": study.y.index, "y": study.y.to_numpy()})
    frame.assign(case=1 + (frame.y > 0), age=np.arange(700) % 7).to_csv(tmp_path / "p", sep="\t", index=False)
    command = (
        f"plink2 --bfile {study.bed.with_suffix('')} --pheno p --pheno-name y case --covar p --covar-name age"
    )
    subprocess.run([*command.split(), "--glm", "--threads", "1", "--memory", "700"], cwd=tmp_path, check=True)
    for name, least in (("y.glm.linear", 0.995), ("case.glm.logistic.hybrid", 0.85)):
        (rows,) = Summary(tmp_path / f"plink2.{name}")
        assert set(rows.effect_allele) == {"A", "G"}
        z = rows.z.where(rows.effect_allele == "A", -rows.z)
        assert z.corr(table.BETA) > least


def test_height(shared):
    table = pd.read_csv(shared / "data/height/ukb_height_chr22.fastGWA.gz", sep="\t")
    select = partial(select_loci_from_summary, panel=shared / "data/height/1000G_eur_chr22.bed")
    loci, other = select(table, random_state=0), select(table, random_state=3)
    pd.testing.assert_frame_equal(loci.to_frame(), other.to_frame(), check_exact=True)
    assert len(loci.selected) >= 21
    assert len(loci.selected) * (1 - loci.fdp_bound) >= 18
    assert len(loci.regions) >= 15
    assert set(loci.regions.lead) <= set(loci.credible_sets.region)
    assert loci.variants.dropped.eq("not among the statistics").sum() == 3
    knocked = select(table.drop(columns="N"), random_state=0, procedure="knockoffs")
    assert knocked._extra["inflation"]["estimate"] == pytest.approx(
        loci._extra["inflation"]["estimate"], abs=0.005
    )
    assert knocked.guarantee == "approximate"
    won = np.argsort(-np.abs(knocked.W))[:20]
    assert np.mean(knocked.W[won] > 0) > 0.7


def test_untouched_slices_of_height_pass_the_checks(shared):
    folder = shared / "data/height"
    table = pd.read_csv(folder / "ukb_height_chr22.fastGWA.gz", sep="\t")
    for start in range(0, 15_000, 1500):
        rows = table[start : start + 1500]
        assert not select_loci_from_summary(rows, folder / "1000G_eur_chr22.bed", procedure="tests").caution


def test_the_step_down_runs(study, table):
    loci = select_loci_from_summary(table, study.bed, random_state=0, method="step-down", max_fdp=0.3)
    assert len(loci.selected)
    assert loci.fdp_bound <= 0.3


def test_a_subset_of_the_panel_is_a_smaller_panel(study, table, rewrite):
    options = {"random_state": 0, "n_copies": 1}
    cut = select_loci_from_summary(table, rewrite(rows=slice(500), columns=slice(100)), **options)
    chosen = select_loci_from_summary(
        table, study.bed, keep=study.y.index[:500], extract=table.SNP[:100], **options
    )
    np.testing.assert_array_equal(chosen.W, cut.W)
    assert chosen.dropped_samples == {"not among those to keep": 200}


@pytest.mark.parametrize("ending", ["bed", "pgen", "vcf.gz"])
@pytest.mark.parametrize("name", ["study.tsv.gz", "study.vcf.gz"])
def test_a_shells_pattern_is_told_from_the_table(name, ending):
    panel = [f"chr{k}.{ending}" for k in (1, 2)]
    assert _tables_and_panel([name, panel[1]], panel[:1]) == ([name], panel)


def test_the_assumptions_say_what_a_table_without_frequencies_risks(study, table, found):
    bare = select_loci_from_summary(table.drop(columns="AF1"), study.bed, n_copies=1, random_state=0)
    assert "checked by the z-scores alone" in bare.assumptions
    assert "checked by the z-scores alone" not in found.assumptions
