import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from kofdp import preordered
from kofdp._base import memory
from kofdp.genomics import select_loci
from pipelines.genomics.reuse import modelled
from pipelines.genomics.simulate import simulate, with_noise
from pipelines.genomics.study import score, true_groups

knockoff_loci = partial(select_loci, procedure="knockoffs")


def test_the_result_holds_together(study, loci):
    table, variants = loci.to_frame(), loci.variants
    assert np.isin(loci.groups[study.causal], loci.selected).mean() > 0.6
    np.testing.assert_array_equal(
        loci.selected, np.flatnonzero(preordered.barber_candes(loci.W, 0.1, n_copies=loci.n_copies))
    )
    assert loci.fdp_bound == preordered.knockoff_envelope(loci.W, n_copies=loci.n_copies).bound(loci.selected)
    assert loci.fdp_bound == loci.envelope.bound(table.lead[table.selected])
    np.testing.assert_array_equal(table.W, loci.W)
    for locus in table.itertuples():
        own = variants[loci.groups == locus.Index]
        assert locus.members.split() == own.variant.tolist()
        assert locus.lead in locus.members.split()
        assert (locus.start, locus.end) == (own.position.min(), own.position.max())
        assert set(own.chromosome) == {locus.chromosome}
    assert loci.guarantee == "approximate"
    assert pickle.loads(pickle.dumps(loci)).to_frame().equals(table)


def test_other_levels_need_no_refit(study, loci):
    certified = knockoff_loci(study.bed, study.y, random_state=0, max_fdp=0.3)
    assert len(certified.selected)
    assert certified.fdp_bound <= 0.3
    np.testing.assert_array_equal(certified.selected, loci.select(max_fdp=0.3))
    assert set(loci.selected) < set(loci.select(alpha=0.5))
    assert "smallest alpha" in knockoff_loci(study.bed, study.y, alpha=0.001, random_state=0).explanation


def test_a_skewed_trait_counts_by_its_ranks_unless_its_type_is_given(study, loci):
    first, second = (knockoff_loci(study.bed, np.exp(k * study.y), random_state=0) for k in (1, 2))
    np.testing.assert_array_equal(first.W, second.W)
    assert np.isin(first.groups[study.causal], first.selected).mean() > 0.6
    as_given = knockoff_loci(study.bed, np.exp(2 * study.y), random_state=0, trait_type="quantitative")
    assert not np.allclose(as_given.W, second.W)
    assert ["normal scores" in " ".join(r.notes) for r in (first, as_given, loci)] == [True, False, False]


def test_the_seed_decides_the_draw(study, loci):
    assert not np.array_equal(knockoff_loci(study.bed, study.y, random_state=1).W, loci.W)


def test_the_layout_of_the_files_has_no_say(study, loci, rewrite):
    rng = np.random.default_rng(0)
    sets = [
        rewrite("second", rows=rng.permutation(700), columns=150 + rng.permutation(150)),
        rewrite("first", rows=rng.permutation(700), columns=rng.permutation(150)),
    ]
    result = knockoff_loci(sets, study.y[::-1], random_state=0)
    pd.testing.assert_frame_equal(result.to_frame(), loci.to_frame(), check_exact=True)
    assert dict(zip(result.variants.variant, result.groups, strict=True)) == dict(
        zip(loci.variants.variant, loci.groups, strict=True)
    )


def test_units_and_allele_order_move_only_the_direction(study, loci, calls, rewrite):
    bed = rewrite(calls=2 - calls, allele_1=["G"] * 300, allele_2=["A"] * 300)
    result = knockoff_loci(bed, 1e6 * study.y + 1e7, random_state=0)
    np.testing.assert_allclose(result.W, loci.W, atol=1e-4)
    before, after = (r.to_frame().loc[loci.selected] for r in (loci, result))
    assert (after.direction == -before.direction).all()
    assert set(after.effect_allele) == {"G"}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("case_control", [False, True])
def test_direction_is_that_of_the_leads_first_allele(study, calls, sign, case_control):
    y = sign * np.nan_to_num(calls[:, 40]) + np.random.default_rng(0).normal(0, 0.5, 700)
    result = knockoff_loci(study.bed, 1 + (y > np.median(y)) if case_control else y, random_state=0)
    locus = result.to_frame().loc[result.groups[40]]
    assert (locus.lead, locus.effect_allele, locus.direction) == ("v40", "A", sign)
    assert result.trait_type == ("case-control" if case_control else "quantitative")


def test_a_finer_resolution_gives_more_groups(study, loci):
    assert len(knockoff_loci(study.bed, study.y, resolution=0.9).W) > 1.3 * len(loci.W)


