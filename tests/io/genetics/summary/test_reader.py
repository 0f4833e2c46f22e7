import gzip
import hashlib
import lzma
import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp.findings import Refusal, enforce
from kofdp.io.genetics.summary import Summary, pieces

P = 2 * stats.norm.sf(2)
OR = math.exp(-0.2)
VCF = "##fileformat=VCFv4.2\n##SAMPLE=<ID=s,TotalControls=600,TotalCases=400>\n"
VCF += "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s"
# In each, T lowers the trait with z = -2, and C is the other allele.
FORMATS = {
    "GWAS-SSF": "chromosome base_pair_location effect_allele other_allele hazard_ratio standard_error p_value rsid\n"
    f"7 500 T C {OR} 0.1 #NA rs1",
    "plink2, A1 is REF": "#CHROM POS ID REF ALT A1 TEST OBS_CT OR LOG(OR)_SE P\n"
    f"7 500 rs1 T C T ADD 9 {OR} 0.1 {P}\n7 500 rs1 T C T age 9 3 0.1 1e-9",
    "plink2, A1 is ALT": f"#CHROM POS ID REF ALT A1 TEST BETA SE T_STAT P\n7 500 rs1 C T T ADD -0.2 0.1 -2 {P}",
    "REGENIE": "CHROM GENPOS ID ALLELE0 ALLELE1 TEST BETA SE CHISQ LOG10P\n"
    f"7 500 rs1 C T ADD -0.2 NA 4 {-math.log10(P)}",
    "BOLT-LMM": "SNP CHR BP GENPOS ALLELE1 ALLELE0 BETA SE P_BOLT_LMM\nrs1 7 500 0.3 T C -0.2 0.1 0.05",
    "SAIGE": "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE Tstat p.value\n7 500 rs1 C T 0.2 -0.2 0.1 -20 0.05",
    "METAL": "MarkerName Allele1 Allele2 Effect StdErr P-value Direction\nchr7:500 t c -0.2 0.1 0.05 -?+",
    "METAL by sample size": "MarkerName Allele1 Allele2 Weight Zscore P.value Direction\n7:500:C:T t c 9 -2 0.05 --",
    "daner": f"CHR SNP BP A1 A2 FRQ_A_4 FRQ_U_6 OR P\n7 rs1 500 T C 0.1 0.2 {OR} {P}",
    "GWAS-VCF": f"{VCF}\n7 500 rs1 C T . PASS . ES:SE:LP -0.2:0.1:1.3",
    "FinnGen": f"#chrom pos ref alt rsids pval beta sebeta af_alt\n7 500 C T rs1,rs9 {P} -0.2 0.1 0.2",
    "Neale lab": "variant minor_allele minor_AF low_confidence_variant n_complete_samples beta se tstat pval\n"
    f"7:500:C:T C 0.2 false 900 -0.2 0.1 -2 {P}",
    "Pan-UKB": "chr pos ref alt beta_meta se_meta af_EUR beta_EUR se_EUR pval_EUR\n7 500 C T 9 1 0.2 -0.2 0.1 -3.09",
    "FINEMAP": "rsid chromosome position allele1 allele2 maf beta se\nrs1 7 500 T C 0.2 -2 1",
    "GEMMA": f"chr rs ps n_miss allele1 allele0 af beta se l_remle p_wald\n7 rs1 500 3 T C 0.2 -0.2 0.1 1 {P}",
    "PLINK 1.9": f"CHR SNP BP A1 A2 TEST NMISS OR STAT P\n7 rs1 500 T C ADD 900 {OR} -2 0.0455",
    "a ratio's interval": f"CHR BP EA NEA OR OR_95L OR_95U\n7 500 T C {OR} {OR / 1.21652253} {OR * 1.21652253}",
    "an effect's interval": "CHR BP EA NEA beta ci_lower ci_upper\n7 500 T C -0.2 -0.3959964 -0.0040036",
    "GWAS-VCF without errors": f"{VCF}\n7 500 rs1 C T . PASS . LP:SE:ES {-math.log10(P)}:.:-0.2",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **columns):
        path = tmp_path / "study.txt"
        path.write_bytes(
            content if isinstance(content, bytes) else content.replace(" ", "\t").encode() + b"\n"
        )
        return pd.concat(Summary(path, columns), ignore_index=True)

    return read


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_effect_to_its_own_allele(read, name):
    (row,) = read(FORMATS[name]).itertuples()
    assert (row.chromosome, row.position, row.effect_allele, row.other_allele) == ("7", 500, "T", "C")
    assert row.z == pytest.approx(-2)


