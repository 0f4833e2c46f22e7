"""The summary that a command prints."""

import textwrap
from collections.abc import Sequence
from itertools import chain, islice

from kofdp.report.result import USUAL_FDPS, Result
from kofdp.report.text import wording
from kofdp.report.text.listing import Listing, TextTable, set_listing

_WIDTH = 100
_MAX_ROWS = 20
_MAX_NAMES = 200
_MAX_CELL = 80
_MAX_LEVEL = 40  # characters
_LONGEST_SET = 600  # characters


def summary(result: Result) -> str:
    """The opening sentence, the bounds, the selection, the notes and the assumptions, as plain text."""
    # The headline is not wrapped: whoever reads only the first line must get its condition and its caution too.
    headline = wording.printable(wording.headline(result))
    parts = ["\n".join([headline, *map(_paragraph, wording.opening(result))])]
    selection = [_bounds(result)] if result.has_bounds else []
    if result.n_selected or (len(result.leading) and not wording.leads_with_sets(result)):
        listing = Listing(result, result.listed[:_MAX_ROWS])
        selection += [
            _selection(listing),
            "\n".join(map(_paragraph, [*listing.legend, *listing.adjustments])),
        ]
    sets = _sets(result)
    parts += sets + selection if wording.leads_with_sets(result) else selection + sets
    if notes := wording.notes(result):
        parts.append("\n".join(_paragraph(note, "- ") for note in notes))
    parts.append("\n".join(["Assumptions:", *(_paragraph(item, "- ") for item in result.assumptions)]))
    return "\n\n".join(parts)


def _bounds(result: Result) -> str:
    levels = [f"{level:g}" for level in USUAL_FDPS]
    header = ["Bound", "False at most", "FDP at most", f"Largest set with FDP <= {levels[0]}", *levels[1:]]
    rows = [header, *wording.bound_rows(result)]
    if not result.n_selected:
        rows = [[row[0], *row[3:]] for row in rows]
    table = "\n".join(_aligned(rows, left=[j == 0 for j in range(len(rows[0]))]))
    return f"{table}\n{_paragraph(wording.about_bounds(result))}".rstrip()


def _sets(result: Result) -> list[str]:
    lines = []
    if listing := set_listing(result, _MAX_ROWS):
        lines = [f"{wording.SETS_TITLE}:", *_table(listing, _LONGEST_SET)]
        if rest := len(result.telling_sets) - len(listing.indices):
            lines.append(f"  ... and {rest:,} more: --out and --json list them all.")
        lines += map(_paragraph, listing.legend)
    lines += map(_paragraph, wording.about_sets(result))
    return ["\n".join(lines)] if lines else []


def _table(listing: TextTable, longest: int = _WIDTH - 4) -> list[str]:
    blocks = [
        [row, *([f"  {label}", *rest] for label, *rest in levels)]
        for row, levels in zip(listing.rows(_MAX_CELL), listing.levels(_MAX_LEVEL), strict=True)
    ]
    titles = [column.title for column in listing.columns]
    aligned = iter(_aligned([titles, *chain(*blocks)], [not column.numeric for column in listing.columns]))
    lines = [next(aligned)]
    under = zip(listing.credible_sets(_WIDTH - 4), listing.members(longest), strict=True)
    for block, (credible, members) in zip(blocks, under, strict=True):
        lines += islice(aligned, len(block))
        lines += [_paragraph(line, "    ") for line in credible or [members] if line]
    return lines


def _selection(listing: Listing) -> str:
    result, rows = listing.result, listing.indices
    lines = _table(listing) if result.n_selected else [f"{wording.list_title(result)}:", *_table(listing)]
    if result.n_selected > _MAX_NAMES:
        lines.append(f"  ... and {result.n_selected - len(rows):,} more: --out and --json list them all.")
    elif result.n_selected > len(rows):
        rest = (
            wording.shortened(name, _MAX_CELL) for name in result.table["name"][result.chosen[_MAX_ROWS:]]
        )
        lines.append(_paragraph(f"Also selected: {', '.join(rest)}", "  "))
    return "\n".join(lines)


def _aligned(rows: Sequence[Sequence[str]], left: Sequence[bool]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if is_left else str.rjust for is_left in left]
    return [
        "  " + "  ".join(pad(cell, w) for cell, w, pad in zip(row, widths, pads, strict=True)).rstrip()
        for row in rows
    ]


def _paragraph(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        wording.printable(text),
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
