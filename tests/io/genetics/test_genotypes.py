"""PGEN, BGEN and VCF, as plink2 writes them and as their specifications allow."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from bgen import BgenWriter

from kofdp.io.genetics import vcf
from kofdp.io.genetics.genotypes import checksums, read_genotypes

HEADER = """\
##fileformat=VCFv4.2
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##FORMAT=<ID=DS,Number=A,Type=Float,Description="">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c 007
"""
DOSAGES = """\
1 10 v1 A G . . . GT:DS 0|1:0.9 1|1:1.7 0|0:0.2 ./.:.
1 10 v2 ATTTT A . . . GT:DS 0/1:. 0/0:0 1/1:2 0/1:1.1
1 12 v3 T C . . . GT 0/0 0/1 1/1 ./.
X 10000000 v4 C T . . . GT:DS 1:0.9 0:0.1 0/1:1 1/1:2
X 20000000 v5 C T . . . GT 1 . 0|1 1|1
"""
NAN = np.nan
EXPECTED = np.array(
    [[0.9, 1.7, 0.2, NAN], [1, 0, 2, 1.1], [0, 1, 2, NAN], [1.8, 0.2, 1, 2], [2, NAN, 1, 2]]
).T
MULTIALLELIC = """\
1 10 v1 A G . . . GT 0/1 1/1 0/0 0/1
1 20 v2 A G,T . . . GT 0/2 1/2 ./. 2/2
1 30 v3 A . . . . GT 0/0 0/0 0/0 ./.
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sex").write_text("#IID SEX height\na 1 1.5\nb 1 NA\nc 2 1.7\n007 2 1.8\n")


def write_vcf(lines, header=HEADER, name="a.vcf"):
    Path(name).write_text((header + lines).replace(" ", "\t"))
    return name


@pytest.fixture
def export(tool):
    def export(flags, lines=DOSAGES):
        write_vcf(lines)
        tool(f"plink2 --vcf a.vcf {'dosage=DS' * ('DS' in lines)} --psam sex --make-pgen --out p")
        tool(f"plink2 --pfile p {flags} --out out")

    return export


def everything(path, **options):
    found = read_genotypes(path, **options)
    return found.file.read(np.arange(len(found.samples)), found.places)


@pytest.mark.parametrize(
    ("flags", "path", "index"),
    [
        ("--make-pgen", "a.vcf", ""),
        ("--make-pgen", "out.pgen", ""),
        ("--make-pgen vzs", "out", ""),
        ("--export bgen-1.1 ref-first", "out.bgen", ""),
        ("--export bgen-1.2 bits=8 ref-first", "out.bgen", ""),
        ("--export bgen-1.3 ref-first", "out", ""),
        ("--export vcf bgz vcf-dosage=DS", "out.vcf.gz", ""),
        ("--export vcf bgz vcf-dosage=DS-force", "out.vcf.gz", "tabix"),
        ("--export vcf bgz vcf-dosage=DS", "out.vcf.gz", "tabix --csi"),
        ("--export bcf vcf-dosage=DS", "out.bcf", ""),
        ("--export bcf vcf-dosage=DS", "out.bcf", "tabix --csi"),
    ],
)
def test_dosages_phase_and_haploid_calls_read_alike(export, tool, flags, path, index):
    export(flags)
    if index:
        tool(f"{index} {path}")
    found = read_genotypes(path)
    assert found.samples.IID.tolist() == ["a", "b", "c", "007"]
    assert found.variants.iloc[1].tolist() == ["1", "v2", 10, "A", "ATTTT"]
    rows, columns = np.array([3, 0, 1]), np.array([4, 1, 0, 3, 2])
    read = found.file.read(rows, found.places[columns])
    np.testing.assert_allclose(read, EXPECTED[np.ix_(rows, columns)], atol=0.01)
    np.testing.assert_allclose(found.file.read(rows, found.places[[2]]), EXPECTED[rows][:, [2]])
    assert read.flags.f_contiguous
    assert read.dtype == np.float32


def test_a_bgen_with_the_reference_last_counts_the_allele_that_it_names(export):
    export("--export bgen-1.2")
    assert read_genotypes("out.bgen").variants.allele_1.tolist() == ["A", "ATTTT", "T", "C", "C"]
    np.testing.assert_allclose(everything("out.bgen"), 2 - EXPECTED, atol=1e-3)


