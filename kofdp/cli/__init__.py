"""The `kofdp` command. Each subcommand is the object `command` in its module of `commands`.

`kofdp --help` imports all of those modules. At their top they import only click and the shared flags,
and they import the library inside the command's function.
"""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

from kofdp import __version__
from kofdp._base.progress import announcing_compilation
from kofdp.cli.errors import plain_errors
from kofdp.cli.options import examples

_COMMANDS = ("demo", "select", "associate", "envelope", "preordered", "topk", "online", "gwas", "sumstats")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"kofdp.cli.commands.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        atexit.register(gc.freeze)  # or the exit searches all the libraries' objects for cycles
        with plain_errors():
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100},
    epilog=examples("kofdp demo", "kofdp select study.csv --target y --out results"),
)
@click.version_option(__version__, prog_name="kofdp", message="%(prog)s %(version)s")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Variable selection with a certificate: a bound on the share of false discoveries (the FDP)."""
    if ctx.invoked_subcommand in ("select", "associate", "gwas", "sumstats"):  # the others compile little
        ctx.with_resource(announcing_compilation())
