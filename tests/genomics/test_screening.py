from dataclasses import replace

import numpy as np
import pytest

from kofdp.genomics.joint import fit_lasso, start_search
from kofdp.genomics.screening import Candidate, Shortlist, draw_and_screen, group_scores
from kofdp.knockoffs.gaussian import shuffled_noise
from pipelines.genomics.reuse import modelled


def test_swapping_groups_with_their_knockoffs_changes_no_score():
    rng = np.random.default_rng(0)
    X, Xk, y = rng.normal(size=(50, 30)), rng.normal(size=(50, 30)), rng.normal(size=50)
    owner = rng.permutation(np.arange(30) % 8)
    swapped = (owner % 2).astype(bool)
    scores = group_scores(np.where(swapped, Xk, X), np.where(swapped, X, Xk), owner, y)
    np.testing.assert_allclose(
        scores, [np.abs(y @ np.c_[X, Xk])[np.r_[owner, owner] == g].max() for g in range(8)]
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_shortlist_is_the_genome_wide_top(seed):
    rng = np.random.default_rng(seed)
    scores, sizes = rng.random(60), rng.integers(1, 9, 60)
    shortlist = Shortlist(40)
    for first in range(0, 60, 5):
        block = [Candidate(k, scores[first + k], None, None, np.ones(sizes[first + k])) for k in range(5)]
        shortlist.offer(block, first)
    order = np.argsort(-scores)
    assert {c.group for c in shortlist.candidates} == set(order[np.cumsum(sizes[order]) <= 40])


def test_knockoffs_match_the_correlations_and_respect_the_covariates(study):
    genome = modelled(study.bed, 3)
    model, adjustment = genome.models[0], genome.prepared.adjustment
    X = model.genotypes[:, model.ld.chosen]
    noises = (shuffled_noise(X, np.random.default_rng(seed), adjustment) for seed in range(20))
    draws = [model.ld.knockoffs.with_noise(X, noise) for noise in noises]
    assert np.abs(adjustment.basis.T @ draws[0]).max() < 1e-3
    apart = model.ld.groups[model.ld.chosen][:, None] != model.ld.groups[model.ld.chosen]
    real, cross, own = (
        np.mean([a.T @ b for a, b in pairs], axis=0) / adjustment.dof
        for pairs in ([(X, X)], [(X, Xk) for Xk in draws], [(Xk, Xk) for Xk in draws])
    )
    # Shrinkage moves a correlation by about 2 / sqrt(n), and twenty draws leave noise of 1 / sqrt(20 n).
    tolerance = (2 + 5 / np.sqrt(20)) / np.sqrt(adjustment.dof)
    assert np.abs(real[apart]).max() > 4 * tolerance
    assert np.abs(cross - real)[apart].max() < tolerance
    assert np.abs(own - real).max() < tolerance


def test_swapping_groups_flips_their_statistics_and_no_others(study):
    genome = modelled(study.bed)
    prepared = genome.prepared
    y = study.y[prepared.phenotypes.samples.get_level_values("IID")].to_numpy()
    prepared = replace(prepared, phenotypes=replace(prepared.phenotypes, y=y))
    search = start_search(prepared, 5000, np.random.SeedSequence(0))
    plain = draw_and_screen(prepared.blocks[0], genome.models[0], prepared.adjustment, search).candidates
    swapped = [
        replace(c, features=c.knockoffs, knockoffs=c.features) if k % 2 else c for k, c in enumerate(plain)
    ]
    W, flipped = (
        fit_lasso(prepared, candidates, np.random.default_rng(0))[0] for candidates in (plain, swapped)
    )
    assert np.count_nonzero(W[1::2]) > 5
    np.testing.assert_allclose(flipped, W * (-1) ** np.arange(len(W)), atol=1e-3)
