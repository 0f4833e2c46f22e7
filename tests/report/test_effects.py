"""The table of effects and the fitted curves, in every form that a result takes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from kofdp.report import export
from kofdp.report.effects import FittedCurve, effects_table
from kofdp.report.figures import forest
from kofdp.report.html import notebook, page
from kofdp.report.study import StudySummary
from kofdp.report.text import methods, terminal
from kofdp.report.text.effects import effect_lines, effect_text

NAMES = ["overtime", "role", "income", "age", "dose", "rare"]
ROWS = [
    ("overtime", "Yes", "No", 6.1, 4.2, 8.9, "", ""),
    ("role", "<i>Lab", "Manager", 3.1, 1.4, 6.9, "", ""),
    ("role", "Sales", "Manager", 0.5, 0.25, 1.25, "", ""),
    ("income", "", "", 1.1, 1.05, 1.2, "", ""),
    ("age", "", "", np.nan, np.nan, np.nan, "curved", ""),
    ("dose", "", "", 2, 1.5, 3, "", "doubling"),
    ("rare", "", "", 0.05, 0, 0.31, "", ""),
]


@pytest.fixture(scope="module")
def result(make_result):
    titles = ("feature", "level", "reference", "estimate", "ci_low", "ci_high", "shape", "per")
    terms = [name.replace("age", "age (curved)") for name in NAMES]
    others = ["; ".join(["site", *(term for term in terms if row[0] not in term)]) for row in ROWS]
    grid = np.linspace(20, 60, 41)
    ratio = np.exp((grid - 40) ** 2 / 300)
    band = {"low": ratio**0.7, "high": ratio**1.3, "scale": "odds ratio", "reference": 40}
    return make_result(
        names=NAMES,
        W=None,
        study=StudySummary(outcome="left", n_samples=120, classes={"stayed": 90, "left": 30}),
        effects_table=effects_table(
            **dict(zip(titles, zip(*ROWS, strict=True), strict=True)), scale="odds ratio", adjusted_for=others
        ),
        effect_scales=np.full(300, 2.0),
        curves=[FittedCurve(feature="age", grid=grid, estimate=ratio, **band)],
    )


@pytest.mark.parametrize(
    ("scale", "numbers", "text"),
    [
        ("difference", (1.5, -0.2, 3.2), "+1.50 (-0.200 to 3.20)"),
        ("difference", (-12345.6, -20000, -4691.2), "-12,346 (-20,000 to -4,691)"),
        ("difference", (np.nan, 2, np.inf), "at least 2.00"),
        ("odds ratio", (1.00004, 1.00002, 1.00006), "1.00004 (1.00002 to 1.00006)"),
        ("hazard ratio", (1.3, 1.002, 1.687), "1.300 (1.002 to 1.687)"),
        ("hazard ratio", (1.018, 1.013, 1.022), "1.018 (1.013 to 1.022)"),
        ("rate ratio", (0.05, 0, 0.31), "0.0500 (at most 0.310)"),
        ("odds ratio", (np.inf, 12, np.inf), "at least 12.0"),
    ],
)
def test_an_interval_keeps_the_digits_that_tell_it_from_no_effect(scale, numbers, text):
    columns = dict(zip(("estimate", "ci_low", "ci_high"), numbers, strict=True))
    assert effect_text(next(effects_table(feature=["x"], scale=scale, **columns).itertuples())) == text


def test_the_terminal_gives_each_level_against_its_reference(result):
    text = terminal.summary(result)
    lines = [" ".join(line.split()) for line in text.splitlines()]
    start = lines.index("name W odds ratio (95% interval) certified FDP")
    assert lines[start + 2] == "Yes vs No 6.10 (4.20 to 8.90)"
    assert lines[start + 4 : start + 7] == [
        "Manager reference",
        "<i>Lab 3.10 (1.40 to 6.90)",
        "Sales 0.500 (0.250 to 1.25)",
    ]
    assert lines[start + 7].startswith("income 11.8 1.10 (1.05 to 1.20)")
    assert lines[start + 8].startswith("age 11.69 curved")
    assert lines[start + 10] == "per doubling 2.00 (1.50 to 3.00)"
    adjusted = "other terms of a model with site, role, income, age (curved), dose, rare and overtime."
    for form in (" ".join(lines), notebook.result_html(result), methods.describe(result).paragraph):
        assert adjusted in form
    assert "odds ratio of left against stayed" in " ".join(lines)


def test_effects_with_different_adjustments_name_the_shared_terms_first(result):
    def said(*adjusted_for):
        table = effects_table(feature=NAMES[:2], estimate=1, adjusted_for=adjusted_for)
        return effect_lines(replace(result, effects_table=table)).adjustments(range(2))

    assert said("x; z", "x (curved); w") == [
        "Each effect is adjusted for x.",
        "Some are also adjusted for one or more of z, x (curved) and w.",
    ]
    assert said("x; z", "") == ["Each effect has its own adjustment, from among x and z."]
    assert said("", "") == ["The effects are not adjusted for anything."]


def test_a_group_names_its_members_effects_and_repeated_names_keep_their_own(make_result):
    table = effects_table(feature=["a", "b", "c", "c"], estimate=[1, 2, 3, 4])
    members = [["a", "b"], ["c"], ["c"], ["d", "e"]]
    grouped = make_result(m=4, signals=4, members=members, effects_table=table)
    found = effect_lines(grouped).of_hypotheses(range(4))
    assert [[(line.label, line.effect.estimate) for line in lines] for lines in found] == [
        [("a", 1), ("b", 2)],
        [("", 3)],
        [("", 4)],
        [],
    ]


def test_features_without_estimates_get_no_empty_column(result):
    table = effects_table(feature=["role", "role", "age"], level=["a", "b", ""], reference=["c", "c", ""])
    blank = replace(result, effects_table=table)
    assert terminal.summary(blank) == terminal.summary(replace(result, effects_table=None))
    shaped = replace(result, effects_table=table.assign(shape=["", "", "curved"]))
    assert "curved" in terminal.summary(shaped)
    for form in (terminal.summary(shaped), methods.describe(shaped).paragraph):
        assert [word for word in ("interval", "reference", "adjusted") if word in form] == []


def test_the_files_hold_the_effects_and_the_curves(result, tmp_path):
    export.write_results(result, "page", tmp_path)
    written = pd.read_csv(tmp_path / "effects.csv").fillna(
        dict.fromkeys(("level", "reference", "shape", "per"), "")
    )
    pd.testing.assert_frame_equal(written, result.effects_table)
    record = json.loads((tmp_path / "summary.json").read_text())
    assert [row["estimate"] for row in record["effects"]] == [6.1, 3.1, 0.5, 1.1, None, 2, 0.05]
    assert record["curves"][0]["estimate"] == result.curves[0].estimate.tolist()


def test_the_forest_plot_has_a_bar_for_each_level_on_a_logarithmic_axis(result):
    ax = forest.plot_effects(result, np.arange(6), Figure().add_subplot())
    labels = [label.get_text() for label in ax.get_yticklabels()]
    bars = {labels[int(bar[0, 1])]: bar[:, 0].tolist() for bar in ax.collections[0].get_segments()}
    assert ax.get_xscale() == "log"
    assert bars == {
        "Yes vs No": [4.2, 8.9],
        "<i>Lab": [1.4, 6.9],
        "Sales": [0.25, 1.25],
        "income": pytest.approx([1.05**2, 1.2**2]),
        "per doubling": [1.5, 3],
        "rare": pytest.approx([ax.get_xlim()[0], 0.31**2]),
    }
    assert [text.get_text() for text in ax.texts] == ["reference", "curved"]


def test_the_page_shows_levels_and_curves_on_a_phone(visit, result):
    tab = visit(page.render(result), viewport={"width": 390, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    assert tab.evaluate("document.querySelector('.list').scrollWidth") <= 390 - 32
    assert " ".join(tab.locator(".level").nth(2).inner_text().split()) == "<i>Lab 3.10 (1.40 to 6.90)"
    assert "age (curved)" in tab.inner_text("#effects")
    assert tab.get_attribute("#curves img", "alt") == "The fitted curve of age"
