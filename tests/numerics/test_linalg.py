import numpy as np
import pytest

from kofdp.numerics.linalg import Factored


@pytest.mark.parametrize("p", [40, 101, 333])
def test_a_factored_matrix_gives_its_inverse(p):
    A = np.corrcoef(np.random.default_rng(0).normal(size=(p, 3 * p // 2)))
    np.testing.assert_allclose(Factored(A).inverse(), np.linalg.inv(A), atol=1e-9)
    np.testing.assert_allclose(Factored(A).inverse_diagonal, np.diag(np.linalg.inv(A)))
