"""Tables that would earn a false certificate from topk, preordered or online, or lose their findings."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from kofdp import datasets, online, preordered, topk
from kofdp.cli import main
from kofdp.io.pvalues import stream

COMMANDS = ["topk", "preordered", "online"]


def study(m=300, seed=0):
    rng = np.random.default_rng(seed)
    z = rng.normal(4.0 * (rng.random(m) < 0.06))
    p = 2 * stats.norm.sf(np.abs(z))
    columns = {"lfc": z * rng.uniform(0.2, 0.6, m), "pvalue": p, "padj": stats.false_discovery_control(p)}
    return pd.DataFrame({"gene": [f"g{i}" for i in range(m)], **columns})


GENES = study()
RAW = GENES[["gene", "pvalue"]]


def run(command, table, *flags, status=0):
    result = CliRunner().invoke(
        main, [command, "-", "--json", *map(str, flags)], table.to_csv(index=False), catch_exceptions=False
    )
    assert result.exit_code == status, result.stderr
    return result.stderr if status else json.loads(result.stdout)


@pytest.fixture
def pipe(monkeypatch):
    """Standard input arrives line by line."""
    monkeypatch.setattr(stream, "_is_live", lambda _: True)
    monkeypatch.setattr(stream, "_bursts", iter)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_sound_table_passes_in_silence(command):
    result = run(command, GENES, "--column", "pvalue")
    assert (result["warnings"], result["caution"] or None) == ([], None)


@pytest.mark.parametrize("command", ["preordered", "online"])
@pytest.mark.parametrize("key", [GENES.padj, -GENES.lfc, -GENES.lfc.abs(), GENES.pvalue.round(1)])
def test_rows_in_an_order_from_the_data_are_refused(command, key):
    table = RAW.iloc[np.argsort(key.to_numpy(), kind="stable")]
    assert "--insist" in run(command, table, status=2)
    result = run(command, table, "--insist")
    assert result["guarantee"] == "void"
    assert "follows the p-values" in result["caution"]


@pytest.mark.parametrize("flags", [["padj"], ["lfc", "--descending"]])
def test_so_is_such_a_column(flags):
    error = run("preordered", GENES, "--column", "pvalue", "--order", *flags, status=2)
    assert f"The order by '{flags[0]}' follows the p-values" in error


def test_adjusted_values_give_away_the_order_of_a_short_table():
    table = study(25, seed=3).sort_values("padj")
    assert "that of 'padj'" in run("online", table, "--column", "pvalue", status=2)


@pytest.mark.parametrize("order", ["ord_high", "ord_mod"])
def test_real_prior_orders_pass(shared, order):
    table = pd.read_csv(shared / "data/estrogen.csv")
    assert run("preordered", table, "--column", "pvalue", "--order", order, "--s", 0.1)["warnings"] == []


def test_a_refusal_leaves_the_state_alone_and_decisions_stand(tmp_path):
    state, grown = tmp_path / "state.json", pd.concat([RAW[:270], RAW[270:].sort_values("pvalue")])
    run("online", RAW[:270], "--state", state)
    before = state.read_bytes()
    assert "the new rows" in run("online", grown, "--state", state, status=2)
    assert state.read_bytes() == before
    assert run("online", grown, "--state", state, "--insist")["n_tests"] == 300
    run("online", RAW.sort_values("pvalue"), "--state", tmp_path / "sorted.json", "--insist")
    assert (
        "follows" in run("online", RAW.sort_values("pvalue"), "--state", tmp_path / "sorted.json")["caution"]
    )


def test_a_pipe_is_judged_at_its_end_and_its_state_stays_void(pipe, tmp_path):
    state = ["--state", tmp_path / "state.json"]
    assert "follows the p-values" in run("online", RAW.sort_values("pvalue"), *state)["caution"]
    assert run("online", study(seed=1), *state)["guarantee"] == "void"
    lines = CliRunner().invoke(main, ["online", "-", *map(str, state)], "0.5\n0.25\n").stdout.splitlines()
    assert [line.split("\t")[4:6] for line in lines] == [["max_false", "fdp_bound"], ["", ""], ["", ""]]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_table_cut_at_a_threshold_is_refused(command):
    p = np.random.default_rng(0).random(2000)
    assert "--n-tests" in run(command, pd.DataFrame({"p": p[p < 0.05]}), status=2)


def test_n_tests_gives_the_selection_of_the_whole_table():
    cut = GENES[GENES.padj < 0.2]
    assert run("topk", cut)["selected"] == run("topk", RAW)["selected"]
    result = run("topk", cut, "--column", "pvalue", "--n-tests", 300)
    assert result["selected"] == run("topk", RAW)["selected"] != []
    assert result["n_tests"] == 300
    assert run("topk", cut, "--column", "pvalue", "--n-tests", len(cut))["n_selected"] > result["n_selected"]
    assert "Count every test" in run("topk", RAW, "--n-tests", 299, status=2)


@pytest.mark.parametrize(
    "adjust", [lambda p: p * 40, lambda p: stats.false_discovery_control(p, method="by")]
)
def test_a_table_of_strong_effects_only_gets_a_note(adjust):
    p = stats.norm.sf(np.random.default_rng(0).normal(6, 1, 40))
    result = run("topk", pd.DataFrame({"p": p, "padj": adjust(p)}), "--column", "p")
    assert (result["n_selected"], result["warnings"]) == (40, [])
    assert "No p-value is above 0.05" in result["notes"][-1]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", ["padj", "x"])
def test_adjusted_pvalues_are_pointed_out(command, name):
    table = GENES.rename(columns={"padj": name})
    assert "--column pvalue" in run(command, table, "--column", name)["warnings"][0]
    assert "give the raw p-values" in run(command, table[["gene", name]])["warnings"][0]


@pytest.mark.parametrize("command", COMMANDS)
def test_logarithms(command):
    p = datasets.gaussian_location(300, mu=3, random_state=0).p
    table, expected = pd.DataFrame({"LOG10P": -np.log10(p)}), run(command, pd.DataFrame({"p": p}))["selected"]
    assert (
        run(command, table, "--log10")["selected"]
        == run(command, -table, "--log10")["selected"]
        == expected
        != []
    )
    for unflagged in (table, table.set_axis(["x"], axis=1), table[table.LOG10P < 1].head(20)):
        assert "ass --log10" in run(command, unflagged, status=2)
    assert "Leave out --log10" in run(command, RAW, "--log10", status=2)
    assert "signs" in run(command, table - 1, "--log10", status=2)


def gwas(terms):
    """Each variant has a row for each term. Only the first is its own, and the others are far from null."""
    rows = [
        {"ID": gene, "A1": "G", "TEST": term, "P": 1e-9 if i else p}
        for gene, p in zip(RAW.gene, RAW.pvalue, strict=True)
        for i, term in enumerate(terms)
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("terms", [["ADD", "AGE", "ADDxAGE"], ["DOM", "SEX"]])
def test_only_a_variants_own_rows_are_tested(command, terms):
    result = run(command, gwas(terms))
    assert (result["n_hypotheses"], result["selected"]) == (300, run(command, RAW)["selected"])
    assert f"rows in which TEST is {terms[0]}" in " ".join(result["notes"])


def test_a_gwas_with_no_clear_term_needs_where():
    table = gwas(["GENO_2DF", "HOM", "HET"])
    assert "--where TEST=" in run("topk", table, status=2)
    assert run("topk", table, "--where", "test=GENO_2DF")["selected"] == run("topk", RAW)["selected"]


def test_a_pipe_takes_the_same_rows_and_logarithms(pipe):
    table = gwas(["ADD", "AGE"]).assign(LOG10P=lambda t: -np.log10(t.pop("P")), batch=[1, 1, 2, 2] * 150)
    result, p = run("online", table, "--log10", "--where", "batch=2"), RAW.pvalue[1::2]
    assert result["selected"] == RAW.gene[1::2][p <= online.lord(p, 0.1)].tolist() != []
    assert "150 of 600" in result["notes"][-1]


def test_where_keeps_the_rows_numbers_and_reads_no_others(tmp_path):
    table = pd.DataFrame(
        {"dose": [1, 2.0, 2, 3, 2], "sex": list("FFMFF"), "p": ["<0.1", 0.001, 0.5, 0.9, 0.7]}
    )
    flags = ["--column", "p", "--where", "dose=2", "--where", "Dose=3", "--where", "sex = F"]
    assert run("topk", table, *flags, "--out", tmp_path)["selected"] == ["2"]
    assert pd.read_csv(tmp_path / "selection.csv")["row"].tolist() == [2, 4, 5]
    assert "which holds 'F', 'M'" in run("topk", table, "--where", "sex=female", status=2)
    assert "COLUMN=VALUE" in run("topk", table, "--where", "p<=0.05", status=2)


def test_where_takes_every_spelling_of_a_category():
    table = pd.DataFrame({"kind": ["liver", "Liver", "liver.", "AA", "Aa"], "p": [0.1, 0.3, 0.5, 0.7, 0.9]})
    assert run("topk", table, "--where", "kind=LIVER", "--where", "kind=Aa")["n_hypotheses"] == 4


def codes(result):
    return [finding["code"] for finding in result["findings"] if finding["action"] == "repaired"]


@pytest.mark.parametrize("command", ["topk", "preordered"])
@pytest.mark.parametrize(("again", "cost"), [(3, 3), (300, 10)])
def test_harmless_repeats_keep_the_list_and_most_of_the_bound(command, again, cost):
    table, own = (
        pd.concat([RAW, study(seed=1)[["gene", "pvalue"]][:again]]),
        ["--s", 0.005] * (command != "topk"),
    )
    repaired, plain = run(command, table, *own), run(command, table, *own, "--independent-rows")
    assert (codes(repaired), codes(plain), repaired["warnings"]) == (["pvalues.layers"], [], [])
    assert repaired["selected"] == plain["selected"] != []
    assert repaired["max_false"] <= plain["max_false"] + cost < plain["n_selected"] + cost


@pytest.mark.parametrize("command", COMMANDS)
def test_the_many_rows_of_one_null_are_not_certified(command):
    """They move together, but among themselves they show no correlation."""
    lucky = pd.DataFrame({"gene": "lucky", "pvalue": np.random.default_rng(0).uniform(1e-3, 2e-3, 40)})
    table = pd.concat([RAW[:20].assign(pvalue=np.geomspace(1e-9, 1e-6, 20)[::-1]), lucky, RAW[20:]])
    for flags, holds in ([], True), (["--independent-rows"], False):
        result = run(command, table, "--id", "gene", *flags)
        assert (result["selected"].count("lucky") <= result["max_false"]) == holds
        assert result["n_selected"] - result["max_false"] >= 10


def test_the_layers_do_not_follow_the_order_of_the_rows():
    table = pd.concat([RAW, RAW.assign(pvalue=RAW.pvalue**1.1)])
    assert run("topk", table)["fdp_bounds"] == run("topk", table.sort_values("pvalue"))["fdp_bounds"]
    assert codes(run("topk", table, "--method", "simes")) == []
    cut = table[table.pvalue < 0.01]
    assert run("topk", cut, "--n-tests", 600)["max_false"] >= run("topk", table, "--no-adaptive")["max_false"]


@pytest.mark.parametrize("piped", [False, True])
def test_a_stream_tests_each_name_once(piped, request):
    if piped:
        request.getfixturevalue("pipe")
    table = pd.concat([RAW, RAW.assign(pvalue=RAW.pvalue**1.1)])
    result = run("online", table, "--id", "gene")
    assert (result["selected"], codes(result)) == (run("online", RAW)["selected"], ["pvalues.first_rows"])
    assert len(result["warnings"]) == piped  # at the first repeat
    assert run("online", table, "--independent-rows")["n_selected"] > 1.5 * result["n_selected"] > 0


def test_only_its_end_shows_whether_a_pipes_text_names_the_tests(pipe):
    assert (
        run("online", RAW.assign(gene="ok").rename(columns={"gene": "status"}))["guarantee"] == "conditional"
    )
    table = pd.concat([RAW, study(seed=1)[["gene", "pvalue"]]]).rename(columns={"gene": "trial"})
    assert "Their rows were all tested" in run("online", table)["caution"]
    assert codes(run("online", table, "--id", "trial")) == ["pvalues.first_rows"]


@pytest.mark.parametrize("command", COMMANDS)
def test_copies_of_a_test_count_once(command):
    best = RAW.nsmallest(1, "pvalue")
    assert run(command, pd.concat([RAW, *[best] * 20]))["selected"] == run(command, RAW)["selected"]


@pytest.mark.parametrize("command", COMMANDS)
def test_storeys_q_values_are_refused(command):
    table = GENES.assign(qvalue=GENES.padj * 0.5).drop(columns="padj")
    assert "no p-values" in run(command, table, "--column", "qvalue", status=2)
    assert "no p-values" in run(command, table[["gene", "qvalue"]], status=2)
    assert "no p-values" in run(command, table[["gene", "qvalue"]][:40], status=2)


def test_so_are_those_that_fall_below_the_pvalues_only_far_down_a_sorted_table():
    table = study(3000).sort_values("pvalue").assign(qvalue=lambda t: t.pop("padj") * 0.5)
    assert (table.qvalue > table.pvalue)[:1000].all()
    assert "no p-values" in run("topk", table, "--column", "qvalue", status=2)


@pytest.mark.parametrize("name", ["pvalue", "P", "P.Value", "p_val", "NOM p-val", "Pr(>|t|)"])
def test_a_usual_name_needs_no_flag(name):
    table = GENES.rename(columns={"pvalue": name})
    assert run("topk", table)["selected"] == run("topk", RAW)["selected"]
    assert "--column" in run("topk", table.assign(pval=0.5), status=2)


def markers(seed, adjust, m=6000):
    """Nulls, of which only those with a large effect are listed."""
    rng = np.random.default_rng(seed)
    z = rng.standard_normal(m)
    p, effect = 2 * stats.norm.sf(abs(z)), z * rng.uniform(0.05, 0.2, m)
    table = pd.DataFrame({"p_val": p, "avg_log2FC": effect, "p_val_adj": adjust(p)})
    return table[abs(effect) > 0.25]


def bonferroni(p):
    return np.minimum(p * len(p), 1)


@pytest.mark.parametrize("adjust", [bonferroni, stats.false_discovery_control])
@pytest.mark.parametrize("seed", range(4))
def test_nulls_that_were_cut_by_their_effect_get_no_certificate(adjust, seed):
    table = markers(seed, adjust)
    result = run("topk", table, "--alpha", 0.01, "--delta", 0.01)
    assert (result["selected"], result["guarantee"]) == ([], "conditional")
    assert result["n_tests"] in (6000, None)
    for command in ("preordered", "online"):
        assert "was adjusted for" in run(command, table, status=2)
    assert "size of the effects" in run("topk", table.drop(columns="p_val_adj"), status=2)
    assert run("topk", table.drop(columns="p_val_adj"), "--insist")["guarantee"] == "void"


def test_each_cluster_of_markers_had_all_the_tests():
    parts = [study(seed=k).assign(cluster=k, padj=lambda t: bonferroni(t.pvalue)) for k in range(3)]
    table = pd.concat(parts).drop(columns="gene")
    assert run("topk", table)["n_tests"] == run("topk", table[table.lfc.abs() > 0.5])["n_tests"] == 900
    assert run("topk", table[table.lfc.abs() > 0.5], "--where", "cluster=1")["n_tests"] == 300


def test_where_does_not_make_a_whole_table_look_cut():
    assert run("topk", GENES.assign(group=[1, 2] * 150), "--where", "group=1")["n_tests"] == 150


COUNTS = np.random.default_rng(0).binomial(500, np.append(np.zeros(60), RAW.pvalue))


@pytest.mark.parametrize("command", COMMANDS)
def test_counts_of_permutations_become_valid_pvalues(command):
    table = pd.DataFrame({"p": np.random.default_rng(0).permutation(COUNTS) / 500})
    own = ["--s", 0.005] if command == "preordered" else []
    for flags, expected in (([], (table.p * 500 + 1) / 501), (["--permutations", 0], table.p)):
        result = run(command, table, *own, *flags)
        assert (
            result["selected"]
            == run(command, expected.to_frame(), *own, "--permutations", 0)["selected"]
            != []
        )


def test_a_stream_lists_the_pvalues_that_it_tested(tmp_path):
    counts = np.random.default_rng(0).permutation(COUNTS)
    run("online", pd.DataFrame({"p": counts / 500}), "--out", tmp_path)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "selection.csv").p, (counts + 1) / 501)


def test_a_pipe_counts_from_its_first_zero(pipe):
    p = np.random.default_rng(0).integers(0, 1001, 3000) / 1000
    table = pd.DataFrame({"p": p})
    assert run("online", table, "--permutations", 0)["selected"]
    assert run("online", table)["selected"] == run("online", table, "--permutations", 1000)["selected"] == []
    assert "--permutations" in run("online", pd.DataFrame({"p": [0.0]}), status=2)


@pytest.mark.parametrize("method", ["hybrid", "closed-kr", "simes"])
def test_simes_is_in_every_summary_with_a_line_on_dependence(method):
    result, selected = run("topk", RAW, "--method", method), topk.benjamini_hochberg(RAW.pvalue, 0.1)
    assert result["fdp_bounds"]["simes"] == topk.envelope(RAW.pvalue, method="simes").bound(selected)
    assert "kofdp associate or topk.permutation_envelope" in result["notes"][0]


def test_q_values_are_the_least_level_that_selects(tmp_path):
    run("topk", RAW, "--out", tmp_path)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "selection.csv").q_value, GENES.padj)
    p = datasets.lei_fithian_model(300, random_state=0).p
    run(
        "preordered",
        pd.DataFrame({"p": p, "prior": range(300)})[::-1],
        "--order",
        "prior",
        "--s",
        0.1,
        "--out",
        tmp_path,
    )
    q = pd.read_csv(tmp_path / "selection.csv").q_value.to_numpy()[::-1]
    for alpha in (0.113, 0.217):
        np.testing.assert_array_equal(q <= alpha, preordered.lei_fithian(p, alpha, s=0.1))
        assert (q <= alpha).any()
