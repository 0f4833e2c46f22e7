"""The variance of a score whose column and noise follow the rows' order."""

import numpy as np
import pytest
from scipy import linalg, signal, stats

from kofdp.numerics.spectra import SerialVariance, follow_order, serial_variance

N = 600
MEAN = np.full((N, 1), N**-0.5)


def series(rng, memory, count):
    values = signal.lfilter(
        [(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=(N + 100, count)), axis=0
    )[100:]
    return values - values.mean(axis=0)


@pytest.mark.parametrize(("of_column", "of_noise"), [(0.9, 0.5), (0.6, 0.6), (-0.7, -0.7)])
def test_the_ratio_is_that_of_the_noises_covariance_matrix(rng, of_column, of_noise):
    column = series(rng, of_column, 1)
    exact = (column.T @ linalg.toeplitz(of_noise ** np.arange(N)) @ column / (column.T @ column)).item()
    ratios = [serial_variance(column, noise, MEAN, 0.05).ratio[0] for noise in series(rng, of_noise, 100).T]
    # Leaving cosines out errs on the safe side.
    assert exact - 3 * stats.sem(ratios) < np.mean(ratios) < 1.3 * exact


def test_white_noise_seldom_raises_the_variance_even_beside_a_real_effect(rng):
    columns, noise = series(rng, 0.9, 400), series(rng, 0, 400)
    raised = [
        serial_variance(x[:, None], x + e, MEAN, 0.05 / 3).ratio[0] > 1
        for x, e in zip(columns.T, noise.T, strict=True)
    ]
    assert stats.binomtest(sum(raised), 400, 0.05, "greater").pvalue > 0.002


@pytest.mark.parametrize("course", [np.linspace(-1.7, 1.7, N), 1.4 * np.sin(np.arange(N) * 0.517)])
def test_a_course_that_both_share_is_no_evidence_and_hides_no_effect(rng, course):
    columns, noise = (course[:, None] - course.mean() + series(rng, 0, 300) for _ in range(2))
    weakened = []
    for effect in 0, 0.5:
        pairs = [(x, e + effect * x) for x, e in zip(columns.T, noise.T, strict=True)]
        z = np.array([x @ y / np.linalg.norm(x) / y.std() for x, y in pairs])
        variances = np.hstack([serial_variance(x[:, None], y, MEAN, 0.05) for x, y in pairs])
        weakened.append(SerialVariance(*variances).weakened(z))
        assert z.min() > 5
    assert stats.binomtest(np.sum(weakened[0] > 2.58), 300, 0.01, "greater").pvalue > 0.002
    assert np.mean(weakened[1] > 2.58) > 0.9


def test_white_columns_seldom_follow_the_order_and_others_do(rng):
    count = follow_order(series(rng, 0, 5000), 0.01).sum()
    assert stats.binomtest(count, 5000, 0.01, "greater").pvalue > 0.002
    quarterly = np.sin(np.arange(N) * np.pi / 2)[:, None] + series(rng, 0, 20)
    assert follow_order(np.hstack([series(rng, 0.3, 20), series(rng, -0.3, 20), quarterly]), 0.01).all()


def test_a_weakened_score_has_the_tail_of_students_t():
    weakened = SerialVariance(np.array([4.0, 1.0]), np.array([10.0, 10.0])).weakened(
        np.array([2 * 2.228, -3.0])
    )
    assert weakened == pytest.approx([1.96, 3], abs=1e-3)
