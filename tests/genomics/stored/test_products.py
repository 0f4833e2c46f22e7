import numpy as np
import pytest

from kofdp.genomics.stored.products import combinations, products


@pytest.mark.parametrize("length", [5, 4096, 9001])
@pytest.mark.parametrize("count", [1, 4, 7])
def test_the_products_are_numpys(length, count):
    rng = np.random.default_rng(0)
    rows, vectors = (rng.standard_normal((k, length), dtype=np.float32) for k in (9, 3))
    chosen, factors = rng.permutation(9)[:count], rng.integers(-1, 2, (3, count)).astype(np.float32)
    np.testing.assert_allclose(products(rows, chosen, vectors), vectors @ rows[chosen].T, atol=1e-3)
    np.testing.assert_allclose(combinations(rows, chosen, factors), factors @ rows[chosen], atol=1e-5)
