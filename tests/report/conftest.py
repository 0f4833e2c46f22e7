import numpy as np
import pandas as pd
import pytest

from kofdp import preordered
from kofdp.datasets import linear_model
from kofdp.report.result import Result
from kofdp.selector import KnockoffSelector


@pytest.fixture(scope="session")
def awkward_names():
    """Names that a page, a plot, a terminal or a spreadsheet might act on."""
    return [
        "</script><script>document.title='ran'</script>",
        "<img src=x onerror=\"document.title='ran'\">",
        "=1+1",
        "@SUM(A1)",
        "-2+3",
        "$\\notacommand{$",
        "red\x1b[31m\rline\u202e",
        "_under & {{ 7 * 7 }}",
    ]


@pytest.fixture(scope="session")
def make_result():
    """A knockoff result whose first `signals` statistics are the largest, in falling order."""

    def make(m=300, signals=60, names=(), **fields):
        W = np.random.default_rng(0).normal(size=m)
        W[:signals] = np.linspace(12, 6, signals)
        headline, *beside = (preordered.knockoff_envelope(W, method=k) for k in ("kr", "kr-u", "freedman"))
        labels = np.array([*names, *(f"f{j}" for j in range(len(names), m))], dtype=object)
        usual = {
            "envelope": headline,
            "beside": beside,
            "selected": preordered.barber_candes(W, 0.1),
            "names": labels,
            "unit": ("feature", "features"),
            "procedure": "knockoff+",
            "alpha": 0.1,
            "assumptions": "The knockoffs are valid.",
            "W": W,
            "columns": {"W": W},
        }
        return Result(**usual | fields)

    return make


@pytest.fixture(scope="session")
def selector(awkward_names):
    study = linear_model(n=300, p=40, n_signals=25, amplitude=12, rho=0.2, random_state=0)
    names = [*awkward_names, *(f"x{j}" for j in range(len(awkward_names), 40))]
    return KnockoffSelector(random_state=0).fit(
        pd.DataFrame(study.X[:, np.argsort(study.is_null)], columns=names), study.y
    )
