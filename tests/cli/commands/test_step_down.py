"""The step-down, wherever an envelope is chosen."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kofdp import KnockoffSelector, preordered
from kofdp.cli import main
from kofdp.datasets import linear_model

STEP_DOWN = ["--method", "step-down", "--max-fdp", "0.1"]


def record(*args, table):
    result = CliRunner().invoke(main, [args[0], "-", *args[1:], "--json"], input=table.to_csv(index=False))
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("n_copies", [1, 3])
def test_envelope_certifies_more_and_the_default_names_the_option(n_copies):
    rng = np.random.default_rng(0)
    won = rng.random(3000) > np.linspace(0, n_copies / (n_copies + 1), 3000)
    table = pd.DataFrame({"W": np.arange(3000, 0, -1) * np.where(won, 1, -1)})
    longer = record("envelope", "--copies", str(n_copies), *STEP_DOWN, table=table)
    default = record("envelope", "--copies", str(n_copies), "--max-fdp", "0.1", table=table)
    expected = preordered.knockoff_envelope(table.W, method="step-down", max_fdp=0.1, n_copies=n_copies)
    assert longer["n_selected"] == expected.select(0.1).sum() > default["n_selected"]
    assert longer["fdp_bound"] <= 0.1
    assert ["step-down" in " ".join(run["notes"]) for run in (default, longer)] == [True, False]
    in_order = record("preordered", *STEP_DOWN, table=pd.DataFrame({"p": rng.random(3000) / 2 + 0.5 * ~won}))
    assert n_copies > 1 or in_order["n_selected"] == longer["n_selected"]


def test_the_selector_steps_down_on_its_own_statistics():
    study = linear_model(n=500, p=120, n_signals=70, amplitude=10, random_state=0)
    selector = KnockoffSelector(envelope="step-down", max_fdp=0.1, random_state=0).fit(study.X, study.y)
    expected = preordered.knockoff_envelope(
        selector.W_, method="step-down", max_fdp=0.1, n_copies=selector.n_copies_
    )
    assert selector.get_support().tolist() == expected.select(0.1).tolist()
    assert selector.get_support().sum() >= 60
    assert list(selector.envelopes_) == ["step-down", "kr-u", "freedman"]


@pytest.mark.parametrize("command", [["envelope", "-"], ["select", "-", "--target", "W"], ["demo"]])
def test_it_is_refused_without_max_fdp(command):
    result = CliRunner().invoke(
        main, [*command, "--method", "step-down"], input="W,a\n" + "1,2\n-2,3\n3,1\n" * 9
    )
    assert (result.exit_code, "needs max_fdp (--max-fdp)" in result.stderr) == (2, True)
