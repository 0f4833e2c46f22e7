import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kofdp.design.columns.adjustment import Adjustment
from kofdp.findings import KofdpWarning
from kofdp.genomics import select_loci
from kofdp.genomics.individual.narrowing import Neighbourhood, z_scores
from kofdp.genomics.phenotypes.traits import QUANTITATIVE
from pipelines.genomics.regions import RegionFinder, score_regions
from pipelines.genomics.reuse import modelled
from pipelines.genomics.simulate import simulate


def neighbourhood(X, y):
    adjustment = Adjustment(np.empty((len(y), 0)))
    return Neighbourhood(
        adjustment.standardize(np.column_stack([X, y]).astype(np.float32))[0], adjustment.dof
    )


def filled(calls):
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


@pytest.mark.parametrize("dof", [20, 300, 100_000])
def test_z_scores_have_the_p_values_of_the_t_test(dof):
    t = np.array([-12, -2, 0, 0.5, 6])
    z = z_scores(t / np.sqrt(t**2 + dof - 1), dof)
    np.testing.assert_allclose(z, np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), dof - 1)), atol=2e-3)


def test_each_lead_has_the_ordinary_test(loci, study, calls):
    table, X = loci.to_frame(), filled(calls)
    fits = [stats.linregress(X[:, int(lead[1:])], study.y) for lead in table.lead]
    np.testing.assert_allclose(table.p_value, [fit.pvalue for fit in fits], rtol=1e-3)
    np.testing.assert_array_equal(np.sign(table.z), [np.sign(fit.slope) for fit in fits])


