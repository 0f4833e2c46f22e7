import numpy as np
import pytest
from scipy import linalg

from kofdp.numerics.linalg import Complement, Factored


@pytest.mark.parametrize(("n", "k"), [(4, 1), (10, 9), (200, 96), (400, 250)])
@pytest.mark.parametrize("shared", [0, 1000], ids=["independent", "nearly collinear"])
def test_the_complement_is_the_one_of_householders_qr(n, k, shared):
    rng = np.random.default_rng(0)
    A, y = rng.normal(size=(n, k)) + shared * rng.normal(size=(n, 1)), rng.normal(size=n)
    complement, rest = Complement(A, linalg.cholesky(A.T @ A)), linalg.qr(A)[0][:, k:]
    np.testing.assert_allclose(complement.coordinates(y), y @ rest, atol=1e-6)
    np.testing.assert_allclose(complement.residuals(y), rest @ (y @ rest), atol=1e-9)


@pytest.mark.parametrize("p", [40, 101, 333])
def test_a_factored_matrix_gives_its_inverse(p):
    A = np.corrcoef(np.random.default_rng(0).normal(size=(p, 3 * p // 2)))
    np.testing.assert_allclose(Factored(A).inverse(), np.linalg.inv(A), atol=1e-9)
    np.testing.assert_allclose(Factored(A).inverse_diagonal, np.diag(np.linalg.inv(A)))
