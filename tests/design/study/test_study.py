import numpy as np
import pandas as pd
import pytest

from kofdp.design.study.reading import read_study
from kofdp.io.tables.reader import parse_table

TEXT = """\
,name,sample_id,y,age,Dose (mg),rare,site,smoker,lipid,note
0,Ann,17,1.0,30,5,0,North,TRUE,1,
1,Bob,17,2.0,NA,5,0,south,FALSE,4,
2,Cy,23,,50,7,1,south,TRUE,2,
3,Di,41,4.0,60,9,1,north,FALSE,8,
4,Ed,42,8.0,90,5,0,,TRUE,5,
5,Ed,50,16.0,20,7,0,North,TRUE,3,
"""


def study(target="y", text=TEXT, **flags):
    return read_study(parse_table("t.csv", text.encode()), target, **flags)


def notes(result):
    return list(map(str, result.findings))


def test_identifiers_are_left_out_and_named():
    result = study(missing="impute")
    assert list(result.X) == ["age", "Dose (mg)", "rare", "site", "smoker", "lipid"]
    assert "identifiers: column1, name, sample_id." in notes(result)[0]
    assert "with no values: note" in " ".join(notes(result))


def test_only_its_full_name_makes_an_identifier_a_feature():
    assert list(study(features=["s*"], drop=["site"]).X) == ["smoker"]
    assert list(study(features=["sample_id,smoker"]).X) == ["sample_id", "smoker"]
    assert list(study(features=["smoker, Sample ID"]).X) == ["sample_id", "smoker"]


def test_a_column_that_counts_the_rows_is_an_identifier_whatever_its_name():
    assert list(study(text="X,y,a\n1,0.5,3\n2,0.1,1\n3,0.7,2\n").X) == ["a"]


def test_rows_without_a_target_are_dropped_before_rare_features_are_counted():
    result = study(features=["rare", "lipid"], min_count=2, log_target=True)
    assert (list(result.X), result.counts["rows_without_target"]) == (["lipid"], 1)
    np.testing.assert_allclose(result.y, np.log(2) * np.arange(5))


def test_gaps_are_refused_with_the_flags_that_mend_them():
    with pytest.raises(
        ValueError, match=r"line 3 .*'age'.*2 of 5 rows.*age, site.*auto.*drop-rows.*drop-col"
    ):
        study(missing="refuse")


def test_by_default_gaps_are_left_for_the_selector():
    result = study()
    assert result.X.isna().sum().to_dict() == dict.fromkeys(result.X, 0) | {"age": 1, "site": 1}
    assert "Dropped 1 of 6 rows with no y." in notes(result)


def test_rows_or_columns_with_gaps_are_dropped():
    by_rows = study(missing="drop-rows")
    assert (by_rows.y.tolist(), by_rows.counts["rows_with_gaps"]) == ([1, 4, 16], 2)
    assert list(by_rows.X["site"].cat.categories) == ["North"]
    assert list(study(missing="drop-columns").X) == ["Dose (mg)", "rare", "smoker", "lipid"]


def test_covariates_and_declared_categories():
    result = study(features=["lipid", "dose (mg)"], covariates=["SMOKER"], categorical=["Dose (mg)"])
    assert list(result.covariates) == ["smoker"]
    assert list(result.X["Dose (mg)"].cat.categories) == ["5", "7", "9"]


def test_categories_that_look_like_gaps_or_like_each_other_are_kept():
    text = "y,strand,drug,allele\n" + "1.5,+,None,AA\n2.5,-,aspirin,Aa\n" * 3
    assert study(text=text).X.nunique().tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"target": "rare", "log_target": True}, r"line 2 .*--log-target needs values above 0"),
        ({"target": "site", "log_target": True}, "holds categories"),
        ({"target": "name"}, "neither numbers nor a few classes"),
        ({"target": "note"}, "no value in the column 'note'"),
        ({"covariates": ["y"]}, "both the target and"),
        ({"covariates": ["age"], "missing": "drop-columns"}, "covariate is never dropped"),
        ({"features": ["z*"]}, r"matches 'z\*'"),
        ({"features": ["rare"], "min_count": 3}, "No feature of t.csv is left"),
        ({"drop": ["agee"]}, "Did you mean 'age'"),
    ],
)
def test_bad_requests_name_their_cause(flags, message):
    with pytest.raises(ValueError, match=message):
        study(**flags)


def cohort(n=200, **columns):
    rng = np.random.default_rng(0)
    return pd.DataFrame({"y": rng.normal(size=n), "x": rng.normal(size=n), **columns}).to_csv(index=False)


