from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

from kofdp import preordered, topk
from kofdp.report import curves, plot_envelopes, plot_selector, plot_statistics
from kofdp.report.figures.manhattan import plot_manhattan
from kofdp.report.html.pictures import NARROW, WIDE
from kofdp.selector import KnockoffSelector


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_envelopes_overlay_in_distinct_styles_across_calls(make_result, ax):
    first, *rest = make_result().envelopes
    assert first.plot(ax) is plot_envelopes(rest, ax) is ax
    assert len({line.get_color() for line in ax.lines}) == len({line.get_ls() for line in ax.lines}) == 3
    assert [text.get_text() for text in ax.get_legend().texts] == ["KR (95%)", "KR-U (95%)", "Freedman (95%)"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Size of the set", "Bound on the FDP")
    sizes, bounds = ax.lines[0].get_data()
    assert bounds == pytest.approx([first.bound(first.order[:size]) for size in sizes])


def test_without_axes_a_figure_is_made(make_result):
    ax = plot_envelopes(make_result().envelope)
    assert ax.figure.number in pyplot.get_fignums()
    pyplot.close(ax.figure)


def test_a_selector_is_drawn_with_its_selection(selector, ax):
    assert selector.plot(ax) is ax
    assert ax.lines[-1].get_xydata().tolist() == [[selector.get_support().sum(), selector.fdp_bound_]]
    assert len(ax.lines) == 4
    with pytest.raises(ValueError, match="not fitted"):
        plot_selector(KnockoffSelector(), ax)


def test_statistics_are_ranked_and_marked(ax):
    plot_statistics([1, 0, -3, 4], selected=[False, False, False, True], ax=ax)
    points = {line.get_label(): line.get_xydata().tolist() for line in ax.lines[:3]}
    assert points == {
        "Selected": [[1, 4]],
        "Beaten by its knockoff": [[2, -3]],
        "Beats its knockoff": [[3, 1]],
    }
    with pytest.raises(ValueError, match="an entry for each"):
        plot_statistics([1, 2], selected=[True], ax=ax)


def test_names_are_literal(awkward_names, make_result, ax):
    plot_statistics(np.arange(len(awkward_names)) + 1, names=awkward_names, ax=ax)
    other = plot_envelopes(dict.fromkeys(awkward_names, make_result().envelope), ax.figure.add_subplot())
    ax.figure.draw_without_rendering()  # raises if a name is parsed as mathematics
    assert r"\$\notacommand{\$" in [label.get_text() for label in ax.get_xticklabels()]
    assert len(other.get_legend().texts) == len(awkward_names)


@pytest.mark.parametrize(("size", "cut"), [(WIDE, 5), (NARROW, 5), (WIDE, 99)])
def test_the_top_loci_are_named_without_overlap(size, cut):
    W, place = np.random.default_rng(0).normal(size=200), np.arange(200) * 1000
    W[[0, 1, 2, 3, 90, 91, 199]] = 9, 8.9, 8.8, 8.7, 7, 6, 8
    lead = ["$\\bad{$", *(f"rs{10**7 + j}" for j in range(1, 200))]
    table = pd.DataFrame({"chromosome": place // 50_000, "lead": lead, "W": W, "selected": cut < W})
    ax = Figure(size, layout="constrained").add_subplot()
    plot_manhattan(
        table.assign(start=place, end=place, lead_position=place), ax
    ).figure.draw_without_rendering()
    heights = [label.xy[1] for label in ax.texts]
    assert heights[0] == 9
    assert all(lead[list(W).index(label.xy[1])] == label.get_text() for label in ax.texts[1:])
    assert {7, 8} <= set(heights) if cut == 5 else len(heights) <= 3
    boxes = [Text.get_window_extent(label) for label in ax.texts]
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]
    points = ax.transData.transform(np.vstack([each.get_offsets() for each in ax.collections[:2]]))
    assert not [box for box in boxes if box.padded(3).count_contains(points)]
    assert all(box.x0 >= 0 and box.x1 <= ax.figure.bbox.x1 for box in boxes)


@pytest.mark.parametrize("W", [[], [0.0], [-1.0], [1.0]])
def test_the_smallest_inputs_display(W, ax):
    assert plot_statistics(W, ax=ax) is ax
    assert "Largest set" in preordered.knockoff_envelope(W)._repr_html_()


def test_a_long_curve_keeps_its_extremes():
    values = np.sin(np.arange(10**6) / 1e4)
    values[[3, 777_777]] = 5, -5
    kept = curves.outline(values)
    assert len(kept) <= curves.MAX_POINTS
    assert {0, 3, 777_777, 10**6 - 1} <= set(kept)


@pytest.mark.parametrize("interpolate", [True, False])
def test_bounds_along_the_path_agree_with_the_envelope(interpolate):
    p = np.round(np.random.default_rng(1).random(150) ** 5, 3)
    for envelope in (
        topk.envelope(p, interpolate=interpolate),
        preordered.envelope(p, s=0.1, method="kr-u", interpolate=interpolate),
    ):
        counts = np.arange(envelope.size[-1] + 1)
        expected = [int(envelope.bound(envelope.order[:n]) * n + 1e-9) for n in counts]
        assert curves.max_false_in_first(envelope, counts).tolist() == expected
        assert expected[-1] < counts[-1]


def test_a_selector_displays_in_a_notebook_with_its_names_as_text(selector):
    html = selector._repr_mimebundle_()["text/html"]
    assert selector.explanation_.split(" false")[0] in html
    assert all(word in html for word in ("data:image/png", "KR-U", "Freedman", "&lt;"))
    assert "<script" not in html
    assert "<img src=x" not in html
