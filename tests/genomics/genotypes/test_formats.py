"""Whole runs on each format of genotypes, and on subsets of them."""

import json

import numpy as np
import pandas as pd
import pytest
from bgen import BgenWriter
from click.testing import CliRunner

from kofdp.cli import main
from kofdp.genomics import select_loci, select_loci_from_summary
from kofdp.genomics.genotypes.genome import Genome
from pipelines.sumstats.populations import as_table

FORMATS = ["pgen", "bgen", "vcf.gz"]


@pytest.fixture(scope="module")
def prefix(study, tool, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("formats") / "all"
    for flags in ("--make-pgen", "--export bgen-1.2 bits=8 ref-first", "--export vcf bgz id-paste=iid"):
        tool(f"plink2 --bfile {study.bed.with_suffix('')} {flags} --out {prefix}")
    tool(f"tabix {prefix}.vcf.gz")
    return prefix


def assert_same(result, expected):
    assert np.count_nonzero(expected.W) > 5
    pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(result.regions, expected.regions, check_exact=True)
    pd.testing.assert_frame_equal(result.variants, expected.variants, check_exact=True)


@pytest.mark.parametrize("ending", FORMATS)
def test_hard_calls_give_the_same_bits_in_every_format(prefix, study, loci, ending):
    y = study.y.set_axis(pd.MultiIndex.from_arrays([study.y.index] * 2, names=["FID", "IID"]))
    assert_same(select_loci(f"{prefix}.{ending}", y, random_state=0, procedure="knockoffs"), loci)


def test_formats_mix_across_jobs(prefix, study, tool):
    for part, flags in enumerate(("--make-pgen", "--export bgen-1.3 ref-first")):
        tool(f"plink2 --pfile {prefix} --chr {part + 1} {flags} --out {prefix}{part}")
    settings = {"random_state": 0, "block_size": 100}
    alone = select_loci(study.bed, study.y, **settings)
    assert_same(select_loci([f"{prefix}0.pgen", f"{prefix}1.bgen"], study.y, n_jobs=2, **settings), alone)
    assert_same(select_loci(f"{prefix}.vcf.gz", study.y, n_jobs=2, **settings), alone)


def test_every_format_is_a_panel(prefix, study, loci):
    table = as_table(Genome(study.bed).variants, loci.variants.z.fillna(0).to_numpy(), 700)
    expected = select_loci_from_summary(table, study.bed, random_state=0)
    for ending in FORMATS:
        assert_same(select_loci_from_summary(table, f"{prefix}.{ending}", random_state=0), expected)


def test_a_vcfs_joined_names_match_fid_and_iid(prefix, study, tool):
    tool(f"plink2 --pfile {prefix} --export vcf --out {prefix}-joined")
    table = pd.DataFrame({"FID": study.y.index, "IID": study.y.index, "y": study.y.to_numpy()})
    assert select_loci(f"{prefix}-joined.vcf", table[5:], region="1").dropped_samples == {
        "not among the phenotypes": 5
    }


def test_dosages_are_used_and_poor_ones_dropped(study, calls, tool, tmp_path):
    calls, chances = np.nan_to_num(calls[:, :60]).astype(int), []
    with BgenWriter(tmp_path / "d.bgen", 700, list(study.y.index), compression="zlib") as file:
        for j, sure in enumerate(np.tile([0.9, 0.4], 30)):
            exact = np.eye(3)[calls[:, j]]
            chances.append(sure * exact + (1 - sure) * exact.mean(axis=0))
            file.add_variant("", f"v{j}", "1", j + 1, ["G", "A"], chances[-1], bit_depth=16)
    variants = select_loci(tmp_path / "d.bgen", study.y, min_maf=0).variants
    tool(f"plink2 --bgen {tmp_path}/d.bgen ref-first --freq cols=+machr2 --out {tmp_path}/d")
    plink = pd.read_csv(tmp_path / "d.afreq", sep="\t")
    np.testing.assert_allclose(variants["info"], plink.MACH_R2, atol=2e-3)
    np.testing.assert_allclose(variants.frequency, plink.ALT_FREQS, atol=1e-4)
    assert variants.dropped.tolist() == ["", "poorly imputed"] * 30


def test_a_bgen_without_names_needs_its_sample_file(prefix, study, tool, tmp_path):
    tool(f"plink2 --pfile {prefix} --export bgen-1.1 --out {tmp_path}/old")
    (tmp_path / "old.sample").rename(tmp_path / "cohort.sample")
    with pytest.raises(ValueError, match="--sample"):
        select_loci(tmp_path / "old.bgen", study.y)
    flags = ["--sample", str(tmp_path / "cohort.sample"), "--pheno", "-", "--json"]
    run = CliRunner().invoke(main, ["gwas", str(tmp_path / "old.bgen"), *flags], study.y.to_csv())
    assert json.loads(run.stdout)["n_samples"] == 700


@pytest.mark.parametrize("ending", ["pgen", "vcf.gz"])
def test_a_subset_is_what_plink_would_have_written(prefix, study, tool, tmp_path, monkeypatch, ending):
    monkeypatch.chdir(tmp_path)
    kept, names = study.y.index[50:], [f"v{j}" for j in range(300) if j % 7]
    (tmp_path / "keep").write_text("#FID IID\n" + "".join(f"{name} {name}\n" for name in kept))
    (tmp_path / "extract").write_text("\n".join([*names, "rs0"]))
    where = "--chr 2 --from-bp 50000 --to-bp 700000 --force-intersect"
    tool(f"plink2 --pfile {prefix} --keep keep --extract extract {where} --make-bed --out part")
    # Ancestry comes from the whole file, of which the part has too little to show any.
    plain = {"random_state": 0, "n_pcs": 0, "kinship": False}
    expected = select_loci("part.bed", study.y, **plain)
    path, region = f"{prefix}.{ending}", "chr2:50,000-700,000"
    assert_same(select_loci(path, study.y, keep=kept, extract=names, region=region, **plain), expected)
    flags = f"--pheno - --keep keep --extract extract --region {region} --pcs 0 --no-kinship --json".split()
    summary = json.loads(CliRunner().invoke(main, ["gwas", path, *flags], study.y.to_csv()).stdout)
    assert set(summary["selected"]) == set(expected.to_frame().lead[expected.selected])
    assert summary["dropped_samples"] == {"not among those to keep": 50}
    assert {"keep", "extract"} < {file["name"] for file in summary["inputs"]}


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ({"region": "3"}, "no variant on chromosome 3"),
        ({"region": ["1", "2:1-2"]}, "no variant on chromosome 2 from 1 to 2"),
        ({"region": "1:9-1"}, "A region is a chromosome"),
        ({"region": "1:5Mb-6Mb"}, "A region is a chromosome"),
        ({"extract": ["rs1"]}, "None of the 1 variants.*'v0'"),
        ({"keep": ["nobody"]}, "no shared identifiers between the samples to keep"),
        ({"keep": []}, "no shared identifiers between the samples to keep"),
        ({"keep": np.ones(700, dtype=bool)}, "identifiers"),
    ],
)
def test_a_subset_that_cannot_be_meant_is_refused(study, subset, message):
    with pytest.raises(ValueError, match=message):
        select_loci(study.bed, study.y, **subset)


def test_samples_to_keep_that_have_no_genotypes_are_counted(study):
    with pytest.warns(UserWarning, match="Of the 101 samples to keep, the genotypes lack 1"):
        select_loci(study.bed, study.y, region="1:1-100000", keep=[*study.y.index[:100], "nobody"])
