"""kofdp online: p-values that arrive one at a time."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from kofdp.cli import options

if TYPE_CHECKING:
    from kofdp.report.result import Result

METHODS = ("mixture", "kr", "kr-u", "freedman")


@click.command(
    "online",
    short_help="Test p-values as they arrive, and bound the FDP at every moment.",
    epilog=options.examples(
        "kofdp online tests.csv --column pvalue --state state.json",
        "tail -n +1 -f pvalues.txt | kofdp online - --state state.json",
    ),
)
@options.table
@options.pvalues
@options.levels
@options.method(METHODS)
@options.share("--w0", "LORD's wealth at the start.  [default: half of --alpha]")
@click.option(
    "--state",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Keep the stream in this file, and go on from it with its parameters if it exists.",
)
@click.option("--new", is_flag=True, help="Every row is a new test, even if it looks like an earlier input.")
@click.option("--resume", is_flag=True, help="The input starts with the rows of an earlier one: skip those.")
@options.count("--reprint-after", "With -, first print the stored decisions after test N.", least=0)
@options.insist
@options.output
@options.reading
def command(
    insist: bool,
    max_fdp: float | None,
    state: Path | None,
    new: bool,
    resume: bool,
    reprint_after: int | None,
    **flags: Any,
) -> Result:
    """Test p-values in their order of arrival by LORD, and bound the FDP at every moment.

    TABLE has a row for each test. With --state, rows that were tested before are skipped, and the result
    covers the whole stream.

    Give - for standard input. Each decision is then printed as its line arrives, and the summary goes to
    standard error; with --json, only the JSON is printed.
    """
    from kofdp.io.pvalues.hypotheses import Source
    from kofdp.io.pvalues.stream import Input
    from kofdp.online.run import StreamRun, open_monitor
    from kofdp.online.state import locked
    from kofdp.report.stream import stream_result

    context = click.get_current_context()
    settings = options.take(flags, "alpha", "delta", "method", "w0")
    source = Source(**flags)
    prints = source.path == "-" and not context.params["as_json"]
    if new and resume:
        raise ValueError("--new and --resume contradict each other. Pass one of them.")
    if state is None and (resume or reprint_after is not None):
        raise ValueError("--resume and --reprint-after need --state, to say which stream to go on from.")
    if reprint_after is not None and not prints:
        raise ValueError("--reprint-after needs - as the TABLE, and cannot go with --json.")

    if state is not None:
        context.with_resource(locked(state))
    typed = {name for name in settings if context.get_parameter_source(name) != ParameterSource.DEFAULT}
    monitor = open_monitor(state, settings, typed)
    rows = Input(source, insist=insist)
    run = StreamRun(monitor, state, source.path, rows, "new" if new else "resume" if resume else "auto")
    if prints:
        run.printing(reprint_after)
        context.with_resource(redirect_stdout(sys.stderr))  # standard output stays one table
    else:
        run.quietly()
    return stream_result(run, rows, max_fdp)