@pytest.mark.parametrize(
    ("file", "allele", "z", "n"),
    [
        ("bolt-lmm.txt", "0", 0.067338 / 0.0414352, math.nan),
        ("daner.txt", "T", stats.norm.isf(0.1341 / 2), 6702),
        ("giant-height.txt.gz", "A", 0.00115499 / 0.00306, 411076),
        ("gwas-ssf.tsv", "A", -0.016619 / 0.00806496, math.nan),
        ("gwas.vcf", "A", 0.0312 / 0.0393, 80610),
        ("ldsc.txt", "A", 0.70376361, 6702),
        ("regenie.txt", "1", 0.113736**0.5, 494),
        ("saige.txt", "2", -stats.norm.isf(0.926547955880925 / 2), 1000),
    ],
)
def test_the_tools_own_files(shared, file, allele, z, n):
    first = next(iter(Summary(shared / "data/sumstats" / file))).iloc[0]
    assert first.effect_allele == allele
    assert [first.z, first.n] == pytest.approx([z, n], rel=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "n"),
    [
        (f"{VCF}\n7 500 rs1 C T . PASS . EZ:NS 1:777", 777),
        (
            f"{VCF}\n7 500 rs1 C T . PASS . EZ 1".replace(
                "TotalControls=600,TotalCases=400", "TotalSamples=777"
            ),
            777,
        ),
        (FORMATS["PLINK 1.9"], 900),
        (FORMATS["Neale lab"], 900),
        ("MarkerID Allele1 Allele2 AF_Allele2 BETA SE N_event N_censor\nrs1 C T 0.2 1 1 77 700", 777),
        ("##nCase=80\n#CHROM POS ID A1 A2 BETA SE NEFF NCAS NCON\n7 500 rs1 T C 1 1 139 77 700", 777),
        ("CHR BP SNP A1 A2 N P P(R) OR OR(R) Q I\n7 500 rs1 T C 31 0.1 0.2 1.1 1.2 1 0", math.nan),
    ],
)
def test_sample_sizes(read, text, n):
    assert read(text).n[0] == pytest.approx(n, nan_ok=True)


def test_gemma_counts_the_missing_samples(read):
    assert read(FORMATS["GEMMA"]).iloc[0][["n", "n_missing"]].tolist() == pytest.approx(
        [math.nan, 3], nan_ok=True
    )
    assert read("chr rs ps n_mis n_obs allele1 allele0 af beta se\n7 rs1 500 3 97 T C 0.2 1 1").n[0] == 97


@pytest.mark.parametrize(
    ("column", "sound", "failed"),
    [
        ("EXTRA", "NA", "TEST_FAIL"),
        ("ERRCODE", ".", "UNFINISHED"),
        ("Is.SPA.converge", 1, 0),
        ("CONVERGE", 1, 0),
    ],
)
def test_failed_tests_are_marked(read, column, sound, failed):
    assert read(f"SNP A1 Z {column}\nrs1 A 1 {sound}\nrs2 A 7 {failed}").failed.tolist() == [False, True]


