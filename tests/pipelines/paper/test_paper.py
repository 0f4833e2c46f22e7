import numpy as np
import pandas as pd
import pytest

from pipelines.harness import Run
from pipelines.paper import tables
from pipelines.paper.__main__ import SIMULATIONS, main


def test_quick_run_of_everything(tmp_path, capsys):
    assert main(["--quick", "--out", str(tmp_path)]) == 0
    assert "Skipping online-impc" in capsys.readouterr().err
    for name in SIMULATIONS:
        table = pd.read_csv(tmp_path / f"paper-{name}.csv")
        assert table["median"].dropna().between(0, 1).all()
        assert table["median"].min() < 0.9
        assert (tmp_path / f"paper-{name}.png").stat().st_size > 0
    assert set(pd.read_csv(tmp_path / "paper-consistency.csv").method) >= {"simes", "calibrated", "mixture"}


def test_impc_stream(tmp_path, shared):
    main(["online-impc", "--quick", "--out", str(tmp_path), "--impc", str(shared / "data/impc_male.csv")])
    end = pd.read_csv(tmp_path / "paper-online-impc.csv").query("alpha == 0.1 and m == 266952")
    assert set(end.rejections) == {952}
    bounds = end.pivot_table("bound", "method", "variant")
    assert (bounds.interpolated <= bounds.formula).all()


@pytest.mark.simulation
def test_medians_agree_with_the_published_ones(tmp_path, shared):
    published, rows = pd.read_csv(shared / "reference/paper-medians.csv"), []
    for name in published.setting.unique():
        replicate, options = SIMULATIONS[name]
        settings = [{**options, "m": 10_000, "alphas": [0.2]}]
        rows.append(Run(tmp_path).replicates(replicate, settings, 30).assign(setting=name))
    table = tables.medians(pd.concat(rows))
    both = tables.agreement(table, published)
    assert len(both) == (published.m == 10_000).sum()
    assert both.agrees.all()
    assert not tables.agreement(table.assign(median=table["median"] + 0.05), published).agrees.any()


def test_consistency_tells_a_vanishing_excess_from_a_constant_one():
    m = 10 ** np.arange(2, 7)
    curves = {"root": 0.2 + 3 / np.sqrt(m), "floor": 0.3 + 3 / np.sqrt(m), "trivial": 1.0}
    table = pd.concat(
        pd.DataFrame({"setting": "x", "alpha": 0.2, "method": name, "m": m, "median": curve})
        for name, curve in curves.items()
    )
    verdicts = tables.consistency(table).set_index("method").consistent
    assert verdicts.to_dict() == {"root": True, "floor": False, "trivial": False}


@pytest.mark.parametrize(
    ("argv", "message"),
    [(["topk"], "choose from"), (["online-impc"], "--impc FILE"), (["--reference", "absent.csv"], "no file")],
)
def test_bad_arguments_are_named(argv, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    assert message in capsys.readouterr().err
