import numpy as np
from scipy import optimize, special, stats

from kofdp.genomics import select_loci, select_loci_from_summary


def test_each_variant_has_its_regression(loci, study, calls):
    X = np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)
    fits = [stats.linregress(x, study.y) for x in X.T]
    expected = [
        (fit.slope, fit.stderr, fit.pvalue, n)
        for fit, n in zip(fits, np.isfinite(calls).sum(axis=0), strict=True)
    ]
    np.testing.assert_allclose(
        loci.variants[["effect", "effect_se", "p_value", "n"]], expected, rtol=2e-3, atol=1e-6
    )


def test_effects_on_cases_are_about_log_odds(study, calls):
    x = np.nan_to_num(calls[:, 40])
    cases = np.random.default_rng(0).random(700) < special.expit(0.4 * (x - x.mean()) - 0.5)
    A = np.c_[x, np.ones(700)]
    slope = optimize.root(lambda b: A.T @ (cases - special.expit(A @ b)), np.zeros(2)).x[0]
    np.testing.assert_allclose(
        select_loci(study.bed, cases, procedure="tests").variants.effect[40], slope, rtol=0.1
    )


def test_sumstats_reads_the_table_with_no_flags(loci, study, tmp_path):
    loci.variants.to_csv(tmp_path / "variants.csv", index=False)
    again = select_loci_from_summary(tmp_path / "variants.csv", study.bed, procedure="tests")
    np.testing.assert_allclose(again.variants.z, loci.variants.z, rtol=1e-6)
