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
    click.option(
        "--entry",
        metavar="COL",
        help="With --event, the time at which each row came under observation, on the scale of --target.",
    ),
    click.option(
        "--reference",
        metavar="LEVEL",
        help="The class that effects are against.  [default: one called control or the like, or the first in order]",
    ),
    options.columns(
        "--features", "The candidates.  [default: every other column of TABLE but identifiers and dates]"
    ),
    options.columns("--drop", "Columns to leave out."),
    options.columns("--covariates", "Columns to adjust for, which are never selected."),
    options.columns("--categorical", "Columns whose numbers are codes for categories."),
    click.option(
        "--cluster",
        metavar="COL",
        help="Each row's subject, cage or family, where rows share one; none takes the rows as independent.  "
        "[default: an identifier that repeats, or what the rows show]",
    ),
    click.option(
        "--strata", metavar="COL", help="Each row's matched set, or its stratum with a baseline of its own."
    ),
    click.option(
        "--transpose/--no-transpose",
        default=None,
        help="Whether TABLE has its features in rows, and its samples in columns.  "
        "[default: no, but a table that looks so is refused]",
    ),
    click.option(
        "--samples",
        metavar="TABLE",
        multiple=True,
        help="Another table, with the target, covariates or clusters, joined by identifier. May be repeated.",
    ),
    click.option(
        "--samples-sheet",
        metavar="NAME",
        multiple=True,
        help="The sheet of --samples, if that is a workbook. With several tables, give one for each in turn.",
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
    options.count("--min-count", "Drop features with fewer than N values other than 0.", default=0, least=0),
    options.choice(
        "--missing",
        ["auto", "impute", "refuse", "drop-rows", "drop-columns"],
        "Gaps in features and covariates. auto and impute test each feature on the rows that have it, and fill the "
        "other columns. auto sets aside a mostly empty feature with under ten values.",
    ),
    click.option(
        "--na",
        metavar="CODE",
        multiple=True,
        help="A further word or number that marks a gap. May be repeated. A column of just 0 and 1 keeps both. "
        "none takes every number as it stands.  "
        "[default: codes such as 99 and -9, where they stand apart]",
    ),
    options.choice(
        "--response",
        ["auto", "continuous", "classes", "counts"],
        "What the target is. auto takes whole numbers from 0 that thin out to the right as counts; and otherwise text, "
        "or up to 10 different numbers, as classes.",
    ),
    options.insist,
)
