from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kofdp._base.seeds import seed_sequence
from kofdp.filter.candidates import Aim
from kofdp.genomics.parallel.workers import Workers
from kofdp.genomics.summary import scores, spillover
from kofdp.genomics.summary.checks.trust import Verdict
from kofdp.genomics.summary.pilot import pilot_z
from kofdp.genomics.summary.statistics import lasso_likelihood
from pipelines.sumstats import grid


def test_a_signal_spills_into_no_other_group_nor_the_next_block(population, modelled):
    Z = population[1]
    blocks, worst = modelled(6000, size=150), 0
    for causal in range(blocks[0].window.inner.stop - 12, blocks[0].window.inner.stop + 12):
        z = 60 * Z.T @ Z[:, causal] / 5999
        for block in blocks[:2]:
            variants, ld = block.window.piece.variants, block.ld
            null = ~np.isin(ld.owner, ld.groups[variants[block.window.inner] == causal])
            corrected = spillover.correct(block, z[variants], np.ones(len(variants))).z
            assert np.abs(np.linalg.solve(ld.shrunk, corrected)[null]).max() < 1e-2
            worst = max(worst, np.abs(np.linalg.solve(ld.shrunk, z[variants[block.chosen]])[null]).max())
    assert worst > 3


def test_smaller_samples_are_no_misfit(population, modelled):
    Z = population[1]
    (block,), sizes = modelled(6000), np.where(np.arange(240) % 2, 0.7, 1.0)
    z = 40 * np.sqrt(sizes) * (Z.T @ Z[:, 100]) / 5999
    assert (
        spillover.correct(block, z, sizes).misfit
        < 0.01
        < 1
        < spillover.correct(block, z, np.ones(240)).misfit
    )


def test_the_panel_knows_its_overfit_for_people_outside_it(population, modelled):
    Z = population[1]
    (block,) = modelled(100)
    law, outside = block.ld.knockoffs, Z[100:, block.chosen]
    assumed = np.trace(law.shift.T @ block.ld.shrunk @ law.shift) / len(block.chosen)
    assert block.overfit() == pytest.approx(np.mean((outside @ law.shift) ** 2) / assumed, rel=0.25)
    assert block.overfit() > 1.2
    scattered = outside + 0.3 * np.random.default_rng(0).standard_normal(outside.shape)
    added = (np.mean((scattered @ law.shift) ** 2) - np.mean((outside @ law.shift) ** 2)) / assumed
    assert block.overfit(0.09) - block.overfit() == pytest.approx(added, rel=0.05)


def test_the_panel_knows_the_spillover_that_other_panels_of_its_size_show(population, modelled):
    Z = population[1]
    (block,), signals, effects = modelled(400), np.array([60, 150]), np.array([50.0, -40.0])
    truth = effects @ np.corrcoef(Z.T)[np.ix_(signals, block.chosen)]
    errors = [
        effects @ np.corrcoef(part.T)[np.ix_(signals, block.chosen)] - truth for part in np.split(Z[400:], 14)
    ]
    seen = np.mean((errors @ block.ld.precision) ** 2, axis=0) / block.spread
    predicted = block.spillover_variance(signals, effects)
    assert predicted.mean() == pytest.approx(seen.mean(), rel=0.2)


@pytest.mark.simulation
def test_the_long_ld_of_mice_is_no_mismatch(shared):
    rng, data = np.random.default_rng(7), str(shared / "data")
    runs = pd.DataFrame(
        [grid.replicate(rng, data, "mice", "5,000", "few", [1500, 20_000]) for _ in range(12)]
    )
    assert runs.mismatch.median() == pytest.approx(1, abs=0.3)
    assert runs.refused.sum() <= 2


def test_the_pilots_centre_is_the_same_when_copies_follow(modelled):
    (block,) = modelled(500)
    z = np.random.default_rng(0).standard_normal(len(block.chosen))
    first, second = (scores.split_of(block, z, room, np.random.default_rng(1)) for room in (0, 900))
    np.testing.assert_array_equal(first.centre().products, second.centre().products)


