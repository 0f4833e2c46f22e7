"""What a command does with its findings."""

import json
import warnings

import click
import numpy as np
from click.testing import CliRunner

from kofdp import topk
from kofdp.cli.publish import run_and_publish
from kofdp.findings import Guarantee, assumed, explained, repaired, warn, warned
from kofdp.report.result import Result


def test_warnings_are_printed_once_and_repairs_only_under_the_headline():
    repair, raised = repaired("run.warning", message="Mended."), warned("run.warning", message="Raised.")
    findings = (repair, raised, warned("run.warning", message="Kept."))

    def run():
        warn([repair, raised, raised])
        warnings.warn("Plain.", stacklevel=1)
        return Result(
            envelope=topk.envelope([1e-9, 0.5]),
            selected=np.array([True, False]),
            names=np.array(["a", "b"], dtype=object),
            procedure=explained("rules.benjamini_hochberg"),
            alpha=0.1,
            rests_on=Guarantee(assumed("run.warning", message="A model."), findings),
        )

    def invoke(as_json):
        return CliRunner().invoke(click.command()(lambda: run_and_publish(run, None, as_json)))

    text = invoke(False)
    assert text.stderr.splitlines() == ["Warning: Raised.", "Warning: Plain.", "Warning: Kept."]
    assert text.stdout.splitlines()[1] == "Mended."
    record = json.loads(invoke(True).stdout)
    assert record["warnings"] == ["Raised.", "Kept.", "Plain."]
    assert [each["text"] for each in record["findings"]] == ["Mended.", *record["warnings"]]
