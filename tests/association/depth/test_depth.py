"""Unequal depth and constant sums: finding them, and normalising."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from kofdp import AssociationSelector
from kofdp.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N, REAL = 40, 8
Y = np.arange(N) < 15


def reads(level=3.0, depth=2.5, m=200):
    """Cases are deeper, and have the first genes at four times the controls' level."""
    rng = np.random.default_rng(0)
    genes = np.exp(np.r_[np.full(REAL, 4.0), rng.normal(level, 1.5, m - REAL)])
    means = np.outer(rng.lognormal(0, 0.15, N) * depth**Y, genes)
    means[Y, :REAL] *= 4
    return rng.poisson(means * rng.gamma(10, 0.1, means.shape)) * 1.0


def fit(X, y=Y, *rest, **parameters):
    return AssociationSelector(**{"n_permutations": 99, "random_state": 0} | parameters).fit(X, y, *rest)


def codes(selector):
    return {finding.code for finding in selector.findings_}


def shares(X):
    return X / X.sum(axis=1, keepdims=True)


def centred(X):
    return X - X.mean(axis=1, keepdims=True)


def with_gaps(X):
    return np.where(np.random.default_rng(1).random(X.shape) < 0.1, np.nan, X)


FORMS = {
    "counts": reads,
    "low counts": lambda: reads(level=0),
    "decimals": lambda: reads() + np.random.default_rng(1).random((N, 200)).round(2) * (reads() % 2),
    "log2": lambda: np.log2(reads(level=1) + 1).round(2),
    "log": lambda: np.log1p(reads(level=1)),
    "log of a half more": lambda: np.log2(reads(level=1) + 0.5),
    "intensities with gaps": lambda: with_gaps(reads(level=8) * 1.37),
    "their logarithms": lambda: with_gaps(np.log10(reads(level=8) + 1.3)),
    "proportions": lambda: shares(reads(level=0)).round(6),
    "percentages": lambda: (100 * shares(reads(m=40, level=5))).round(2),
    "centred log-ratios": lambda: centred(np.log2(reads(level=8) * 1.37)),
    "per million": lambda: 1e6 * shares(reads()),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_default_normalises_and_finds_the_real_features(form):
    X = FORMS[form]()
    normalized = fit(X, alpha=0.05)
    assert (normalized.guarantee_, "--no-normalize" in normalized.explanation_) == ("approximate", True)
    assert normalized.get_support()[:REAL].all()
    assert normalized.get_support()[REAL:].sum() <= 3
    np.testing.assert_allclose(
        normalized.summary()["effect"][:REAL].mean(), 0.6 if "their" in form else 2, rtol=0.2
    )
    np.testing.assert_array_equal(normalized.transform(X), X[:, normalized.get_support()])


def test_tables_of_other_kinds_are_left_as_they_are():
    rng = np.random.default_rng(0)
    shifted = rng.normal(size=(N, 200)) + np.outer(Y, np.arange(200) < 30) * 2
    matched = np.sort(rng.normal(8, 2, 200))[np.argsort(np.argsort(shifted + np.arange(200) / 20), axis=1)]
    one_hot = np.eye(5)[rng.integers(5, size=N)]
    parts = shifted[:, :25]
    for X in (
        rng.poisson(np.exp(rng.normal(3, 1, 200)), (N, 200)),
        rng.normal(10, 1, (N, 200)) + 2 * np.outer(Y, np.arange(200) < 150),
        rng.normal(10, 1, (N, 12)) + 2 * Y[:, None],
        np.clip(rng.normal(70, 15, (N, 60)) + rng.normal(10 * Y, 15)[:, None], 0, 100).round(),
        reads(m=16),
        shifted + 8,
        shifted + Y[:, None],
        matched,
        one_hot,
        stats.zscore(shifted, axis=1),
        stats.zscore(np.column_stack([parts, parts.sum(axis=1)])),
        centred(rng.integers(1, 6, (N, 60))),
        rng.binomial(2, 0.3, (N, 200)),
    ):
        assert "depth.normalized" not in codes(fit(X))


def test_counts_are_normalised_whether_or_not_their_depth_follows_the_outcome():
    for X in reads(depth=1), reads(m=30):
        assert "depth.found" in codes(fit(X))
    as_given = fit(reads(), normalize=False)
    np.testing.assert_allclose(as_given.summary()["effect"], reads()[Y].mean(0) - reads()[~Y].mean(0))
    assert "depth.as_given" in codes(as_given)


@pytest.mark.parametrize("form", ["counts", "their logarithms"])
def test_an_age_and_a_sex_among_the_amounts_are_not_given_their_depth(form):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(FORMS[form]()).add_prefix("g").assign(age=rng.normal(60, 8, N).round())
    if form == "counts":
        table["sex"] = np.arange(N) % 2 + 1
    selector = fit(table)
    assert "depth.found" in codes(selector)
    others = table.to_numpy()[:, 200:]
    np.testing.assert_allclose(selector.summary()["effect"][200:], others[Y].mean(0) - others[~Y].mean(0))


@pytest.mark.parametrize("logged", [False, True])
def test_zeros_far_below_the_intensities_are_gaps(logged):
    rng = np.random.default_rng(0)
    logs = rng.normal(24, 2, 100) + rng.normal(0, 0.3, (N, 100)) + np.outer(Y, np.arange(100) < REAL)
    X = with_gaps(logs if logged else 2**logs)
    zeros = fit(np.nan_to_num(X))
    np.testing.assert_array_equal(zeros.pvalues_, fit(X).pvalues_)
    assert zeros.get_support()[:REAL].all()
    assert "depth.zeros" in codes(zeros) - codes(fit(np.nan_to_num(X), missing_values="none"))


def test_whole_intensities_below_a_limit_of_detection_are_no_counts_of_zero():
    rng = np.random.default_rng(0)
    logs = rng.normal(24, 2, 200) + rng.normal(0, 0.3, (N, 200))
    X = np.where(logs + rng.normal(size=logs.shape) > 21, np.round(2**logs), 0)
    assert codes(fit(X, normalize=True)) & {"depth.zeros", "depth.gaps"} == {"depth.zeros"}


def test_zeros_near_the_other_values_stay():
    rng = np.random.default_rng(0)
    for X in (
        reads(level=6) * (rng.random((N, 200)) < 0.8),
        rng.lognormal(3, 1, (N, 50)) * (rng.random((N, 50)) < 0.5),
    ):
        assert "depth.zeros" not in codes(fit(X))


def test_taxa_that_one_body_site_has_are_certified(shared):
    counts = pd.read_csv(shared / "data/omics/bodysite_counts.tsv", sep="\t", index_col=0).T
    site = pd.read_csv(shared / "data/omics/bodysite_samples.tsv", sep="\t", index_col=0)["body-site"]
    assert fit(counts, site[counts.index], n_permutations=1000).select(max_fdp=0.1).sum() >= 30


def test_columns_beside_the_proportions_are_left_alone():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(shares(reads(m=30))).add_prefix("taxon")
    table["age"], table["site"] = rng.normal(60, 9, N), rng.choice(list("abc"), N)
    plain, normalized = fit(table, normalize=False), fit(table)
    assert "sums to a constant" in normalized.explanation_
    np.testing.assert_allclose(normalized.summary()["effect"][-2:], plain.summary()["effect"][-2:])


def test_dense_amounts_are_divided_by_the_median_of_ratios_until_the_median_effect_is_zero():
    logs = np.log2(reads(level=8)[:, :199] * 1.37)
    logs -= np.median(logs - logs.mean(axis=0), axis=1, keepdims=True)
    logs -= Y[:, None] * np.median(logs[Y].mean(axis=0) - logs[~Y].mean(axis=0))
    found = fit(reads(level=8)[:, :199] * 1.37, normalize=True).pvalues_
    np.testing.assert_allclose(found, stats.ttest_ind(logs[Y], logs[~Y], equal_var=False).pvalue, rtol=1e-6)


def test_zeros_that_cannot_be_evened_out_are_adjusted_for():
    X = reads(level=0) * np.random.default_rng(0).lognormal(0, 0.3, (N, 200))
    selector = fit(X, normalize=True)
    assert "depth.detection" in codes(selector)
    assert selector.get_support()[REAL:].sum() <= 1


def test_what_cannot_be_normalised_is_refused():
    for X, message in [
        (reads() - 50, "negative and large"),
        (reads() * (np.arange(N) != 3)[:, None], "row index 3 has no counts"),
        (reads()[:, :2], "at least 3 numeric features"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(X, normalize=True)
    with pytest.raises(ValueError, match="True or False"):
        fit(reads(), normalize="tmm")


def test_the_command(tmp_path):
    table = pd.DataFrame(reads()).add_prefix("g").assign(group=np.where(Y, "case", "control"))
    table.to_csv(tmp_path / "reads.csv", index=False)
    flags = ["associate", str(tmp_path / "reads.csv"), "--target", "group", "--json"]
    plain, normalized = (
        json.loads(CliRunner().invoke(main, flags + more).stdout) for more in (["--no-normalize"], [])
    )
    assert plain["n_selected"] > 100
    assert set(normalized["selected"][:REAL]) == set(table.columns[:REAL])
    assert "thinned at random" in " ".join(normalized["notes"])
    assert normalized["effect_label"].endswith("case less control")


def test_one_long_survivor_does_not_set_the_depth_of_all():
    rng = np.random.default_rng(0)
    risk = np.repeat([1.0, 0.0], 30)
    counts = rng.poisson(np.outer(2**risk, rng.uniform(3, 40, 200))) * 1.0
    y = np.column_stack([rng.exponential(np.exp(-3 * risk)), np.ones(60)])
    (thinned,) = (
        each for each in fit(counts, y, response="survival").findings_ if each.code == "depth.thinned"
    )
    # The depths differ twofold. A straight line in the log-rank scores spans over sixfold.
    assert 0.25 < thinned.values["kept"] < 0.5
