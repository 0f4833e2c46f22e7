import numpy as np
import pytest
from scipy import linalg

from kofdp.datasets import genotype_study
from kofdp.findings import KofdpWarning, Refusal
from kofdp.genomics import select_loci
from kofdp.genomics.individual.relatedness import families, kinship
from pipelines.genomics.cohorts import populations, siblings, write_set

pytestmark = pytest.mark.filterwarnings("ignore::kofdp.findings.KofdpWarning")


def finding(loci, code):
    (found,) = (each for each in loci.findings if each.code == code)
    return found


def is_about_one(inflation, n_variants):
    """The median of so many independent squared z-scores has a relative error of 2.33 over their root."""
    return abs(inflation - 1) < 3 * 2.33 / np.sqrt(n_variants)


@pytest.fixture(scope="module")
def stratified(tmp_path_factory):
    """Three populations that differ in the trait, and no causal variant."""
    rng = np.random.default_rng(0)
    calls, _, population = populations(3, 0.02, [1] * 300, 1000, rng)
    return write_set(tmp_path_factory.mktemp("stratified") / "set.bed", calls), population + rng.normal(
        size=900
    )


@pytest.fixture
def too_many(monkeypatch):
    monkeypatch.setattr(kinship, "MAX_SAMPLES", 100)


def test_structure_is_repaired_with_as_many_components_as_it_has(stratified):
    with pytest.warns(KofdpWarning, match="population structure.*2 principal components.*--pcs 0"):
        loci = select_loci(*stratified, random_state=0)
    repair = finding(loci, "ancestry.adjusted")
    assert (repair.action, repair.values["n_pcs"], repair.values["kinship"]) == ("repaired", 2, "")
    assert repair.values["inflation_before"] > 4
    assert is_about_one(repair.values["inflation_after"], 1000)
    assert (len(loci.regions), loci.guarantee) == (0, "approximate")


def test_structure_that_the_caller_leaves_in_voids_the_guarantee(stratified):
    loci = select_loci(*stratified, procedure="tests", n_pcs=0, kinship=False)
    assert (loci.guarantee, len(loci.regions) > 0) == ("void", True)
    assert "population structure" in loci.caution
    asked = select_loci(*stratified, procedure="tests", n_pcs=2, kinship=False)
    assert (asked.guarantee, finding(asked, "ancestry.adjusted").action) == ("approximate", "noted")


def test_a_region_takes_its_ancestry_from_the_whole_file(stratified):
    part, whole = (select_loci(*stratified, procedure="tests", region=own) for own in ("1:1-300000", None))
    np.testing.assert_allclose(part.variants.z, whole.variants.z[:30], atol=1e-3)


def test_structure_shows_within_one_chromosome(tmp_path, prepared):
    calls, _, population = populations(2, 0.02, [1] * 300, 900, np.random.default_rng(0))
    (component,) = prepared(
        write_set(tmp_path / "set.bed", calls, 900), population + 0.5
    ).ancestry.components.T
    assert abs(np.corrcoef(component, population)[0, 1]) > 0.9


def test_ld_passes_for_neither_structure_nor_relatives(loci, study):
    assert "ancestry.adjusted" not in [each.code for each in loci.findings]
    assert finding(loci, "ancestry.inflation").action == "measured"


def test_nor_does_ld_that_runs_on_into_the_next_chromosome(tmp_path, prepared):
    study = genotype_study(1500, 600, rho=0.9, random_state=0)
    assert not prepared(write_set(tmp_path / "set.bed", study.X, 300), study.y).ancestry.adjusts


def test_a_stretch_too_short_to_show_structure_gets_genomic_control(tmp_path):
    rng = np.random.default_rng(0)
    calls, _, population = populations(2, 0.02, [1] * 1000, 150, rng)
    bed, y = write_set(tmp_path / "set.bed", calls, 150), population + calls[:, 70] + rng.normal(size=2000)
    with pytest.warns(KofdpWarning, match="genomic control"):
        loci = select_loci(bed, y)
    assert (loci.selected.tolist(), loci.guarantee) == ([loci.groups[70]], "approximate")
    assert select_loci(bed, y, procedure="knockoffs", random_state=0).guarantee == "void"
    unadjusted = select_loci(bed, y, n_pcs=0, kinship=False, procedure="tests")
    assert finding(unadjusted, "ancestry.unchecked").action == "assumed"
    assert len(unadjusted.selected) > 1


def test_structure_too_faint_for_components_gets_genomic_control_and_signals_do_not(tmp_path):
    rng = np.random.default_rng(0)
    calls, _, population = populations(2, 0.001, [1] * 1000, 1000, rng)
    bed, noise = write_set(tmp_path / "set.bed", calls), rng.normal(size=2000)
    loci = select_loci(bed, 2 * population + noise)
    repair = finding(loci, "ancestry.residual")
    assert repair.action == "repaired"
    # The populations explain half of the trait, and a share Fst of each variant.
    assert is_about_one(repair.values["factor"] / (1 + 2000 * 0.001 / 2), 1000)
    assert not len(loci.selected)
    signals = select_loci(bed, calls[:, ::40].sum(axis=1) / 3 + noise, procedure="tests")
    assert "ancestry.residual" not in [each.code for each in signals.findings]
    assert len(signals.selected) >= 25


