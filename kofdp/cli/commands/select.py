"""kofdp select: the features of a table that matter for a target."""

from __future__ import annotations

import sys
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
@click.option(
    "--procedure",
    type=click.Choice(["auto", "knockoffs", "tests"], case_sensitive=False),
    default="auto",
    help="What selects: knockoffs, or a regression test of each feature. auto takes the tests where signals are few, "
    "and knockoffs where they are many or one of their own flags is set.",
)
@knockoff_options.method
@click.option(
    "--knockoffs",
    type=click.Choice(["auto", "fixed-x", "model-x"], case_sensitive=False),
    default="auto",
    help="The construction; auto takes fixed-X where that is exact.",
)
@click.option(
    "--statistic",
    type=click.Choice(["lasso-coef", "lasso-signed-max", "mlr"]),
    default="lasso-coef",
    help="How a feature is scored against its knockoff; mlr is the masked likelihood ratio.",
)
@click.option(
    "--s-method",
    type=click.Choice(["mvr", "maxent", "sdp", "equi", "sdp-cvxpy"], case_sensitive=False),
    default="mvr",
    help="How the knockoffs are made to differ from the features.",
)
@click.option("--groups", type=click.Choice(["auto"]), help="Test correlated features together, as groups.")
@click.option(
    "--n-draws",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Average N draws of the knockoffs, for a selection that depends less on the seed.",
)
@knockoff_options.copies(None, "  [default: auto, or 1 if --knockoffs names a construction]")
@options.jobs
@options.seed
@options.output
@options.reading
def command(method: str, jobs: int | None, seed: int, **flags: Any) -> Result:
    """Select the features that matter for a target, given the others, and bound the FDP.

    TABLE has a row for each sample. Give - for standard input. COLS is a name, a glob in quotes, or several
    of them with commas between.
    """
    from kofdp.cli.study_run import Run

    run = Run(flags)

    from kofdp.selector import KnockoffSelector  # slow to load, so a mistyped name is reported first
    from kofdp.selector.result import from_selector

    selector = KnockoffSelector(
        envelope=method, random_state=seed, n_jobs=jobs, verbose=sys.stderr.isatty(), **run.parameters
    )
    return run.result(selector, from_selector)
