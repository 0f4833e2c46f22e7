"""The bound that the page gives for pasted names, against `Envelope.bound`."""

import re
from dataclasses import replace

import numpy as np
import pytest

from kofdp import online, preordered, topk
from kofdp.bounds.joint import joint_envelope
from kofdp.report.html import page, script
from kofdp.report.text import wording

PASTE = """(texts) => texts.map((text) => {
  const box = document.getElementById("names");
  box.value = text;
  box.dispatchEvent(new Event("input"));
  return ["own-readout", "own-beside", "own-notes"].map((id) => document.getElementById(id).textContent);
})"""
P = np.round(np.random.default_rng(2).random(300) ** np.where(np.arange(300) < 120, 60, 1), 3)
LATE_WINS = np.roll(np.linspace(9, 1, 300) * np.where(np.arange(300) < 150, 1, -1), 80)
ENVELOPES = {
    "knockoffs": lambda: {},
    "ties": lambda: {"envelope": topk.envelope(P), "beside": [topk.envelope(P, method="simes")]},
    "fractions": lambda: {
        "envelope": preordered.envelope(P, 0.1, 0.1, method="kr", interpolate=False),
        "beside": [],
    },
    "joint": lambda: {
        "envelope": joint_envelope(topk.envelope(P, method="simes"), preordered.knockoff_envelope(LATE_WINS)),
        "beside": [],
    },
    "online": lambda: {"envelope": online.envelope(P, np.full(300, 0.005)), "beside": []},
}


def paste(tab, texts):
    """For each text: the size of the set, each method's bound as a count, and the notes."""
    shown = []
    for readout, beside, notes in tab.evaluate(PASTE, texts):
        size, *false = map(int, re.findall(r"(?:^|at most )(\d+)(?!\d|\.\d)", readout + " " + beside) or [0])
        assert not size or readout.endswith(wording.fdp_text(false[0] / size))
        shown.append((size, false, notes))
    return shown


def in_python(result, rows):
    return len(rows), [int(envelope.bound(rows) * len(rows) + 1e-9) for envelope in result.envelopes]


def random_sets(result, count=40):
    """Sets of every size, from all of the ranking and from its start."""
    rng = np.random.default_rng(0)
    depths = rng.choice([20, 50, 100, 300], count)
    return [rng.choice(result.ranking[:depth], rng.integers(1, depth), replace=False) for depth in depths]


@pytest.fixture
def small_page(monkeypatch):
    for name, value in {"WHOLE_ROWS": 40, "LISTED_ROWS": 40, "ROWS_AT_A_TIME": 10}.items():
        monkeypatch.setattr(script, name, value)


@pytest.mark.parametrize("kind", ENVELOPES)
def test_the_bound_is_that_of_the_envelope(visit, make_result, kind):
    result = make_result(W=None, **ENVELOPES[kind]())
    sets = random_sets(result)
    shown = paste(visit(page.render(result)), ["\n".join(result.names[rows]) for rows in sets])
    assert [each[:2] for each in shown] == [in_python(result, rows) for rows in sets]
    assert sum(false[0] < size for size, false, _ in shown) >= 10


def test_names_are_read_however_they_were_written(visit, make_result, awkward_names):
    names = [
        "TP53",
        "blood pressure",
        "1,25-vitamin D",
        "pressure",
        "Aa",
        "AA",
        "__proto__",
        "007",
        "dup",
        "dup",
    ]
    result = make_result(names=names + awkward_names, W=None)
    tab = visit(page.render(result))
    for text, rows, note in [
        ("TP53, blood pressure, 1,25-vitamin D;pressure\t007\r\n\n__proto__ ,", [0, 1, 2, 3, 7, 6], ""),
        ("f20 f21  f20", [20, 21], ""),
        ('c("TP53", "Aa", "blood pressure")', [0, 4, 1], ""),
        ("['TP53', 'AA']", [0, 5], ""),
        ("tp53", [0], "tp53 as TP53"),
        ("aa, 7, constructor, TP53", [0], "Not known, and left out (3): aa, 7, constructor"),
        ("pulse pressure\nTP53", [0], "Not known, and left out (1): pulse pressure"),
        ("dup", [8, 9], "several rows, which all count (1): dup"),
        ("<b>x</b>\n" + awkward_names[1], [11], "(1): <b>x</b>"),
    ]:
        [(size, false, notes)] = paste(tab, [text])
        listed = tab.locator(".listing tbody td:first-child").all_text_contents()
        assert listed == list(result.names[[j for j in result.ranking if j in rows]]), text
        assert (size, false) == in_python(result, rows)
        assert tab.inner_text("#listed") == tab.inner_text("#own-readout") + "."
        assert note in notes
        assert ("Not known" in notes) == (": " in note and "several" not in note)
    tab.fill("#names", "nothing")
    assert tab.inner_text("#own-readout") == "None of these names is known."
    tab.fill("#names", "")
    assert (tab.is_hidden("#own-result"), tab.inner_text("#list-title")) == (True, "The selection")


