import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from kofdp.genomics import select_loci
from pipelines.genomics.reuse import modelled
from pipelines.genomics.study import score, true_groups

knockoff_loci = partial(select_loci, procedure="knockoffs")


def filled(calls):
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


def sparse_trait(calls, causal, rng):
    X = filled(calls)[:, causal]
    return 0.3 * (X / X.std(axis=0)).sum(axis=1) + rng.normal(size=len(X))


def test_a_short_list_needs_copies_and_says_so(study, calls):
    y = sparse_trait(calls, [40, 130, 220], np.random.default_rng(0))
    one, chosen = (knockoff_loci(study.bed, y, random_state=0, n_copies=n) for n in (1, "auto"))
    assert (one.n_copies, len(one.selected)) == (1, 0)
    assert np.isin(chosen.groups[[40, 130, 220]], chosen.selected).sum() >= 2
    assert f"{chosen.n_copies} knockoff copies of each were used, since" in " ".join(
        map(str, chosen.findings)
    )
    table = chosen.to_frame()
    for level in (0.05, 0.1, 0.4):
        np.testing.assert_array_equal(np.flatnonzero(table.q_value <= level), chosen.select(alpha=level))
        np.testing.assert_array_equal(
            np.flatnonzero(table.certified_fdp <= level), chosen.select(max_fdp=level)
        )
    assert pickle.loads(pickle.dumps(chosen)).select(alpha=0.1).tolist() == chosen.selected.tolist()


def test_a_pilot_that_keeps_one_copy_changes_nothing_even_after_a_screen(study):
    one, chosen = (
        knockoff_loci(study.bed, study.y, None, 0.3, random_state=0, screen=100, n_copies=n)
        for n in (1, "auto")
    )
    assert chosen.variants.representative.sum() > 150
    pd.testing.assert_frame_equal(chosen.to_frame(), one.to_frame(), check_exact=True)


def test_the_masked_likelihood_ratio_finds_the_signals_and_their_directions(study, loci):
    result = knockoff_loci(study.bed, study.y, random_state=0, statistic="mlr")
    assert np.isin(result.groups[study.causal], result.selected).mean() > 0.6
    assert result.W.max() > 10 * loci.W.max()  # log odds, not coefficients
    found = result.to_frame().loc[np.intersect1d(result.selected, result.groups[study.causal])]
    assert (found.direction == np.sign(found.effect)).all()


@pytest.mark.simulation
def test_error_and_power_with_few_signals(study, calls):
    genome, rows = modelled(study.bed), []
    calls = calls[[int(iid[1:]) for _, iid in genome.prepared.phenotypes.samples]]
    for seed in range(40):
        rng = np.random.default_rng(seed)
        causal = rng.choice(300, 3, replace=False)
        found = genome.statistics(sparse_trait(calls, causal, rng), "quantitative", seed)
        rows.append(score(found.W, true_groups(found.grouping.groups, causal), found.n_copies))
    table = pd.DataFrame(rows)
    assert table.fdp.mean() <= 0.1 + 2 * table.fdp.sem()
    assert table.coverage.mean() >= 0.95 - 3 * np.sqrt(0.05 * 0.95 / len(table))
    assert table.power.mean() >= 0.7


def lead_calls(loci, calls):
    return filled(calls)[:, [int(name[1:]) for name in loci.to_frame().lead]]


def test_effects_are_least_squares_in_the_traits_units_although_it_is_ranked(study, calls):
    age = np.random.default_rng(0).uniform(20, 70, 700)
    y = 1000 * np.exp(study.y.to_numpy()) + 3 * age
    loci = knockoff_loci(study.bed, y, age, random_state=0)
    assert "normal scores" in " ".join(loci.notes)
    X, effect = lead_calls(loci, calls), loci.to_frame().effect
    fit = np.c_[X[:, loci.selected], age, np.ones(700)]
    assert len(loci.selected) > 10
    np.testing.assert_allclose(effect[loci.selected], np.linalg.lstsq(fit, y)[0][:-2], rtol=1e-3)
    others = np.setdiff1d(effect.index, loci.selected)
    added = [np.linalg.lstsq(np.c_[X[:, j], fit], y)[0][0] for j in others]
    np.testing.assert_allclose(effect[others], added, rtol=1e-3, atol=0.1)


def test_effects_on_cases_are_log_odds(study, calls):
    cases = sparse_trait(calls, [40, 40, 220, 220], np.random.default_rng(0))
    cases = cases > np.quantile(cases, 0.7)
    loci = knockoff_loci(study.bed, cases, random_state=0, n_copies=10)
    X, effect = lead_calls(loci, calls), loci.to_frame().effect

    def logistic(columns):
        A = np.c_[X[:, columns], np.ones(700)]
        return optimize.root(lambda b: A.T @ (cases - special.expit(A @ b)), np.zeros(A.shape[1])).x[:-1]

    assert len(loci.selected) >= 2
    np.testing.assert_allclose(effect[loci.selected], logistic(loci.selected), rtol=1e-3)
    others = np.setdiff1d(effect.index, loci.selected)[:20]
    np.testing.assert_allclose(
        effect[others], [logistic([j, *loci.selected])[0] for j in others], rtol=0.15, atol=0.01
    )


@pytest.mark.parametrize(("names", "noted"), [(["1", "23"], True), (["1", "X"], True), (["23", "27"], False)])
def test_a_sex_chromosome_gets_its_note_by_name_or_number(study, rewrite, names, noted):
    loci = knockoff_loci(
        rewrite(chromosome=np.repeat(names, 150), columns=slice(140, 160)), study.y, n_copies=1
    )
    assert ("keep sex among the covariates" in " ".join(loci.notes)) == noted
