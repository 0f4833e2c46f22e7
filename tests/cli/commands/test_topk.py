import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp import datasets, topk
from kofdp.cli import main
from kofdp.cli.commands.topk import METHODS

P = datasets.gaussian_location(300, mu=3, random_state=0).p[::-1]


def run(*arguments, **options):
    return CliRunner().invoke(main, ["topk", *map(str, arguments)], catch_exceptions=False, **options)


def found(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


@pytest.fixture
def table(tmp_path):
    pd.DataFrame({"gene": [f"g{i}" for i in range(300)], "p": P}).to_csv(tmp_path / "p.csv", index=False)
    return tmp_path / "p.csv"


def test_every_method_of_the_library_is_offered():
    assert set(METHODS) == {*topk.METHODS, *(f"closed-{method}" for method in topk.CLOSED_METHODS)}


@pytest.mark.parametrize(
    ("flags", "envelope"),
    [
        ([], lambda: topk.envelope(P, 0.1)),
        (["--method", "dkw", "--no-adaptive"], lambda: topk.envelope(P, 0.1, "dkw", adaptive=False)),
        (["--method", "closed-kr"], lambda: topk.closed_envelope(P, 0.1, "kr")),
    ],
)
def test_the_command_gives_what_the_library_does(table, flags, envelope):
    result, selected = found(table, "--alpha", 0.2, "--delta", 0.1, *flags), topk.benjamini_hochberg(P, 0.2)
    assert set(result["selected"]) == {f"g{i}" for i in np.flatnonzero(selected)}
    assert (result["fdp_bound"], result["method"]) == (envelope().bound(selected), envelope().method)


def test_max_fdp_and_the_result_files(table, tmp_path):
    result = found(table, "--max-fdp", 0.2, "--out", tmp_path / "out")
    selection = pd.read_csv(tmp_path / "out/selection.csv")
    np.testing.assert_array_equal(selection["selected"], topk.envelope(P).select(0.2))
    assert 0 < result["fdp_bound"] <= 0.2
    assert (tmp_path / "out/report.html").exists()


def test_missing_rows_and_zeros_are_pointed_out():
    result = found("-", "--method", "simes", input="gene,p\na,0\nb,NA\nc,0.912345678\n")
    assert (result["n_hypotheses"], result["selected"]) == (2, ["a"])
    assert any("exactly 0" in note for note in result["notes"])
    assert "PRDS" in result["assumptions"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "kr", "--delta", 0.5], "up to 0.31"),
        (["--method", "closed-kr", "--no-adaptive"], "always"),
    ],
)
def test_bad_flags(table, flags, message):
    result = run(table, *flags)
    assert result.exit_code == 2
    assert message in result.stderr


def test_hedenfalk(shared):
    result = found(shared / "data/hedenfalk.csv", "--column", "pvalue")
    assert (result["n_selected"], result["max_false"]) == (218, int(218 * 0.208030))
