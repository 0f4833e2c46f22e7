import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from kofdp import preordered
from kofdp.datasets import linear_model
from kofdp.findings import Guarantee, approximated, assumed, explained, noted, repaired, voided, warned
from kofdp.report.result import Result
from kofdp.report.sentences import Words
from kofdp.report.study import StudySummary
from kofdp.selector import KnockoffSelector

MAKERS = {maker("").action: maker for maker in (explained, noted, repaired, voided, warned)}
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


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
    """A knockoff result whose first `signals` statistics are the largest, in falling order.

    `said` maps a key of `MAKERS` to the texts of findings with that action.
    """
    sys.modules["kofdp.report.sentences.example"] = SimpleNamespace(any=Words)

    def make(m=300, signals=60, names=(), guarantee="exact", condition="", said=None, **fields):
        model = assumed("example.any", text="The knockoffs are valid.", condition=condition)
        findings = [
            MAKERS[action]("example.any", text=text, remedy="Pass --other.")
            for action, texts in (said or {}).items()
            for text in texts
        ]
        if guarantee == "approximate":
            findings.append(approximated("example.any", text="the rows are few"))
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
            "procedure": explained("rules.knockoffs", n_copies=1, n_draws=1),
            "alpha": 0.1,
            "rests_on": Guarantee(model, tuple(findings), conditional=guarantee == "conditional"),
            "W": W,
            "columns": {"W": W},
        }
        return Result(**usual | fields)

    return make


@pytest.fixture(scope="session")
def make_loci(make_result):
    """A result with the columns of loci, each of which has six members."""

    def make(**fields):
        base, m = make_result(), 300
        names, start = [f"rs{1_000_000 + j}" for j in range(m)], 10**8 + 10**6 * np.arange(m)
        members = [[name, *(f"v{j}_{k}" for k in range(1, 6))] for j, name in enumerate(names)]
        columns = {"chromosome": ["22"] * m, "start": start, "end": start + 500_000}
        columns |= {"effect_allele": ["A"] * m, "other_allele": ["GT"] * m, "direction": [-1] * m}
        usual = {
            "names": names,
            "unit": ("locus", "loci"),
            "columns": columns | {"W": base.W, "members": list(map(" ".join, members))},
            "later_columns": {"frequency": np.full(m, 0.25)},
            "brief": [*columns, "frequency", "W"],
            "members": members,
            "W": None,
            "q_values": np.where(base.selected, 0.0123, 1),
            "effects": np.where(base.selected, -0.0123456, np.nan),
            "effect_label": "cm for one allele",
            "study": StudySummary(outcome="<i>height</i>", n_samples=900, dropped={"without it": 12}),
            "condition": "the samples are unrelated",
            "said": {"repaired": ["<b>Some</b> are related."]},
        }
        return make_result(**usual | fields)

    return make


@pytest.fixture(scope="session")
def selector(awkward_names):
    study = linear_model(n=300, p=40, n_signals=25, amplitude=12, rho=0.2, random_state=0)
    names = [*awkward_names, *(f"x{j}" for j in range(len(awkward_names), 40))]
    return KnockoffSelector(procedure="knockoffs", random_state=0).fit(
        pd.DataFrame(study.X[:, np.argsort(study.is_null)], columns=names), study.y
    )


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page. It may raise no error and ask for no other file."""
    trouble, tabs = [], []

    def open_page(html, **context):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        tabs.append(tab := browser.new_page(**context))
        tab.on("pageerror", trouble.append)
        tab.on("console", lambda message: trouble.append(message.text))
        tab.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
        tab.goto(path.as_uri())
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert trouble == []
