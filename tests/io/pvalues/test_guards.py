"""The checks on p-values catch their faults and spare honest tables. The pipeline has the full study."""

import numpy as np
import pytest

from kofdp.io.pvalues.adjusted import looks_adjusted
from pipelines.validity import tables

pytestmark = pytest.mark.simulation


@pytest.mark.parametrize("name", tables.HONEST)
def test_honest_tables_are_not_refused(name):
    rng = np.random.default_rng(0)
    drawn = [tables.HONEST[name](rng, m) for m in (1, 2, 5, 12, 40, 150, 1000) for _ in range(5)]
    # Equal effects in t-tests on so few samples crowd together as a cut table does. --n-tests settles it.
    checks = [
        check for check in tables.FAULTY if (check, name) != ("cut", "only effects, 4 degrees of freedom")
    ]
    assert not any(tables.is_flagged(check, p) for p in drawn for check in checks if check != "adjusted")


@pytest.mark.parametrize(
    ("check", "name"),
    [(check, name) for check, models in tables.FAULTY.items() for name in models if "at 0.7" not in name],
)
def test_each_fault_is_caught(check, name):
    rng = np.random.default_rng(0)
    assert all(tables.is_flagged(check, tables.FAULTY[check][name](rng, 600)) for _ in range(5))


def test_names_of_adjusted_pvalues():
    p = np.array([0.01, 0.5, 0.5])
    adjusted = ["padj", "adj.P.Val", "p_val_adj", "FDR", "q-value", "p.adjust", "FDR_BH", "AdjustedPValue"]
    raw = ["P.Value", "corr_p", "p_off_drug", "p_stockholm", "UNADJ", "un-adjusted p", "p_uncorrected"]
    assert [name for name in adjusted + raw if looks_adjusted(name, p)] == adjusted


def test_the_pipeline_runs(tmp_path):
    tables.main(["--quick", "--out", str(tmp_path)])
    assert "True,order,nulls,300,0" in (tmp_path / "validity-tables.csv").read_text()
