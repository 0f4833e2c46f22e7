import numpy as np
import pytest
from scipy import linalg, stats

from kofdp import datasets


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) < 4 * stats.sem(values)


@pytest.mark.parametrize(
    ("draw", "mu"),
    [
        (lambda: datasets.gaussian_location(20_000, 0.5, 1.5, 0), 1.5),
        (lambda: datasets.gaussian_stream(20_000, 0.3, 3, 0), 3),
        (lambda: datasets.lei_fithian_model(20_000, 0, 0), 1.5),
        (lambda: datasets.lei_fithian_model(20_000, 0.25, 0), np.sqrt(2 * np.log(20_000))),
    ],
)
def test_nulls_are_uniform_and_signals_have_their_mean(draw, mu):
    data = draw()
    assert stats.kstest(data.p[data.is_null], "uniform").pvalue > 1e-3
    assert_mean(stats.norm.isf(data.p[~data.is_null]), mu)


def test_the_lei_fithian_model_has_40_percent_signals_mostly_early():
    signal = ~datasets.lei_fithian_model(50_000, random_state=0).is_null
    assert_mean(signal, 0.4)
    assert_mean(signal[:25_000], 0.8 * (1 - np.exp(-1)) / (1 - np.exp(-2)))


def test_the_knockoff_model_has_fair_nulls_and_a_signal_share_that_falls_to_a_half():
    data = datasets.knockoff_model(50_000, random_state=0)
    assert_mean(data.p[data.is_null] == 0.5, 0.5)
    assert_mean(data.p[~data.is_null] == 0.5, 0.9)
    assert_mean(data.is_null[25_000:], 0.5)
    assert data.is_null[:1000].mean() < 0.05


def test_the_linear_model_has_autoregressive_rows_and_unit_noise():
    study = datasets.linear_model(20_000, 5, 2, 10, 0.6, 0)
    np.testing.assert_allclose(np.cov(study.X.T), linalg.toeplitz(0.6 ** np.arange(5)), atol=4 * 0.01)
    assert_mean((study.y - study.X @ study.coef) ** 2, 1)


def test_genotypes_are_counts_in_linkage_with_the_stated_heritability():
    study = datasets.genotype_study(5000, 30, 10, 0.6, random_state=0)
    assert set(np.unique(study.X)) == {0, 1, 2}
    assert np.diag(np.corrcoef(study.X.T), 1).min() > 0.2
    assert (study.X @ study.coef).var() == pytest.approx(0.6)
    assert_mean((study.y - study.X @ study.coef) ** 2, 0.4)


def test_more_signals_than_features_is_refused():
    with pytest.raises(ValueError, match="n_signals must be at most p = 5"):
        datasets.linear_model(10, 5, 6)
