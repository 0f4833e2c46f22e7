"""From a command's result to standard output and the --out folder."""

import dataclasses
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from kofdp._base.files import writing
from kofdp._base.words import portable, printable
from kofdp.cli.errors import tell
from kofdp.findings import Action, Finding, KofdpWarning, having, warned
from kofdp.report import export
from kofdp.report.html import page
from kofdp.report.result import Result
from kofdp.report.text import terminal

_ONLY_IN_PYTHON = "empty.pipeline"


def run_and_publish(run: Callable[[], Result], out: Path | None, as_json: bool) -> None:
    """Run a command, write its files, then print: a closed pipe must not cost the files."""
    if out is not None:
        _check_writable(out)
    with _told_warnings() as raised:
        result = run()
    result = _with_findings(result, raised)
    context = click.get_current_context()
    result = dataclasses.replace(
        result,
        command=context.info_name or "",
        command_line=_command_line(context),
        parameters={**_parameters(context), **result.parameters},
    )
    if out is not None:
        written = export.write_results(result, page.render(result), out)
        click.echo(printable(f"Wrote {', '.join(written)} in {out}"), err=True)
    text = export.to_json(result) if as_json else terminal.summary(result)
    encoding = sys.stdout.encoding or "utf-8"
    with writing("standard output"):
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def _check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written before the work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"--out cannot write in {folder}: {existing} is not a folder that you may write in.")


def _parameters(context: click.Context) -> dict[str, Any]:
    """The value of each flag, under the flag's name."""
    flags = [p for p in context.command.params if isinstance(p, click.Option) and p.name in context.params]
    values = {p.opts[0].lstrip("-").replace("-", "_"): context.params[str(p.name)] for p in flags}
    return {name: value for name, value in values.items() if name not in ("out", "json")}


def _command_line(context: click.Context) -> str:
    """The command that repeats the run: what was given, and the seed. It leaves out where to run and to write."""
    words = ["kofdp", context.info_name or ""]
    for parameter in context.command.params:
        name, flag = str(parameter.name), parameter.opts[0]
        given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if flag in ("--out", "--json", "--jobs", "--scheduler") or not (given or flag == "--seed"):
            continue
        value = context.params[name]
        values = [portable(each) for each in (value if isinstance(value, tuple) else [value])]
        if not isinstance(parameter, click.Option):
            words += values
        elif parameter.is_flag:
            words.append(flag if value else parameter.secondary_opts[0])
        else:
            words += [word for each in values for word in (flag, each)]
    return shlex.join(words)


@contextmanager
def _told_warnings() -> Iterator[dict[str, Finding]]:
    """Collect each warning once, as a finding under its sentence, and print it while the run goes on."""
    raised: dict[str, Finding] = {}

    def show(message: Warning | str, *_: object, **__: object) -> None:
        plain = warned("run.warning", message=str(message))
        finding = message.finding if isinstance(message, KofdpWarning) else plain
        if str(finding) not in raised and finding.code != _ONLY_IN_PYTHON:
            raised[str(finding)] = finding
            _tell(finding)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield raised


def _with_findings(result: Result, raised: dict[str, Finding]) -> Result:
    """Print the result's warnings that were not `raised`, and give it those that it lacks."""
    own = {str(each): each for each in having(result.findings, Action.WARNED, Action.REPAIRED, Action.VOIDED)}
    for sentence, finding in own.items():
        if sentence not in raised:
            _tell(finding)
    lacking = [finding for sentence, finding in raised.items() if sentence not in own]
    return dataclasses.replace(result, rests_on=result.rests_on.adding(lacking))


def _tell(finding: Finding) -> None:
    """A repair is no warning here: it stands under the headline."""
    if finding.action in (Action.WARNED, Action.VOIDED):
        tell("Warning", finding)