SHUFFLED = np.random.default_rng(1).permutation(600)[:200]


@pytest.mark.parametrize(
    ("name", "values", "is_feature"),
    [
        ("pid", SHUFFLED * 1013, False),
        ("USUBJID", [f"S{k // 4}" for k in range(200)], False),
        ("SEQN", np.sort(SHUFFLED) + 93000, False),
        ("case", SHUFFLED, False),
        ("class_rank", SHUFFLED, True),
        ("PID", SHUFFLED % 2, True),
        ("lipid", SHUFFLED // 3, True),
        ("income", np.sort(SHUFFLED) * 137, True),
    ],
)
def test_running_numbers_are_identifiers_and_measurements_are_not(name, values, is_feature):
    text = cohort(**{name: values})
    assert (name in study(text=text).X) == is_feature
    assert name in study(text=text, features=[f"*,{name}"]).X


def test_a_few_repeated_names_get_a_note_and_many_are_clusters():
    names = [f"N{k}" for k in range(1300)]
    few = study(text=cohort(1300, name=names[:1297] + names[:3]))
    assert (few.clusters, "name (1,297 values in 1,300 rows)" in notes(few)[-1]) == (None, True)
    assert study(text=cohort(1300, name=names[:1280] + names[:1] * 20)).clusters.nunique() == 1280
    assert study(text=cohort(pid=np.arange(200) // 2)).clusters.nunique() == 100


DAYS = pd.Series(pd.Timestamp("2019-12-25") + pd.to_timedelta(SHUFFLED, unit="D"))


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%d-%b-%y"],
)
def test_dates_are_read_where_they_are_asked_for(form):
    days = DAYS.mask(DAYS.index == 3)
    text = cohort(seen=days.dt.strftime(form))
    assert list(study(text=text).X) == ["x"]
    assert "being dates: seen" in notes(study(text=text))[0]
    assert study(text=text, features=["*,seen"]).X["seen"].tolist() == days.tolist()
    assert study(text=text, covariates=["seen"]).covariates["seen"].tolist() == days.tolist()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([f"01/{k % 12 + 1:02}/{1900 + k}" for k in range(200)], "line 3 .*day or the month first"),
        ([*DAYS[1:].astype(str), "2021-02-30"], "line 201 .*not a date"),
        ([*DAYS[1:].astype(str), "soon"], "line 201 .*not a date"),
        ([f"25/01/{k % 100:02}" for k in range(200)], "no century"),
    ],
)
def test_unclear_dates_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        study(text=cohort(seen=values), covariates=["seen"])


def test_a_few_dates_are_batches():
    assert study(text=cohort(run=DAYS[:4].repeat(50).tolist())).X["run"].cat.categories.size == 4


def test_clusters_that_differ_in_case_or_spaces_are_one():
    labels = [["Pat {}a", "PAT {}A", "pat{}a", "Pat {}a"][k % 4].format(k // 4) for k in range(200)]
    result = study(text=cohort(subject=labels), cluster="subject")
    assert result.clusters.nunique() == 50
    assert "'PAT 0A' and 'Pat 0a'" in " ".join(notes(result))


@pytest.mark.parametrize(
    ("name", "values", "is_category"),
    [
        ("patient", SHUFFLED[:100].repeat(2), True),
        ("Batch", SHUFFLED % 4, True),
        ("couple", np.arange(200) // 2 + 1, True),
        ("age", SHUFFLED % 50 + 20, False),
        ("week", np.arange(200) % 5, False),
    ],
)
def test_a_covariate_that_numbers_subjects_or_batches_is_no_slope(name, values, is_category):
    result = study(text=cohort(**{name: values}), covariates=[name])
    assert (result.covariates[name].dtype == "category", result.clusters) == (is_category, None)


def test_codes_in_the_target_cost_their_rows_unless_numbers_are_to_stand():
    text = cohort(score=np.where(np.arange(200) < 12, 99, SHUFFLED % 20))
    assert (len(study("score", text).y), study("score", text).findings[0].action) == (188, "repaired")
    assert len(study("score", text, na=["none"]).y) == 200
    assert len(study("score", text, na=["none", "7"]).y) == 200 - np.sum(SHUFFLED[12:] % 20 == 7)


def test_declared_codes_are_gaps_for_every_rule():
    text = cohort(dose=["n.d."] * 3 + [5] * 4 + [*(SHUFFLED[7:] / 7 + 10)])
    assert study(text=text, na=["N.D.", "5"]).X["dose"].isna().sum() == 7
    assert len(study(text=text, na=["n.d.", "5"], missing="drop-rows").X) == 193
