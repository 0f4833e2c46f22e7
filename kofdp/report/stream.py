"""A run of the online procedure as a `Result`."""

import numpy as np

from kofdp.findings import explained
from kofdp.io.pvalues.stream import Input
from kofdp.online.run import Run
from kofdp.report.guarantee import Guarantee
from kofdp.report.result import Result

_ASSUMPTIONS = (
    "Each null p-value is uniform or conservative, given the decisions before it; independent p-values are "
    "enough. The order of the tests was not chosen by their p-values."
)


def stream_result(run: Run, rows: Input, max_fdp: float | None) -> Result:
    """The whole stream, after `run` has tested the new `rows`."""
    monitor, (p, names) = run.monitor, run.whole_stream()
    envelope = monitor.envelope()
    condition = "the p-values are valid and independent"
    return Result(
        envelope=envelope,
        selected=monitor.decisions() if max_fdp is None else envelope.select(max_fdp),
        names=names,
        procedure=explained("rules.lord"),
        alpha=monitor.alpha,
        max_fdp=max_fdp,
        rests_on=Guarantee(True, _ASSUMPTIONS, condition, rows.guards.caution, conditional=True),
        columns={"test": np.arange(1, monitor.n_tests + 1), "p": p, "level": monitor.levels},
        remarks=_findings(run, rows),
        notes=[*rows.notes, *rows.guards.notes],
        inputs={rows.name: rows.sha256},
        parameters={name: getattr(monitor, name) for name in ("alpha", "delta", "method", "w0")},
        extra={
            "n_tests": monitor.n_tests,
            "n_new_tests": monitor.n_tests - run.n_before,
            "n_new_discoveries": int(monitor.decisions(run.n_before).sum()),
            "n_rows_skipped": run.feed.n_skipped,
        },
    )


def _findings(run: Run, rows: Input) -> list[str]:
    if not run.n_before:
        return []
    new = run.monitor.decisions(run.n_before)
    found = [
        f"These figures cover the whole stream. New in this run: {len(new):,} of the tests, and "
        f"{new.sum():,} of the discoveries."
    ]
    if skipped := run.feed.n_skipped:
        found.append(f"Rows of {rows.name} that the state had tested, and skipped: {skipped:,}.")
    return found
