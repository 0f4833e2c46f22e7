"""Tables as they are published: rounded, cut, unsigned, or with sizes that are none."""

import shutil
import subprocess
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import norm

from kofdp.cli import main
from kofdp.findings import Refusal
from kofdp.genomics import select_loci_from_summary
from kofdp.io.genetics.summary import Summary


@pytest.fixture
def run(study):
    return lambda table, **options: select_loci_from_summary(
        table, study.bed, **{"random_state": 0, "n_copies": 1, **options}
    )


@pytest.fixture(scope="module")
def z(table):
    return table.BETA / table.SE


@pytest.fixture(scope="module")
def with_p(table, z):
    return table.assign(P=2 * norm.sf(z.abs()))


def test_rounded_effects_give_the_z_scores_of_the_p_values(run, with_p, z):
    loci = run(with_p.assign(OR=np.exp(with_p.BETA / 4).round(2), SE=with_p.SE / 4).drop(columns="BETA"))
    lost = (np.exp(with_p.BETA / 4).round(2) == 1).to_numpy()
    assert lost.sum() > 30
    np.testing.assert_allclose(loci.variants.z.abs(), z.abs(), atol=1e-6)
    np.testing.assert_allclose(loci.variants.z[~lost], z[~lost], atol=1e-6)
    right = np.sign(loci.variants.z[lost]) == np.sign(z[lost])
    assert np.average(right, weights=z[lost] ** 2) > 0.5 + 2 * 0.5 / lost.sum() ** 0.5
    assert not loci.caution


def test_rounding_that_nothing_mends_is_named_and_not_the_panel(run, table):
    with pytest.raises(Refusal, match=r"rounded so coarsely.*more digits"):
        run(table.assign(BETA=table.BETA.round(1)))


def test_effects_that_were_mostly_rounded_away_are_refused(run, with_p):
    with pytest.raises(ValueError, match="rounded to nothing"):
        run(with_p.assign(BETA=(with_p.BETA / 15).round(2), SE=with_p.SE / 15))


def test_unsigned_z_scores_are_refused_and_increasing_alleles_are_not(run, table, swap):
    mixed = swap(table, np.random.default_rng(0).random(len(table)) < 0.5)
    with pytest.raises(ValueError, match="have no signs"):
        run(mixed.assign(BETA=mixed.BETA.abs()))
    np.testing.assert_array_equal(run(swap(table, table.BETA < 0)).W, run(table).W)


def test_wrong_signs_are_named_and_not_the_panel(run, table):
    signs = np.random.default_rng(0).choice([-1, 1], len(table), p=[0.3, 0.7])
    with pytest.raises(Refusal, match="wrong sign"):
        run(table.assign(BETA=table.BETA * signs))


@pytest.mark.parametrize("threshold", [0.01, 0.05, 0.3])
def test_top_hits_are_refused(run, with_p, threshold):
    hits = with_p[threshold > with_p.P]
    with pytest.raises(ValueError, match=r"top hits.*--insist"):
        run(hits)
    with pytest.warns(UserWarning, match="top hits"):
        assert "top hits" in run(hits, insist=True).caution


def test_one_table_of_top_hits_is_refused_among_whole_ones(run, with_p):
    cut = with_p[150:].query("P < 0.3")
    with pytest.raises(Refusal, match=r"Table 2 of .* top hits"):
        run([with_p[:150], cut])


def test_a_count_of_studies_is_no_sample_size(run, table):
    loci = run(table.assign(N=np.where(np.arange(len(table)) < 7, 1, 3)), n=700)
    assert "about 700 samples" in loci.study
    assert loci.dropped_variants["sample size far below the rest"] == 7


def test_a_sample_size_is_never_ignored_in_silence(run, study, table, tmp_path):
    with pytest.warns(UserWarning, match="5,000 was not used.*--n-column none"):
        assert "about 700 samples" in run(table, n=5000).study
    table.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--ld", str(study.bed), "--n", "5000", "--n-column", "none", "--copies", "1"]
    assert (
        "about 5,000 samples"
        in CliRunner().invoke(main, ["sumstats", str(tmp_path / "t.csv"), *flags]).stdout
    )


def test_mungesumstats_is_refused_until_its_effect_allele_is_named(run, table):
    munged = table.rename(columns={"A1": "A2", "A2": "A1", "POS": "BP", "AF1": "FRQ"})
    munged = munged[["SNP", "CHR", "BP", "A1", "A2", "FRQ", "BETA", "SE"]]
    with pytest.raises(ValueError, match="MungeSumstats"):
        run(munged)
    with pytest.raises(ValueError, match="--effect-allele A2"):
        run(munged.drop(columns="FRQ"))
    guessed = run(munged.drop(columns="FRQ"), columns={"effect_allele": "A1"})
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        told = run(munged.drop(columns="FRQ"), columns={"effect_allele": "A2"})
    assert "reversed" not in told.effect_label
    np.testing.assert_array_equal(told.variants.z, run(table).variants.z)
    np.testing.assert_array_equal(told.variants.z, -guessed.variants.z)


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
@pytest.mark.parametrize("modifier", ["interaction", "genotypic"])
def test_plink2s_conditional_effects_are_refused(study, tmp_path, modifier):
    rows = [f"{name} {name} {y} {k % 7}" for k, (name, y) in enumerate(study.y.items())]
    (tmp_path / "p").write_text("\n".join(["#FID IID y age", *rows]))
    command = (
        f"plink2 --bfile {study.bed.with_suffix('')} --pheno p --pheno-name y --covar p --covar-name age"
    )
    flags = ["--glm", modifier, "--threads", "1", "--memory", "700"]
    subprocess.run([*command.split(), *flags], cwd=tmp_path, check=True)
    with pytest.raises(ValueError, match="not the marginal effects"):
        list(Summary(tmp_path / "plink2.y.glm.linear"))
