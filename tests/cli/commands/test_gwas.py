import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp.cli import main
from kofdp.cli.commands import gwas
from kofdp.genomics import select_loci
from kofdp.genomics.phenotypes.sources import read_sources
from kofdp.genomics.settings import Settings
from pipelines.genomics.cohorts import populations, write_set
from pipelines.genomics.simulate import simulate


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("gwas") / "set.bed", 700, 200, 25, np.random.default_rng(2))


@pytest.fixture(scope="module")
def table(study):
    rng = np.random.default_rng(0)
    site, age = rng.integers(3, size=700), rng.integers(20, 70, 700)
    table = pd.DataFrame({"FID": study.y.index, "IID": study.y.index, "age": age, "site": site})
    return table.assign(y=study.y.to_numpy() + 2.0 * (site == 1)).sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def expected(study, table):
    covariates = table.drop(columns="y").astype({"site": "category"})
    return select_loci(study.bed, table[["IID", "y"]], covariates, alpha=0.2, random_state=0)


@pytest.fixture
def kofdp(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda flags, bed=study.bed: CliRunner().invoke(main, ["gwas", str(bed), *flags.split()])


def leads(loci):
    return set(loci.to_frame().lead[loci.selected])


def test_the_command_reports_what_the_library_finds(kofdp, table, expected, tmp_path):
    table.to_csv("p.tsv", sep="\t", index=False)
    run = kofdp("--pheno p.tsv --trait y --covariates age --categorical site --alpha 0.2 --out out")
    assert run.exit_code == 0, run.output
    text = " ".join(run.stdout.split())
    assert f"{len(expected.regions)} loci certified; with approximately 95% confidence none is false" in text
    assert "no seed has a say" in text
    assert "the samples are unrelated" in text
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert set(summary["selected"]) == leads(expected)
    assert (summary["fdp_bound"], summary["guarantee"], summary["seed"]) == (
        expected.fdp_bound,
        "approximate",
        0,
    )
    assert [file["name"] for file in summary["inputs"]] == ["set.bed", "set.bim", "set.fam", "p.tsv"]
    assert set(pd.read_csv("out/loci.csv").lead) == leads(expected)
    np.testing.assert_allclose(pd.read_csv("out/selection.csv").W, expected.W, atol=1e-4)
    assert pd.read_csv("out/variants.csv").group.tolist() == expected.groups.tolist()
    every = pd.read_csv("out/selection.csv")
    assert every.locus_p_value[every.selected].max() < every.locus_p_value[~every.selected].to_numpy().min(
        initial=1
    )
    assert "locus p" in text
    regions = pd.read_csv("out/regions.csv")
    assert len(regions) > 3
    assert regions.members.tolist() == expected.regions.members.tolist()
    assert [region["lead"] for region in summary["regions"]] == regions.lead.tolist()
    assert "P-values along the genome" in (tmp_path / "out/report.html").read_text()


def test_two_tables_of_one_name_each_get_a_checksum(kofdp, table, tmp_path):
    (tmp_path / "other").mkdir()
    table[["IID", "y"]].to_csv("p.csv", index=False)
    table[["IID", "age"]].to_csv("other/p.csv", index=False)
    inputs = json.loads(kofdp("--pheno p.csv --covar other/p.csv --json").stdout)["inputs"]
    assert len({file["sha256"] for file in inputs}) == 5


def test_an_empty_result_says_why_and_still_writes_its_files(kofdp, table):
    table.to_csv("p.csv", index=False)
    run = kofdp(
        "--pheno p.csv --trait y --covariates age --categorical site --alpha 0.001 --copies 1 --out out"
    )
    text = " ".join(run.stdout.split())
    assert "the smallest alpha that selects any" in text
    assert "not certified" in text
    assert pd.read_csv("out/loci.csv").empty


def test_plinks_own_layouts(kofdp, table, expected):
    table[["FID", "IID", "y"]].to_csv("p.phen", sep=" ", index=False, header=False)
    table[["IID", "age", "site"]].rename(columns={"IID": "#IID"})[::-1].to_csv("c.cov", sep="\t", index=False)
    run = kofdp("--pheno p.phen --covar c.cov --categorical site --alpha 0.2 --json")
    assert run.exit_code == 0, run.output
    assert set(json.loads(run.stdout)["selected"]) == leads(expected)


def test_the_fams_own_phenotype(kofdp, study, tmp_path):
    for suffix in (".bed", ".bim"):
        (tmp_path / f"own{suffix}").write_bytes(study.bed.with_suffix(suffix).read_bytes())
    status = ["-9", "0", *np.where(study.y[2:] > 0, "2", "1")]
    (tmp_path / "own.fam").write_text("".join(f"0 {i:03} 0 0 0 {s}\n" for i, s in enumerate(status)))
    summary = json.loads(kofdp("--json --trait-type case-control", "own").stdout)
    assert (summary["trait_type"], summary["dropped_samples"]) == ("case-control", {"trait missing": 2})
    (tmp_path / "p.csv").write_text("IID,y\n" + "".join(f"{i:03},{y}\n" for i, y in enumerate(study.y)))
    assert json.loads(kofdp("--json --pheno p.csv", "own").stdout)["n_samples"] == 700


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda t: t.assign(IID="x" + t.IID), "--trait y", "no shared identifiers"),
        (lambda t: pd.concat([t, t[:1]]), "--trait y", "line 702"),
        (lambda t: t.rename(columns={"IID": "mouse"}), "--trait y", "no column IID"),
        (lambda t: t, "", "Say with --trait"),
        (lambda t: t, "--trait yy", "Did you mean 'y'"),
        (lambda t: t, "--trait IID", "identifies the samples"),
        (lambda t: t, "--trait y --covariates age,y", "among the covariates"),
        (lambda t: t, "--trait y --covariates FID", "700 categories"),
        (lambda t: t, "--trait y --min-maf 0.9", "at most 0.5"),
        (lambda t: t, "--trait y nowhere.bed", "no file nowhere.bed"),
    ],
)
def test_bad_input_exits_with_its_cause(kofdp, table, change, flags, message):
    change(table).to_csv("p.csv", index=False)
    run = kofdp(f"--pheno p.csv {flags}")
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


