import numpy as np
import pytest
from scipy import linalg, stats

from kofdp.genomics import select_loci
from kofdp.genomics.individual.prepare import with_kinship
from kofdp.genomics.individual.relatedness import heritability
from kofdp.genomics.parallel.workers import Workers
from pipelines.genomics.cohorts import siblings, write_set
from pipelines.genomics.reuse import modelled


@pytest.mark.parametrize("p", [60, 400], ids=["few variants", "many"])
def test_whitening_and_deviance_agree_with_dense_algebra(tmp_path, p):
    rng = np.random.default_rng(0)
    calls = siblings([5] * 40, p, rng)[0]
    genome = modelled(write_set(tmp_path / "set.bed", calls))
    Z = (calls - calls.mean(axis=0)) / calls.std(axis=0, ddof=1)
    K = sum(W @ linalg.solve(W.T @ W + 200 * np.eye(W.shape[1]), W.T) for W in np.hsplit(Z, -(-p // 100)))
    axes = linalg.eigh(K)[1]
    K = axes * np.mean((axes.T @ Z) ** 2, axis=1) @ axes.T
    y = rng.normal(size=200) + 0.3 * Z[:, :9].sum(axis=1)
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
    return write_set(tmp_path_factory.mktemp("families") / "set.bed", calls), calls, family


def test_typed_signals_are_not_taken_for_kinship(families, prepared):
    bed, calls, family = families
    rng, genome = np.random.default_rng(0), modelled(bed)
    fits = []
    for genetic in calls[:, ::50].sum(axis=1), rng.normal(size=30)[family]:
        y = 1.5 * (genetic - genetic.mean()) / genetic.std() + rng.normal(size=450)
        fits.append(with_kinship(prepared(bed, y, kinship=False), genome.kinship, Workers()))
    typed, untyped = fits
    assert np.isin(np.arange(0, 500, 50), typed.signals).sum() >= 9
    assert typed.kinship <= 0.15 < 0.4 <= untyped.kinship


@pytest.mark.simulation
@pytest.mark.parametrize("case_control", [False, True])
def test_kinship_and_clusters_make_null_signs_fair_among_siblings(families, case_control):
    bed, _, family = families
    remedies = {"none": {}, "kinship": {"kinship": True}, "clusters": {"clusters": family}}
    wins = {name: [] for name in remedies}
    for seed in range(14 if case_control else 6):  # a split trait shows less of its families
        rng = np.random.default_rng(seed)
        y = 1.2 * rng.normal(size=30)[family] + rng.normal(size=450)
        trait = ((y > 0).astype(float), "case-control") if case_control else (y, "quantitative")
        for name, remedy in remedies.items():
            W = modelled(bed).statistics(*trait, seed, n_copies=1, statistic="mlr", **remedy).W
            wins[name] += (W[np.argsort(-np.abs(W))[:30]] > 0).tolist()
    z = {name: (2 * np.sum(won) - len(won)) / np.sqrt(len(won)) for name, won in wins.items()}
    assert max(z["kinship"], z["clusters"]) < 3 < z["none"]


def test_kinship_keeps_the_signals_and_the_groups(study, loci):
    result = select_loci(study.bed, study.y, random_state=0, kinship=True, procedure="knockoffs")
    np.testing.assert_array_equal(result.groups, loci.groups)
    assert np.isin(result.groups[study.causal], result.selected).mean() > 0.6
    assert "kinship" in result.condition
    assert "unrelated" in loci.condition


@pytest.mark.parametrize("p", [200, 500], ids=["few variants", "many"])
def test_the_tests_shown_are_least_squares_without_their_chromosome_in_the_kinship(tmp_path, p):
    rng = np.random.default_rng(0)
    calls, family = siblings([15] * 30, p, rng)
    age = rng.normal(size=450)
    y = 10 * (0.6 * calls[:, 7] + rng.normal(size=30)[family] + age + rng.normal(size=450))
    bed = write_set(tmp_path / "set.bed", calls)
    variants = select_loci(bed, y, age, kinship=True, procedure="tests", trait_type="quantitative").variants
    fixed = np.c_[np.ones(450), age]
    others = calls[:, 100:] - fixed @ linalg.lstsq(fixed, calls[:, 100:])[0]
    others /= np.sqrt(np.sum(others**2, axis=0) / 448)

    def fitted(share, j):
        root = linalg.cholesky(np.eye(450) + others @ others.T * share / (1 - share) / (p - 100), lower=True)
        A, b = (linalg.solve_triangular(root, v, lower=True) for v in (np.c_[calls[:, j], fixed], y))
        coef, rss = np.linalg.lstsq(A, b)[:2]
        error = np.sqrt(rss[0] / 447 * linalg.inv(A.T @ A)[0, 0])
        return coef[0], error, 2 * stats.t.sf(abs(coef[0]) / error, 447)

    shown = variants[["effect", "effect_se", "p_value"]].to_numpy()
    share = min(heritability._SHARES, key=lambda share: abs(fitted(share, 7)[1] - shown[7, 1]))
    assert share > 0.2
    np.testing.assert_allclose(shown[[7, 8, 50]], [fitted(share, j) for j in (7, 8, 50)], rtol=5e-3)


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
        bed = write_set(tmp_path / "set.bed", rng.binomial(2, frequency[:, None], (500, 100)).astype(np.int8))
        W = select_loci(bed, y, covariate, random_state=seed, n_copies=1, statistic="mlr").W
        signs += np.sign(W[np.argsort(-np.abs(W))[:20]]).tolist()
    assert np.sum(signs) / np.sqrt(len(signs)) < 3
