"""associate, and the flags that it shares with select."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp import AssociationSelector, KnockoffSelector
from kofdp.cli import main


def run(*args, status=0):
    result = CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def record(*args):
    return json.loads(run(*args, "--json").stdout)


@pytest.fixture
def visits(tmp_path):
    rng = np.random.default_rng(0)
    subject = np.arange(120) // 3
    X = pd.DataFrame(rng.normal(size=(120, 12)) + rng.normal(size=(40, 12))[subject]).add_prefix("f").round(3)
    y = (X.iloc[:, :6].sum(axis=1) + rng.normal(size=120) + rng.normal(size=40)[subject]).round(3)
    table = X.assign(y=y, patient_id=[f"P{k}" for k in subject], died=(rng.random(120) < 0.8) * 2)
    table.assign(time=np.exp(-y / 4).round(5)).to_csv(tmp_path / "visits.csv", index=False)
    return tmp_path / "visits.csv"


@pytest.mark.parametrize(
    ("command", "selector"), [("select", KnockoffSelector), ("associate", AssociationSelector)]
)
def test_a_repeating_identifier_gives_the_clusters_unless_that_is_turned_off(visits, command, selector):
    flags = [command, visits, "--target", "y", "--features", "f*", "--alpha", "0.2"]
    plain, clustered = record(*flags), record(*flags, "--cluster", "patient_id")
    assert all(plain[key] == clustered[key] for key in ("selected", "fdp_bound", "study", "guarantee"))
    assert "study.clustered" in [each["code"] for each in plain["findings"] if each["action"] == "repaired"]
    table = pd.read_csv(visits)
    fitted = selector(0.2, random_state=0).fit(table.iloc[:, :12], table["y"], clusters=table["patient_id"])
    assert set(clustered["selected"]) == set(fitted.get_feature_names_out()) != set()
    assert clustered["fdp_bound"] == fitted.fdp_bound_
    assert clustered["study"] == "Target y: 120 samples used in 40 clusters (patient_id), none dropped."
    assert "repeats" not in str(clustered)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        ("--target time --event died=2", {"response": "survival"}),
        ("--target y --statistic mlr", {"statistic": "mlr"}),
    ],
)
def test_select_takes_censored_times_and_the_masked_likelihood_ratio(visits, flags, parameters):
    table = pd.read_csv(visits)
    y = np.column_stack([table["time"], table["died"] == 2]) if "response" in parameters else table["y"]
    fitted = KnockoffSelector(0.2, random_state=0, **parameters).fit(
        table.iloc[:, :12], y, clusters=table["patient_id"]
    )
    result = record("select", visits, "--features", "f*", "--alpha", "0.2", *flags.split())
    assert set(result["selected"]) == set(fitted.get_feature_names_out()) != set()


@pytest.mark.parametrize("command", ["select", "associate"])
def test_counts_with_genes_in_rows(tmp_path, command):
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"group": ["ill", "well"] * 8}, [f"S{k}" for k in range(16)])
    counts = pd.DataFrame(rng.poisson(100, (60, 16)), [f"G{j}" for j in range(60)], people.index)
    counts.iloc[:20, ::2] *= 3
    genes, samples = tmp_path / "genes.csv", tmp_path / "people.csv"
    counts.to_csv(genes, index_label="gene")
    people[::-1].to_csv(samples)
    assert "pass --transpose" in run(command, genes, "--target", "group", status=2).stderr
    assert "--samples" in run(command, genes, "--target", "group", "--transpose", status=2).stderr
    result = record(command, genes, "--target", "group", "--transpose", "--samples", samples)
    assert sum("raw counts" in warning for warning in result["warnings"]) == (command == "select")
    assert (result["n_rows"], result["n_features"], len(result["inputs"])) == (16, 60, 2)
    if command == "associate":
        assert set(result["selected"][:20]) == set(counts.index[:20])
        assert result["effect_label"] == "difference in the feature's mean by group, well less ill"


@pytest.mark.parametrize("command", ["select", "associate"])
def test_a_target_that_could_be_a_sample_needs_the_layout_stated(tmp_path, command, rng):
    genes = pd.DataFrame(rng.normal(8, 2, (80, 1)) + rng.normal(size=(80, 6))).add_prefix("S")
    genes.insert(2, "gene", [f"G{j}" for j in range(80)])
    genes.assign(score=rng.random(80)).round(3).to_csv(path := tmp_path / "genes.csv", index=False)
    error = run(command, path, "--target", "s0", status=2).stderr
    assert all(words in error for words in ("features in rows", "--transpose", "--no-transpose"))
    assert record(command, path, "--target", "S0", "--insist")["guarantee"] == "void"
    for flags in ["--target", "S0", "--no-transpose"], ["--target", "score"]:
        result = record(command, path, *flags)
        assert (result["n_rows"], result["warnings"]) == (80, [])
        assert result["guarantee"] != "void"


def test_none_and_a_dash_keep_their_rows_and_a_merged_column_is_a_feature(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    rng, book = np.random.default_rng(0), openpyxl.Workbook()
    book.active.append(["site", "drug", "rhesus", "x", "y"])
    for row in range(30):
        site = ["North", "South", "West"][row // 10] if row % 10 == 0 else None
        book.active.append(
            [site, ["None", "statin"][row % 2], "+--"[row % 3], rng.random(), row + rng.random()]
        )
    for first in 2, 12, 22:
        book.active.merge_cells(f"A{first}:A{first + 9}")
    book.save(tmp_path / "merged.xlsx")
    result = record("associate", tmp_path / "merged.xlsx", "--target", "y")
    assert (result["n_rows"], result["n_features"], result["selected"][0]) == (30, 4, "site")


def test_leukemia(shared, tmp_path):
    done = run("associate", shared / "data/omics/leukemia.csv.gz", "--target", "target", "--out", tmp_path)
    result = json.loads((tmp_path / "summary.json").read_text())
    assert result["certified"]["permutation"]["0.1"] >= 800 > 2 * result["certified"]["simes"]["0.1"]
    assert all(word in done.stdout for word in ("Simes", "weaker claim", "AML less ALL"))
    assert "Volcano plot" in (tmp_path / "report.html").read_text("utf-8")


def test_copd_has_the_published_simes_count(shared):
    folder, covariates = shared / "data/omics", "age_enroll,ats_packyears,bmi,gender,parentalcopd,smokcignow"
    result = record(
        *(
            "associate",
            folder / "copd_expression.csv.gz",
            "--transpose",
            "--samples",
            folder / "copd_samples.csv",
        ),
        *(
            "--target",
            "fev1_fvc_utah",
            "--covariates",
            covariates,
            "--missing",
            "drop-rows",
            "--delta",
            "0.1",
        ),
    )
    assert (result["n_rows"], result["certified"]["simes"]["0.1"]) == (135, 550)
    assert result["certified"]["permutation"]["0.1"] >= 1200


def test_short_lists_and_clusters_on_real_studies(shared):
    result = record(
        "associate", shared / "data/clinical/alzheimers.csv", "--target", "Class", "--max-fdp", "0.1"
    )
    assert result["n_selected"] >= 30
    folder = shared / "data/omics"
    result = record(
        *("associate", folder / "labour_proteins.csv.gz", "--target", "DOS", "--cluster", "Id"),
        *("--samples", folder / "labour_outcome.csv", "--samples", folder / "labour_women.csv"),
    )
    assert "150 samples used in 53 clusters" in result["study"]
    assert result["certified"]["permutation"]["0.1"] > result["certified"]["simes"]["0.1"]
