"""The first lines, the methods paragraph, the forest plot and the figures' files."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from kofdp import preordered, topk
from kofdp.cli.commands.topk import METHODS
from kofdp.report.figures import forest
from kofdp.report.html import notebook, page
from kofdp.report.text import methods, terminal, wording
from kofdp.report.text.references import REFERENCES


@pytest.fixture(scope="module")
def with_effects(make_result, awkward_names):
    effects = {"effects": np.linspace(-3, 3, 300), "effect_se": np.full(300, 0.5)}
    return make_result(
        names=awkward_names, seed=7, command_line="kofdp select 'a b.csv' --target y", **effects
    )


def test_a_weak_bound_comes_with_the_list_that_is_certified(make_result):
    weak = make_result(selected=make_result().W > 0)
    size = weak.envelope.select(0.1).sum()
    false = weak.envelope.max_false[weak.envelope.size == size].min()
    assert weak.fdp_bound > 0.2
    assert wording.headline(weak).endswith(
        f"are false. Among the first {size} on the list, at most {false} are false."
    )
    assert "Among" not in wording.headline(make_result())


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
    for envelope in [*envelopes, topk.closed_envelope(p)]:
        result = make_result(envelope=envelope, seed=7, extra={"knockoffs": "fixed-x", "n_copies": 3})
        text = methods.describe(result)
        for words in (
            "seed 7",
            "3 fixed-X knockoffs",
            f"{result.n_selected} features",
            f"at most {result.max_false()} of them" if result.max_false() else "no discovery is false",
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
