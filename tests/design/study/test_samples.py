"""Transposed tables, joined tables, events and clusters."""

import re

import numpy as np
import pandas as pd
import pytest

from kofdp.design.study.checks import raw_counts
from kofdp.design.study.reading import read_study
from kofdp.io.study.transposed import transpose
from kofdp.io.tables.reader import parse_table

GENES = "gene,description,s1,s2,s3,s4,s5\nA,first one,1,2,3,4,9\nB,second,5,6,0,8,9\nA,third,1.5,0,2,7,9\n"
PEOPLE = "age,person,y\n40,s4,0.4\n10,s1,0.1\n70,s7,junk\n30,s3,0.3\n20,s2,NA\n"
TIMES = "time,status,fate,x\n5,0,alive,1\n3,2,Dead,4\n8,1,moved,2\n1,2,Dead,8\n9,,alive,5\n"


def table(text, name="t.csv"):
    return parse_table(name, text.encode())


def joined(people=PEOPLE, genes=GENES, **flags):
    return read_study(transpose(table(genes)), "y", samples=[table(people, "people.csv")], **flags)


def test_a_transposed_table_is_joined_in_any_order_and_the_unmatched_are_counted():
    study = joined(covariates=["age"])
    assert study.X.to_dict("list") == {"A": [1, 3, 4], "B": [5, 0, 8], "A (row 3)": [1.5, 2, 7]}
    assert (study.y.tolist(), study.covariates["age"].tolist()) == ([0.1, 0.3, 0.4], [10, 30, 40])
    assert (study.counts["rows_unmatched"], study.counts["samples_unmatched"]) == (1, 1)
    assert "Unmatched in t.csv: 1 (s5). Unmatched in people.csv: 1 (s7)." in " ".join(
        map(str, study.findings)
    )
    assert study.dropped == {"unmatched": 1, "without the target": 1}


def test_the_target_may_be_a_row_and_errors_name_the_place_in_the_file():
    text = "probe;a;b;c;d\nclass;ill;well;ill;well\np1;1,5;2;3;7\np2;4;5,5;6;1\np3;1;0;0;1\n"
    study = read_study(transpose(table(text)), "class")
    assert (study.y.tolist(), study.X["p1"].tolist()) == (["ill", "well"] * 2, [1.5, 2, 3, 7])
    with pytest.raises(ValueError, match=r"line 4 \('p2'\), column 'c': 'oops' is not a number"):
        read_study(transpose(table(text.replace(";6;", ";oops;"))), "class")
    with pytest.raises(ValueError, match=r"has a row of that name.*--transpose"):
        read_study(table(text), "class")


@pytest.mark.parametrize(
    ("own", "theirs"), [("X1.a,X2.b,X3.c", "3-C,1-a,2-b"), ("001,002,010", "10,1,2"), ("u,v,w", "w,u,v")]
)
def test_identifiers_match_as_r_and_spreadsheets_respell_them(own, theirs):
    genes = ",id,a\n" + "".join(f"{k + 1},{name},{k * k}\n" for k, name in enumerate(own.split(",")))
    people = ",sample_id,y\n" + "".join(
        f"{k + 1},{n},{(k + 2) % 3}.5\n" for k, n in enumerate(theirs.split(","))
    )
    assert read_study(table(genes), "y", samples=[table(people)]).y.tolist() == [0.5, 1.5, 2.5]


@pytest.mark.parametrize("form", ["LFQ intensity {}", "data/{}.bam", "{}_S1_L001", "LFQ.intensity.{}"])
def test_names_join_where_one_side_has_a_prefix_or_a_suffix(form):
    def dressed(text):
        return re.sub(r"\bs\d", lambda name: form.format(name[0]), text)

    with_lengths = dressed(GENES).replace("description", "Length").replace("first one", "90")
    with_lengths = with_lengths.replace("second", "70").replace("third", "80")
    for study in joined(genes=with_lengths), joined(people=dressed(PEOPLE)):
        assert (study.y.tolist(), study.X["A"].tolist()) == ([0.1, 0.3, 0.4], [1, 3, 4])


def test_two_prefixes_that_fit_are_refused():
    genes = "gene,iBAQ s1,iBAQ s3,iBAQ s4,LFQ s1,LFQ s3,LFQ s4\nA,1,2,3,4,5,6\nB,5,6,0,8,9,1\n"
    with pytest.raises(ValueError, match="'iBAQ s1' and 'LFQ s1'"):
        joined(genes=genes)


def test_joins_that_could_go_wrong_are_refused():
    with pytest.raises(ValueError, match="'s1' in more than one row"):
        joined(PEOPLE + "11,s1,0.2\n")
    with pytest.raises(ValueError, match=r"No identifiers join.*'s1'.*'t4'"):
        joined(PEOPLE.replace(",s", ",t"))
    with pytest.raises(ValueError, match="No identifiers join"):
        read_study(table(",a\n1,0.5\n2,0.1\n3,0.9\n"), "y", samples=[table(",y\n1,5\n2,1\n3,9\n")])
    with pytest.raises(ValueError, match="seem to be in rows: pass --transpose"):
        read_study(table(GENES), "y", samples=[table(PEOPLE)])
    twins = "person,twin,y\ns1,s2,1\ns2,s1,2\ns3,s4,4\ns4,s3,8\n"
    with pytest.raises(ValueError, match="Name the identifier with --id"):
        joined(twins)
    assert joined(twins, id_column="twin").y.tolist() == [2, 1, 8, 4]


