import numpy as np
import pytest

from kofdp.genomics.genotypes.genome import Genome


def test_missing_calls_get_the_mean(study, calls, prepared, imputed):
    result = prepared(study.bed, study.y)
    Z = result.cohort.standardized(result.genome.piece(np.arange(300)), result.adjustment)
    assert np.isnan(calls).any()
    np.testing.assert_allclose(Z, imputed(calls, result.phenotypes.samples), atol=1e-4)


def test_chromosomes_and_names_are_tidied(rewrite):
    chromosome = np.repeat(["chrM", "x", "10", "chr2", "2", "Y"], 50)
    genome = Genome(rewrite(chromosome=chromosome, sid=["."] * 298 + ["rs1"] * 2, bp_position=[5] * 300))
    assert list(genome.chromosomes(np.ones(300, dtype=bool))) == ["2", "10", "X", "Y", "MT"]
    assert genome.variants.variant.is_unique
    assert genome.variants.variant[:2].tolist() == ["MT:5:G:A", "MT:5:G:A#2"]


def test_a_variant_in_two_sets_is_refused(study, rewrite):
    with pytest.raises(ValueError, match=r"part\.bed repeats variants of an earlier set: v0"):
        Genome([study.bed, rewrite("part", columns=slice(10))])