def test_the_quality_of_imputation(read):
    for column in ("INFO", "MACH_R2", "imputationInfo"):
        np.testing.assert_array_equal(
            read(f"SNP A1 Z {column}\na A 1 0.2\nb A 1 -1").imputation, [0.2, np.nan]
        )
    assert read(f"{VCF}\n7 500 rs1 C T . PASS . EZ:SI 1:0.4").imputation[0] == 0.4
    assert read("SNP A1 Z INFO\na A 1 AF=0.1").imputation.isna().all()
    assert read("SNP A1 Z INFO\na A 1 0.1", info=None).imputation.isna().all()


def test_the_neale_labs_frequency_is_turned_to_the_alternative_allele(read):
    rows = read(FORMATS["Neale lab"] + "\n7:600:C:T T 0.2 true 900 NaN NaN NaN NaN")
    assert rows.frequency.tolist() == [0.8, 0.2]
    assert rows.low_confidence.tolist() == [False, True]


def test_pan_ukb_needs_its_population_named():
    table = pd.DataFrame({"chr": 7, "pos": [500], "ref": "C", "alt": "T"})
    for name, beta in (("meta", 0.1), ("AFR", 0.2), ("EUR", 0.3)):
        table[[f"beta_{name}", f"se_{name}", f"af_controls_{name}"]] = beta, 0.1, beta
    for chosen in (Summary(table, population="afr"), Summary(table, {"beta": "beta_AFR"})):
        (rows,) = chosen
        assert [rows.z[0], rows.frequency[0]] == pytest.approx([2, 0.2])
    for population, message in ((None, "AFR, EUR.*--population"), ("EAS", "not 'EAS'"), ("meta", "several")):
        with pytest.raises(ValueError, match=message):
            list(Summary(table, population=population))
    with pytest.raises(ValueError, match="is for Pan-UKB"):
        list(Summary(FRAME, population="EUR"))


def test_z_comes_from_the_columns_that_were_rounded_least():
    rng = np.random.default_rng(0)
    z, se = 3 * rng.standard_normal(500), rng.uniform(1.5e-4, 4e-4, 500)
    table = pd.DataFrame({"SNP": "rs1", "A1": "A", "BETA": z * se, "SE": se, "P": 2 * stats.norm.sf(abs(z))})
    for coarse in (
        table.round({"BETA": 4, "SE": 4}),
        table.assign(P=[float(f"{p:.0e}") for p in table.P]),
        table.assign(Z=z.round(1)).drop(columns="P"),
    ):
        (rows,) = Summary(coarse)
        np.testing.assert_allclose(abs(rows.z), abs(z), atol=1e-9)
        np.testing.assert_array_equal(rows.unsigned, coarse.BETA == 0)
        np.testing.assert_array_equal(np.sign(rows.z), np.sign(z))


def test_a_p_value_of_another_test_moves_z_no_further_than_rounding_allows(read):
    assert read("SNP A1 BETA SE P\nrs1 A 0.0312 0.0104 0.0412345").z[0] == pytest.approx(0.03115 / 0.01045)


def test_p_values_below_the_smallest_float(read):
    written = ["3e-12", "2.5E-320", "1.5e-4000"]
    z = read("SNP A1 A2 BETA P\n" + "\n".join(f"rs{k} A G -1 {p}" for k, p in enumerate(written))).z
    for size, p in zip(-z, written, strict=True):
        assert float(mpmath.erfc(size / mpmath.sqrt(2)) / mpmath.mpf(p)) == pytest.approx(1, rel=1e-5)


def test_failed_fits_have_no_z(read):
    z = read(
        "SNP A1 A2 OR SE P\na A G inf inf NA\nb A G NA NA NA\nc A G 1.5 0 NA\nd A G 1 NA 1e-9\ne A G 2 NA 0"
    ).z
    np.testing.assert_array_equal(z, [np.nan] * 4 + [np.inf])