def test_a_table_of_subjects_joins_their_visits_which_are_then_clusters():
    visits, people = table("patient,a\np,1\nq,4\np,2\nr,8\ns,9\n"), table("patient,y\nr,3\nq,2\np,1\ns,5\n")
    for cluster, codes in (None, ["study.clustered"]), ("Patient", []):
        study = read_study(visits, "y", samples=[people], cluster=cluster)
        assert (study.y.tolist(), study.clusters.tolist()) == ([1, 2, 1, 3, 5], list("pqprs"))
        assert [f.code for f in study.findings if f.action == "repaired"] == codes
    assert read_study(visits, "y", samples=[people], cluster="none").clusters is None


@pytest.mark.parametrize(
    ("name", "values", "flags", "repeats"),
    [
        ("subject_id", "112233445566", {"drop": ["subject_id"]}, True),
        ("ID", "aabbccddeeff", {"features": ["x"]}, True),
        ("cage", "aabbccddeeff", {}, True),
        ("isolate", "aabcdefghijk", {}, True),
        ("subject_id", "aabbccddeeff", {"covariates": ["subject_id"]}, False),
        ("subject_id", "aabbccddeeff", {"strata": "subject_id"}, False),
        ("study_id", "aaaaaaaaaaaa", {}, False),
        ("id", [*"abcdefghij", "", ""], {}, False),
        ("site", "aaaabbbbcccc", {}, False),
        ("site_id", "aaaabbbbcccc", {}, False),
        ("seen", [f"2020-01-{max(day, 11)}" for day in range(10, 22)], {}, False),
    ],
)
def test_which_columns_count_as_repeating_identifiers(name, values, flags, repeats):
    frame = pd.DataFrame({name: list(values), "x": np.arange(12) ** 2, "y": np.arange(12) ** 3})
    assert (read_study(table(frame.to_csv(index=False)), "y", **flags).clusters is not None) == repeats


def test_a_row_without_its_cluster_is_refused_or_dropped():
    text = "cage,x,y\na,1,2\n,4,3\na,2,9\nb,8,1\n"
    with pytest.raises(ValueError, match=r"line 3 .*cluster is missing.*drop-rows"):
        read_study(table(text), "y", cluster="cage", missing="impute")
    assert read_study(table(text), "y", cluster="cage", missing="drop-rows").clusters.tolist() == list("aab")


@pytest.mark.parametrize(
    ("event", "expected"),
    [("status=2", [0, 1, 0, 1]), ("Status = 1, 2.0", [0, 1, 1, 1]), ("fate=dead", [0, 1, 0, 1, 0])],
)
def test_the_values_that_mark_an_event(event, expected):
    study = read_study(table(TIMES), "time", event=event, features=["x"])
    assert study.y.to_numpy().tolist() == [[t, e] for t, e in zip([5, 3, 8, 1, 9], expected, strict=False)]


@pytest.mark.parametrize(
    ("text", "event", "message"),
    [
        (TIMES, "status", r"has 3 values \(0 in 1 .*--event status=VALUE;"),
        (TIMES.replace(",0,", ",1,"), "status", "has 2 values.*--event status=VALUE;"),
        (
            TIMES.replace(",2,", ",0,").replace(",1,", ",0,"),
            "status",
            "There are no events.*--event status=VALUE",
        ),
        (TIMES, "status=2,3", "No row has 3"),
        (TIMES.replace("\n3,", "\n-3,"), "status=2", r"line 3 .*negative \(-3\).*--drop-negative-times"),
        (TIMES, "time", "neither the time"),
    ],
)
def test_bad_events_name_a_remedy(text, event, message):
    with pytest.raises(ValueError, match=message):
        read_study(table(text), "time", event=event, features=["x"])


def test_negative_times_are_dropped_when_asked():
    text = TIMES.replace("\n3,", "\n-3,")
    study = read_study(table(text), "time", event="status=2", features=["x"], drop_negative_times=True)
    assert study.dropped == {"without the target": 1, "with a negative time": 1}


def test_raw_counts_are_told_from_other_tables():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(1, 2, 500), (20, 500)).astype(float)
    assert f"from {counts.sum(axis=1).min():,.0f} to" in str(raw_counts(counts)[0])
    answers = np.column_stack([rng.integers(1, 6, (20, 80)), rng.integers(20, 90, 20)])
    for other in np.log1p(counts), counts - 5, rng.binomial(2, 0.3, (20, 500)), answers, counts[:, :10]:
        assert not raw_counts(other)
