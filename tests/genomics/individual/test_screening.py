from dataclasses import replace

import numpy as np
import pytest

from kofdp.filter.candidates import Aim
from kofdp.genomics.choice import read_procedure
from kofdp.genomics.individual import joint
from kofdp.genomics.individual.outcome import model_outcome
from kofdp.genomics.individual.screening import draw_and_screen, ordinary_z, with_strong_signals_represented
from kofdp.genomics.ld.cuts import stream
from kofdp.genomics.stored.shortlist import Shortlist
from kofdp.knockoffs.gaussian import shuffled_noise
from kofdp.statistics.coefficients import lasso_coef
from pipelines.genomics.reuse import modelled

ASKED = read_procedure("knockoffs")


@pytest.mark.parametrize("seed", range(10))
def test_the_shortlist_is_the_genome_wide_top(seed):
    rng = np.random.default_rng(seed)
    scores, sizes = rng.random(60), rng.integers(1, 9, 60)
    shortlist = Shortlist(40)
    for first in range(0, 60, 5):
        shortlist.offer([(k, scores[k], sizes[k]) for k in range(first, first + 5)])
    order = np.argsort(-scores)
    assert set(shortlist.scores) == set(order[np.cumsum(sizes[order]) <= 40])


def test_knockoffs_match_the_correlations_and_respect_the_covariates(study):
    genome = modelled(study.bed, 3)
    model, adjustment = genome.models(genome.prepared)[0], genome.prepared.adjustment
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


def screened(study, aim, room, model=None):
    genome = modelled(study.bed)
    prepared = genome.prepared
    y = study.y[prepared.phenotypes.samples.get_level_values("IID")].to_numpy()
    prepared = prepared.with_outcome(model_outcome(replace(prepared.phenotypes, y=y), None, may_rank=True))
    search = joint.start_search(prepared, room, aim, np.random.SeedSequence(0), ASKED)
    model = model or genome.models(prepared)[0]
    return prepared, search, draw_and_screen(prepared.blocks[0], model, prepared.adjustment, search)


def test_swapping_groups_flips_their_statistics_and_no_others(study):
    aim = Aim(1, 0.1, 0.05)
    prepared, search, plain = screened(study, aim, 5000)
    swapped = [
        replace(c, features=c.knockoffs, knockoffs=c.features) if c.group % 2 else c for c in plain.by_best
    ]
    W, flipped = (
        joint.joint_statistics(prepared, [block], search, 5000, lasso_coef, aim, ASKED).W
        for block in (plain, replace(plain, by_best=swapped))
    )
    assert np.count_nonzero(W[1::2]) > 5
    np.testing.assert_allclose(flipped, W * (-1) ** np.arange(len(W)), atol=1e-3)


def test_what_may_get_copies_is_screened_on_the_centres_alone(study):
    prepared, search, everything = screened(study, Aim(None, 0.1, 0.05), 5000)
    y = prepared.outcome.y
    centres = {c.group: (c.features + c.knockoffs).T for c in everything.by_centre}
    strength = {group: np.abs(np.corrcoef(y, C)[0, 1:]).max() for group, C in centres.items()}
    ranking = sorted(strength, key=strength.get, reverse=True)
    assert [c.group for c in everything.by_centre] == ranking != [c.group for c in everything.by_best]
    in_fit = joint.joint_statistics(
        prepared, [everything], search, 30, lasso_coef, Aim(3, 0.1, 0.05), ASKED
    ).in_fit
    fits = np.cumsum([len(centres[group]) for group in ranking]) <= 30
    assert set(np.flatnonzero(in_fit)) == set(np.array(ranking)[fits])


def test_a_block_sends_what_the_screens_would_choose_from_all_its_knockoffs(study):
    prepared, search, sent = screened(study, Aim(None, 0.1, 0.05), 10)
    model = modelled(study.bed).models(prepared)[0]
    y, dof = search.target, prepared.adjustment.dof
    ld = with_strong_signals_represented(model.ld, ordinary_z(model.genotypes, y, dof), dof)
    X, owner = model.genotypes[:, ld.chosen], ld.owner
    noise = shuffled_noise(X, stream(search.seed, *prepared.blocks[0].key), prepared.adjustment)
    Xk = ld.knockoffs.with_noise(X, noise)
    # Neither strength changes when a feature and its knockoff change places.
    for candidates, strength in (
        (sent.by_best, np.maximum(np.abs(y @ X), np.abs(y @ Xk))),
        (sent.by_centre, np.abs(y @ (X + Xk)) / np.linalg.norm(X + Xk, axis=0)),
    ):
        scores = np.array([strength[owner == group].max() for group in range(owner.max() + 1)])
        order = np.argsort(-scores)
        expected = order[np.cumsum(np.bincount(owner)[order]) <= 50]
        assert len(expected) < len(order) / 2
        assert [c.group for c in candidates] == expected.tolist()
        np.testing.assert_allclose([c.score for c in candidates], scores[expected], rtol=1e-4)
        for c in candidates:
            np.testing.assert_allclose(c.knockoffs, Xk[:, owner == c.group], atol=1e-4)


def test_the_representatives_leave_too_little_of_a_strong_cause_to_spill_over(study):
    genome = modelled(study.bed)
    ld = genome.models(genome.prepared)[0].ld
    R = ld.correlation.astype(np.float64)

    def left_of(cause, model):
        own = model.chosen[model.owner == model.groups[cause]]
        return 1 - R[cause, own] @ np.linalg.solve(R[np.ix_(own, own)], R[own, cause])

    cause = max(range(len(R)), key=lambda j: left_of(j, ld))
    finer = with_strong_signals_represented(ld, 40 * R[cause], 40_000)
    assert 40**2 * left_of(cause, finer) <= 1 < 100 < 40**2 * left_of(cause, ld)
    np.testing.assert_array_equal(finer.groups, ld.groups)
    assert with_strong_signals_represented(ld, 5 * R[cause], 40_000) is ld