def test_signals_do_not_pass_for_its_inflation(tmp_path):
    rng = np.random.default_rng(0)
    calls = siblings([1] * 2000, 60, rng)[0]
    loci = select_loci(
        write_set(tmp_path / "set.bed", calls), calls[:, ::5].sum(axis=1) / 2 + rng.normal(size=2000)
    )
    control = finding(loci, "ancestry.controlled")
    assert (control.action, control.values["dof"]) == ("noted", pytest.approx(48, abs=2))
    assert control.values["factor"] == pytest.approx(1, abs=3 * np.sqrt(2 / 48))
    assert np.isin(loci.groups[::5], loci.selected).all()


def test_many_relatives_get_the_whole_kinship_also_in_two_populations(tmp_path):
    rng = np.random.default_rng(0)
    calls, family, population = populations(2, 0.02, [6] * 50, 1000, rng)
    bed, y = (
        write_set(tmp_path / "set.bed", calls),
        2 * population + rng.normal(size=100)[family] + rng.normal(size=600),
    )
    loci = select_loci(bed, y, procedure="tests")
    repair = finding(loci, "ancestry.adjusted").values
    assert (repair["kinship"], repair["detected"], len(loci.regions)) == ("whole", ["relatives"], 0)
    assert repair["inflation_after"] < 1 + 3 * 2.33 / np.sqrt(1000) < 3 < repair["inflation_before"]
    assert select_loci(bed, y, procedure="tests", kinship=False).guarantee == "void"


def test_a_few_relatives_get_a_sparse_kinship_unless_they_share_a_cluster(tmp_path, prepared):
    rng = np.random.default_rng(0)
    calls, family = siblings([2] * 5 + [1] * 290, 2000, rng)
    bed, y = write_set(tmp_path / "set.bed", calls), rng.normal(size=300)
    ancestry = prepared(bed, y).ancestry
    assert (ancestry.relatives.related, ancestry.relatives.probes, ancestry.kinship) == (10, 300, "sparse")
    np.testing.assert_array_equal(ancestry.families.labels, family)
    assert not prepared(bed, y, clusters=family).ancestry.adjusts


@pytest.mark.parametrize("p", [1000, 4500], ids=["each variant", "sums of two"])
def test_the_sparse_whitening_is_that_of_the_kinship_within_families(tmp_path, prepared, too_many, p):
    rng = np.random.default_rng(0)
    calls, family = siblings([1, 2, 2, 3, 4] * 25, p, rng)
    calls[1] = calls[2]  # identical twins
    found = prepared(write_set(tmp_path / "set.bed", calls), rng.normal(size=300), n_pcs=0).ancestry.families
    np.testing.assert_array_equal(found.labels, family)
    K = np.corrcoef((calls - calls.mean(axis=0)) / calls.std(axis=0)) * (family[:, None] == family)
    root = linalg.fractional_matrix_power(0.6 * K + 0.4 * np.eye(300), -0.5).real
    np.testing.assert_allclose(found.whitening(0.6).whiten(np.eye(300)), root, atol=0.05)


def test_a_large_cohort_gets_components_and_the_sparse_kinship(tmp_path, too_many):
    rng = np.random.default_rng(0)
    calls, family, population = populations(2, 0.02, [4] * 150, 1500, rng)
    y = population + 1.5 * rng.normal(size=300)[family] + rng.normal(size=1200) + 0.6 * calls[:, 5]
    loci = select_loci(write_set(tmp_path / "set.bed", calls), y, random_state=0)
    repair = finding(loci, "ancestry.adjusted").values
    assert (repair["kinship"], repair["n_pcs"]) == ("sparse", 1)
    assert is_about_one(repair["inflation_after"], 1500)
    assert loci.regions.lead.tolist() == [loci.variants.variant[5]]
    assert abs(loci.variants.effect[5] - 0.6) < 3 * loci.variants.effect_se[5]


def test_families_that_a_sparse_kinship_cannot_hold_are_refused(tmp_path, too_many, monkeypatch):
    monkeypatch.setattr(families, "_MOST_ENTRIES", 2)
    rng = np.random.default_rng(0)
    bed, y = write_set(tmp_path / "set.bed", siblings([5] * 80, 800, rng)[0]), rng.normal(size=400)
    with pytest.raises(Refusal, match=r"REGENIE.*--insist"):
        select_loci(bed, y)
    assert select_loci(bed, y, procedure="tests", insist=True).guarantee == "void"


def test_a_population_sample_has_no_fault(shared, prepared):
    (bed,) = (shared / "data" / "height").glob("*.bed")
    found = prepared(bed, np.arange(378.0))
    assert (found.faults, found.ancestry.whole) == ([], False)
