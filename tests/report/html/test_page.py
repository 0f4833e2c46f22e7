"""The report, in headless Chromium."""

import csv

import numpy as np
import pytest

from kofdp.report import export
from kofdp.report.html import page, script
from kofdp.report.result import Figure
from kofdp.report.text import methods, wording

NAMES = ".listing tbody tr:not(.members) td:first-child"


@pytest.fixture(scope="module")
def usual(make_result, awkward_names):
    figure = Figure("Along the genome", "A caption.", lambda ax: ax.plot([1, 2]))
    result = make_result(names=awkward_names, said={"noted": awkward_names}, figures=[figure])
    return result, page.render(result)


@pytest.fixture(scope="module")
def loci(make_loci):
    result = make_loci()
    return result, page.render(result)


def enter(tab, box, value):
    tab.fill(box, str(value))
    tab.press(box, "Tab")


def download(tab):
    with tab.expect_download() as saved:
        tab.click("#download")
    with saved.value.path().open(encoding="utf-8", newline="") as file:
        return saved.value.suggested_filename, list(csv.reader(file))


def assert_shows(tab, result, members):
    """The list and every bound are those that the envelopes give for `members`."""
    n = len(members)
    false = [round(envelope.bound(members) * n) for envelope in result.envelopes]
    fdp = wording.fdp_text(false[0] / n)
    assert tab.inner_text("#readout").endswith(f": at most {false[0]:,} false, an FDP of at most {fdp}")
    assert tab.inner_text("#readout").startswith(f"{n:,} feature")
    assert f"KR-U: at most {false[1]:,}. Freedman: at most {false[2]:,}." in tab.inner_text("#beside")
    expected = [wording.printable(name) for name in result.names[members[: script.ROWS_AT_A_TIME]]]
    assert tab.locator(NAMES).all_text_contents() == expected


def test_the_page_is_readable_without_javascript(visit, usual):
    result, html = usual
    tab = visit(html, java_script_enabled=False)
    assert tab.inner_text("h1") == wording.headline(result)
    assert tab.locator("h2").all_text_contents()[:7] == [
        "The envelope",
        "The selection",
        "The bound for your own set",
        "Along the genome",
        "The bounds",
        "The statistics W",
        "Assumptions and diagnostics",
    ]
    assert tab.locator(".bounds tbody th").all_text_contents() == ["KR (headline)", "KR-U", "Freedman"]
    assert tab.locator(NAMES).all_text_contents() == list(map(wording.printable, result.names[result.chosen]))
    assert tab.locator("img").count() == 3
    assert [part for part in ("#controls", "#tools", "#own") if tab.is_visible(part)] == []


def test_the_list_and_its_bound_follow_the_slider(visit, usual):
    result, html = usual
    tab = visit(html)
    assert_shows(tab, result, result.chosen)
    places = []
    for size in (120, 1, 30):
        tab.fill("#cut-off", str(size))
        assert_shows(tab, result, result.envelope.order[:size])
        places.append(tab.locator("#cursor").bounding_box()["x"])
    assert (places[2] - places[1]) / (places[0] - places[1]) == pytest.approx(29 / 119, abs=0.005)
    tab.press("#cut-off", "ArrowRight")
    assert_shows(tab, result, result.envelope.order[:31])
    enter(tab, "#max-fdp", 0.3)
    assert_shows(tab, result, result.envelope.order[: result.envelope.select(0.3).sum()])
    tab.click("#back")
    assert_shows(tab, result, result.chosen)
    assert tab.title() == wording.headline(result)


def test_after_back_the_controls_the_list_and_the_download_agree(visit, usual):
    result, html = usual
    tab = visit(html)
    tab.fill("#names", "f20")
    enter(tab, "#size", 48)
    tab.fill("#search", "f1")
    tab.goto("about:blank")
    tab.go_back()
    assert [tab.input_value(box) for box in ("#search", "#names", "#max-fdp")] == ["", "", ""]
    assert int(tab.input_value("#size")) == int(tab.input_value("#cut-off")) == len(download(tab)[1]) - 1
    assert_shows(tab, result, result.chosen)


