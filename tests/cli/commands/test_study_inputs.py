"""Gaps, entry times, classes and awkward files, through the commands that read a study."""

import json
import uuid

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp.cli import main
from pipelines.validity import grouped


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A command's JSON, or its error. Tables that are passed by keyword are written as NAME.csv."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, **tables):
        for name, table in tables.items():
            table.to_csv(f"{name}.csv", index=False)
        result = CliRunner().invoke(main, [*line.split(), "--json"], catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return " ".join(result.stderr.split()) if status else json.loads(result.stdout)

    return run


@pytest.fixture
def table(rng):
    X = pd.DataFrame(rng.normal(size=(300, 6))).add_prefix("x")
    return X.assign(group=np.where(X.x0 + rng.normal(size=300) > 0, "case", "control"))


@pytest.mark.parametrize("command", ["select", "associate"])
def test_gaps_need_no_flag_and_those_that_follow_the_outcome_are_named(run, table, command):
    table.loc[::7, "x0"] = table.loc[::9, "x5"] = table.loc[table.group == "case", "x1"] = np.nan
    result = run(f"{command} t.csv --target group --covariates x5", t=table)
    assert (result["n_rows"], result["guarantee"]) == (300, "approximate")
    assert result["gaps_follow_outcome"] == ["x1"]
    assert any("x1" in warning and "follow the outcome" in warning for warning in result["warnings"])


def test_dropping_rows_names_its_cost_and_a_change_in_the_outcome(run, table, rng):
    line = "associate t.csv --target group --missing drop-rows"
    table.loc[:9, "x1"] = np.nan
    result = run(line, t=table)
    assert "Dropped 10 of 300 rows with missing values, in x1 (10 rows)." in result["notes"]
    assert "drop-rows" not in str(result["warnings"])
    assert (
        "kept 44 of 300 rows, for gaps in x2 (256 rows)"
        in run(line, t=table.assign(x2=table.x2[256:]))["warnings"][0]
    )
    uneven = table.assign(x2=table.x2.mask((table.group == "control") & (rng.random(300) < 0.5)))
    result = run(line, t=uneven)
    assert "changed the outcome's mix" in result["warnings"][0]
    deaths = table.assign(x2=table.x2.where(table.group == "case"))
    assert "case is 100% of the rows kept" in run(line, 2, t=deaths)
    timed = "associate t.csv --target time --event group=case --missing drop-rows"
    assert (
        "an event ends 100% of the rows kept"
        in run(timed, t=deaths.assign(time=rng.random(300)))["warnings"][0]
    )


def test_rows_dropped_by_the_outcome_and_a_feature_leave_no_guarantee(run, table):
    table = table.assign(x2=table.x2.where((table.group == "case") | (table.x3 > 0.5)))
    result = run("select t.csv --target group --missing drop-rows", t=table)
    assert result["guarantee"] == "void"
    assert "depends on both group and x3" in result["warnings"][0]
    assert run("select t.csv --target group")["selected"] == ["x0"]


def test_classes_are_counted_and_effects_are_against_the_reference(run, table):
    counts = table.group.value_counts()
    effects = []
    for flag, (first, second) in ("", ("control", "case")), ("--reference CASE", ("case", "control")):
        result = run(f"associate t.csv --target group --out out {flag}", t=table)
        assert f"Classes: {first} ({counts[first]}), {second} ({counts[second]})." in result["study"]
        effects.append(pd.read_csv("out/selection.csv").effect[0])
    means = table.groupby("group").x0.mean()
    assert effects == pytest.approx(np.array([1, -1]) * (means["case"] - means["control"]))
    assert f"case in {counts['case']} rows" in run("select t.csv --target group --reference ill", 2)
    table.loc[0, "group"] = "contrl"
    assert "'contrl' (1 row) for 'control'" in run("associate t.csv --target group", t=table)["warnings"][0]


@pytest.mark.parametrize("command", ["select", "associate"])
def test_entry_times(run, rng, command):
    entry, wait = rng.uniform(40, 80, 600), rng.exponential(10, 600)
    table = pd.DataFrame(rng.normal(size=(600, 12)) + entry[:, None] / 10).add_prefix("x")
    table = table.assign(start=entry, stop=entry + np.minimum(wait, 10), died=wait < 10)
    table.loc[0, "stop"] = table.start[0]
    line = f"{command} t.csv --target stop --event died"
    assert run(f"{line} --drop start", t=table)["selected"]
    result = run(f"{line} --entry start")
    assert (result["selected"], result["rows_never_at_risk"], result["n_features"]) == ([], 1, 12)
    assert "line 3" in run(
        f"{line} --entry start", 2, t=table.assign(stop=table.stop.mask(table.index == 1, 0))
    )
    assert "Pass --event too" in run(f"{command} t.csv --target stop --entry start", 2)


def test_several_event_codes_are_listed_and_none_is_suggested(run, table):
    table = table.assign(time=np.exp(table.x1), status=np.repeat([1, 2, 3], [100, 199, 1]))
    line = "associate t.csv --target time --event status"
    assert "1 in 100 rows, 2 in 199 rows, 3 in 1 row)" in (error := run(line, 2, t=table))
    assert not any(f"status={code}" in error for code in "123")
    assert (
        "Events: status is 1 in 100 rows. Censored: 2 in 199 rows, 3 in 1 row." in run(f"{line}=1")["notes"]
    )


@pytest.fixture
def omics(rng):
    people = pd.DataFrame({"sample": [f"S{k}" for k in range(20)], "group": ["case", "control"] * 10})
    genes = pd.DataFrame(rng.normal(8, 0.3, (30, 20)).round(3), columns=people["sample"].tolist())
    genes.iloc[:5, ::2] += 2
    genes.insert(0, "gene", rng.permutation(10_000)[:30])
    return genes, people


def found(result, genes):
    return set(result["selected"][:5]) == set(genes.iloc[:5, 0].astype(str)) and not result["rows_unmatched"]


JOINED = "--transpose --samples people.csv --target group"


@pytest.mark.parametrize("name", ["ENTREZID", "Entrez.Gene.ID", "GeneID", "code"])
def test_genes_keep_their_numbers_as_names(run, omics, name):
    genes, people = omics
    assert found(
        run(f"associate g.csv {JOINED}", g=genes.rename(columns={"gene": name}), people=people), genes
    )


def test_numbers_of_genes_are_no_sample_wherever_they_stand(run, omics):
    genes, people = omics
    assert found(run(f"associate g.csv {JOINED}", g=genes.iloc[:, ::-1], people=people), genes)
    symbols = genes.assign(symbol=[f"G{k}" for k in range(30)]).rename(columns={"gene": "code"})
    assert found(run(f"associate g.csv {JOINED}", g=symbols), symbols[["symbol"]])


def test_a_series_matrix_is_read_between_its_markers(run, omics, tmp_path):
    genes, people = omics
    above = '!Series_title\t"A study"\n' * 300 + "!Sample_channel_count" + '\t"1"' * 20 + "\n"
    text = f"{above}!series_matrix_table_begin\n" + genes.rename(columns={"gene": "ID_REF"}).to_csv(
        sep="\t", index=False
    )
    (tmp_path / "g.txt").write_text(text + "!series_matrix_table_end\n")
    assert found(run(f"associate g.txt {JOINED}", people=people), genes)
    (tmp_path / "g.txt").write_text(text)
    assert "incomplete" in run(f"associate g.txt {JOINED}", 2)


def test_each_table_has_its_own_sheet(run, omics):
    pytest.importorskip("openpyxl")
    genes, people = omics
    line = "associate b.xlsx --transpose --samples b.xlsx --target group --sheet genes"
    sheets = {"genes": genes, "people": people, "older": people.assign(group="x")}
    for count in 2, 3:
        with pd.ExcelWriter("b.xlsx") as book:
            for title in list(sheets)[:count]:
                sheets[title].to_excel(book, sheet_name=title, index=False)
        assert found(run(line), genes) if count == 2 else "Choose one with --samples-sheet" in run(line, 2)
        assert found(run(f"{line} --samples-sheet people"), genes)


def test_parquet_keeps_categories_of_numbers_and_takes_bytes_as_identifiers(run, rng):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    site = rng.integers(1, 4, 120)
    frame = pd.DataFrame({"site": pd.Categorical(site), "y": 3 * (site == 2) + rng.normal(size=120)})
    keys = [uuid.UUID(bytes=rng.bytes(16)).bytes for _ in site]
    stored = arrow.Table.from_pandas(frame).append_column("key", arrow.array(keys, arrow.uuid()))
    parquet.write_table(stored.append_column("hash", arrow.array([key[:8] for key in keys])), "t.parquet")
    result = run("associate t.parquet --target y")
    assert (result["selected"], result["n_features"]) == (["site"], 1)
    assert "Read as categories: site (3 levels)." in result["notes"]


@pytest.mark.parametrize("name", ["bio_replicate", "prep"])
@pytest.mark.parametrize("is_joined", [False, True])
def test_technical_replicates_are_clusters_whatever_their_column_is_called(run, rng, name, is_joined):
    source = np.arange(24) // 3
    people = pd.DataFrame({"sample": [f"S{k}" for k in range(24)], "group": np.where(source < 4, "WT", "KO")})
    people[name] = source + 1
    values = rng.normal(size=(8, 200))[source] + 0.3 * rng.normal(size=(24, 200))
    proteins = pd.DataFrame(values.round(2)).add_prefix("P").assign(sample=people["sample"])
    line = "associate t.csv --target group" + (" --samples people.csv" if is_joined else f" --drop {name}")
    result = run(line, t=proteins if is_joined else proteins.merge(people), people=people)
    assert (result["selected"], f"8 clusters ({name})" in result["study"]) == ([], True)
    assert len(run(f"{line} --cluster none")["selected"]) > 10


@pytest.mark.parametrize("command", ["select", "associate"])
def test_codes_strata_and_counts_reach_the_selector(run, rng, command):
    X = pd.DataFrame(rng.normal(size=(200, 4)).round(3)).add_prefix("x")
    table = X.assign(visits=rng.poisson(np.exp(1 + X.x0 / 2)), pair=np.arange(200) // 2)
    first = X.x1[::2].to_numpy() - X.x1[1::2].to_numpy() + rng.logistic(size=100) > 0
    table = table.assign(case=np.c_[first, ~first].ravel(), x3=X.x3.astype(object).mask(X.index < 5, "lost"))
    assert "--na" in run(f"{command} t.csv --target case --features x*", 2, t=table)
    result = run(f"{command} t.csv --target case --features x* --na lost --strata pair")
    assert (result["selected"][0], "100 strata (pair)" in result["study"]) == ("x1", True)
    assert "conditional logistic" in result["methods"]
    result = run(f"{command} t.csv --target visits --features x* --na lost --response counts --cluster none")
    assert (result["selected"][0], "a count" in result["methods"]) == ("x0", True)


@pytest.mark.parametrize("command", ["select", "associate"])
def test_a_code_of_0_spares_the_columns_of_0_and_1(run, rng, table, command):
    table = table.assign(group=(table.group == "case").astype(int), male=rng.integers(2, size=300))
    table.loc[:4, "group"], table.loc[10:19, "x1"] = -9, 0
    line = f"{command} t.csv --target group --covariates male --na 0 --na -9"
    result = run(line, t=table)
    assert (result["n_rows"], result["rows_without_target"], result["selected"][0]) == (295, 5, "x0")
    assert run(f"{line} --missing drop-rows")["rows_with_gaps"] == 10


def test_averaged_clusters_are_said_to_be_what_the_classes_count(run, table):
    visits = table[:40].assign(group=["case", "control"] * 20, mouse=range(40))
    visits = pd.concat([visits, visits.assign(x0=visits.x0 + 1), visits.assign(x1=visits.x1 + 1)])
    result = run("select t.csv --target group --cluster mouse", t=visits)
    assert "120 samples used, averaged within 40 clusters (mouse)" in result["study"]
    assert "Classes, by cluster: control (20), case (20)." in result["study"]
    assert "case (20 clusters) with control (20 clusters)" in result["methods"]


@pytest.mark.parametrize(
    "bands",
    [
        ["<=20", "20-50", ">50"],
        ["<5", "5-9", "10-19", "20+"],
        ["none", "1-3", "4-10", "11 or more", "other"],
        ["18 or under", "18-64", "Over 64"],
        ["Less than $9,000", "$9,000-24,999", "$25,000-99,999", "$100,000+"],
        ["(-Inf,-1]", "(-1,50]", "(50,100]", "(100,1e+03]", "(1e+03,Inf]"],
        ["5 mg", "10 mg", "100 mg"],
    ],
    ids=lambda bands: bands[0],
)
def test_bands_come_in_their_order_against_the_lowest(run, rng, table, bands):
    band = rng.integers(len(bands), size=300)
    table = table.assign(size=np.array(bands)[band], y=band + rng.normal(size=300))
    effects = run("select t.csv --target y --features size,x1", t=table)["effects"]
    effects = [row for row in effects if row["feature"] == "size"]
    assert [(row["level"], row["reference"]) for row in effects] == [(level, bands[0]) for level in bands[1:]]
    assert [round(row["estimate"]) for row in effects] == list(range(1, len(bands)))


def test_yes_and_no_name_the_classes_unless_numbers_are_asked_for(run, table):
    table = table.assign(group=np.where(table.group == "case", "Yes", "No"))
    assert "Effects are against No" in run("associate t.csv --target group", t=table)["study"]
    assert "Classes" not in run("associate t.csv --target group --response continuous")["study"]


@pytest.mark.parametrize("command", ["select", "associate"])
@pytest.mark.parametrize("labels", [pd.date_range("2020", periods=500).strftime("%d/%m/%Y"), range(1, 501)])
def test_a_series_is_found_in_the_order_of_a_column_that_is_left_out(run, rng, command, labels):
    study = grouped.series(rng)
    table = pd.DataFrame(study.X).add_prefix("f").assign(y=study.y, record=labels)
    result = run(f"{command} t.csv --target y", t=table.sample(frac=1, random_state=0))
    found = {each["code"]: each["values"] for each in result["findings"]}
    assert (found["rows.reordered"]["names"], "rows.series" in found) == (["record"], True)
    assert result["n_features"] == 20
