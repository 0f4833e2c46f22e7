"""The flags that commands share, as decorators. A command puts them together like this:

    @click.command("topk", epilog=options.examples("kofdp topk genes.csv --column p"))
    @options.table
    @options.column("p-values")
    @options.levels
    @options.method(["hybrid", "simes"])
    @options.output
    @options.reading
    def command(alpha, delta, max_fdp, method, **source) -> Result:
        from kofdp.io.pvalues.hypotheses import Source

        rows = Source(**source).read(pvalues=True)
        ...
        return Result(...)

A ValueError, OSError, MemoryError or ImportError from the command becomes one line and exit status 2.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


class Fraction(click.ParamType):
    """A number between 0 and 1; `ends` admits 0 and 1 themselves."""

    name = "number"

    def __init__(self, *, ends: bool = False) -> None:
        self.ends = ends

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            x = float(value)
        except ValueError:
            x = math.nan
        if not (0 < x < 1 or (self.ends and x in (0, 1))):
            self.fail(f"{value!r} is not a number between 0 and 1, such as 0.1.", param, ctx)
        return x


def examples(*lines: str) -> str:
    """An epilog for --help that shows command lines unwrapped."""
    return "\b\nExample" + ("s" if len(lines) > 1 else "") + ":\n" + "\n".join(f"  {line}" for line in lines)


def count(flag: str, help: str, default: int | None = None, least: int = 1, name: str = "") -> Decorator:
    """A flag for a whole number, which is passed as `name` if that is given."""
    names = filter(None, (flag, name))
    return click.option(*names, type=click.IntRange(min=least), default=default, metavar="N", help=help)


def share(flag: str, help: str, default: float | None = None) -> Decorator:
    """A flag for a number from 0 to 1."""
    return click.option(flag, type=Fraction(ends=True), default=default, help=help)


def choice(flag: str, choices: Sequence[str], help: str) -> Decorator:
    """A flag for one of the `choices` in any case, by default the first."""
    return click.option(flag, type=click.Choice(choices, case_sensitive=False), default=choices[0], help=help)


def take(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    """Some of the `flags`, which are removed from them."""
    return {name: flags.pop(name) for name in names}


def _together(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda f, decorate: decorate(f), reversed(decorators), function)


#: The TABLE argument, passed as `path`; "-" is standard input.
table = click.argument("path", metavar="TABLE")

alpha = click.option("--alpha", type=Fraction(), default=0.1, help="FDR level of the selection.")
delta = click.option("--delta", type=Fraction(), default=0.05, help="Chance that any of the bounds fails.")
max_fdp = share(
    "--max-fdp", "Select the largest set whose FDP is certified to be at most this, instead of by --alpha."
)
#: --alpha, --delta and --max-fdp.
levels = _together(alpha, delta, max_fdp)

seed = count("--seed", "Seed of the random draws.", default=0, least=0)
#: --jobs, passed as `n_jobs`: None, or what joblib takes.
jobs = click.option("--jobs", "n_jobs", type=int, metavar="N", help="How many cores to use; -1 for all.")


def method(choices: Sequence[str], remark: str = "") -> Decorator:
    """--method, whose default is the first of `choices`."""
    text = "The envelope behind the headline bound. Choose it before seeing the data."
    return choice("--method", choices, text + remark)


def column(what: str) -> Decorator:
    """--column and --id, passed as `column` and `id_column`, for `Table.numeric_column` and `labels`."""
    return _together(
        click.option("--column", metavar="COL", help=f"The column of {what}, if there is more than one."),
        click.option("--id", "id_column", metavar="COL", help="The column that names the rows."),
    )


#: --column and --id, with the flags for a table of p-values, all for `io.pvalues.hypotheses.Source`.
pvalues = _together(
    column("p-values"),
    click.option("--log10", is_flag=True, help="The column holds -log10 of the p-values, as LOG10P does."),
    click.option(
        "--where",
        metavar="COL=VALUE",
        multiple=True,
        help="Test only the rows with this value. Repeat it for more values or more columns.",
    ),
    count(
        "--permutations",
        "The p-values are counts over this many; 0 takes them as they stand.  [default: found, if any is 0]",
        least=0,
    ),
    click.option(
        "--independent-rows",
        is_flag=True,
        help="Rows that share a name are independent tests.  [default: they may depend on each other in any way]",
    ),
)

insist = click.option(
    "--insist", is_flag=True, help="Go on where the run would be refused. The guarantee is then void."
)


def columns(flag: str, help: str) -> Decorator:
    """A flag for several columns, passed as a tuple for `Table.match`."""
    return click.option(flag, metavar="COLS", multiple=True, help=help)


def reading(function: Command) -> Command:
    """The flags that settle an ambiguous file, passed together as `reading`: keywords for `read_table`."""

    @click.option("--separator", metavar="SEP", help="comma, semicolon, tab, space, pipe, or one character.")
    @click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
    @click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252.")
    @click.option("--header/--no-header", default=None, help="Whether the first row names the columns.")
    @click.option("--row-names", is_flag=True, help="The header has no name for the first column.")
    @count("--skip-lines", "Lines above the table.", least=0)
    @click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
    @functools.wraps(function)
    def with_reading(**flags: Any) -> Any:
        given = take(flags, "separator", "decimal", "encoding", "header", "row_names", "skip_lines", "sheet")
        given["separator"] = _SEPARATORS.get(given["separator"], given["separator"])
        return function(reading=given, **flags)

    return with_reading


def output(function: Command) -> Command:
    """--out and --json. The command gets neither: it returns a `report.result.Result`, which is published.

    The warnings that it raises go to standard error, and into the result.
    """

    @click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="Write selection.csv, envelope.csv, summary.json and report.html here.",
    )
    @click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the summary.")
    @functools.wraps(function)
    def with_output(*, out: Path | None, as_json: bool, **flags: Any) -> None:
        from kofdp.cli.publish import run_and_publish

        run_and_publish(lambda: function(**flags), out, as_json)

    return with_output