def test_tabbing_through_the_paste_box_leaves_the_list(visit, usual):
    result, html = usual
    tab = visit(html)
    tab.fill("#names", "f20, f21")
    enter(tab, "#size", 30)
    tab.focus(".list")
    tab.keyboard.press("Tab")
    assert tab.evaluate("document.activeElement.id") == "names"
    tab.keyboard.press("Tab")
    assert_shows(tab, result, np.arange(30))
    tab.keyboard.press("Enter")
    assert tab.locator(NAMES).all_text_contents() == ["f20", "f21"]


def test_the_methods_paragraph_follows_the_list(visit, usual):
    result, html = usual
    tab = visit(html)
    enter(tab, "#size", 20)
    false = round(20 * result.envelope.bound(range(20)))
    text = tab.inner_text("#methods")
    assert (
        f"first 20 features of the ranking; with 95% confidence, at most {false} of them are false." in text
    )
    assert "Katsevich E" in text
    assert "false discovery rate of" not in text
    tab.fill("#names", "f298, f299")
    assert "2 features of our own choice; at 95% confidence, all of them may be" in tab.inner_text("#methods")
    tab.click("#back")
    assert tab.inner_text("#methods") == str(methods.describe(result))


def test_a_weak_selection_offers_its_certified_list(visit, make_result):
    result = make_result(selected=make_result().W > 0, W=None)
    tab = visit(page.render(result))
    tab.click("#certified")
    assert_shows(tab, result, result.envelope.order[: result.envelope.select(0.1).sum()])
    assert tab.inner_text("h1").startswith(f"{tab.input_value('#size')} features certified;")