@pytest.mark.parametrize("path", ["a.vcf", "out.pgen", "out.vcf.gz"])
def test_each_alternative_allele_is_a_variant(export, tool, path):
    export("--make-pgen", MULTIALLELIC)
    tool("plink2 --pfile p --export vcf bgz --out out")
    tool("tabix out.vcf.gz")
    assert read_genotypes(path).variants.allele_1.tolist() == ["G", "G", "T", "."]
    expected = [[1, 2, 0, 1], [0, 1, NAN, 0], [1, 1, NAN, 2], [0, 0, 0, NAN]]
    np.testing.assert_array_equal(everything(path).T, expected)


def test_a_multiallelic_bgen_follows_the_specifications_order():
    with BgenWriter("m.bgen", 6, list("abcdef")) as file:  # AA, AB, BB, AC, BC, CC
        file.add_variant("v1", "rs1", "01", 5, list("ACG"), np.eye(6))
        haplotypes = np.hstack([np.eye(3)[[0, 0, 1, 2, 1, 2]], np.eye(3)[[0, 1, 1, 0, 2, 2]]])
        file.add_variant("v2", ".", "01", 6, list("ACG"), haplotypes, phased=True)
    variants = read_genotypes("m.bgen").variants
    assert (variants.chromosome[0], variants.variant[2]) == ("1", "v2")
    np.testing.assert_array_equal(everything("m.bgen").T, [[0, 1, 2, 0, 1, 0], [0, 0, 0, 1, 1, 2]] * 2)


def test_a_bgen_with_another_files_index_is_refused(export):
    with BgenWriter("m.bgen", 2, ["a", "b"]) as file:
        for position in range(1, 6):
            file.add_variant("v", "rs", "1", position, ["A", "C"], np.eye(3)[:2])
    export("--export bgen-1.2")
    shutil.copy("m.bgen.bgi", "out.bgen.bgi")
    with pytest.raises(ValueError, match="delete that index"):
        everything("out.bgen")


def test_half_calls_polyploids_and_dosages_alone():
    write_vcf(
        "1 1 . A G . . . GT 0/. 0/0/1/1 0/1/1/1 1\n"
        "1 2 . A G,T . . . DS 0.1,0.2 1,1 . 0,2\n"
        "1 3 . A G . . . GT:DS .:1.5 .:0.5 . 0/1\n\n"
    )
    expected = [[NAN, 1, 1.5, 2], [0.1, 1, NAN, 0], [0.2, 1, NAN, 2], [1.5, 0.5, NAN, 1]]
    np.testing.assert_allclose(everything("a.vcf").T, expected, atol=1e-6)


WITH_GP = HEADER.replace("#CHROM", '##FORMAT=<ID=GP,Number=G,Type=Float,Description="">\n#CHROM')


def test_probabilities_give_dosages_where_none_is_stated():
    lines = (
        "1 1 . A G . . . GT:GP 0/0:0.6,0.3,0.1 1/1:0,0.2,0.8 0/1:. ./.:0,0,0\n"
        "1 2 . A G,T . . . GP 0,0.5,0,0,0.5,0 0,0,0,0,0,1 . 1,0,0,0,0,0\n"
        "1 3 . A G . . . GT:DS:GP 0/0:0.1:1,0,0 0/0:.:0.5,0.5,0 0/1:.:. 0/1:.:10,0.9691,10\n"
        "X 4 . A G . . . GT:GP 1:0.1,0.9 0:1,0 0/1:0,0.9,0.1 .\n"
    )
    expected = [[0.5, 1.8, 1, NAN], [1, 0, NAN, 0], [0.5, 2, NAN, 0], [0.1, 0.5, 1, 1], [1.8, 0, 1.1, NAN]]
    np.testing.assert_allclose(everything(write_vcf(lines, WITH_GP)).T, expected, atol=1e-5)


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("row", [0, 3])
@pytest.mark.parametrize("call", ["NA", "|0|1", "0/x"])
def test_a_bad_call_on_an_undeclared_chromosome_is_an_error(tool, call, row, indexed):
    lines = [
        f"{1 + k // 3} {k + 1} . A G . . . GT {call if k == row else '0/0'} 0/1 1/1 0/0\n" for k in range(5)
    ]
    path = write_vcf("".join(lines))
    if indexed:
        tool("bgzip a.vcf")
        tool(f"tabix {(path := 'a.vcf.gz')}")
    with pytest.raises(ValueError, match=f"{path} cannot be read"):
        everything(path)


