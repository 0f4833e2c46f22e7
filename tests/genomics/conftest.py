import numpy as np
import pytest
from bed_reader import open_bed, to_bed

from kofdp.genomics import select_loci
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.individual.prepare import prepare
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.phenotypes.reading import match_phenotypes
from kofdp.genomics.settings import Settings
from pipelines.genomics.simulate import simulate

PROPERTIES = ("fid", "iid", "sid", "chromosome", "bp_position", "allele_1", "allele_2")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("study") / "all.bed", 700, 300, 25, np.random.default_rng(1))


@pytest.fixture(scope="session")
def loci(study):
    return select_loci(study.bed, study.y, random_state=0, procedure="knockoffs")


@pytest.fixture
def calls(study):
    """The study's genotypes, with NaN for no call."""
    return open_bed(study.bed).read(dtype="float64")


@pytest.fixture
def rewrite(study, tmp_path):
    """Write some rows and columns of the study again, with other calls or other properties."""

    def rewrite(name="changed", calls=None, rows=slice(None), columns=slice(None), **changed):
        bed = open_bed(study.bed)
        properties = {key: np.asarray(changed.get(key, getattr(bed, key))) for key in PROPERTIES}
        kept = {key: values[rows if key in ("fid", "iid") else columns] for key, values in properties.items()}
        path = tmp_path / f"{name}.bed"
        to_bed(path, np.ascontiguousarray((bed.read() if calls is None else calls)[rows][:, columns]), kept)
        return path

    return rewrite


@pytest.fixture(scope="session")
def prepared():
    """What a run knows before it draws any knockoff."""

    def prepared(bed, y, clusters=None, **settings):
        genome = Genome(bed)
        return prepare(
            genome, match_phenotypes(genome, y, None, "auto", clusters), Settings(**settings), Workers()
        )

    return prepared


@pytest.fixture(scope="session")
def imputed():
    """Calls with the mean in their gaps, at unit variance. With `samples`, in the order of those."""

    def imputed(calls, samples=None):
        X = np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)
        Z = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
        return Z if samples is None else Z[[int(iid[1:]) for _, iid in samples]]

    return imputed
