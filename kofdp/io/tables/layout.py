"""Where a table starts, and what its columns are called, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from kofdp.io.tables import cells, kinds

SAMPLE_ROWS = 200
_JUDGED_COLUMNS = 100
_USUAL_NAME = re.compile(r"(?:\w+[ ._-])?(?:p(?:[ ._-]?val(?:ue)?s?)?|w)", re.IGNORECASE)
_TOTAL = re.compile(r"\s*(?:grand )?totals?:?\s*", re.IGNORECASE)


class Row(NamedTuple):
    """The cells of a row that is not empty, and the line on which it ends."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """`header` is None if there is none. `captions` follow it, and the data start after the line `start`."""

    titles: list[Row]
    header: list[str] | None
    start: int
    body: list[Row]
    width: int
    numeric: list[int]
    captions: Sequence[Row] = ()

    @property
    def rows(self) -> list[list[str]]:
        """The cells of the body, without its comments."""
        return [row.cells for row in self.body if not is_comment(row.cells)]

    @property
    def lacks_first_name(self) -> bool:
        """Whether the header is one name short, as when R's write.table puts out row names."""
        return self.header is not None and len(self.header) == self.width - 1

    @property
    def may_have_row_names(self) -> bool:
        """Whether the first column is all different, and holds no fractions."""
        first = [row[0].strip() for row in self.rows]
        return len(set(first)) == len(first) and not any(map(cells.mark_shown, first))

    @property
    def may_be_shifted(self) -> bool:
        """Whether the rows end in a cell without a name, and every name could be that of the next column.

        A first name such as "gene" settles it, if the second column could not be called so.
        """
        header, rows = self.header or [""], [row for row in self.rows if len(row) > 1]
        has_spare = extent(header) == self.width - 1 or min(map(len, rows), default=0) > len(header)
        if not (rows and header[0].strip() and has_spare and self.may_have_row_names):
            return False
        if not (kinds.has_identifier_name(header[0].strip()) or kinds.is_called_features(header[0])):
            return True
        runs = [cell for cell, _ in groupby(row[1] for row in rows)]  # a subject's rows stand together
        is_measured = any(map(cells.mark_shown, runs)) or (
            cells.is_word(rows[0][0]) and kinds.is_numeric(runs)
        )
        return not is_measured and len(runs) == len(set(runs)) >= len(rows) ** 0.5


