import numpy as np
import pandas as pd
import pytest

from kofdp.genomics import select_loci_from_summary
from kofdp.genomics.genotypes.filters import Census
from kofdp.genomics.summary import harmonise as steps
from kofdp.genomics.summary import matching
from kofdp.io.genetics.summary import Summary

PANEL = pd.DataFrame(
    [
        ("1", "same", 10, "A", "G", 0.2),
        ("1", "swapped", 20, "A", "G", 0.2),
        ("1", "strand", 30, "A", "G", 0.2),
        ("1", "both", 40, "A", "G", 0.2),
        ("1", "at", 50, "A", "T", 0.2),
        ("1", "cg", 60, "C", "G", 0.2),
        ("1", "even", 70, "A", "T", 0.45),
        ("1", "tri-c", 80, "C", "A", 0.2),
        ("1", "tri-g", 80, "G", "A", 0.2),
        ("1", "insertion", 90, "AT", "A", 0.2),
        ("1", "deletion", 90, "A", "AT", 0.2),
        ("1", "twice", 100, "A", "G", 0.2),
        ("1", "conflict", 110, "A", "G", 0.2),
        ("1", "few", 120, "A", "G", 0.2),
        ("1", "far", 130, "A", "G", 0.2),
        ("1", "alleles", 140, "A", "G", 0.2),
        ("1", "failed", 150, "A", "G", 0.2),
        ("1", "unplaced", 160, "A", "G", 0.2),
        ("1", "moved", 170, "A", "G", 0.2),
        ("X", "sex", 10, "A", "G", 0.2),
    ],
    columns=["chromosome", "variant", "position", "allele_1", "allele_2", "frequency"],
)
ROWS = pd.DataFrame(
    [
        ("chr1", "same", 10, "a", "g", 1, 0.2, 900),
        ("1", "rs2", 20, "G", "A", -2, 0.8, 900),
        ("1", "strand", 30, "T", "C", 3, 0.2, 900),
        ("1", "both", 40, "C", "T", -4, 0.8, 900),
        ("1", "at", 50, "T", "A", -5, 0.8, 900),
        ("1", "cg", 60, "G", "C", 6, 0.2, 900),
        ("1", "even", 70, "A", "T", 7, 0.45, 900),
        ("1", ".", 80, "A", "G", -8, 0.8, 900),
        ("1", ".", 90, "A", "AT", 9, 0.2, 900),
        ("1", "twice", 100, "A", "G", 10, 0.2, 900),
        ("1", "twice", 100, "G", "A", -10, 0.8, 900),
        ("1", "conflict", 110, "A", "G", 1, 0.2, 900),
        ("1", "conflict", 110, "A", "G", 2, 0.2, 900),
        ("1", "few", 120, "A", "G", 1, 0.2, 300),
        ("1", "far", 130, "A", "G", 1, 0.7, 900),
        ("1", "alleles", 140, "A", "C", 1, 0.2, 900),
        ("1", "failed", 150, "A", "G", None, 0.2, 900),
        (None, "unplaced", None, "A", "G", 11, 0.2, 900),
        ("1", "moved", 175, "A", "G", 1, 0.2, 900),
        ("23", ".", 10, "A", "G", 12, 0.2, 900),
        ("2", "elsewhere", 10, "A", "G", 1, 0.2, 900),
    ],
    columns=["CHR", "SNP", "BP", "A1", "A2", "Z", "FRQ", "N"],
)


def harmonised(rows, panel=PANEL):
    located = matching.Locator(panel, by_name=False).locate(Summary(rows), "rows")
    scan = Census(
        panel.frequency.to_numpy(),
        np.zeros(len(panel)),
        np.full(len(panel), "", dtype=object),
        np.zeros(1),
        np.ones(len(panel)),
    )
    return steps.harmonise(*located, scan, 500, "rows")