@pytest.mark.parametrize(
    ("lines", "header", "message"),
    [
        (DOSAGES.replace("1.7", "3.4"), HEADER, "a dosage at 1:10 is not between 0 and 2"),
        (DOSAGES.replace("1:0.9 0:", "1:1.8 0:"), HEADER, "0 and 1 for a haploid call"),
        (DOSAGES, HEADER.replace("ID=DS", "ID=XX"), "does not declare DS"),
        (DOSAGES.replace(" ./.\n", "\n"), HEADER, "a.vcf cannot be read"),
        (DOSAGES + "junk\n", HEADER, "starts with 'junk' is not a variant"),
        (DOSAGES[:-2], HEADER, "truncated"),
        (DOSAGES, "", "a.vcf cannot be read"),
        (DOSAGES, HEADER.replace(" b ", " a "), "a.vcf cannot be read"),
        ("", HEADER, "holds no variants"),
        ("1 1 . A G . . .\n", HEADER.replace(" FORMAT a b c 007", ""), "lists no samples"),
    ],
)
def test_a_bad_vcf_is_named(lines, header, message):
    with pytest.raises(ValueError, match=message):
        everything(write_vcf(lines, header))


@pytest.mark.parametrize(
    ("flags", "path"),
    [("--make-pgen", "out.pgen"), ("--export bgen-1.2", "out.bgen"), ("--export vcf bgz", "out.vcf.gz")],
)
@pytest.mark.parametrize("lost", [3, 28])
def test_a_truncated_file_is_refused_before_its_genotypes_are_read(export, flags, path, lost):
    export(flags)
    Path(path).write_bytes(Path(path).read_bytes()[:-lost])
    with pytest.raises(ValueError, match=f"{path} (cannot be read|is truncated)"):
        read_genotypes(path)


def test_a_vcf_from_plain_gzip_is_read_unless_it_is_cut():
    lines = "".join(f"1 {k} . A G . . . GT 0/0 0/1 1/1 0/0\n" for k in range(1, 20_000))
    packed = gzip.compress(Path(write_vcf(lines)).read_bytes())
    Path("a.vcf.gz").write_bytes(packed)
    assert everything("a.vcf.gz").sum() == 3 * 19_999
    Path("a.vcf.gz").write_bytes(packed[: len(packed) * 2 // 3])
    with pytest.raises(ValueError, match=r"a\.vcf\.gz cannot be read"):
        read_genotypes("a.vcf.gz")


@pytest.mark.filterwarnings("ignore:no intervals found")
def test_a_large_vcf_needs_its_own_index(export, tool, monkeypatch):
    monkeypatch.setattr(vcf, "_MOST_UNINDEXED", 10)
    export("--export vcf bgz")
    with pytest.raises(ValueError, match=r"no index.*tabix"):
        read_genotypes("out.vcf.gz")
    tool("tabix out.vcf.gz")
    span = {"1": (11, 50)}.get
    assert read_genotypes("out.vcf.gz", span=span).variants.variant.tolist() == ["v3"]
    export("--export vcf bgz", DOSAGES.replace("X ", "2 ").replace("1 1", "3 1", 3))
    with pytest.raises(ValueError, match="make its index again"):
        everything("out.vcf.gz")


def test_the_samples_of_a_bgen(export):
    export("--export bgen-1.2")
    header, types, *lines = Path("out.sample").read_text().splitlines(keepends=True)
    assert list(checksums(["out.bgen"])) == ["out.bgen", "out.sample"]
    Path("out.sample").unlink()
    assert read_genotypes("out.bgen").samples.IID.tolist() == ["a", "b", "c", "007"]
    Path("other").write_text("ID missing\n0 0\n11 0\n-1 0\n13 0\n14 0\n")
    assert read_genotypes("out.bgen", "other").samples.IID.tolist() == ["11", "-1", "13", "14"]
    for text, message in [
        ([header, types, *lines[1:]], "lists 3 samples, but out.bgen holds 4"),
        ([header, types, *lines[::-1]], "another order"),
        ([header, *lines], "not a .sample file"),
        (lines, "not a .sample file"),
    ]:
        Path("other").write_text("".join(text))
        with pytest.raises(ValueError, match=message):
            read_genotypes("out.bgen", "other")
    with pytest.raises(ValueError, match="only for BGEN"):
        read_genotypes("p.pgen", "other")


def test_a_pgen_must_agree_with_its_other_files(export):
    export("--make-pgen")
    assert read_genotypes("out.psam").samples.phenotype.tolist() == ["1.5", "NA", "1.7", "1.8"]
    for name in ("out.psam", "out.pvar"):
        whole = Path(name).read_text()
        Path(name).write_text("".join(whole.splitlines(keepends=True)[:-1]))
        with pytest.raises(ValueError, match="three files again"):
            read_genotypes("out.pgen")
        Path(name).write_text(whole)
    Path("out.pvar").unlink()
    with pytest.raises(FileNotFoundError, match=r"out\.pvar"):
        read_genotypes("out.pgen")
