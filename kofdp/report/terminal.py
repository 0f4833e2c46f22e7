"""The summary that a command prints."""

import textwrap
from collections.abc import Sequence

from kofdp.report import wording
from kofdp.report.result import USUAL_FDPS, Result

_WIDTH = 100
_MAX_ROWS = 20
_MAX_NAMES = 200


def summary(result: Result) -> str:
    """The opening sentence, the bounds, the selection, the notes and the assumptions, as plain text."""
    opening = [wording.headline(result), wording.rule(result), *result.findings]
    parts = ["\n".join(map(_paragraph, opening)), _bounds(result)]
    if result.n_selected:
        parts.append(f"{_selection(result)}\n{_paragraph(wording.ON_ENTRY)}")
    if result.notes:
        parts.append("\n".join(_paragraph(note, "- ") for note in result.notes))
    parts.append(_paragraph(f"Assumptions: {result.assumptions}"))
    return "\n\n".join(parts)


def _bounds(result: Result) -> str:
    levels = [f"{level:g}" for level in USUAL_FDPS]
    header = ["Bound", "False at most", "FDP at most", f"Largest set with FDP <= {levels[0]}", *levels[1:]]
    rows = [header, *wording.bound_rows(result)]
    if not result.n_selected:
        rows = [[row[0], *row[3:]] for row in rows]
    table = _aligned(rows, left=[j == 0 for j in range(len(rows[0]))])
    return f"{table}\n{_paragraph(wording.CHOOSE_BEFOREHAND)}" if len(result.envelopes) > 1 else table


def _selection(result: Result) -> str:
    titles, numeric = zip(*wording.listing_header(result), strict=True)
    rows = wording.listing(result, result.chosen[:_MAX_ROWS])
    table = _aligned([titles, *rows], left=[not is_number for is_number in numeric])
    if result.n_selected == len(rows):
        return table
    if result.n_selected > _MAX_NAMES:
        return f"{table}\n  ... and {result.n_selected - len(rows):,} more: --out and --json list them all."
    rest = ", ".join(row[0] for row in wording.listing(result, result.chosen[_MAX_ROWS:]))
    return f"{table}\n{_paragraph(f'Also selected: {rest}', '  ')}"


def _aligned(rows: Sequence[Sequence[str]], left: Sequence[bool]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if is_left else str.rjust for is_left in left]
    return "\n".join(
        "  " + "  ".join(pad(cell, w) for cell, w, pad in zip(row, widths, pads, strict=True)).rstrip()
        for row in rows
    )


def _paragraph(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        wording.printable(text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
