"""The first lines, the methods paragraph, the forest plot and the figures' files."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from kofdp import preordered, topk
from kofdp.cli.commands.topk import METHODS
from kofdp.filter.procedure import BenjaminiHochberg
from kofdp.findings import explained
from kofdp.report import selections
from kofdp.report.figures import forest
from kofdp.report.html import notebook, page
from kofdp.report.study import StudySummary
from kofdp.report.text import methods, terminal, wording
from kofdp.report.text.references import REFERENCES


@pytest.fixture(scope="module")
def with_effects(make_result, awkward_names):
    effects = {"effects": np.linspace(-3, 3, 300), "effect_se": np.full(300, 0.5)}
    return make_result(
        names=awkward_names, seed=7, command_line="kofdp select 'a b.csv' --target y", **effects
    )


def test_where_the_bound_is_weak_the_certified_list_leads(make_result):
    weak = make_result(selected=make_result().W > 0)
    size = weak.envelope.select(0.1).sum()
    false = weak.envelope.max_false[weak.envelope.size == size].min()
    assert weak.fdp_bound > 0.2
    assert wording.headline(weak) == (
        f"{size} features certified; with 95% confidence at most {false} are false. "
        f"Of the {weak.n_selected} features selected at an FDR level of 0.1, at most {weak.max_false()} are false."
    )
    paragraph = methods.describe(weak).paragraph
    assert paragraph.index(f"had {size} features") < paragraph.index(f"selected {weak.n_selected} features")
    assert wording.headline(make_result()).count("false") == 1
    middling = make_result(selected=np.isin(np.arange(300), weak.ranking[:78]))
    assert 0.2 < middling.fdp_bound < 1 / 3
    assert wording.headline(middling).startswith("78 features selected;")
    assert wording.headline(middling).endswith(
        f"Among the first {size} on the list, at most {false} are false."
    )
    holed = make_result(selected=middling.selected & (np.arange(300) != 0))
    assert f"first {size} of the ranking, not all of them selected, at most" in wording.headline(holed)


def test_an_explanation_leads_with_the_certified_list_too():
    p = np.append(np.full(40, 1e-12), np.linspace(0.01, 0.4, 260))
    procedure = BenjaminiHochberg(p, {"simes": topk.envelope(p, method="simes")})
    said = selections.explain(procedure, 0.5, None, "feature", exact=True)
    assert said.startswith("44 features certified; with 95% confidence at most 4 are false. Of the 300 ")


@pytest.mark.parametrize(
    ("study", "sentences"),
    [
        (
            {"kind": "classes", "classes": {"No": 90, "Yes": 30}, "covariates": ["age", "sex"]},
            "The outcome, y, compared Yes (n = 30) with No (n = 90). The analysis had 120 samples. "
            "We adjusted for age and sex.",
        ),
        (
            {
                "kind": "survival",
                "n_events": 41,
                "n_strata": 3,
                "strata": "site",
                "dropped": {"with gaps": 1},
            },
            "The outcome, y, was a time to an event. The analysis had 120 samples in 3 strata (site), with 41 events; "
            "1 more was left out (with gaps).",
        ),
    ],
)
def test_the_methods_paragraph_names_the_study_and_gives_no_advice(make_result, study, sentences):
    result = make_result(
        study=StudySummary(outcome="y", n_samples=120, **study),
        evidence=[explained("evidence.regression", model="Cox")],
        guarantee="approximate",
        condition="the rows are independent",
        said={"repaired": ["The code 99 was taken as a gap."]},
    )
    paragraph = methods.describe(result).paragraph
    assert (
        f"{sentences} The code 99 was taken as a gap. Each feature was tested given the others by Cox"
        in paragraph
    )
    assert paragraph.endswith(
        "The bound assumes that the rows are independent. The guarantee is approximate, because the rows are few."
    )
    assert "--other" not in paragraph


@pytest.mark.parametrize(("method", "words"), [("tests", "joint distribution"), ("joint", "together with")])
def test_the_calibrated_envelopes_are_named_in_prose(make_result, method, words):
    result = make_result(envelope=replace(make_result().envelope, method=method))
    assert words in methods.describe(result).paragraph
    assert words in " ".join(terminal.summary(result).split())


def test_an_empty_result_has_no_table_of_zeros(make_result):
    empty = make_result(signals=0)
    assert empty.n_selected == 0
    for form in (terminal.summary(empty), notebook.result_html(empty), page.render(empty)):
        assert "Largest set" not in form


def test_the_seed_is_named_only_where_it_matters(make_result):
    assert "another seed" in terminal.summary(make_result())
    assert "another seed" not in terminal.summary(make_result(guarantee="conditional"))
    assert "another seed" not in terminal.summary(make_result(W=None))


def test_the_methods_paragraph_has_the_figures_and_a_reference_for_each_citation(make_result):
    W, p = make_result().W, np.linspace(1e-9, 1, 300) ** 4
    envelopes = [preordered.knockoff_envelope(W, method=method) for method in preordered.METHODS]
    envelopes += [topk.envelope(p, method=method) for method in METHODS if not method.startswith("closed")]
    evidence = explained("evidence.knockoffs", kind="fixed-x", n_copies=3)
    for envelope in [*envelopes, topk.closed_envelope(p)]:
        result = make_result(envelope=envelope, seed=7, evidence=[evidence])
        text = methods.describe(result)
        for words in (
            "seed 7",
            "3 fixed-X knockoffs",
            f"{result.n_selected} features",
            f"at most {result.max_false()} of them" if result.max_false() else "none is false",
        ):
            assert words in text.paragraph
        cited = {
            each for group in re.findall(r"\((.*?\d{4})\)", text.paragraph) for each in group.split("; ")
        }
        assert {str(r) for r in REFERENCES.values() if r.short in cited} == set(text.references)
        assert len(cited) == len(text.references) >= 3


def test_the_forest_plot_draws_each_interval(with_effects, make_result):
    rows = with_effects.chosen[:3]
    scaled = make_result(
        effects=with_effects.effects, effect_se=with_effects.effect_se, effect_scales=np.full(300, 2)
    )
    for result, scale in ((with_effects, 1), (scaled, 2)):
        bars = np.array(forest.plot_effects(result, rows).collections[0].get_segments())[:, :, 0]
        np.testing.assert_allclose(bars, scale * (result.effects[rows, None] + [-0.98, 0.98]), atol=1e-3)
    assert forest.forest_figures(make_result(effects=with_effects.effects)) == []


@pytest.mark.parametrize("width", [1280, 390])
def test_figures_download_and_the_texts_copy(visit, with_effects, width):
    tab = visit(page.render(with_effects), viewport={"width": width, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    saved = {}
    for link in tab.locator(".downloads a").all():
        with tab.expect_download() as download:
            link.click()
        saved[download.value.suggested_filename] = download.value.path().read_bytes()
    assert set(saved) == {
        f"kofdp-{name}.{kind}" for name in ("envelope", "effects", "statistics") for kind in ("svg", "pdf")
    }
    assert saved["kofdp-effects.pdf"].startswith(b"%PDF")
    svg = ElementTree.fromstring(saved["kofdp-effects.svg"])
    assert "=1+1" in [text.text for text in svg.findall(".//{*}text")]
    assert svg.findall(".//{*}script") == []
    tab.evaluate("() => { navigator.clipboard.writeText = async (text) => { window.copied = text; }; }")
    for name, text in (
        ("methods", str(methods.describe(with_effects))),
        ("command", with_effects.command_line),
    ):
        tab.click(f"[data-copies={name}]")
        assert tab.evaluate("window.copied") == text
