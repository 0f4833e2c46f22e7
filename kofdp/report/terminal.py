"""The summary that a command prints."""

import textwrap
from collections.abc import Sequence

from kofdp.report import wording
from kofdp.report.result import Result

_WIDTH = 100
_MAX_ROWS = 60
_MAX_CELL = 40


def summary(result: Result) -> str:
    """The opening sentence, the bounds, the selection, the notes and the assumptions, as plain text."""
    parts = [_paragraph(wording.headline(result)) + "\n" + _paragraph(wording.rule(result))]
    if result.n_selected:
        parts += [_bounds(result), _selection(result)]
    if result.notes:
        parts.append("\n".join(_paragraph(note, "- ") for note in result.notes))
    parts.append(_paragraph(f"Assumptions: {result.assumptions}"))
    return "\n\n".join(parts)


def _bounds(result: Result) -> str:
    rows = [list(row) for row in wording.bound_rows(result)]
    if len(rows) > 1:
        rows[0][0] += " (headline)"
    table = _aligned([["Bound", "False at most", "FDP at most"], *rows], left=[True, False, False])
    return table if len(rows) == 1 else f"{table}\n{_paragraph(wording.CHOOSE_BEFOREHAND)}"


def _selection(result: Result) -> str:
    chosen = result.ranking[result.selected[result.ranking]][:_MAX_ROWS]
    frame = result.table.iloc[chosen][result.shown_columns]
    rows = [
        [_shortened(wording.cell_text(value, column)) for column, value in zip(frame, row, strict=True)]
        for row in frame.itertuples(index=False)
    ]
    left = [dtype.kind not in "iuf" for dtype in frame.dtypes]
    table = _aligned([[wording.printable(column) for column in frame], *rows], left)
    if hidden := result.n_selected - len(rows):
        table += f"\n... and {hidden:,} more: --out and --json list them all."
    return table


def _shortened(text: str) -> str:
    return text if len(text) <= _MAX_CELL else text[: _MAX_CELL - 3] + "..."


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
