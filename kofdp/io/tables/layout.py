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
_UNIT = re.compile(r"(?i)\b(?:mouse|animal|rat|person|individual|donor|case|strain|isolate|compound|no|nr)\b")
_NAMES_ROWS = (kinds.has_identifier_name, kinds.is_called_features, _UNIT.search)
_TITLE = re.compile(r"\s*(?:table|results|supplementary)\s*", re.IGNORECASE)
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
        if not any(fits(header[0].strip()) for fits in _NAMES_ROWS):
            return True
        runs = [cell for cell, _ in groupby(row[1] for row in rows)]  # a subject's rows stand together
        is_measured = any(map(cells.mark_shown, runs)) or (cells.is_word(rows[0][0]) and runs[0].isdecimal())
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


def find_layout(rows: list[Row], header: bool | None, titles: bool) -> Layout:
    """`header` is the user's word, if any. Without `titles`, the table starts at the first row."""
    plain = [row for row in rows if not is_comment(row.cells)] or rows
    tail = plain[len(plain) // 2 :]
    width = Counter(extent(row.cells) for row in reversed(tail)).most_common(1)[0][0]
    numeric = _numeric_columns(tail, width)
    top = _top(rows, width, numeric) if titles else 0
    first = rows[top]
    if header is None:
        header = is_comment(first.cells) or _is_header(first.cells, numeric)
    if not header:
        width = max(extent(row.cells) for row in rows[top:] if row is first or not is_comment(row.cells))
        return Layout(rows[:top], None, first.line - 1, rows[top:], width, numeric)
    names = _uncommented(first.cells, width)
    end = top + 1 + _count_captions(rows[top + 1 :], numeric)
    body, start = rows[end:], rows[end - 1].line
    return Layout(rows[:top], names, start, body, _width(names, body, width), numeric, rows[top + 1 : end])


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
    for i, (row, below) in enumerate(zip(rows, [*rows[1:], None], strict=True)):
        if is_comment(row.cells):
            if below and _is_header_behind_hash(row.cells, below.cells, width, numeric):
                return i
        elif not _spans(row.cells, width):
            continue
        elif _is_header(row.cells, numeric):
            if not (below and _is_title(row, below, width, numeric)):
                return i
        elif len(row.cells) >= width:  # the first full row is data; so are rows of numbers above it
            while i and not is_comment(above := rows[i - 1].cells):
                if any(map(cells.is_word, above)):
                    return i - 1 if extent(above) > 1 else i  # a header with gaps, or a title
                i -= 1
            return i
    return next((i for i, row in enumerate(rows) if not is_comment(row.cells)), 0)


def _is_header_behind_hash(row: list[str], below: list[str], width: int, numeric: list[int]) -> bool:
    """Whether a comment has a name for each column, and data `below` it, which may hold a stray word."""
    names = _uncommented(row, width)
    if is_comment(below) or not extent(names) == width <= len(below) or (width == 1 and " " in names[0]):
        return False
    n_numbers = sum(cells.is_quantity(below[j]) for j in numeric)
    return _is_header(names, numeric) and (2 * n_numbers > len(numeric) or not _is_header(below, numeric))


def _spans(row: Sequence[str], width: int) -> bool:
    """Whether the row is wide enough to be the header or data, and so is no mere title."""
    filled = sum(bool(cell.strip()) for cell in row)
    return extent(row) >= width - (len(row) < width) and 2 * filled >= width


def _is_header(row: Sequence[str], numeric: list[int]) -> bool:
    """Whether there are words above the numbers, or the column numbers that pandas writes for names."""
    if not numeric:
        return any(map(cells.is_word, row))
    written = [cell.strip() for cell in row if cell.strip()]
    if len(row) > 1 and written == [str(j) for j in range(len(row) - (not row[0]))]:
        return True
    above = [row[j] for j in numeric if j < len(row)]
    is_unnamed = not row[0].strip() and 0 in numeric  # row names that count have no name
    return any(map(cells.is_word, row if is_unnamed or not above else above))


def _is_title(row: Row, below: Row, width: int, numeric: list[int]) -> bool:
    """Whether a row that could be the header is a title, above the real one."""
    if any(map(cells.is_quantity, below.cells)) or not _spans(below.cells, width):
        return False
    if not numeric or not _is_header(below.cells, numeric):
        return extent(row.cells) < extent(below.cells)
    is_usual, is_usual_below = (any(_USUAL_NAME.fullmatch(c.strip()) for c in r.cells) for r in (row, below))
    if is_usual or is_usual_below:
        return is_usual_below and row.cells != below.cells
    if extent(row.cells) != width or below.line > row.line + 1 or _TITLE.fullmatch(row.cells[0]):
        return True
    # It may be prose, beside a row that could name the columns.
    words, fewer = ([len(cell.split()) for cell in each.cells] for each in (row, below))
    are_names = len({cell for cell in below.cells if cell.strip()}) >= width - (not below.cells[0].strip())
    return are_names and max(words) > min(width, 2) and sum(words) > sum(fewer)


def _uncommented(row: list[str], width: int) -> list[str]:
    """A header without the # that PLINK and NumPy put in front."""
    if not is_comment(row):
        return row
    first = row[0].strip().lstrip("#/% ")
    return row[1:] if not first and extent(row) > width else [first, *row[1:]]