def test_the_flags_have_the_librarys_defaults():
    defaults = {flag.name: flag.default for flag in gwas.command.params}
    unset = {"n_pcs": None, "kinship": None}  # the command passes these on as "auto"
    assert (dataclasses.asdict(Settings()) | unset).items() <= defaults.items()


def test_structure_is_repaired_unless_the_flags_turn_that_off(kofdp, tmp_path):
    rng = np.random.default_rng(0)
    calls, _, population = populations(2, 0.02, [1] * 300, 600, rng)
    bed = write_set(tmp_path / "two.bed", calls)
    trait = pd.DataFrame({"IID": [f"s{i:07}" for i in range(600)], "y": population + rng.normal(size=600)})
    trait.to_csv("p.csv", index=False)
    default, off = (
        summary_of(kofdp(f"--pheno p.csv --json {flags}", bed)) for flags in ("", "--pcs 0 --no-kinship")
    )
    assert (default["guarantee"], default["regions"], off["guarantee"]) == ("approximate", [], "void")
    assert ("ancestry.adjusted", "repaired") in [
        (each["code"], each["action"]) for each in default["findings"]
    ]


def summary_of(run):
    assert run.exit_code == 0, run.output
    return json.loads(run.stdout)


@pytest.mark.parametrize("flag", ["", "--header", "--no-header"])
def test_each_table_has_a_header_or_none(study, table, tmp_path, flag):
    table[["FID", "IID", "y"]].to_csv(tmp_path / "p", sep="\t", index=False)
    drug = np.where(table.site > 0, "None", "statin")
    (tmp_path / "c").write_text("".join(f"{i} {i}\t{d}\n" for i, d in zip(table.IID, drug, strict=True)))
    reading = {"header": {"": None, "--header": True, "--no-header": False}[flag]}
    given = read_sources(
        str(study.bed), str(tmp_path / "p"), None, str(tmp_path / "c"), [], [], None, reading
    )
    assert given.covariates.column3.tolist() == drug.tolist()
    np.testing.assert_allclose(given.y, table.y)
    assert given.y.index.equals(given.covariates.index)


def test_the_trait_is_named_and_loci_are_described(kofdp, table, tmp_path):
    table[["IID", "y"]].rename(columns={"y": "height"})[1:].to_csv("p.csv", index=False)
    summary = summary_of(kofdp("--pheno p.csv --copies 3 --json --out out"))
    assert summary["study"] == "Target height: 699 samples used, 1 dropped (not among the phenotypes)."
    assert (summary["trait"], summary["n_copies"]) == ("height", 3)
    loci, every, variants = (pd.read_csv(f"out/{name}.csv") for name in ("loci", "selection", "variants"))
    assert list(loci)[-8:] == [
        "members",
        "fdp_bound",
        "frequency",
        "q_value",
        "certified_fdp",
        "effect",
        "z",
        "p_value",
    ]
    assert list(every)[-9:] == [
        "members",
        "selected",
        "fdp_bound",
        "q_value",
        "certified_fdp",
        "effect",
        "frequency",
        "z",
        "p_value",
    ]
    np.testing.assert_allclose(every.frequency, variants.set_index("variant").frequency[every.name])


def test_a_cluster_column_is_neither_trait_nor_covariate(kofdp, table):
    table.assign(cage=[f"c{k // 4}" for k in range(699)] + ["NA"])[["IID", "cage", "y"]].to_csv(
        "p.csv", index=False
    )
    summary = summary_of(kofdp("--pheno p.csv --cluster cage --kinship --json"))
    assert summary["dropped_samples"] == {"cluster missing": 1}
    assert "175 clusters" in summary["study"]
    assert summary["kinship_share"] > 0
    assert "Did you mean 'cage'" in kofdp("--pheno p.csv --cluster cages").stderr
    assert "No two samples share" in kofdp("--pheno p.csv --trait y --cluster FID").stdout
