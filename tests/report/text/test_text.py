"""The opening sentence, the terminal summary and the result files."""

import csv
import json
import unicodedata

import numpy as np
import pandas as pd
import pytest

from kofdp import topk
from kofdp.bounds import Envelope
from kofdp.report import export
from kofdp.report.html import notebook
from kofdp.report.study import StudySummary
from kofdp.report.text import listing, terminal, wording


def one_set(make_result, size, max_false, delta=0.05, **fields):
    envelope = Envelope(np.array([size]), np.array([max_false]), np.arange(size), "kr", delta, 300)
    return make_result(envelope=envelope, beside=[], selected=np.arange(300) < size, **fields)


@pytest.mark.parametrize(
    ("size", "max_false", "fields", "sentence"),
    [
        (38, 12, {}, "38 features selected; with 95% confidence at most 12 are false."),
        (49, 1, {}, "49 features selected; with 95% confidence at most 1 is false."),
        (5, 0, {"delta": 0.001}, "5 features selected; with 99.9% confidence none is false."),
        (5, 5, {}, "5 features selected; at 95% confidence all of them may be false."),
        (1, 1, {"unit": ("locus", "loci")}, "1 locus selected; at 95% confidence it may be false."),
        (0, 0, {}, "No features selected."),
        (
            38,
            12,
            {"guarantee": "approximate"},
            "38 features selected; with approximately 95% confidence at most 12 are false. "
            "The guarantee is approximate: see the assumptions.",
        ),
        (
            38,
            12,
            {"guarantee": "conditional", "condition": "the knockoffs are valid"},
            "38 features selected; with 95% confidence at most 12 are false, if the knockoffs are valid.",
        ),
        (
            38,
            12,
            {"guarantee": "approximate", "condition": "y is linear", "said": {"voided": ["Rows repeat."]}},
            "38 features selected, with no guarantee. Rows repeat. The guarantee is void.",
        ),
        (
            0,
            0,
            {"said": {"voided": ["Rows repeat."]}},
            "No features selected. Rows repeat. The guarantee is void.",
        ),
    ],
)
def test_the_opening_sentence(make_result, size, max_false, fields, sentence):
    assert wording.headline(one_set(make_result, size, max_false, **fields)) == sentence


def test_rounding_never_flatters():
    assert [wording.fdp_text(x) for x in (0.1, 0.10001, 7 / 100, 1 / 3)] == [
        "0.100",
        "0.101",
        "0.070",
        "0.334",
    ]
    assert [wording.confidence(d) for d in (0.07, 1 / 3, 1e-12)] == ["93%", "66.666666%", "99.999999%"]


def test_a_q_value_as_shown_still_selects():
    shown = [listing.q_text(q) for q in (0, 1.01e-13, 3e-5, 0.000999, 0.0201, 0.1, 1, np.nan)]
    assert shown == ["0.000", "1.1e-13", "3.0e-05", "1.0e-03", "0.021", "0.100", "1.000", ""]


@pytest.mark.parametrize(("size", "max_false"), [(0, 0), (5, 5), (5, 1)])
def test_the_top_states_the_condition_once(make_result, size, max_false):
    text = terminal.summary(one_set(make_result, size, max_false, condition="y is linear"))
    assert " ".join(text.split("\n\n")[0].split()).count("if y is linear.") == 1


def test_loci_show_their_study_alleles_effect_and_members(make_loci):
    result = make_loci()
    text = terminal.summary(result)
    first, repair, study, *rest = text.splitlines()
    assert (first, repair) == (wording.headline(result), "<b>Some</b> are related. Pass --other.")
    assert study == "Target <i>height</i>: 900 samples used, 12 dropped (without it)."
    assert max(map(len, rest)) <= 100
    least = min(result.envelope.bound(result.envelope.order[:n]) for n in range(1, 100))
    row = f"rs1000000 22:100000000-100500000 A/GT 0.250 12 -0.0123 0.013 {wording.fdp_text(least)} 6 members:"
    assert result.table["fdp_bound"][0] == 1 > 0.1 > least
    assert row in " ".join(text.split())
    html = notebook.result_html(result)
    for words in ("cm for one allele. Selection inflates it", "v0_5", "900 samples used", "are related."):
        assert words in text
        assert words in html
    assert "<i>" not in html


def test_new_columns_and_keys_come_after_the_earlier_ones(make_loci):
    result = make_loci()
    last = ["members", "selected", "fdp_bound", "q_value", "certified_fdp", "effect", "frequency"]
    assert list(result.table)[-7:] == last
    record = json.loads(export.to_json(result))
    assert list(record)[-7:] == [
        "versions",
        "study",
        "condition",
        "caution",
        "effect_label",
        "selection",
        "leading",
    ]
    assert [row["name"] for row in record["selection"]] == record["selected"]
    assert (record["selection"][0]["q_value"], record["selection"][0]["effect"]) == (0.0123, -0.0123456)
    assert record["leading"] == []


