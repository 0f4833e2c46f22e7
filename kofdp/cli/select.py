"""kofdp select: the knockoff filter on a table of samples."""

from __future__ import annotations

import dataclasses
import sys
import warnings
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp.report.result import Result

_IMPUTED = "Missing values were imputed, which the theory does not cover, so the guarantee is approximate."


@click.command(
    "select",
    short_help="Select the features that matter for a target, and bound the FDP.",
    epilog=options.examples(
        "kofdp select data/example.csv --target y --out results",
        "kofdp select PI.csv --target APV --features 'P*' --log-target --min-count 3 --alpha 0.2",
    ),
)
@options.table
@click.option("--target", required=True, metavar="COL", help="The response. Rows without it are dropped.")
@options.columns("--features", "The candidates.  [default: every other column but identifiers]")
@options.columns("--drop", "Columns to leave out.")
@options.columns("--covariates", "Columns to adjust for, which are never selected.")
@options.columns("--categorical", "Columns whose numbers are codes for categories.")
@click.option("--log-target", is_flag=True, help="Use the logarithm of the target.")
@click.option(
    "--min-count",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Drop features with fewer than N values other than 0.",
)
@click.option(
    "--missing",
    type=click.Choice(["refuse", "impute", "drop-rows", "drop-columns"]),
    default="refuse",
    help="What to do about gaps in the features and covariates.",
)
@options.levels
@knockoff_options.method
@click.option(
    "--knockoffs",
    type=click.Choice(["auto", "fixed-x", "model-x"], case_sensitive=False),
    default="auto",
    help="The construction; auto takes fixed-X where that is exact.",
)
@click.option(
    "--statistic",
    type=click.Choice(["lasso-coef", "lasso-signed-max"]),
    default="lasso-coef",
    help="How a feature is scored against its knockoff.",
)
@click.option(
    "--s-method",
    type=click.Choice(["mvr", "maxent", "sdp", "equi", "sdp-cvxpy"], case_sensitive=False),
    default="mvr",
    help="How the knockoffs are made to differ from the features.",
)
@click.option(
    "--response",
    type=click.Choice(["auto", "continuous", "classes"]),
    default="auto",
    help="What the target is; auto takes text, or up to 10 different numbers, as classes.",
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
def command(
    path: str, target: str, method: str, jobs: int | None, seed: int, reading: dict[str, Any], **flags: Any
) -> Result:
    """Select the features that matter for a target, with knockoffs, and bound the FDP.

    TABLE has a row for each sample. Give - for standard input. COLS is a name, a glob in quotes, or several
    of them with commas between.
    """
    from kofdp.io import read_table
    from kofdp.io.study import read_study
    from kofdp.selector.result import from_selector

    of_study = ("features", "drop", "covariates", "categorical", "log_target", "min_count", "missing")
    table = read_table(path, **reading)
    study = read_study(table, target, **{name: flags.pop(name) for name in of_study})

    from kofdp.selector import KnockoffSelector  # slow to load, so a mistyped name is reported first

    selector = KnockoffSelector(
        envelope=method, random_state=seed, n_jobs=jobs, verbose=sys.stderr.isatty(), **flags
    )
    with warnings.catch_warnings(record=True) as raised:
        selector.fit(study.X, study.y, covariates=study.covariates)
    for warning in raised:
        if not str(warning.message).startswith(selector.explanation_):  # the summary opens with that one
            warnings.warn(warning.message, stacklevel=1)
    result = from_selector(selector)
    if study.counts["values_imputed"]:
        result = dataclasses.replace(
            result, guarantee="approximate", assumptions=f"{result.assumptions} {_IMPUTED}"
        )
    n_rows, n_features = len(study.X), sum(name not in selector.set_aside_ for name in study.X)
    adjusted = f", adjusting for {', '.join(study.covariates)}" if study.covariates.shape[1] else ""
    return dataclasses.replace(
        result,
        notes=[*table.notes, *study.notes, f"Fitted {n_rows:,} rows by {n_features:,} features{adjusted}."],
        inputs={table.name: table.sha256},
        seed=seed,
        extra={"n_rows": n_rows, "n_features": n_features, **study.counts, **result.extra},
    )
