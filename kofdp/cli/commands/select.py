"""kofdp select: the features of a table that matter for a target."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options, study_options

if TYPE_CHECKING:
    from kofdp.report.result import Result


@click.command(
    "select",
    short_help="Select the features that matter for a target, and bound the FDP.",
    epilog=options.examples(
        "kofdp select data/example.csv --target y --out results",
        "kofdp select PI.csv --target APV --features 'P*' --log-target --min-count 3 --alpha 0.2",
        "kofdp select pbc.csv --target time --event status=2",
    ),
)
@study_options.study
@options.levels
@options.choice(
    "--procedure",
    ["auto", "knockoffs", "tests"],
    "What selects: knockoffs, or a regression test of each feature. auto takes knockoffs where a pilot fit sees a long "
    "list and the table suits them, or where one of their own flags is set; otherwise the tests.",
)
@knockoff_options.method
@options.choice(
    "--knockoffs", ["auto", "fixed-x", "model-x"], "The construction; auto takes fixed-X where that is exact."
)
@options.choice(
    "--statistic",
    ["lasso-coef", "lasso-signed-max", "mlr"],
    "How a feature is scored against its knockoff; mlr is the masked likelihood ratio.",
)
@options.choice(
    "--s-method",
    ["mvr", "maxent", "sdp", "equi", "sdp-cvxpy"],
    "How the knockoffs are made to differ from the features.",
)
@click.option("--groups", type=click.Choice(["auto"]), help="Test correlated features together, as groups.")
@options.count(
    "--n-draws", "Average N draws of the knockoffs, for a selection that depends less on the seed.", default=1
)
@knockoff_options.copies(None, "  [default: auto, or 1 if --knockoffs names a construction]")
@options.jobs
@options.seed
@options.output
@options.reading
def command(method: str, **flags: Any) -> Result:
    """Select the features that matter for a target, given the others, and bound the FDP.

    TABLE has a row for each sample. Give - for standard input. COLS is a name, a glob in quotes, or several
    of them with commas between.

    Pass the table with its gaps. Codes such as 99 and rows that depend on each other are found and allowed for,
    and a line under the headline says so. --out also writes the effects, with their intervals, as effects.csv.
    """
    from kofdp.cli.study_run import Run

    run = Run(flags)

    from kofdp.selector import KnockoffSelector  # slow to load, so a mistyped name is reported first
    from kofdp.selector.result import from_selector

    return run.result(KnockoffSelector(envelope=method, **run.parameters), from_selector)
