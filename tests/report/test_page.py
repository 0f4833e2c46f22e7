"""The report, in headless Chromium."""

import shutil

import numpy as np
import pytest

from kofdp.report import page, wording
from kofdp.report.result import Figure

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
NAMES = ".listing tbody td:first-child"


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


@pytest.fixture(scope="module")
def usual(make_result, awkward_names):
    figure = Figure("Along the genome", "A caption.", lambda ax: ax.plot([1, 2]))
    result = make_result(names=awkward_names, notes=awkward_names, figures=[figure])
    return result, page.render(result)


def enter(tab, box, value):
    tab.fill(box, str(value))
    tab.press(box, "Tab")


def assert_shows(tab, result, members):
    """The list and every bound are those that the envelopes give for `members`."""
    n = len(members)
    false = [round(envelope.bound(members) * n) for envelope in result.envelopes]
    fdp = wording.fdp_text(false[0] / n)
    assert tab.inner_text("#readout").endswith(f": at most {false[0]:,} false, an FDP of at most {fdp}")
    assert tab.inner_text("#readout").startswith(f"{n:,} feature")
    assert f"KR-U: at most {false[1]:,}. Freedman: at most {false[2]:,}." in tab.inner_text("#beside")
    expected = [wording.printable(name) for name in result.names[members[: page.ROWS_AT_A_TIME]]]
    assert tab.locator(NAMES).all_text_contents() == expected


def test_the_page_is_readable_without_javascript(visit, usual):
    result, html = usual
    tab = visit(html, java_script_enabled=False)
    assert tab.inner_text("h1") == wording.headline(result)
    assert tab.locator("h2").all_text_contents()[:5] == [
        "The envelope",
        "The statistics W",
        "Along the genome",
        "The selection",
        "Assumptions and diagnostics",
    ]
    assert tab.locator(".bounds tbody th").all_text_contents() == ["KR (headline)", "KR-U", "Freedman"]
    assert tab.locator(NAMES).all_text_contents() == list(map(wording.printable, result.names[result.chosen]))
    assert tab.locator("img").count() == 3
    assert tab.is_hidden("#controls")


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


def test_the_page_fits_a_phone(visit, usual):
    tab = visit(usual[1], viewport={"width": 360, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.evaluate("document.images[0].naturalWidth") < 1000


def test_a_selection_off_the_path_is_shown_as_it_is(visit, make_result):
    selected = np.isin(np.arange(300), [*range(5, 60), *range(290, 300)])
    result = make_result(selected=selected, W=None)
    assert (result.columns["W"][selected] < 0).any()
    tab = visit(page.render(result))
    assert_shows(tab, result, result.chosen)
    enter(tab, "#size", 20)
    assert_shows(tab, result, np.arange(20))


def test_an_empty_selection_can_still_be_explored(visit, make_result):
    result = make_result(signals=4, findings=["Too few."], W=None)
    tab = visit(page.render(result))
    assert (tab.inner_text("h1"), tab.locator(NAMES).count()) == ("No features selected.", 0)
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
    assert tab.evaluate("document.querySelectorAll('*').length") < 3000
    tab.click("#more")
    assert tab.locator(NAMES).count() == 2 * page.ROWS_AT_A_TIME