def test_the_page_fits_a_phone(visit, usual):
    tab = visit(usual[1], viewport={"width": 360, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.evaluate("Math.max(...[...document.images].map((image) => image.naturalWidth))") < 1000


def test_the_top_names_the_study_and_its_condition_and_a_repair(visit, loci):
    tab = visit(loci[1])
    assert " ".join(tab.inner_text("h1").split()) == wording.headline(loci[0])
    assert tab.title().endswith("if the samples are unrelated.")
    assert tab.inner_text("h1 + p") == "<b>Some</b> are related. Pass --other."
    assert "warning" not in tab.inner_text("header")
    assert "Target <i>height</i>: 900 samples used, 12 dropped" in tab.inner_text("header")


@pytest.mark.parametrize(("width", "scripts"), [(1280, True), (800, True), (390, True), (390, False)])
def test_no_column_of_loci_is_off_the_edge(visit, loci, width, scripts):
    tab = visit(loci[1], viewport={"width": width, "height": 800}, java_script_enabled=scripts)
    frame, first = tab.locator(".list").bounding_box(), tab.locator(".listing tbody tr").first.locator("td")
    assert first.all_text_contents()[:4] == ["rs1000000", "22:100000000-100500000", "A/GT", "0.250"]
    boxes = [cell.bounding_box() for cell in first.all()]
    assert len(boxes) == 8
    assert max(box["x"] + box["width"] for box in boxes) <= frame["x"] + frame["width"] + 0.5 < width
    assert "6 members: rs1000000, v0_1" in tab.locator(".members").first.inner_text()
    if width == 1280:
        slider = tab.locator("#cut-off").bounding_box()
        assert frame["y"] < slider["y"] < frame["y"] + frame["height"]
        assert slider["x"] + slider["width"] < frame["x"]
        assert len({box["y"] for box in boxes}) == 1


def test_a_search_finds_members_and_rows_outside_the_selection(visit, loci):
    result, html = loci
    tab = visit(html)
    tab.fill("#search", " V29")
    matches = [j for j in result.ranking if str(j).startswith("29")]
    assert tab.locator(NAMES).all_text_contents() == list(result.names[matches])
    outside = tab.locator(".outside td:first-child").all_text_contents()
    assert outside == [result.names[j] for j in matches if not result.selected[j]] != []
    assert f"11 loci: at most {round(result.envelope.bound(matches) * 11)} false" in tab.inner_text("#listed")
    tab.fill("#search", "v7_5")
    assert tab.inner_text(".members summary").startswith("6 members: v7_5, rs1000007")
    tab.click(".members summary")
    assert all(name in tab.inner_text(".members") for name in result.members[7])
    tab.fill("#search", ".*")
    assert (tab.inner_text("#listed"), tab.is_disabled("#download")) == ("Nothing matches.", True)


def test_a_download_has_the_lines_of_selection_csv_and_the_bound_of_their_list(visit, usual):
    result, html = usual
    header, *lines = csv.reader("".join(export.csv_pieces(result.table)).splitlines(keepends=True))
    tab = visit(html)
    for size, name, members in ((None, "selected", result.chosen), (20, "first-20", np.arange(20))):
        if size:
            enter(tab, "#size", size)
        file, (titles, *rows) = download(tab)
        assert (file, titles) == (f"kofdp-{name}.csv", [*header, "list_max_false", "list_fdp_bound"])
        assert [row[:-2] for row in rows] == [lines[j] for j in members]
        bound = result.envelope.bound(members)
        assert {(int(row[-2]), float(row[-1])) for row in rows} == {(round(bound * len(members)), bound)}
        assert tab.inner_text("#listed").endswith(f"an FDP of at most {wording.fdp_text(bound)}.")
    assert result.table["certified_fdp"][:20].max() < bound
    tab.fill("#names", "f299\n=1+1")
    assert [row[0] for row in download(tab)[1]] == ["name", "'=1+1", "f299"]


@pytest.mark.parametrize("has_clipboard", [True, False])
def test_copied_names_stay_text_and_can_be_pasted_back(visit, usual, has_clipboard):
    result, html = usual
    tab = visit(html, permissions=["clipboard-read", "clipboard-write"])
    tab.evaluate("navigator.clipboard.writeText('')")
    if not has_clipboard:
        tab.evaluate("() => { navigator.clipboard.writeText = () => Promise.reject(); }")
    tab.click("#copy")
    tab.wait_for_selector(f"#done:text('Copied {result.n_selected} features.')")
    text = tab.evaluate("navigator.clipboard.readText()")
    names = list(map(wording.printable, result.names[result.chosen]))
    assert [line.removeprefix("'") for line in text.split("\n")] == names
    assert not [line for line in text.split("\n") if line[0] in "=+-@"]
    tab.fill("#names", text)
    assert tab.inner_text("#own-readout") == tab.inner_text("#readout")


def test_a_selection_off_the_path_is_shown_as_it_is(visit, make_result):
    selected = np.isin(np.arange(300), [*range(5, 60), *range(290, 300)])
    result = make_result(selected=selected, W=None)
    assert (result.columns["W"][selected] < 0).any()
    tab = visit(page.render(result))
    assert_shows(tab, result, result.chosen)
    enter(tab, "#size", 20)
    assert_shows(tab, result, np.arange(20))


def test_an_empty_selection_can_still_be_explored(visit, make_result):
    result = make_result(signals=4, said={"explained": ["Too few."]}, W=None)
    tab = visit(page.render(result))
    assert tab.inner_text("h1") == "No features selected."
    assert tab.inner_text("#list-title") == "Leading features, not certified at this level"
    assert tab.locator(NAMES).all_text_contents()[:4] == ["f0", "f1", "f2", "f3"]
    assert "Too few." in tab.inner_text("header")
    tab.fill("#cut-off", "3")
    assert_shows(tab, result, np.arange(3))


def test_a_million_hypotheses_make_a_small_page_with_exact_bounds(visit, make_result):
    result = make_result(m=10**6, signals=30_000)
    html = page.render(result)
    assert len(html) < 2_500_000
    tab = visit(html)
    assert_shows(tab, result, result.chosen)
    enter(tab, "#size", 12_345)
    assert_shows(tab, result, result.envelope.order[:12_345])
    enter(tab, "#max-fdp", 0.2)
    assert_shows(tab, result, result.envelope.order[: result.envelope.select(0.2).sum()])
    tab.press("#cut-off", "End")
    assert_shows(tab, result, result.envelope.order)
    assert tab.evaluate("document.querySelectorAll('*').length") < 3500
    tab.click("#more")
    assert tab.locator(NAMES).count() == 2 * script.ROWS_AT_A_TIME
    name, rows = download(tab)
    assert (len(rows) - 1, "only-20000" in name) == (script.LISTED_ROWS, True)
    assert "only the first 20,000 of" in tab.inner_text("#done")
