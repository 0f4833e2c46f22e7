"""How a command ends when something goes wrong: a line that names the cause, and no traceback."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn bad input, an interrupt and a closed pipe into exit statuses, unless KOFDP_DEBUG is set."""
    for stream, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, stream) is None:  # started with it closed
            setattr(sys, stream, open(os.devnull, mode))  # noqa: SIM115
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        sys.exit(CLOSED_PIPE)
    except KeyboardInterrupt:
        click.echo("\nInterrupted.", err=True)
        sys.exit(INTERRUPTED)
    except (ValueError, OSError, MemoryError, ImportError) as error:
        if os.environ.get("KOFDP_DEBUG"):
            raise
        tell("Error", _cause(error))
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        sys.exit(BAD_INPUT)


def _discard_output() -> None:
    """Python flushes standard output again as it exits, and would complain then."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def tell(kind: str, message: object) -> None:
    """Print an error or a warning to standard error, with users' text kept as text."""
    from kofdp._base.words import printable

    click.echo(f"{kind}: {printable(message)}", err=True)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError) and not str(error):
        return "Out of memory. Use fewer rows or columns, or a larger machine."
    return str(error).strip()