def test_an_empty_result_lists_its_leading_rows_as_not_certified(make_result):
    p = np.array([0.9, 0.2, 0.5, 0.4])
    nothing = {"selected": np.zeros(4, dtype=bool), "beside": [], "m": 4, "signals": 0}
    no_path = Envelope(np.array([0]), np.array([0]), np.arange(0), "kr", 0.05, 4)
    by_p = {"W": None, "columns": {"p": p}}
    losses = {"W": np.array([-1.0, 0, -3, 0]), "envelope": no_path}
    for fields, names, why in [
        (by_p | {"envelope": topk.envelope(p)}, ["f1", "f3", "f2", "f0"], " at this level"),
        (by_p | {"envelope": no_path}, ["f1", "f3", "f2", "f0"], " at this level"),
        (
            by_p | {"envelope": no_path, "q_values": np.array([1, 0.6, 0.3, 1])},
            ["f2", "f1"],
            " at this level",
        ),
        (losses, ["f2", "f0"], ", each beaten by a knockoff"),
    ]:
        result = make_result(**nothing | fields)
        table = terminal.summary(result).split(f"Leading features, not certified{why}:\n")[1].split("\n\n")[0]
        assert [line.split()[0] for line in table.splitlines()] == ["name", *names]
        record = json.loads(export.to_json(result))
        assert ([row["name"] for row in record["leading"]], record["selection"]) == (names, [])


def test_the_summary_sets_the_bounds_side_by_side_and_names_the_selection(make_result):
    result = make_result()
    text = " ".join(terminal.summary(result).split())
    for name, envelope in zip(("KR (headline)", "KR-U", "Freedman"), result.envelopes, strict=True):
        assert f"{name} {round(envelope.bound(result.selected) * result.n_selected)} " in text
    assert "must be chosen before seeing the data" in text
    assert set(result.names[result.selected]) == set(result.names) & set(text.replace(",", " ").split())


def test_a_long_selection_is_cut_short(make_result):
    result = make_result(m=1000, signals=400)
    assert f"and {result.n_selected - 20} more" in terminal.summary(result)


def test_names_cannot_steer_the_terminal(make_result, awkward_names):
    said = dict.fromkeys(("condition", "effect_label"), awkward_names[6])
    said["study"] = StudySummary(outcome=awkward_names[6], n_samples=9)
    text = terminal.summary(
        make_result(
            names=awkward_names,
            said={"noted": awkward_names, "repaired": awkward_names},
            members=[awkward_names] * 300,
            effects=np.ones(300),
            **said,
        )
    )
    assert r"red\x1b[31m\rline\u202e" in text
    assert not [c for c in text if c != "\n" and unicodedata.category(c).startswith("C")]


def test_json_is_strict(make_result):
    extra = {"threshold": np.inf, "more": {"values": np.array([np.nan, 1.5]), "n": np.int64(3)}}
    record = json.loads(export.to_json(make_result(extra=extra)), parse_constant=pytest.fail)
    assert (record["threshold"], record["more"]) == (None, {"values": [None, 1.5], "n": 3})


def test_the_files_hold_the_result(make_result, tmp_path):
    result = make_result(files={"track.bed": "x"})
    export.write_results(result, "page", tmp_path)
    names = {"selection.csv", "envelope.csv", "summary.json", "report.html", "track.bed"}
    assert {path.name for path in tmp_path.iterdir()} == names
    rows = pd.read_csv(tmp_path / "selection.csv")
    assert list(rows) == ["name", "W", "selected", "fdp_bound", "certified_fdp"]
    np.testing.assert_allclose(rows["W"], result.W, rtol=1e-12)
    assert rows["selected"].tolist() == result.selected.tolist()
    curves = pd.read_csv(tmp_path / "envelope.csv").set_index(["method", "size"])
    assert curves.index.is_unique
    for envelope in result.envelopes:
        assert curves["fdp"][envelope.method, 60] == pytest.approx(envelope.bound(range(60)))


def test_no_name_is_a_formula_in_a_spreadsheet(awkward_names, monkeypatch):
    monkeypatch.setattr(export, "_ROWS_AT_A_TIME", 3)
    names = [*awkward_names, " =1", "+1", "\t1", "'quoted", "a,\nb"]
    text = "".join(export.csv_pieces(pd.DataFrame({"name": names, "W": -1.5})))
    header, *rows = csv.reader(text.splitlines(keepends=True))
    assert header == ["name", "W"]
    assert not [name for name, _ in rows if name.lstrip()[0] in "=+-@"]
    assert [[name.removeprefix("'"), W] for name, W in rows] == [[name, "-1.5"] for name in names]
