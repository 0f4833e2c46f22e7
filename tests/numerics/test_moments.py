import numpy as np
import pytest
from scipy import stats

from kofdp.numerics.moments import central_moments, centred_squares


@pytest.mark.parametrize("shape", [(37,), (37, 1), (37, 5)])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_central_moments_are_scipy_s(shape, kind):
    A = (100 + np.random.default_rng(0).exponential(size=shape)).astype(kind)
    np.testing.assert_allclose(central_moments(A), stats.moment(A.astype(float), [2, 3, 4]))


def test_no_columns_have_no_moments():
    assert central_moments(np.empty((9, 0))).shape == (3, 0)


def test_centred_squares_are_those_of_the_formed_table():
    A, vector = np.split(np.random.default_rng(0).normal(1, 2, size=(37, 6)), [5], axis=1)
    squares = A**2 - np.mean(A**2, axis=0)
    expected = [vector[:, 0] @ squares, np.linalg.norm(squares, axis=0)]
    np.testing.assert_allclose(centred_squares(A, vector[:, 0]), expected)
