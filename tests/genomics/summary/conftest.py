import numpy as np
import pytest
from bed_reader import open_bed

from kofdp.genomics import select_loci_from_summary
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.genotypes.samples import identifiers
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary.panel import PanelBlock, cut_windows
from pipelines.genomics.simulate import simulate
from pipelines.sumstats.populations import as_table, standardized, z_scores


@pytest.fixture(scope="session")
def table(study):
    """The study's own summary statistics, with frequencies."""
    calls = open_bed(study.bed).read(dtype="float64")
    mean = np.nanmean(calls, axis=0)
    z = z_scores(standardized(np.where(np.isnan(calls), mean, calls)), study.y.to_numpy())
    return as_table(Genome(study.bed).variants, z, len(calls)).assign(AF1=mean / 2)


@pytest.fixture(scope="session")
def found(study, table):
    return select_loci_from_summary(table, study.bed, random_state=0)


@pytest.fixture(scope="session")
def knocked(study, table):
    return select_loci_from_summary(table, study.bed, random_state=0, procedure="knockoffs")


@pytest.fixture(scope="session")
def swap():
    def swap(table, rows):
        """The same statistics, with `rows` counting the other allele."""
        turned = table.assign(A1=table.A2, A2=table.A1, BETA=-table.BETA, AF1=1 - table.AF1)
        return turned.where(np.broadcast_to(np.asarray(rows)[:, None], table.shape), table)

    return swap


@pytest.fixture(scope="session")
def population(tmp_path_factory):
    """A genome of 240 variants in 6,000 people, and their standardised genotypes."""
    bed = tmp_path_factory.mktemp("population") / "all.bed"
    simulate(bed, 6000, 240, 0, np.random.default_rng(2), n_chromosomes=1, missing=0)
    return Genome(bed), standardized(open_bed(bed).read()).astype(np.float64)


@pytest.fixture(scope="session")
def modelled(population):
    def modelled(n, size=None):
        """The blocks of a panel of `n` of the population."""
        genome = population[0]
        cohort = genome.cohort(identifiers(genome.sets[0])[:n])
        frequency = cohort.dosages(genome.piece(np.arange(240))).mean(axis=0) / 2
        windows = cut_windows(genome, cohort, frequency, size, Workers())[0]
        return [PanelBlock.read(window, cohort, 0.5) for window in windows]

    return modelled
