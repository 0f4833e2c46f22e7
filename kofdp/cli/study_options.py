"""The flags that prepare a table of samples, for `select` and `associate`. `study_run.Run` takes their values."""

import click

from kofdp.cli import options

study = options._together(
    options.table,
    click.option("--target", required=True, metavar="COL", help="The response. Rows without it are dropped."),
    click.option(
        "--event",
        metavar="COL[=VALUE]",
        help="Marks the rows whose --target is the time of an event, with 1 or VALUE. The others are censored.",
    ),
    options.columns("--features", "The candidates.  [default: every other column of TABLE but identifiers]"),
    options.columns("--drop", "Columns to leave out."),
    options.columns("--covariates", "Columns to adjust for, which are never selected."),
    options.columns("--categorical", "Columns whose numbers are codes for categories."),
    click.option(
        "--cluster", metavar="COL", help="Each row's subject, cage or family, where rows share one."
    ),
    click.option(
        "--transpose", is_flag=True, help="TABLE has its features in rows, and its samples in columns."
    ),
    click.option(
        "--samples",
        metavar="TABLE",
        multiple=True,
        help="Another table, with the target, covariates or clusters, joined by identifier. May be repeated.",
    ),
    click.option(
        "--id",
        "id_column",
        metavar="COL",
        help="The identifier that joins the tables.  [default: the one that matches most samples]",
    ),
    click.option("--log-target", is_flag=True, help="Use the logarithm of the target."),
    click.option(
        "--drop-negative-times", is_flag=True, help="With --event, drop the rows whose time is below 0."
    ),
    click.option(
        "--min-count",
        type=click.IntRange(min=0),
        default=0,
        metavar="N",
        help="Drop features with fewer than N values other than 0.",
    ),
    click.option(
        "--missing",
        type=click.Choice(["refuse", "impute", "drop-rows", "drop-columns"]),
        default="refuse",
        help="What to do about gaps in the features and covariates.",
    ),
    click.option(
        "--response",
        type=click.Choice(["auto", "continuous", "classes"]),
        default="auto",
        help="What the target is; auto takes text, or up to 10 different numbers, as classes.",
    ),
)
