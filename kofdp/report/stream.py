"""A run of the online procedure as a `Result`."""

import numpy as np

from kofdp.findings import Guarantee, assumed, explained
from kofdp.io.pvalues.stream import Input
from kofdp.online.run import StreamRun
from kofdp.report.result import Result


def stream_result(run: StreamRun, rows: Input, max_fdp: float | None) -> Result:
    """The whole stream, after `run` has tested the new `rows`."""
    monitor, (p, names) = run.monitor, run.whole_stream()
    envelope = monitor.envelope()
    return Result(
        envelope=envelope,
        selected=monitor.decisions() if max_fdp is None else envelope.select(max_fdp),
        names=names,
        procedure=explained("rules.lord"),
        alpha=monitor.alpha,
        max_fdp=max_fdp,
        rests_on=Guarantee(assumed("stream.model"), tuple(run.findings()), conditional=True),
        columns={"test": np.arange(1, monitor.n_tests + 1), "p": p, "level": monitor.levels},
        inputs={rows.name: rows.sha256},
        parameters={name: getattr(monitor, name) for name in ("alpha", "delta", "method", "w0")},
        extra={
            "n_tests": monitor.n_tests,
            "n_new_tests": monitor.n_tests - run.n_before,
            "n_new_discoveries": int(monitor.decisions(run.n_before).sum()),
            "n_rows_skipped": run.feed.n_skipped,
        },
    )
