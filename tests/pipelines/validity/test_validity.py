import pandas as pd

from kofdp import online, preordered, topk
from pipelines.validity.__main__ import COPIES, main
from pipelines.validity.selector import FEW_SIGNALS, SCENARIOS


def test_the_quick_run_covers_every_method_and_scenario(tmp_path):
    main(["--quick", "--out", str(tmp_path)])
    envelopes, selector = (
        pd.read_csv(tmp_path / f"validity-{part}.csv") for part in ("envelopes", "selector")
    )
    assert set(envelopes.method) >= {*preordered.METHODS, *topk.METHODS, *online.METHODS}
    assert selector.scenario.tolist() == [name for name in SCENARIOS for _ in COPIES]
    assert pd.read_csv(tmp_path / "validity-few-signals.csv").scenario.tolist() == list(FEW_SIGNALS)
    assert not selector.called_exact[selector.scenario.str.contains("estimated|augmentation")].any()
    assert (tmp_path / "validity-selector.png").stat().st_size > 0
