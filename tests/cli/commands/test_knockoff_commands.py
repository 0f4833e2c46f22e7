"""demo, select, envelope and preordered, against the library and the published results."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp import KnockoffSelector, KofdpWarning, datasets, preordered
from kofdp.cli import main

EXAMPLE = Path(__file__).parents[3] / "data" / "example.csv"


def run(*args, table=None, status=0):
    stdin = None if table is None else table.to_csv(index=False)
    result = CliRunner().invoke(main, list(map(str, args)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def record(*args, table=None):
    return json.loads(run(*args, "--json", table=table).stdout, parse_constant=pytest.fail)


@pytest.fixture
def example():
    return pd.read_csv(EXAMPLE).copy()


def test_the_demo_prints_the_selection_the_bounds_and_the_real_fdp():
    result = record("demo")
    is_null = datasets.genotype_study(random_state=0).is_null
    chosen = [int(name.removeprefix("snp")) - 1 for name in result["selected"]]
    assert result["real_fdp"] == is_null[chosen].mean()
    assert len(chosen) > 50
    text = run("demo").stdout
    assert all(
        word in text for word in ("KR-U", "Freedman", f"{result['real_fdp']:.3f}", *result["selected"])
    )


def test_the_example_table_is_what_its_script_makes_and_gives_a_useful_bound(example):
    made = runpy.run_path(str(EXAMPLE.with_name("make_example.py")))
    pd.testing.assert_frame_equal(example, made["table"], atol=0.0051, rtol=0)
    result = record("select", EXAMPLE, "--target", "y")
    assert result["n_selected"] >= 40
    assert result["fdp_bound"] <= 0.25
    assert "Not taken as features, being row names or identifiers: sample." in result["notes"]


@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        ("", {}),
        (
            "--alpha 0.2 --delta 0.1 --method kr --seed 3",
            {"alpha": 0.2, "delta": 0.1, "envelope": "kr", "random_state": 3},
        ),
        ("--max-fdp 0.2 --s-method equi", {"max_fdp": 0.2, "s_method": "equi"}),
        ("--statistic lasso-signed-max", {"statistic": "lasso-signed-max"}),
        ("--knockoffs model-x", {"knockoffs": "model-x"}),
        ("--n-draws 3 --jobs 1", {"n_draws": 3}),
    ],
)
def test_select_gives_what_the_selector_gives(example, flags, parameters):
    selector = KnockoffSelector(**{"random_state": 0} | parameters).fit(example.iloc[:, 2:], example["y"])
    result = record("select", EXAMPLE, "--target", "y", *flags.split())
    assert set(result["selected"]) == set(selector.get_feature_names_out())
    assert (result["fdp_bound"], result["guarantee"]) == (selector.fdp_bound_, selector.guarantee_)
    assert result["seed"] == selector.random_state
    assert {"kr-u", "freedman"} <= set(result["fdp_bounds"])


def test_groups_are_counted_as_groups(example):
    example["twin"] = example["x1"] + np.random.default_rng(0).normal(0, 0.05, len(example))
    result = record("select", "-", "--target", "y", "--groups", "auto", table=example)
    assert result["headline"].startswith(f"{result['n_selected']} groups of features selected")
    assert (result["n_hypotheses"], result["n_features"]) == (100, 101)
    assert {"x1", "twin"} <= set(result["selected_features"])
    assert len(result["selected_features"]) == result["n_selected"] + 1


def test_categories_covariates_and_columns_set_aside(example):
    code = np.arange(len(example)) % 3
    table = example.assign(y=example["y"] + 3 * (code == 1), code=code, copy=example["x2"])
    flags = ["--target", "y", "--categorical", "code", "--covariates", "x1"]
    done = run("select", "-", *flags, "--json", table=table)
    result = json.loads(done.stdout)
    assert result["selected"][0] == "code"
    assert "x1" not in result["selected"]
    assert result["set_aside"] == {"copy": "a duplicate of x2"}
    assert done.stderr == f"Warning: {result['warnings'][0]}\n"


def test_imputation_makes_the_guarantee_approximate(example):
    example.loc[3, "x5"] = np.nan
    assert (
        "--missing auto"
        in run("select", "-", "--target", "y", "--missing", "refuse", table=example, status=2).stderr
    )
    result = record("select", "-", "--target", "y", table=example)
    assert (result["guarantee"], result["values_imputed"]) == ("approximate", 1)
    assert "approximately 95%" in result["headline"]


def test_a_target_of_two_words(example):
    example["y"] = np.where(example["y"] > 0, "case", "control")
    result = record("select", "-", "--target", "y", "--alpha", "0.2", table=example)
    assert (result["knockoffs"], result["guarantee"]) == ("model-x", "approximate")


def test_an_empty_selection_explains_itself_once():
    strongest = pd.read_csv(EXAMPLE, index_col=0).corr().y.drop("y").abs().nlargest(3).index
    result = run("select", EXAMPLE, "--target", "y", "--features", ",".join(strongest), "--copies", "1")
    assert result.stdout.startswith("3 sets each hold a real feature")
    assert "No features selected one by one." in result.stdout.splitlines()[0]
    assert "because of n_copies=1 (--copies 1)" in " ".join(result.stdout.split())
    assert " ".join(result.output.split()).count("smallest alpha that selects any is 0.334") == 1


@pytest.mark.parametrize(
    ("procedure", "words"),
    [("auto", ["Calibrated tests", "certain"]), ("knockoffs", ["KR-U", "Freedman", "must be chosen before"])],
)
def test_hiv(shared, procedure, words):
    flags = ["--target", "APV", "--features", "P*", "--log-target", "--min-count", "3", "--alpha", "0.2"]
    flags += ["--procedure", procedure]
    path = shared / "data" / "hiv" / "PI.csv"
    result = record("select", path, *flags)
    assert (result["n_rows"], result["n_features"], result["rows_without_target"]) == (767, 201, 79)
    positions = {int(name[1:].split(".")[0]) for name in result["selected"]}
    known = set(pd.read_csv(path.with_name("PI_tsm.csv"))["position"])
    assert len(positions & known) > max(10, len(positions) / 2)
    text = " ".join(run("select", path, *flags).stdout.split())
    assert all(word in text for word in (*words, *result["selected"]))


def test_envelope_reproduces_the_published_counts_for_platelets(shared):
    table = pd.read_csv(shared / "data" / "ukb" / "platelet.txt", sep=" ").query("not R2 > 0.99")
    result = record("envelope", "-", "--column", "w", "--compare", "--v-max", "1200", table=table)
    assert (result["n_selected"], result["method"], result["selected"][0]) == (
        1460,
        "calibrated",
        "rs3184504",
    )
    assert list(result["certified"]) == list(preordered.METHODS)
    assert result["certified"]["kr"] == {"0.2": 1076, "0.1": 814, "0.05": 540}
    at_fdp = record("envelope", "-", "--column", "W", "--method", "kr-u", "--max-fdp", "0.1", table=table)
    assert at_fdp["n_selected"] == 1121


def test_envelope_keeps_names_with_their_rows_when_some_have_no_value():
    table = pd.DataFrame({"snp": list("abcde"), "W": [np.nan, 3, -1, np.nan, 4]})
    result = record("envelope", "-", "--alpha", "0.5", table=table)
    assert (result["selected"], result["guarantee"]) == (["e", "b"], "conditional")
    assert "Dropped 2 of 5 rows" in result["notes"][-1]
    assert "smallest alpha that selects any is 0.5" in record("envelope", "-", table=table)["notes"][0]


def test_a_short_list_without_a_loss_is_refused_only_if_anything_rests_on_it():
    table = pd.DataFrame({"p": [0.2, 0.3]})
    result = record("envelope", "-", table=table)
    assert (result["selected"], result["warnings"]) == ([], [])
    assert "No value of 'p' is negative" in " ".join(result["notes"])
    for flags in ["--alpha", 0.5], ["--copies", 19]:
        assert "--signed" in run("envelope", "-", *flags, table=table, status=2).stderr
        result = record("envelope", "-", *flags, "--signed", table=table)
        assert (result["n_selected"], result["guarantee"]) == (2, "conditional")


def test_a_long_list_without_a_loss_has_no_guarantee():
    table = pd.DataFrame({"W": np.abs(np.random.default_rng(0).standard_normal(60))})
    assert "--insist" in run("envelope", "-", table=table, status=2).stderr
    assert record("envelope", "-", "--insist", table=table)["guarantee"] == "void"
    with pytest.warns(KofdpWarning, match="No value of 'W' is negative"):
        preordered.knockoff_envelope(table.W)


def test_preordered_reproduces_the_estrogen_result(shared):
    path = shared / "data" / "estrogen.csv"
    result = record(
        "preordered", path, "--column", "pvalue", "--order", "ord_high", "--s", "0.1", "--alpha", "0.2"
    )
    table = pd.read_csv(path).sort_values("ord_high")
    assert result["selected"] == table.head(6028).query("pvalue <= 0.1")["probe"].tolist()
    assert result["n_selected"] == 1645
    # Whole discoveries and interpolation can only tighten the formulas' 0.259618 and 0.298802.
    assert 0.25 < result["fdp_bounds"]["kr-u"] <= 0.259618
    assert 0.29 < result["fdp_bounds"]["freedman"] <= 0.298802


def test_the_order_may_be_the_rows_a_rank_or_a_score():
    p = datasets.lei_fithian_model(500, random_state=0).p
    table = pd.DataFrame({"name": [f"h{i}" for i in range(500)], "p": p})
    shuffled = table.assign(rank=np.arange(500), score=-np.arange(500) / 7).sample(frac=1, random_state=0)
    flags = ["preordered", "-", "--column", "p", "--s", "0.1", "--max-fdp", "0.3"]
    expected = table["name"][preordered.envelope(p, s=0.1).select(0.3)].tolist()
    assert len(expected) > 50
    assert record(*flags, table=table)["selected"] == expected
    assert record(*flags, "--order", "rank", table=shuffled)["selected"] == expected
    assert record(*flags, "--order", "score", "--descending", table=shuffled)["selected"] == expected


def test_a_file_sorted_by_pvalue_does_not_leak_into_the_order():
    nulls = pd.DataFrame({"p": np.sort(np.random.default_rng(0).random(400)), "tier": 1})
    assert "use kofdp topk" in run("preordered", "-", "--column", "p", table=nulls, status=2).stderr
    assert (
        "use kofdp topk"
        in run("preordered", "-", "--column", "p", "--order", "p", table=nulls, status=2).stderr
    )
    result = record("preordered", "-", "--order", "tier", table=nulls)
    assert result["n_selected"] == 0
    assert result["notes"][0].startswith("No stretch")
    assert "broken at random" in result["notes"][-1]


def test_only_freedman_covers_s_above_lam():
    table, flags = pd.DataFrame({"p": [0.3, 0.01, 0.9]}), ["preordered", "-", "--s", "0.6", "--lam", "0.5"]
    assert "s <= lam" in run(*flags, table=table, status=2).stderr
    assert list(record(*flags, "--method", "freedman", table=table)["fdp_bounds"]) == ["freedman"]
