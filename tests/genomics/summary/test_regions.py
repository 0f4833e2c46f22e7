import numpy as np
import pandas as pd
import pytest

from kofdp.genomics import select_loci_from_summary
from kofdp.genomics.genotypes.genome import Piece
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.regions import null_peaks, select_regions
from kofdp.genomics.result import from_loci
from kofdp.genomics.summary.panel import PanelBlock, Window
from kofdp.genomics.summary.regions import given_outside, region_candidates
from kofdp.genomics.summary.scores import Task, tasks_of
from pipelines.sumstats.grid import errors
from pipelines.sumstats.populations import standardized


def regions_in(tasks, blocks, in_doubt=False):
    by_key = {block.window.key: block for block in blocks}
    peaks = sum(null_peaks(b.correlation[b.window.inner, b.window.inner], b.n_samples) for b in blocks)
    return select_regions(
        region_candidates(tasks, lambda w: by_key[w.key], 4, in_doubt, Workers()), peaks, 0.05
    )


def regions_of(blocks, z, in_doubt=False):
    return regions_in(tasks_of([block.window for block in blocks], z, np.full(240, np.nan)), blocks, in_doubt)


def certain(regions):
    return regions[np.flatnonzero(regions.procedure().envelope.select(0))].variants


def z_of(Z, causal, effects, rng):
    return Z.T @ (Z[:, causal] @ effects / 6000 + rng.standard_normal(6000) / 6000**0.5)


def test_with_exact_ld_the_test_is_that_of_least_squares(population, modelled):
    Z, (block,) = population[1], modelled(6000)
    neighbour = 101 + np.abs(block.correlation[100, 101:]).argmax()
    y = Z[:, [100, neighbour]] @ [0.1, 0.05] + np.random.default_rng(0).standard_normal(6000)
    X = Z[:, [100, neighbour]]
    t = np.linalg.lstsq(X, y, rcond=None)[0][0] / np.sqrt(np.linalg.inv(X.T @ X)[0, 0])
    found = given_outside(block, Z.T @ y / 6000**0.5, np.ones(240), 100, np.arange(240) == neighbour)
    assert found == pytest.approx(t, rel=0.03)


@pytest.mark.simulation
@pytest.mark.parametrize(("n_causal", "size"), [(0, 0), (3, 7), (3, 30)])
def test_with_a_small_panel_the_levels_hold_and_the_sets_cover(population, modelled, n_causal, size):
    Z, blocks, rng, scores, covered = population[1], modelled(300), np.random.default_rng(1), [], []
    for _ in range(150):
        causal = rng.choice(240, n_causal, replace=False)
        regions = regions_of(blocks, z_of(Z, causal, rng.choice([-size, size], n_causal), rng))
        scores.append(errors(regions.procedure(), regions.variants, causal))
        covered += [np.isin(causal, found.variants).any() for own in regions.credible_sets() for found in own]
        assert len(np.unique(np.concatenate([[], *regions.variants]))) == sum(map(len, regions.variants))
    scores = pd.DataFrame(scores)
    assert scores.missed.mean() < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 150)
    assert scores.fdp.mean() < 0.1 + 2 * scores.fdp.sem()
    if n_causal:
        assert scores.power.mean() > 0.75
        assert np.mean(covered) > 0.9
        assert len(covered) > 2 * 150


def test_a_signal_at_a_cut_gets_a_region_and_a_doubted_panel_a_whole_block(population, modelled):
    blocks = modelled(2000, size=150)
    causal = blocks[0].window.inner.stop - 1
    z = z_of(population[1], [causal], [12], np.random.default_rng(2))
    (narrow,), (wide,) = certain(regions_of(blocks, z)), certain(regions_of(blocks, z, in_doubt=True))
    assert causal in narrow
    assert len(narrow) < 40
    assert any(np.isin(b.window.piece.variants[b.window.inner], wide).all() for b in blocks)


def test_one_signal_is_a_certain_locus_or_beside_knockoffs_a_region(study, table, calls):
    r = np.ma.corrcoef(np.ma.masked_invalid(calls[:, 130:170]), rowvar=False).data[20]
    z = np.pad(9 * r, (130, 130)) + 1e-3 * np.cos(np.arange(300))
    loci = select_loci_from_summary(table.assign(BETA=z * table.SE), study.bed, n_copies=1, random_state=0)
    (region,) = loci.regions.itertuples()
    assert not len(loci.selected)
    assert table.SNP[150] in region.members.split()
    assert region.z == pytest.approx(9, abs=0.01)
    assert [row["members"] for row in from_loci(loci).extra["regions"]] == [region.members.split()]
    tested = select_loci_from_summary(table.assign(BETA=z * table.SE), study.bed)
    assert tested.to_frame().members[tested.selected].tolist() == [region.members]
    assert tested.fdp_bound == 0
    pd.testing.assert_frame_equal(tested.credible_sets, loci.credible_sets)
    assert table.SNP[150] in tested.credible_sets.variant.tolist()


def test_a_signal_beyond_the_window_makes_no_region_through_long_range_ld():
    rng = np.random.default_rng(3)
    Z = standardized(rng.standard_normal((5000, 600)) + 0.15 * rng.standard_normal((5000, 1)))
    z = 300 * (Z.T @ Z[:, 590]) / 5000 + rng.standard_normal(600)
    tasks, blocks = [], {}
    for k, (first, last) in enumerate([(0, 300), (200, 600)]):
        variants, inner = np.arange(first, last), slice(50 * k, 250 + 150 * k)
        window = Window(Piece(variants, variants, {}), inner, (0, k), inner, np.full(len(variants), 0.5))
        tasks.append(Task(window, z[variants], np.ones(len(variants))))
        blocks[k] = PanelBlock(window, Z[:, variants], 0.5)
    assert z[:250].max() > 10
    regions = certain(regions_in(tasks, list(blocks.values())))
    assert [590 in region for region in regions] == [True]