def test_named_columns_overrule_the_guesses(read):
    (row,) = read(
        "SNP A1 A2 Z FRQ est sd\nrs1 C T 9 0.3 -0.2 0.1",
        effect_allele="a2",
        beta="est",
        se="sd",
        frequency=None,
    ).itertuples()
    assert (row.effect_allele, row.other_allele, row.z) == ("T", "C", -2)
    assert math.isnan(row.frequency)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SNP Allele1 Allele2 BETA SE\nrs1 A G 1 1", "--effect-allele"),
        ("SNP A1 A2 P\nrs1 A G 0.1", "direction"),
        ("SNP A1 A2 BETA\nrs1 A G 0.1", "--se"),
        ("A1 A2 Z\nA G 0.1", "--variant"),
        ("SNP A1 A2 OR SE\nrs1 A G -0.1 1", "line 2.*--beta"),
        ("SNP A1 A2 BETA P\nrs1 A G 0.1 7.3", "--log10-p"),
        ("SNP A1 A2 Z FRQ\nrs1 A G 0.1 35", "not a frequency"),
        ("SNP A1 A2 Z\nrs1 A G 1\nrs2 A G oops", "line 3.*'oops'"),
        ("SNP A1 A2 TEST Z\nrs1 A G DOM 1", "only DOM"),
        ("SNP A1 A2 TEST Z\nrs1 A G ADD 1\nrs1 A G ADDxage 1", "ADDxage.*not the marginal"),
        ("SNP A1 A2 TEST Z\nrs1 A G ADD 1\nrs1 A G DOMDEV 1", "DOMDEV.*not the marginal"),
        ("CHR POS REF ALT BETA SE\n7 500 A G 1 1", "--effect-allele"),
        (f"{VCF}\n7 500 rs1 C T . PASS . GT 0/1", "genotypes"),
        (gzip.compress(b"SNP A1 A2 Z\n" + b"rs1 A G 1\n" * 99)[:-9], "incomplete"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_odds_ratios_under_the_name_of_an_effect_are_refused():
    summary = Summary(pd.DataFrame({"SNP": ["rs1"] * 12, "A1": "A", "Effect": 1.35, "SE": 0.1, "P": 0.0027}))
    list(summary)
    with pytest.raises(Refusal, match="--odds-ratio"):
        enforce(summary.findings, insist=False)


FRAME = pd.DataFrame(
    {"#CHROM": 1, "POS": range(1, 121), "ID": [f"é{k}" for k in range(120)], "A1": "A", "A2": "G"}
)
FRAME["Z"] = np.random.default_rng(0).standard_normal(120)
TEXT = FRAME.to_csv(index=False, sep="\t")


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        gzip.compress(TEXT[:999].encode()) + gzip.compress(TEXT[999:].encode()),
        lzma.compress(TEXT.encode()),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r").encode("utf-8-sig"),
        ("My study\n\n" + TEXT.replace("\t", ";").replace(".", ",") + "\n" * 2000).encode(),
    ],
    ids=["plain", "bgzip", "xz", "utf-16", "mac", "spreadsheet"],
)
def test_a_file_past_the_readers_limit_is_read_in_pieces(data, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    monkeypatch.setattr("kofdp.io.tables.limits.MAX_BYTES", 3000)
    (tmp_path / "long").write_bytes(data)
    summary = Summary(tmp_path / "long")
    parts = list(summary)
    assert len(parts) > 2
    assert pd.concat(parts).z.tolist() == FRAME.Z.tolist()
    assert pd.concat(parts).variant.tolist() == FRAME.ID.tolist()
    assert summary.checksums == {"long": hashlib.sha256(data).hexdigest()}


def test_an_error_in_a_later_piece_can_be_found(read, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    with pytest.raises(ValueError, match=r"line 121 \(data row 120\), column 'Z': 'oops'"):
        read(FRAME.assign(Z=[1] * 119 + ["oops"]).to_csv(index=False))


def test_a_dataframe_keeps_its_index_and_its_digits():
    (rows,) = Summary(FRAME.set_index("ID"))
    assert rows.variant.tolist() == FRAME.ID.tolist()
    assert rows.z.tolist() == FRAME.Z.tolist()


def test_parquet_is_not_cut(read, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    assert read(FRAME.to_parquet()).z.tolist() == FRAME.Z.tolist()
