import numpy as np
import pytest

from kofdp.numerics.components import principal_axes


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(40, 5), (30, 400), (500, 200), (200, 500)])
def test_components_agree_with_the_singular_value_decomposition(shape, dtype):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=shape) + rng.normal(size=(shape[0], 3)) * [3, 2, 1] @ rng.normal(size=(3, shape[1]))
    squares, axes = principal_axes(Z.astype(dtype), 3)
    _, values, expected = np.linalg.svd(Z, full_matrices=False)
    np.testing.assert_allclose(squares, values[:3] ** 2, rtol=1e-3)
    np.testing.assert_allclose(np.abs(expected[:3] @ axes), np.eye(3), atol=1e-3)
