import numpy as np
import pytest
from bed_reader import to_bed
from scipy import linalg

from kofdp.genomics import select_loci
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.individual.notes import caution
from kofdp.genomics.individual.prepare import prepare, with_kinship
from kofdp.genomics.individual.relatedness import heritability
from kofdp.genomics.individual.relatedness.kinship import MAX_SAMPLES
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.phenotypes.reading import match_phenotypes
from kofdp.genomics.settings import Settings
from pipelines.genomics.reuse import modelled


def siblings(sizes, p, rng):
    """Calls at unlinked variants for families of these `sizes`, and each sample's family."""
    family = np.repeat(np.arange(len(sizes)), sizes)
    parents = rng.random((2, 2, len(sizes), p)) < rng.uniform(0.1, 0.9, p)
    passed = [np.where(rng.random((len(family), p)) < 0.5, *parent[:, family]) for parent in parents]
    return np.sum(passed, axis=0, dtype=np.int8), family


def written(path, calls):
    n, p = calls.shape
    names = {"iid": [f"s{i:05}" for i in range(n)], "chromosome": (1 + np.arange(p) // 100).astype(str)}
    to_bed(path / "set.bed", np.ascontiguousarray(calls), {**names, "bp_position": np.arange(1, p + 1)})
    return path / "set.bed"


def prepared(bed, y, covariates=None, clusters=None, **settings):
    genome = Genome(bed)
    return prepare(
        genome, match_phenotypes(genome, y, covariates, "auto", clusters), Settings(**settings), Workers()
    )


@pytest.mark.parametrize("p", [60, 400], ids=["few variants", "many"])
def test_whitening_and_deviance_agree_with_dense_algebra(tmp_path, p):
    rng = np.random.default_rng(0)
    calls = siblings([5] * 40, p, rng)[0]
    genome = modelled(written(tmp_path, calls))
    Z = (calls - calls.mean(axis=0)) / calls.std(axis=0, ddof=1)
    K, y = Z @ Z.T / p, rng.normal(size=200) + 0.3 * Z[:, :9].sum(axis=1)
    root = linalg.fractional_matrix_power(np.eye(200) + K * 0.4 / 0.6, -0.5).real
    np.testing.assert_allclose(genome.kinship.whitening(0.4).whiten(y + 1e6) - 1e6, root @ y, atol=1e-4)

    def restricted(h):
        V, F = h * K + (1 - h) * np.eye(200), np.c_[Z[:, :2], np.ones(200)]
        A, b = F.T @ linalg.solve(V, F), F.T @ linalg.solve(V, y)
        left = y @ linalg.solve(V, y) - b @ linalg.solve(A, b)
        return np.linalg.slogdet(V)[1] + np.linalg.slogdet(A)[1] + 197 * np.log(left)

    columns = np.c_[Z[:, :2], y - y.mean()].astype(np.float32)
    rotated = genome.kinship.rotated(columns)
    np.testing.assert_allclose(genome.kinship.restored(rotated), columns, atol=1e-4)
    difference = heritability.deviances(genome.kinship, rotated, 199) - list(
        map(restricted, heritability._SHARES)
    )
    assert np.ptp(difference) < 0.01


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    calls, family = siblings([15] * 30, 500, np.random.default_rng(1))
    return written(tmp_path_factory.mktemp("families"), calls), calls, family


def test_typed_signals_are_not_taken_for_kinship(families):
    bed, calls, family = families
    rng, genome = np.random.default_rng(0), modelled(bed)
    fits = []
    for genetic in calls[:, ::50].sum(axis=1), rng.normal(size=30)[family]:
        y = 1.5 * (genetic - genetic.mean()) / genetic.std() + rng.normal(size=450)
        fits.append(with_kinship(prepared(bed, y), genome.kinship, Workers()))
    typed, untyped = fits
    assert np.isin(np.arange(0, 500, 50), typed.signals).sum() >= 9
    assert typed.kinship <= 0.15 < 0.4 <= untyped.kinship


@pytest.mark.simulation
@pytest.mark.parametrize("case_control", [False, True])
def test_kinship_and_clusters_make_null_signs_fair_among_siblings(families, case_control):
    bed, _, family = families
    remedies = {"none": {}, "kinship": {"kinship": True}, "clusters": {"clusters": family}}
    wins = {name: [] for name in remedies}
    for seed in range(6):
        rng = np.random.default_rng(seed)
        y = 1.2 * rng.normal(size=30)[family] + rng.normal(size=450)
        trait = ((y > 0).astype(float), "case-control") if case_control else (y, "quantitative")
        for name, remedy in remedies.items():
            W = modelled(bed).statistics(*trait, seed, n_copies=1, statistic="mlr", **remedy).W
            wins[name] += (W[np.argsort(-np.abs(W))[:30]] > 0).tolist()
    z = {name: (2 * np.sum(won) - len(won)) / np.sqrt(len(won)) for name, won in wins.items()}
    assert max(z["kinship"], z["clusters"]) < 3 < z["none"]


def test_kinship_keeps_the_signals_and_the_groups(study, loci):
    result = select_loci(study.bed, study.y, random_state=0, kinship=True)
    np.testing.assert_array_equal(result.groups, loci.groups)
    assert np.isin(result.groups[study.causal], result.selected).mean() > 0.6
    assert "kinship" in result.condition
    assert "unrelated" in loci.condition


def test_too_many_samples_for_kinship_are_refused_with_the_remedy(tmp_path):
    y = np.random.default_rng(0).normal(size=MAX_SAMPLES + 1)
    bed = written(tmp_path, (y[:, None] > 0).astype(np.int8))
    with pytest.raises(ValueError, match=r"at most 20,000 samples.*20,001.*kofdp sumstats"):
        select_loci(bed, y, kinship=True)


def test_relatives_are_counted_unless_they_share_a_cluster(tmp_path):
    rng = np.random.default_rng(0)
    calls, family = siblings([2] * 5 + [1] * 290, 2000, rng)
    bed, y = written(tmp_path, calls), rng.normal(size=300)
    relatives = prepared(bed, y).relatives
    assert (relatives.related, relatives.probes) == (10, 300)
    assert prepared(bed, y, clusters=family).relatives is None
    assert prepared(written(tmp_path, calls[::2]), y[::2]).relatives is None


def test_ld_and_few_variants_do_not_pass_for_relatedness(study):
    assert prepared(study.bed, study.y).relatives is None


def test_a_population_sample_gets_no_caution(shared):
    (bed,) = (shared / "data" / "height").glob("*.bed")
    assert not caution(prepared(bed, np.arange(378.0)).relatives)


def test_clusters_that_cannot_be_used_are_explained(families):
    bed, _, family = families
    with pytest.raises(ValueError, match="the same within every cluster"):
        select_loci(bed, family % 2, clusters=family)
    with pytest.raises(ValueError, match="Every row is in the cluster"):
        select_loci(bed, np.arange(450.0), clusters=["a"] * 450)


@pytest.mark.simulation
@pytest.mark.parametrize("fault", ["curved", "unequal", "multiplied"])
def test_null_signs_are_fair_whatever_a_covariate_does_to_the_trait(tmp_path, fault):
    """The variants follow the covariate too, in a way that a straight line does not take out."""
    signs = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x, noise = rng.uniform(-1, 1, 500), rng.normal(size=500)
        covariate, y, frequency = {
            "curved": (x, 3 * x**2 + noise, 0.1 + 0.5 * x**2),
            "unequal": (x > 0.5, noise * np.where(x > 0.5, 3, 1), np.where(x > 0.5, 0.5, 0.03)),
            "multiplied": (x, np.exp(2 * x + 0.5 * noise), 0.05 + 0.1 * (x + 1) ** 2),
        }[fault]
        bed = written(tmp_path, rng.binomial(2, frequency[:, None], (500, 100)).astype(np.int8))
        W = select_loci(bed, y, covariate, random_state=seed, n_copies=1, statistic="mlr").W
        signs += np.sign(W[np.argsort(-np.abs(W))[:20]]).tolist()
    assert np.sum(signs) / np.sqrt(len(signs)) < 3
