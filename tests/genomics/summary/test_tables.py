"""One study in the forms that tools write it."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp.cli import main
from kofdp.genomics import select_loci_from_summary


def test_a_table_for_each_chromosome(study, table, found, tmp_path):
    parts = [part for _, part in table.groupby("CHR")]
    together = select_loci_from_summary(parts[::-1], study.bed, random_state=0)
    pd.testing.assert_frame_equal(together.to_frame(), found.to_frame())
    for k, part in enumerate(parts):
        part.to_csv(tmp_path / f"chr{k}.tsv.gz", sep="\t", index=False)
    arguments = ["sumstats", str(tmp_path / "chr*.tsv.gz"), "--ld", str(study.bed), "--json"]
    result = json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)
    assert result["n_variants"] == (found.variants.dropped == "").sum()
    assert {"chr0.tsv.gz", "chr1.tsv.gz"} < {file["name"] for file in result["inputs"]}


def test_a_table_of_another_library(study, table, found):
    loci = select_loci_from_summary(
        pytest.importorskip("polars").from_pandas(table), study.bed, random_state=0
    )
    pd.testing.assert_frame_equal(loci.to_frame(), found.to_frame())


def test_failed_and_poorly_imputed_rows_are_dropped(study, table, found):
    rows = np.flatnonzero(found.variants.dropped == "")[::20]
    marked = table.assign(INFO=1.0, EXTRA="NA")
    marked.loc[rows[::2], ["BETA", "EXTRA"]] = 40.0, "TEST_FAIL"
    marked.loc[rows[1::2], "INFO"] = 0.2
    loci = select_loci_from_summary(marked, study.bed, random_state=0)
    expected = select_loci_from_summary(table.drop(rows), study.bed, random_state=0)
    pd.testing.assert_frame_equal(loci.to_frame(), expected.to_frame())


def test_gemma_keeps_the_variants_with_few_missing_samples(study, table, found):
    names = {"CHR": "chr", "SNP": "rs", "POS": "ps", "A1": "allele1", "A2": "allele0", "AF1": "af"}
    missing = np.arange(len(table)) % 7
    gemma = table.rename(columns=names).drop(columns="N").assign(n_miss=missing)
    variants = select_loci_from_summary(gemma, study.bed, n=700, random_state=0).variants
    kept = found.variants.dropped == ""
    np.testing.assert_array_equal(variants.n[kept], 700 - missing[kept])


def test_the_variants_of_gwas_are_summary_statistics(study, loci, tmp_path):
    loci.variants.to_csv(tmp_path / "variants.csv", index=False)
    again = select_loci_from_summary(tmp_path / "variants.csv", study.bed, random_state=0).variants
    analysed = again.z.notna()
    assert analysed.mean() > 0.9
    assert again.z[analysed].tolist() == pytest.approx(loci.variants.z[analysed].tolist())
