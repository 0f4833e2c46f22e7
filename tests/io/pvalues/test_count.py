"""The number of tests, from the adjusted values that statsmodels gives a whole table."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from kofdp.io.pvalues.count import NEARLY_ALL, implied_tests
from kofdp.io.pvalues.cutoff import has_a_hole

METHODS = ["bonferroni", "holm", "sidak", "simes-hochberg", "fdr_bh", "fdr_by"]


@pytest.fixture(autouse=True)
def _no_collections(monkeypatch):
    """statsmodels asks for a garbage collection in each adjustment, which takes far longer than the rest."""
    monkeypatch.setattr("gc.collect", int)


def tables(method, digits, count=40):
    """Each has raw and adjusted p-values as written, and effects."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        m = int(rng.choice([40, 300, 4000]))
        z = rng.normal(4.0 * (rng.random(m) < rng.choice([0, 0.02, 0.3])))
        p = 2 * stats.norm.sf(abs(z))
        written = np.char.mod(f"%.{digits}g", [p, multipletests(p, method=method, is_sorted=False)[1]])
        yield *written.astype(float), z * rng.lognormal(0, 0.4, m)


@pytest.mark.parametrize("digits", [3, 6])
@pytest.mark.parametrize("method", METHODS)
def test_a_whole_table_has_no_more_tests_than_rows(method, digits):
    for p, q, effects in tables(method, digits, 15):
        assert implied_tests(p, q, "padj").tests <= NEARLY_ALL * len(p) or (
            method == "fdr_by" and q.min() == 1
        )
        assert has_a_hole(effects) is None


@pytest.mark.parametrize("digits", [3, 6, 16])
@pytest.mark.parametrize("method", ["bonferroni", "holm", "fdr_bh"])
def test_a_cut_table_gives_the_count_or_a_lower_limit(method, digits):
    exact = []
    for p, q, effects in tables(method, digits, 20):
        kept = abs(effects) > np.quantile(abs(effects), 0.8)
        count = implied_tests(p[kept], q[kept], "padj")
        assert count.tests <= 1.02 * len(p)
        assert count.tests >= 0.95 * len(p) or not count.exact
        exact += [count.exact] if (q[kept] < 0.05).sum() >= 10 else []
    assert np.mean(exact) > 0.9 or digits == 3
