"""Signal sets, regions and each row's test, in every form that a result takes."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kofdp import topk
from kofdp.report import export
from kofdp.report.html import notebook, page
from kofdp.report.selector import of_passed_sets
from kofdp.report.signal_sets import SignalSets
from kofdp.report.text import terminal

LONG = [f"f{j}" for j in range(100, 112)]
SETS = SignalSets(
    members=[["f0", "f50"], ["f2"], ["f60", "<i>f61"], LONG],
    columns={"p_value": [1e-30, 1e-4, 2e-6, 3e-5]},
    too_large=[1724],
)


@pytest.fixture(scope="module")
def tested(make_result):
    """Two features are certain, and a third is only selected."""
    p = np.concatenate(([1e-30, 1e-9, 9e-4], np.linspace(0.1, 1, 297)))
    return make_result(
        envelope=topk.envelope(p, method="simes"),
        beside=[],
        on_file=make_result().beside,
        selected=p < 1e-3,
        W=None,
        columns={},
        p_values=p,
        effects=np.full(300, 1.5),
        effect_se=np.full(300, 0.25),
        said={"explained": ["Tests selected, as the signals are few."]},
        signal_sets=SETS,
    )


def test_every_form_shows_the_tests_and_the_sets_that_add_something(tested):
    text = terminal.summary(tested)
    for form in (text, notebook.result_html(tested), page.render(tested).split('<script id="data"')[0]):
        form = " ".join(form.split())
        for words in (
            "as the signals are few",
            "two statements",
            "1,724 features",
            "one of 12",
            "f111",
            "1.0e-09",
            "0.250",
        ):
            assert words in form
        assert "f0 or f50" not in form
        assert "KR-U" not in form
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert rows.index("f60 or <i>f61 2.0e-06 no") < rows.index("f2 1.0e-04 yes")
    assert "f1 +1.50 0.250 1.0e-09 certain" in rows
    assert "f2 +1.50 0.250 9.0e-04 0.334" in rows
    assert "<i>f61" not in page.render(tested)


def test_the_files_hold_every_set_and_every_envelope(tested, tmp_path):
    export.write_results(tested, "page", tmp_path)
    record = json.loads((tmp_path / "summary.json").read_text())
    assert (record["signal_sets"], record["certain"]) == (SETS.members, ["f0", "f1"])
    assert set(record["fdp_bounds"]) == set(record["certified"]) == {"simes", "kr-u", "freedman"}
    assert [(row["p_value"], row["certain"]) for row in record["selection"]][1:] == [
        (1e-9, True),
        (9e-4, False),
    ]
    sets = pd.read_csv(tmp_path / "signal_sets.csv")
    assert sets.iloc[0].to_dict() == pytest.approx({"p_value": 1e-30, "n_features": 2, "members": "f0; f50"})
    assert list(pd.read_csv(tmp_path / "selection.csv"))[-3:] == ["p_value", "effect_se", "certain"]


def test_with_no_sets_the_summary_is_unchanged_and_the_file_is_empty(make_result, tmp_path):
    sets = SignalSets(members=[], columns={"p_value": []})
    result = make_result(signal_sets=sets)
    assert terminal.summary(result) == terminal.summary(make_result())
    export.write_results(result, "page", tmp_path)
    assert pd.read_csv(tmp_path / "signal_sets.csv").shape == (0, 3)
    assert json.loads(export.to_json(result))["signal_sets"] == []


@pytest.fixture(scope="module")
def fine_mapped(make_loci):
    """One selected locus, which holds the likeliest variants of two credible sets. A third lies elsewhere."""
    variants = ["v201_1", "v200_1", "v200_2", "v202_1"]
    credible = {"region": "v200_1", "signal": [1, 1, 2, 3], "variant": variants, "pip": [0.3, 0.68, 1, 1]}
    return make_loci(credible_sets=pd.DataFrame(credible), selected=np.arange(300) == 200)


def test_credible_sets_stand_under_the_locus_of_their_likeliest_variant(fine_mapped, tmp_path):
    for result in (fine_mapped, replace(fine_mapped, W=np.ones(300))):
        lines = [line.strip() for line in terminal.summary(result).splitlines()]
        first = lines.index("Credible set of 2: v200_1 (0.68), v201_1 (0.30)")
        assert "rs1000200" in lines[first - 1]
        assert lines[first + 1 : first + 3] == ["Credible set of 1: v200_2 (>0.99)", ""]
    export.write_results(fine_mapped, "page", tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "credible_sets.csv"), fine_mapped.credible_sets)


def test_on_a_phone_the_credible_sets_are_shown(visit, fine_mapped):
    tab = visit(page.render(fine_mapped), viewport={"width": 390, "height": 800})
    assert "v200_1 (0.68)" in tab.inner_text(".list")


def test_a_void_guarantee_leaves_no_bound_in_any_file(tested, make_result, tmp_path):
    export.write_results(tested, "", tmp_path)
    sound = {path.name: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    keys = list(json.loads(export.to_json(tested)))
    export.write_results(
        replace(tested, rests_on=make_result(said={"voided": ["No."]}).rests_on), "", tmp_path
    )

    void = {name: pd.read_csv(tmp_path / name) for name in sound}
    assert all(list(void[name]) == list(sound[name]) for name in sound)
    for name, columns in (
        ("selection.csv", ["fdp_bound", "certified_fdp"]),
        ("envelope.csv", ["max_false", "fdp"]),
    ):
        assert sound[name][columns].notna().any().all()
        assert void[name][columns].isna().all(axis=None)
    assert void["selection.csv"]["selected"].equals(sound["selection.csv"]["selected"])
    assert len(sound["signal_sets.csv"]) > len(void["signal_sets.csv"]) == 0

    record = json.loads((tmp_path / "summary.json").read_text())
    assert list(record) == keys
    bounds = [record["max_false"], record["fdp_bound"], *record["fdp_bounds"].values()]
    bounds += [size for sizes in record["certified"].values() for size in sizes.values()]
    bounds += [
        row[key] for row in record["selection"] + record["leading"] for key in ("q_value", "certified_fdp")
    ]
    assert set(bounds) == {None}
    assert record["signal_sets"] == record["signal_sets_too_large"] == []


def test_a_void_guarantee_claims_no_confidence_anywhere(tested, make_result, visit):
    void = replace(
        tested, rests_on=make_result(guarantee="approximate", said={"voided": ["Rows repeat."]}).rests_on
    )
    tab = visit(page.render(void))
    tab.fill("#search", "f1")
    assert "with no guarantee" in tab.inner_text("#listed")
    record = json.loads(export.to_json(void))
    assert (record["guarantee"], record["certain"]) == ("void", [])
    assert record["warnings"] == [record["findings"][0]["text"]]
    forms = [tab.inner_text("body"), terminal.summary(void), notebook.result_html(void), record["methods"]]
    forms.append(of_passed_sets(SETS, 0.05, "feature", void.rests_on))
    for form in forms:
        assert "Rows repeat." in form
        assert not re.search(r"confidence|certain|certified|at most|each hold|approximate", form)
