import re

import numpy as np
import pytest
from bed_reader import to_bed

from kofdp.io.genetics.genotypes import read_genotypes

# Written by hand from PLINK's specification: 00 is two copies of allele 1, 10 one, 11 none, 01 no call.
# Each byte holds four samples, the first in its lowest bits.
BED = bytes([0x6C, 0x1B, 0x01, 0b01111000, 0b00001011, 0b11111111, 0b00001100, 0b00100010, 0b00000001])
CALLS = np.array([[2, 1, 0, -1, 0, 1], [0, 0, 0, 0, 2, 0], [1, 2, 1, 2, -1, 2]]).T
BIM = "1\trs1\t0\t100\tA\tG\n1\trs2\t0.5\t200\tC\tT\nX\tNA\t0\t300\tT\tTA\n"
FAM = "".join(f"f {iid} 0 0 1 -9\n" for iid in ("007", "NA", "c", "d", "e", 'f"'))


@pytest.fixture
def write(tmp_path):
    def write(bed=BED, bim=BIM, fam=FAM):
        for suffix, content in (("bed", bed), ("bim", bim.encode()), ("fam", fam.encode())):
            (tmp_path / f"set.v1.{suffix}").write_bytes(content)
        return tmp_path / "set.v1.bed"

    return write


def test_calls_count_the_first_allele(write):
    rows, columns = np.array([5, 0, 3, 1, 4]), np.array([2, 0])
    expected = np.where(CALLS < 0, np.nan, CALLS)[np.ix_(rows, columns)]
    np.testing.assert_array_equal(read_genotypes(write()).file.read(rows, columns), expected)


@pytest.mark.parametrize("n", [1, 4, 7, 130])
def test_calls_are_those_that_bed_reader_wrote(tmp_path, n):
    rng = np.random.default_rng(n)
    calls = rng.choice([0, 1, 2, np.nan], (n, 40))
    to_bed(tmp_path / "set.bed", calls)
    file, rows, places = read_genotypes(tmp_path / "set.bed").file, rng.permutation(n), rng.permutation(40)
    np.testing.assert_array_equal(file.read(rows, places[:9]), calls[np.ix_(rows, places[:9])])
    with pytest.raises(IndexError):
        file.read(rows + 1, places)


def test_names_stay_as_written(write):
    plink = read_genotypes(write())
    assert plink.samples.IID.tolist() == ["007", "NA", "c", "d", "e", 'f"']
    assert plink.variants.variant.tolist() == ["rs1", "rs2", "NA"]
    assert plink.variants.position.tolist() == [100, 200, 300]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: ("\ufeff" + text.replace("\t", "  ").replace("\n", " \r\n") + "\r\n").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: re.sub(r"\S+", r'"\g<0>"', text).encode(),
    ],
    ids=["Notepad", "PowerShell", "quoted"],
)
def test_other_programs_files_read_like_clean_ones(write, save):
    clean = read_genotypes(path := write())
    path.with_suffix(".bim").write_bytes(save(BIM))
    path.with_suffix(".fam").write_bytes(save(FAM))
    saved = read_genotypes(path)
    assert saved.samples.equals(clean.samples)
    assert saved.variants.equals(clean.variants)


def test_whole_numbers_with_a_point_are_read_unless_it_may_mark_thousands(write):
    variants = read_genotypes(write(bim=BIM.replace("1\trs", "1.0\trs").replace("00\t", "00.0\t"))).variants
    assert variants.chromosome.tolist() == ["1", "1", "X"]
    assert variants.position.tolist() == [100, 200, 300]
    with pytest.raises(ValueError, match=r"line 2: the position '2\.000'"):
        read_genotypes(write(bim=BIM.replace("200", "2.000")))


def test_words_for_sex_and_phenotype_are_not_a_header(write):
    assert len(read_genotypes(write(fam=FAM.replace("1 -9", "F case"))).samples) == 6


@pytest.mark.parametrize("name", ["set.v1", "set.v1.bim", "set.v1.fam"])
def test_any_name_of_the_set_will_do(write, name):
    path = write()
    assert read_genotypes(path.with_name(name)).file.path == path


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"bed": BED[:-1]}, r"set.v1.bed is truncated.*take 9 bytes, but it has 8"),
        ({"bed": BED[:-2]}, r"or set.v1.bed is truncated.*lists 3 variants.*holds 2"),
        ({"bed": b""}, "truncated: it has only 0 bytes"),
        ({"bed": BED + b"\0"}, "too long"),
        ({"bed": b"chr1\t0\t100\n"}, "not a PLINK 1 .bed"),
        ({"bed": BED[:2] + b"\0" + BED[3:]}, "not stored variant by variant"),
        ({"bim": BIM.split("\n", 1)[1]}, r"set.v1.bim has the wrong length: .*lists 2 variants.*holds 3"),
        ({"bim": BIM + "1 rs4 0 400 A G\n"}, r"set.v1.bim has the wrong length"),
        ({"bim": BIM.replace("\tC\tT", "")}, "line 2 has 4 fields"),
        ({"bim": BIM.replace("\tC\tT", "\tC\tT\tG")}, "line 2.*6 fields"),
        ({"bim": BIM.replace("200", "2x")}, "line 2: the position '2x'"),
        ({"bim": "1 rs1 0 100\n"}, "line 1 has 4 fields"),
        ({"bim": "\nMy variants\n" + BIM}, "line 2 has 2 fields"),
        ({"fam": "FID IID PAT MAT SEX PHENO\n" + FAM}, "set.v1.fam starts with a header"),
        ({"fam": "V1 V2 V3 V4 V5 V6\n" + FAM}, "set.v1.fam starts with a header"),
        ({"fam": FAM.split("\n", 2)[2]}, "set.v1.fam has the wrong length, with 4 samples"),
        ({"fam": ""}, "set.v1.fam is empty"),
        ({"fam": FAM.split("\n", 1)[1]}, "set.v1.fam has the wrong length"),
        ({"fam": FAM.replace(" d ", " c ")}, "repeated identifiers.*f c"),
    ],
)
def test_damage_is_named(write, damage, message):
    with pytest.raises(ValueError, match=message):
        read_genotypes(write(**damage))


def test_a_lost_file_is_named(write):
    path = write()
    path.with_suffix(".bim").unlink()
    with pytest.raises(FileNotFoundError, match=r"set\.v1\.bim"):
        read_genotypes(path)


@pytest.mark.parametrize(("name", "flag"), [("a.ped", "--pedmap"), ("a.gen.gz", "--data")])
def test_other_formats_get_the_conversion(tmp_path, name, flag):
    with pytest.raises(ValueError, match=f"plink2 {flag}"):
        read_genotypes(tmp_path / name)
