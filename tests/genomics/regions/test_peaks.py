import numpy as np
import pytest
from scipy.stats import norm

from kofdp.genomics.regions.peaks import null_peaks, peaks_above


@pytest.mark.parametrize(("copies", "tests"), [(1, 120), (10, 12)])
def test_independent_variants_are_all_peaks_and_copies_count_once(copies, tests):
    peaks = null_peaks(np.kron(np.eye(tests), np.ones((copies, copies))), 10**6)
    heights = np.array([2.0, 4.0, 6.0, 40.0])
    np.testing.assert_allclose(peaks_above(peaks, heights), tests * 2 * norm.sf(heights), rtol=0.15)


@pytest.mark.parametrize("decay", [0.8, 0.97])
def test_the_count_is_that_of_whole_null_genomes(decay):
    rng, signs = np.random.default_rng(0), np.resize([1, -1, -1], 200)
    correlation = decay ** np.abs(np.subtract.outer(np.arange(200), np.arange(200))) * np.outer(signs, signs)
    z = np.abs(rng.standard_normal((20_000, 200)) @ np.linalg.cholesky(correlation).T)
    rows, columns = np.nonzero(z > 3)
    is_peak = z[rows, columns] >= (z[rows] * (correlation[columns] ** 2 >= 0.5)).max(axis=1)
    for height in (3.0, 3.7):
        count = np.sum(is_peak & (z[rows, columns] > height))
        expected = 20_000 * peaks_above(null_peaks(correlation, 10**6), height)
        assert expected == pytest.approx(count, rel=0.05 + 3 / count**0.5)
        assert expected < 0.95 * 20_000 * 200 * 2 * norm.sf(height)
