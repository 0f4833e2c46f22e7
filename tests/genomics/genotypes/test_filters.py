import numpy as np
import pytest
from bed_reader import to_bed

from kofdp.genomics import select_loci
from kofdp.genomics.genotypes.genome import Genome


def test_every_dropped_variant_is_counted(study, calls, rewrite):
    calls[:, 0], calls[:, 1], calls[:, 2], calls[:100, 3] = 0, 1, np.nan, np.nan
    calls[:, 4], calls[:, 5] = 2 - (np.arange(700) < 13), np.arange(700) < 14  # 0.0093 and exactly 0.01
    calls[:, 6] = np.arange(700) % 3
    chromosome, position = np.repeat(["1", "2"], 150), np.arange(1, 301)
    chromosome[7], position[8], position[9] = "0", 0, -5
    bed = rewrite(calls=calls, chromosome=chromosome, bp_position=position)
    loci = select_loci(bed, study.y, calls[:, 6], random_state=0, procedure="knockoffs")
    assert loci.dropped_variants == {
        "the same in all samples": 2,
        "too many missing calls": 2,
        "minor allele too rare": 1,
        "explained by the covariates": 1,
        "no chromosome or position": 3,
    }
    assert np.flatnonzero(loci.groups < 0).tolist() == [0, 1, 2, 3, 4, 6, 7, 8, 9]
    assert "291 analysed; 9 dropped" in loci.notes[0]
    np.testing.assert_allclose(loci.variants.frequency[10:], np.nanmean(calls[:, 10:], axis=0) / 2)


def test_filters_see_only_the_analysed_samples(study, calls, rewrite, prepared):
    calls[:, 0] = np.arange(700) < 50
    calls[:25, 100:] = np.nan
    result = prepared(rewrite(calls=calls), study.y.drop(study.y.index[25:50]))
    assert result.phenotypes.dropped == {"not among the phenotypes": 25, "too many missing calls": 25}
    assert result.scan.dropped[0] == "the same in all samples"


def test_an_empty_chromosome_is_named(study, calls, rewrite):
    calls[:, 150:] = 0
    with pytest.warns(UserWarning, match="Chromosome 2 is left empty.*the same in all samples: 150"):
        assert set(select_loci(rewrite(calls=calls), study.y).to_frame().chromosome) == {"1"}
    with pytest.raises(ValueError, match="Every chromosome is left empty"):
        select_loci(rewrite(calls=calls * 0), study.y)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_set_without_a_map_must_be_in_the_genomes_order(tmp_path, shuffled):
    rng = np.random.default_rng(0)
    calls = np.repeat(rng.binomial(2, 0.4, (200, 1000)), 3, axis=1).astype("i1")
    to_bed(tmp_path / "a.bed", np.ascontiguousarray(rng.permutation(calls, axis=1) if shuffled else calls))
    (finding,) = Genome(tmp_path / "a.bed").findings
    assert finding.action == ("refused" if shuffled else "warned")


def test_a_set_without_a_map_is_taken_in_its_own_order(study, rewrite, prepared):
    bed = rewrite(chromosome=["0"] * 300, bp_position=[0] * 300)
    result = prepared(bed, study.y)
    (block,) = result.blocks
    assert "No variant has a chromosome" in str(*result.genome.findings)
    assert block.piece.variants.tolist() == list(range(300))