def test_one_variant_is_enough_to_run(study, rewrite):
    result = knockoff_loci(rewrite(columns=slice(1)), study.y)
    assert (result.groups.tolist(), len(result.selected), result.fdp_bound) == ([0], 0, 0)


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": 0},
        {"delta": 1},
        {"max_fdp": 2},
        {"method": "best"},
        {"trait_type": "ordinal"},
        {"resolution": 1.5},
        {"min_maf": 0.6},
        {"n_pcs": -1},
        {"block_size": 5},
        {"screen": 0},
        {"random_state": -1},
        {"n_jobs": 0},
        {"n_copies": 0},
        {"n_copies": "many"},
        {"statistic": "ridge"},
        {"kinship": np.eye(2)},
        {"kinship": "sparse"},
        {"n_pcs": "some"},
        {"procedure": "best"},
    ],
)
def test_bad_arguments_are_named(study, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        knockoff_loci(study.bed, study.y, **bad)


def test_a_lasso_too_large_for_memory_is_refused_early(study, monkeypatch):
    monkeypatch.setattr("kofdp.genomics.individual.run.fit_bytes", lambda *_, **__: 2 * 10**9)
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    with pytest.raises(MemoryError, match="through the screen"):
        knockoff_loci(study.bed, study.y)


@pytest.mark.simulation
@pytest.mark.parametrize(("case_control", "least_power"), [(False, 0.8), (True, 0.5)])
def test_error_and_power_across_cuts_and_screening(tmp_path, case_control, least_power):
    rows = []
    for seed in range(10):
        study = simulate(tmp_path / "set.bed", 1000, 500, 25, np.random.default_rng(seed), heritability=0.8)
        y = study.y > 0 if case_control else study.y
        loci = knockoff_loci(study.bed, y, random_state=seed, block_size=200, screen=300)
        assert loci.variants.representative.sum() > 300
        rows.append(score(loci.W, true_groups(loci.groups, study.causal), loci.n_copies))
    table = pd.DataFrame(rows)
    assert table.fdp.mean() <= 0.1 + 2 * table.fdp.sem()
    assert table.power.mean() >= least_power
    assert table.coverage.mean() >= 0.95 - 3 * np.sqrt(0.05 * 0.95 / len(table))


@pytest.mark.simulation
def test_null_signs_are_fair_after_harsh_screening(study):
    signs = []
    for seed in range(25):
        y = np.random.default_rng(seed).normal(size=700)
        W = knockoff_loci(study.bed, y, random_state=seed, screen=30, n_copies=1).W
        signs += np.sign(W[W != 0]).tolist()
    assert len(signs) > 200
    assert abs(np.mean(signs)) < 3 / np.sqrt(len(signs))


@pytest.mark.simulation
def test_components_undo_population_structure(rewrite):
    rng = np.random.default_rng(0)
    population = np.arange(700) % 2
    bed = rewrite(calls=rng.binomial(2, rng.uniform(0.2, 0.8, (2, 300))[population]).astype(float))
    order = [int(iid[1:]) for _, iid in modelled(bed).prepared.phenotypes.samples]
    signs = {0: [], 1: []}
    for seed in range(10):
        y = with_noise(population[order], 0.5, rng)
        for n_pcs, found in signs.items():
            W = modelled(bed, n_pcs).statistics(y, "quantitative", seed, n_copies=1).W
            found += np.sign(W[W != 0]).tolist()
    assert np.mean(signs[0]) > 3 / np.sqrt(len(signs[0]))
    assert abs(np.mean(signs[1])) < 3 / np.sqrt(len(signs[1]))


@pytest.mark.simulation
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rare_null_variants_have_fair_signs_against_a_skewed_trait(rewrite):
    rng = np.random.default_rng(0)
    bed = rewrite(calls=rng.binomial(2, 0.015, (700, 300)).astype(float))
    largest = []
    for seed in range(30):
        W = knockoff_loci(
            bed, rng.lognormal(sigma=1.5, size=700), random_state=seed, screen=100, n_copies=1
        ).W
        largest += [w for w in W[np.argsort(-np.abs(W))[:5]] if w]
    assert binomtest(int(np.sum(np.array(largest) > 0)), len(largest)).pvalue > 1e-3


def test_the_step_down_selects_at_its_fdp(study):
    loci = knockoff_loci(study.bed, study.y, method="step-down", max_fdp=0.3, random_state=0)
    assert len(loci.selected) > 10
    assert loci.fdp_bound <= 0.3


@pytest.mark.parametrize(
    "options", [{}, {"kinship": True}, {"procedure": "tests", "clusters": np.arange(25) // 2}]
)
@pytest.mark.parametrize("columns", [slice(1), slice(None)])
def test_the_smallest_studies_run_with_the_defaults(study, rewrite, options, columns):
    y = np.random.default_rng(0).normal(size=25)
    loci = select_loci(rewrite(rows=slice(25), columns=columns), y, random_state=0, **options)
    assert (loci.procedure, loci.guarantee, len(loci.regions)) == ("tests", "approximate", 0)