def extent(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((j + 1 for j in reversed(range(len(row))) if row[j].strip()), 0)


def is_comment(row: Sequence[str]) -> bool:
    """Whether the row starts as a comment does. A spreadsheet's #N/A or #DIV/0! is a value."""
    first = row[0].strip()
    return first.startswith(("#", "//", "% ", "```")) and not re.fullmatch(r"#(?:N/?A|[A-Z/0]+[!?])", first)


def is_totals(first: str) -> bool:
    """Whether the `first` cell of a row is what a spreadsheet calls its sums."""
    return bool(_TOTAL.fullmatch(first))


def find_layout(rows: Sequence[Row], header: bool | None, titles: bool) -> Layout:
    """`header` is the user's word, if any. Without `titles`, the table starts at the first row."""
    plain = [row for row in rows if not is_comment(row.cells)] or list(rows)
    tail = plain[len(plain) // 2 :]
    width = Counter(extent(row.cells) for row in reversed(tail)).most_common(1)[0][0]
    numeric = _numeric_columns(tail, width)
    top = _top(rows, width, numeric) if titles else 0
    first = rows[top]
    if header is None:
        header = is_comment(first.cells) or _is_header(first.cells, numeric)
    if not header:
        width = max(extent(row.cells) for row in rows[top:] if row is first or not is_comment(row.cells))
        return Layout(list(rows[:top]), None, first.line - 1, list(rows[top:]), width, numeric)
    names = _uncommented(first.cells, width)
    end = top + 1 + _count_captions(rows[top + 1 :], numeric)
    body, captions = list(rows[end:]), rows[top + 1 : end]
    return Layout(
        list(rows[:top]), names, rows[end - 1].line, body, _width(names, body, width), numeric, captions
    )


def _count_captions(body: Sequence[Row], numeric: list[int]) -> int:
    """The rows under the header that describe the columns, as units do, or the questions in Qualtrics's files.

    They have no number where numbers belong, and several words there that no later row repeats. A row with
    a name and words that recur in it is data: the classes, in a table that has its samples in columns.
    """
    for i, row in enumerate(body[:2]):
        if row.cells[0].startswith('{"ImportId"'):
            return i + 1
    for i, row in enumerate(body[:4]):
        above = {j: row.cells[j] for j in numeric if j < len(row.cells)}
        words = {j: cell for j, cell in above.items() if cells.is_word(cell)}
        if any(map(cells.is_quantity, above.values())) or len(set(words.values())) < 2:
            return i
        if cells.is_word(row.cells[0]) and 0 not in numeric and len(set(words.values())) < len(words):
            return i
        if any(later.cells[j : j + 1] == [word] for later in body[i + 1 :] for j, word in words.items()):
            return i
    return 0


def _width(names: list[str], body: Sequence[Row], usual: int) -> int:
    """The named columns, and those without a name in the header that hold values."""
    widest = max((extent(row.cells) for row in body if not is_comment(row.cells)), default=0)
    # Row names shift every row, so most rows must be too long.
    shifted = widest == len(names) + 1 and 2 * sum(len(row.cells) > len(names) for row in body) > len(body)
    return widest if shifted and usual > len(names) else max(extent(names), min(widest, len(names)))


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    """Those of the first columns that hold more numbers than words."""
    balance: Counter[int] = Counter()
    for row in rows[-30:]:
        for j, cell in enumerate(row.cells[: min(width, _JUDGED_COLUMNS)]):
            balance[j] += cells.is_quantity(cell) - cells.is_word(cell)
    return [j for j, count in balance.items() if count > 0]


def _top(rows: Sequence[Row], width: int, numeric: list[int]) -> int:
    """The position of the header, or of the first row of data where there is none."""
    for i, row in enumerate(rows):
        if is_comment(row.cells) or not _spans(row.cells, width):
            continue
        if _is_header(row.cells, numeric) and not (i and _is_data_below(row, rows[i - 1], width, numeric)):
            if i + 1 < len(rows) and _is_title(row, rows[i + 1], width, numeric):
                continue
            return i
        if len(row.cells) >= width:
            return _top_of_data(rows, i, width, numeric)
    return next((i for i, row in enumerate(rows) if not is_comment(row.cells)), 0)


def _is_data_below(row: Row, above: Row, width: int, numeric: list[int]) -> bool:
    """Whether a row with a stray word or a gap is mostly numbers, under a full header behind a #."""
    names = _uncommented(above.cells, width)
    if not is_comment(above.cells) or extent(names) != width or len(row.cells) < width:
        return False
    return all(cells.is_word(names[j]) for j in numeric) and 2 * sum(
        cells.is_quantity(row.cells[j]) for j in numeric
    ) > len(numeric)


def _top_of_data(rows: Sequence[Row], i: int, width: int, numeric: list[int]) -> int:
    """Row `i` is the first full row, and is data. A header with gaps or behind a # may be above it."""
    while i and not is_comment(rows[i - 1].cells) and not any(map(cells.is_word, rows[i - 1].cells)):
        i -= 1
    if i == 0:
        return 0
    above = rows[i - 1].cells
    if is_comment(above):
        names = _uncommented(above, width)
        fits = extent(names) == width and _is_header(names, numeric)
        return i - 1 if fits and (width > 1 or " " not in names[0]) else i
    return i - 1 if extent(above) > 1 else i


def _spans(row: Sequence[str], width: int) -> bool:
    """Whether the row is wide enough to be the header or data, and so is no mere title."""
    filled = sum(bool(cell.strip()) for cell in row)
    return extent(row) >= width - (len(row) < width) and 2 * filled >= width


def _is_header(row: Sequence[str], numeric: list[int]) -> bool:
    """Whether there are words above the numbers, or the column numbers that pandas writes for names."""
    if not numeric:
        return any(map(cells.is_word, row))
    if len(row) > 1 and [c.strip() for c in row if c.strip()] == [
        str(j) for j in range(len(row) - (not row[0]))
    ]:
        return True
    above = [row[j] for j in numeric if j < len(row)] or row
    return any(map(cells.is_word, above)) or (
        not row[0].strip() and any(map(cells.is_word, row)) and 0 in numeric
    )


def _is_title(row: Row, below: Row, width: int, numeric: list[int]) -> bool:
    """Whether a row that could be the header is a title, above the real one."""
    if any(map(cells.is_quantity, below.cells)) or not _spans(below.cells, width):
        return False
    if not numeric or not _is_header(below.cells, numeric):
        return extent(row.cells) < extent(below.cells)
    if any(_USUAL_NAME.fullmatch(cell.strip()) for cell in row.cells):
        return any(_USUAL_NAME.fullmatch(cell.strip()) for cell in below.cells) and row.cells != below.cells
    return (
        extent(row.cells) != width
        or below.line > row.line + 1
        or any(_USUAL_NAME.fullmatch(cell.strip()) for cell in below.cells)
        or _is_wordier(row.cells, below.cells, width)
        or row.cells[0].strip().lower() in ("table", "results", "supplementary")
    )


def _is_wordier(row: list[str], below: list[str], width: int) -> bool:
    """Whether the row is prose beside the one `below`, which could name the columns."""
    words, fewer = ([len(cell.split()) for cell in each] for each in (row, below))
    are_names = len({cell for cell in below if cell.strip()}) >= width - (not below[0].strip())
    return are_names and max(words) > min(width, 2) and sum(words) > sum(fewer)


def _uncommented(row: list[str], width: int) -> list[str]:
    """A header without the # that PLINK and NumPy put in front."""
    if not is_comment(row):
        return row
    first = row[0].strip().lstrip("#/% ")
    return row[1:] if not first and extent(row) > width else [first, *row[1:]]