@pytest.mark.parametrize("order", [1, -1])
def test_every_row_is_turned_to_the_panel_or_counted(order):
    study = harmonised(ROWS[::order])
    kept = dict(zip(PANEL.variant[study.rows.index], study.rows.z, strict=True))
    names = ["same", "swapped", "strand", "both", "at", "cg", "tri-g", "twice", "unplaced", "sex"]
    assert kept == dict(zip(names, [1, 2, 3, 4, 5, 6, 8, 10, 11, 12], strict=True))
    assert set(PANEL.variant[study.rows.index[study.rows.complemented]]) == {"strand", "both", "cg"}
    once = [matching.ABSENT, matching.MOVED, matching.OTHER_ALLELES, matching.SEVERAL, steps.NO_STATISTIC]
    once += [steps.REPEATED, steps.FEW_SAMPLES, steps.STRAND_UNKNOWN, steps.OTHER_FREQUENCY]
    assert study.dropped == {**dict.fromkeys(once, 1), steps.CONFLICTING: 2}


def test_without_frequencies_no_strand_is_guessed():
    assert harmonised(ROWS.drop(columns="FRQ")).dropped[steps.STRAND_UNKNOWN] == 3


def test_a_p_value_of_zero_is_refused_and_else_gets_the_largest_z():
    study = harmonised(ROWS[:3].drop(columns="Z").assign(BETA=[1, -1, 1], P=[0, 1e-30, 0.5]))
    assert study.rows.z[0] == study.rows.z[1] > 11
    assert [(f.code, f.action) for f in study.faults] == [("sumstats.zero_pvalues", "refused")]


def test_drifted_frequencies_are_refused_and_sampled_ones_are_not():
    rng = np.random.default_rng(0)
    truth = rng.uniform(0.2, 0.8, 1000)
    panel = (
        PANEL.iloc[[0] * 1000]
        .reset_index()
        .assign(position=range(1, 1001), variant=[f"v{k}" for k in range(1000)])
    )
    rows = pd.DataFrame({"SNP": panel.variant, "A1": "A", "A2": "G", "Z": 0.5, "FRQ": truth})
    assert not harmonised(rows, panel.assign(frequency=rng.binomial(1000, truth) / 1000)).faults
    (fault,) = harmonised(rows, panel.assign(frequency=rng.binomial(40, truth) / 40)).faults
    assert "another population" in str(fault)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(POS=t.POS + 5000), "genome builds.*--match name"),
        (lambda t: t.assign(POS=t.POS + 17).drop(columns="SNP"), "genome builds"),
        (lambda t: t.assign(SNP="x" + t.SNP).drop(columns=["CHR", "POS"]), "name their variants differently"),
        (lambda t: t.assign(CHR=9, SNP="x" + t.SNP), "chromosome of the panel"),
        (lambda t: t.assign(A1=1, A2=2), "code their alleles"),
        (lambda t: t.assign(AF1=1 - t.AF1), "fit the other allele"),
        (lambda t: t.assign(AF1=t.AF1.to_numpy()[::-1]), "another ancestry"),
        (lambda t: t.assign(BETA=np.nan), "No variant.*no statistic: 300"),
    ],
)
def test_files_that_do_not_belong_together_stop_the_run(study, table, change, message):
    with pytest.raises(ValueError, match=message):
        select_loci_from_summary(change(table), study.bed)


def test_minor_allele_frequencies_are_recognised(study, table, swap):
    mixed = swap(table, np.arange(len(table)) % 2 == 0)
    with pytest.raises(ValueError, match="minor allele"):
        select_loci_from_summary(mixed.assign(AF1=np.minimum(mixed.AF1, 1 - mixed.AF1)), study.bed)


def test_names_bridge_two_builds(study, table, found):
    again = select_loci_from_summary(
        table.assign(POS=table.POS + 5000), study.bed, random_state=0, match="name"
    )
    np.testing.assert_array_equal(again.W, found.W)