def test_the_tests_are_those_of_least_squares():
    """Variant 2 is a cause, and 6 predicts the lead, 4. The noise grows with the lead, so the sandwich decides."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((700, 9))
    X[:, 4] += X[:, 6]
    y = X[:, 2] + 0.5 * X[:, 4] + rng.standard_normal(700) * (1 + np.abs(X[:, 4]))
    rest, known = [0, 1, 3, 5, 7, 8], np.c_[X[:, [2, 4, 6]], y, np.ones(700)]
    X[:, rest] -= known @ np.linalg.lstsq(known, X[:, rest])[0]  # so that none enters by chance
    expected = []
    for given in [], [6], [6], [2, 6]:
        terms = np.column_stack([np.ones(700), X[:, given]])
        x, e = (v - terms @ np.linalg.lstsq(terms, v)[0] for v in (X[:, 4], y))
        expected.append(abs(x @ e) / np.sqrt(np.sum((x * e) ** 2) * 700 / (699 - len(given))))
    intervals = [slice(0, 9), slice(1, 6), slice(2, 6), slice(4, 5)]
    np.testing.assert_allclose(neighbourhood(X, y).tests(4, intervals, 0), expected, atol=1e-3)


def test_a_variant_that_only_tags_two_causes_passes_only_while_one_is_inside():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2000, 41))
    X[:, 20] = X[:, 12] + X[:, 25] + 0.3 * X[:, 20]
    near = neighbourhood(X, X[:, 12] + X[:, 25] + rng.standard_normal(2000))
    assert len(near.tests(20, [slice(0, 41), slice(15, 26), slice(15, 24), slice(20, 21)], 4.5)) == 2


def test_three_carriers_among_few_cases_make_no_region():
    X = np.random.default_rng(0).binomial(2, 0.3, (2000, 10))
    X[:, 5] = np.arange(2000) < 3
    near = neighbourhood(X, np.arange(2000) < 20)
    assert near.leads(np.array([5]), 5)[5] > 10
    assert near.tests(5, [slice(0, 10)], 5) < 2


def test_twins_on_either_side_of_a_cut_share_a_region(study, calls, rewrite):
    calls[:, 70:81] = calls[:, [75]]
    y = filled(calls)[:, 75] / np.nanstd(calls[:, 75]) + 2 * np.random.default_rng(0).standard_normal(700)
    chromosomes = np.repeat(["1", "2"], [150, 150])
    for size in (50, 100):
        (members,) = select_loci(
            rewrite(calls=calls, chromosome=chromosomes), y, block_size=size
        ).regions.members
        assert {f"v{j}" for j in range(70, 81)} <= set(members.split())


def test_a_signal_that_recurs_on_another_chromosome_is_named_without_a_region(study, calls, rewrite):
    calls[:, 200] = calls[:, 75]
    y = filled(calls)[:, 75] / np.nanstd(calls[:, 75]) + 2 * np.random.default_rng(0).standard_normal(700)
    loci = select_loci(rewrite(calls=calls), y, n_copies=1, random_state=0)
    assert loci.regions.empty
    assert "genome-wide significance" in loci._repr_html_()


@pytest.mark.parametrize("kinship", [False, True])
def test_the_study_finds_what_a_run_finds(study, kinship):
    run = select_loci(study.bed, study.y, procedure="tests", kinship=kinship).to_frame()
    y = study.y.sort_index().to_numpy()
    found = RegionFinder(modelled(study.bed)).find(y, QUANTITATIVE, kinship, np.arange(0)).variants
    assert len(found) > 5
    assert {" ".join(f"v{j}" for j in rows) for rows in found} == set(run.members)


def test_a_short_list_is_the_tests_at_every_seed(study):
    first, second = (select_loci(study.bed, study.y, random_state=seed) for seed in (0, 1))
    assert first.procedure == "tests"
    assert np.isin(first.groups[study.causal], first.selected).mean() > 0.6
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(
        first.to_frame(), select_loci(study.bed, study.y, procedure="tests").to_frame()
    )


def test_a_long_list_is_the_knockoffs(tmp_path):
    study = simulate(tmp_path / "set.bed", 2000, 800, 110, np.random.default_rng(0), heritability=0.9)
    chosen, asked = (
        select_loci(study.bed, study.y, random_state=0, procedure=p) for p in ("auto", "knockoffs")
    )
    assert (chosen.procedure, len(chosen.selected) > 45) == ("knockoffs", True)
    pd.testing.assert_frame_equal(chosen.to_frame(), asked.to_frame(), check_exact=True)


@pytest.mark.simulation
def test_regions_hold_their_levels_and_most_signals(study):
    finder, rng, rows = RegionFinder(modelled(study.bed)), np.random.default_rng(0), []
    prepared = finder.genome.prepared
    for _ in range(150):
        causal = rng.choice(prepared.variants, 3, replace=False)
        y = 0.3 * finder.plain.columns[:, finder.plain.place[causal]].sum(axis=1) + rng.exponential(size=700)
        rows.append(
            score_regions(finder.find(y, QUANTITATIVE, False, causal[:0]), prepared.genome.variants, causal)
        )
    table = pd.DataFrame(rows)
    assert table.fdp.mean() <= 0.1 + 2 * table.fdp.sem()
    assert table.coverage.mean() >= 0.95 - 2 * np.sqrt(0.05 * 0.95 / len(table))
    assert table.certain.mean() > 0.8


def test_alp_in_the_mice_leads_with_a_certain_locus(shared):
    folder = shared / "data/mice"
    table = pd.read_csv(folder / "mice_pheno.tsv", sep="\t", index_col=["FID", "IID"])
    with pytest.warns(KofdpWarning, match="related.*kinship.*inflation"):
        loci = select_loci(folder / "mice.bed", table["Biochem.ALP"], table[["GENDER"]], screen=200)
    region = loci.regions.iloc[0]
    assert (loci.procedure, region.chromosome, region.lead) == ("tests", "4", "rs13478010")
    assert region.lead in loci.to_frame().lead[loci.select(max_fdp=0)].tolist()
    assert region.end - region.start < 15e6
    assert 1e-75 < region.p_value < 1e-68
