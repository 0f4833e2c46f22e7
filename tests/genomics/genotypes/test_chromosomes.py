"""The sex chromosomes and MT, under the names of PLINK, plink2 and GWAS-SSF."""

import numpy as np
import pandas as pd
import pytest

from kofdp.genomics.genotypes.chromosomes import browser_names
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.genotypes.subset import Subset
from kofdp.genomics.summary.matching import Locator
from kofdp.io.genetics.summary import Summary

SSF = ["chromosome", "base_pair_location", "effect_allele", "other_allele", "z"]
PLINK = ["CHR", "BP", "A1", "A2", "Z"]


@pytest.mark.parametrize(
    ("panel", "columns", "written", "found"),
    [
        ("XY MT", SSF, "25", "MT"),
        ("25 26", SSF, "25", "26"),
        ("XY MT", PLINK, "25", "XY"),
        ("1 PAR1", PLINK, "X", "PAR1"),
        ("1 PAR2", SSF, "23", "PAR2"),
        ("1 25", PLINK, "chrX", "25"),
        ("1 X", PLINK, "PAR1", "X"),
        ("23 25 29", PLINK, "25", "25"),
        ("23 25 29", SSF, "25", "25"),
        ("23 X", PLINK, "X", "X"),
    ],
)
def test_a_row_finds_its_chromosome(panel, columns, written, found):
    names = panel.split()
    variants = pd.DataFrame(
        {"chromosome": names, "variant": names, "position": 500, "allele_1": "A", "allele_2": "G"}
    )
    table = pd.DataFrame([[written, 500, "A", "G", 1.5]], columns=columns)
    rows, _ = Locator(variants, by_name=False).locate(Summary(table), "rows")
    assert names[rows.line.item()] == found


@pytest.mark.parametrize(
    ("held", "region", "found"),
    [
        ("1 23 25", "X", "23 25"),
        ("PAR1 X Y", "chrX:1-1000", "PAR1 X"),
        ("1 X Y", "23", "X"),
        ("PAR1 X PAR2", "XY", "PAR1 PAR2"),
        ("22 23 25", "23", "23"),
        ("23 25 X", "X", "X"),
    ],
)
def test_a_region_finds_its_chromosome(rewrite, held, region, found):
    bed = rewrite(chromosome=np.repeat(held.split(), 100), bp_position=np.arange(1, 301))
    assert Genome(bed, Subset.of(region=region)).variants.chromosome.unique().tolist() == found.split()


def test_a_browser_gets_plinks_numbers_as_letters_unless_they_are_autosomes():
    assert list(browser_names(["22", "23", "24", "25", "26"]).values()) == [
        "chr22",
        "chrX",
        "chrY",
        "chrX",
        "chrM",
    ]
    assert list(browser_names(["23", "29"]).values()) == ["chr23", "chr29"]
