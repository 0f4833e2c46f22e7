import numpy as np
import pytest

from kofdp.genomics import select_loci_from_summary
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary.checks.trust import Verdict, check_fit
from kofdp.genomics.summary.inflation import Inflation, estimate_inflation
from kofdp.genomics.summary.scores import Task
from kofdp.genomics.summary.spillover import Corrected
from pipelines.sumstats import grid


@pytest.mark.parametrize("inflation", [1, 1.5])
@pytest.mark.parametrize(("signal", "scatter"), [(0, 0), (0.1, 0), (0, 0.05), (0.1, 0.05)])
def test_inflation_is_told_from_polygenic_signal_and_scatter(shared, inflation, signal, scatter):
    source, rng = (
        grid.Source(shared / "data" / grid.SOURCES["human"][0], 150, 400, 6000),
        np.random.default_rng(0),
    )
    (block,) = grid.panel_of(source, "1,000")[1].values()
    Z = grid.study_of(source, "all")[1][:, block.window.piece.variants]
    noise = np.sqrt(inflation / 6000) * rng.standard_normal((6000, 64))
    z = Z.T @ (noise + Z @ rng.normal(scale=signal**0.5, size=(Z.shape[1], 64)) / 6000)
    z += rng.normal(scale=scatter**0.5, size=z.shape)
    tasks = [Task(block.window, own, np.ones(len(own))) for own in z.T]
    found = estimate_inflation(tasks, lambda _: block, Workers())
    assert found.error < 0.05 * inflation
    assert found.scatter == pytest.approx(scatter, abs=0.015)
    assert found.estimate == pytest.approx(inflation, abs=3 * found.error)
    assert np.mean(z**2) > inflation + 4 * signal - 0.15


def test_a_small_panel_knows_the_slopes_of_the_population(population, modelled):
    (block,), truth = modelled(150), np.corrcoef(population[1][150:].T)
    for rows, slopes in block.contrasts:
        passed = rows @ truth[block.chosen]
        exact = [np.sum(passed[:, block.chosen] * rows, axis=1), np.sum(passed**2, axis=1)]
        np.testing.assert_allclose(slopes[:, :2].mean(axis=0), np.mean(exact, axis=1), rtol=0.2)


def test_a_stated_factor_is_taken_out_of_the_tests_alone(study, table):
    bare, options = table.drop(columns="N"), {"random_state": 0, "n_copies": 1}
    plain = select_loci_from_summary(bare, study.bed, inflation=1, **options)
    doubled = select_loci_from_summary(bare.assign(BETA=2 * bare.BETA), study.bed, inflation=4, **options)
    np.testing.assert_allclose(doubled.W, plain.W, atol=1e-6)
    np.testing.assert_allclose(doubled.variants.z, 2 * plain.variants.z)
    assert "divide the variance of z by 4.00" in " ".join(doubled.notes)
    for wrong in (0.9, "ldsc", np.nan, True):
        with pytest.raises(ValueError, match="inflation must be"):
            select_loci_from_summary(bare, study.bed, inflation=wrong)


def test_inflation_that_may_be_another_populations_ld_is_refused():
    def faults(inflation, has_frequencies=False, suspect=True):
        verdict = Verdict(1, 1, 1, 1, fits=True, suspect=suspect)
        return check_fit(verdict, inflation, coarse=False, has_frequencies=has_frequencies)

    half, triple = Inflation(1.5, 0.05, 1.5), Inflation(3, 0.1, 3)
    assert "--inflation" in str(*faults(half))
    assert not faults(half, has_frequencies=True)
    assert not faults(half, suspect=False)
    assert faults(triple, suspect=False)
    assert [finding.action for finding in faults(triple, has_frequencies=True)] == ["refused"]
    assert not faults(Inflation(factor=3, stated=True))


def test_a_doubtful_misfit_is_refused_only_with_a_second_sign():
    def verdict(misfit, scatter=0.0, mismatch=1.0):
        block = Corrected(np.empty(0), 1, misfit, 0, 0, np.array([mismatch]), np.array([0.1]))
        return Verdict.of([block] * 9, scatter)

    assert verdict(8).fits
    assert verdict(7, scatter=0.02, mismatch=1.4).fits
    assert not any(each.fits for each in (verdict(8, scatter=0.02), verdict(8, mismatch=1.4), verdict(9)))


def test_regions_get_a_margin_on_an_estimated_inflation_alone():
    assert Inflation(1.3, 0.1, 1.28).for_tails.factor == pytest.approx(1.355)
    assert Inflation(0.9, 0.1, 1.0).for_tails.factor == 1
    assert Inflation(factor=1.3, stated=True).for_tails.factor == 1.3