@pytest.mark.simulation
@pytest.mark.parametrize("n_copies", [1, 4])
def test_beside_strong_signals_nulls_win_no_more_than_their_share(
    population, modelled, monkeypatch, n_copies
):
    Z = population[1]
    (block,), rng = modelled(300), np.random.default_rng(3)

    def tally(replicates):
        counts = np.zeros(3)
        for _ in range(replicates):
            causal = rng.choice(240, 4, replace=False)
            z = Z.T @ (Z[:, causal] @ rng.choice([-25, 25], 4) / 6000 + rng.standard_normal(6000) / 6000**0.5)
            tasks = scores.tasks_of([block.window], z, np.full(240, np.nan))
            aim, seed = Aim(n_copies, 0.1, 0.05), seed_sequence(rng)
            scored = [scores.score_block(tasks[0], lambda _: block, lasso_likelihood, n_copies > 1, seed)]
            W = scores.score_genome(tasks, scored, lambda _: block, aim, seed, Workers()).W
            true = np.isin(np.arange(len(W)), block.ld.groups[causal])
            counts += np.sum(W[~true] > 0), np.sum(W[~true] != 0), np.mean(W[true] > 0) / replicates
        share = 1 / (n_copies + 1)
        return (counts[0] - share * counts[1]) / np.sqrt(counts[1] * share * (1 - share)), counts[2]

    excess, power = tally(50)
    assert excess < 2.5
    assert power > 0.85
    correct = scores.correct
    monkeypatch.setattr(scores, "correct", lambda b, z, *rest: replace(correct(b, z, *rest), z=z[b.chosen]))
    assert tally(15)[0] > 2.5


def test_the_pilot_counts_a_strong_signal_once(population, modelled):
    Z = population[1]
    (block,), rng, counts = modelled(6000), np.random.default_rng(4), []
    for _ in range(10):
        causal = block.chosen[rng.choice(len(block.chosen), 3, replace=False)]
        z = block.ld.shrunk @ (60.0 * np.isin(block.chosen, causal))
        z += Z[:, block.chosen].T @ rng.standard_normal(6000) / 6000**0.5
        clear = pilot_z(scores.split_of(block, z, 0, rng), block.ld.owner) > 4
        counts.append((clear[block.ld.groups[causal]].mean(), clear.sum()))
    found, counted = np.mean(counts, axis=0)
    assert found > 0.9
    assert counted < 3.5


@pytest.mark.simulation
def test_mismatches_around_strong_signals_tell_a_subpopulations_panel(shared):
    def runs(panel):
        rng, data = np.random.default_rng(5), str(shared / "data")
        return pd.DataFrame(
            [grid.replicate(rng, data, "human", panel, "few", [1500, 10_000]) for _ in range(12)]
        )

    sound, other = runs("300"), runs("a subpopulation")
    assert sound.mismatch.median() == pytest.approx(1, abs=0.3)
    assert other.mismatch.median() > 2
    assert sound.with_frequencies.sum() <= 2
    assert other.refused.sum() >= 9
    assert other.with_frequencies.all()


def test_a_mismatch_is_discounted_and_refuses_by_itself(population, modelled):
    Z = population[1]
    (block,), rng, sizes = modelled(300), np.random.default_rng(6), np.full(240, 6000)
    z = 40 * block.correlation[120] + Z.T @ rng.standard_normal(6000) / 6000**0.5
    # Noise that the representatives pass on to their groups, which the misfit cannot see.
    noise = 3 * rng.standard_normal(len(block.chosen)) * (np.abs(block.chosen - 120) < 25)
    sound, noisy = (spillover.correct(block, each, sizes) for each in (z, z + block.weights @ noise))
    assert noisy.discount > 1.3 * sound.discount
    assert Verdict.of([sound]).fits
    assert not Verdict.of([replace(sound, mismatches=noisy.mismatches, strengths=noisy.strengths)]).fits