def test_a_member_stands_for_its_locus_once(visit, make_loci):
    result = make_loci()
    rows = [*range(30), 250]
    [(size, false, notes)] = paste(visit(page.render(result)), [" ".join(f"v{j}_1 v{j}_4" for j in rows)])
    assert (size, false) == in_python(result, rows)
    assert "v250_4 in rs1000250" in notes


@pytest.mark.parametrize("kind", ["knockoffs", "ties"])
def test_a_page_without_all_rows_never_gives_too_small_a_bound(visit, make_result, small_page, kind):
    result = make_result(W=None, **ENVELOPES[kind]())
    sets, on_page = random_sets(result), set(result.ranking[:40]) | set(result.chosen[:40])
    shown = paste(visit(page.render(result)), [", ".join(result.names[rows]) for rows in sets])
    for rows, (size, false, notes) in zip(sets, shown, strict=True):
        exact = in_python(result, rows)
        assert size == exact[0]
        assert np.all(np.array(false) >= exact[1])
        assert ("count as false" in notes) == (not on_page.issuperset(rows))
        assert false == exact[1] or not set(result.ranking[:40]).issuperset(rows)
    assert 5 < sum("count as false" in notes for *_, notes in shown) < 35


@pytest.mark.parametrize("named", [1000, 1])
def test_rows_left_out_cannot_hide_behind_a_name(visit, make_result, small_page, monkeypatch, named):
    """Each text names rows that are not on the page, by a name that repeats or that resembles one which is."""
    monkeypatch.setattr(script, "_REPEATED_NAMES", named)
    names = [f"f{j}" for j in range(300)]
    names[200:230] = ["f30"] * 8 + ["."] * 9 + ["-"] * 7 + ["F31", "f32 f33", "f34,f35", "'f36", "f37;", "x"]
    result = make_result(names=names, W=None)
    cases = {text: [j for j, name in enumerate(names) if name == text] for text in set(names[200:230])}
    cases["f250, f251 f252"] = [250, 251, 252]
    texts = ["\n".join([*names[:30], text]) for text in cases]
    for rows, (size, false, _) in zip(cases.values(), paste(visit(page.render(result)), texts), strict=True):
        assert 1 > false[0] / size >= result.envelope.bound([*range(30), *rows]) - 1e-12


def test_members_that_the_page_has_no_room_for_count_as_false(visit, make_loci, monkeypatch):
    monkeypatch.setattr(script, "_MEMBERS", 120)
    monkeypatch.setattr(script, "ROWS_AT_A_TIME", 10)
    result = make_loci()
    [(size, false, notes)] = paste(visit(page.render(result)), [" ".join(f"v{j}_2" for j in range(25))])
    assert (size, false[0]) == (25, in_python(result, range(20))[1][0] + 5)
    assert "Not on this page, and counted as false (5): v20_2" in notes


def test_a_joint_envelope_gives_a_set_the_least_bound_of_its_parts(visit, make_result):
    result = make_result(W=None, envelope=ENVELOPES["joint"]()["envelope"])
    tab = visit(page.render(result))
    tab.fill("#cut-off", "90")
    beside = in_python(result, result.ranking[:90])[1][1]
    assert f"KR-U: at most {beside}." in tab.inner_text("#beside")
    sets = [part.order[:100] for part in result.envelope.parts]
    shown = paste(tab, ["\n".join(result.names[rows]) for rows in sets])
    assert [each[:2] for each in shown] == [in_python(result, rows) for rows in sets]
    assert any(result.envelope.bound(rows) < replace(result.envelope, parts=()).bound(rows) for rows in sets)
