"""Splitting text into rows of cells, and finding what separates them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from kofdp.io.tables import cells, limits
from kofdp.io.tables.layout import SAMPLE_ROWS, Layout, Row, extent, find_layout

# A space stands for any run of spaces and tabs. A file of one column is split at a character it cannot hold.
ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", " ", ONE_COLUMN)
_SAMPLE_BYTES, _FEWEST_LINES, _MOST_LINES = 2**20, 12, 100_000


def rows(
    data: bytes, separator: str, skip: int, before: int, name: str, *, row_names: bool
) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row, after `skip` lines. `data` follows `before` lines.

    A space at the end of a line is padding. With `row_names` the file is R's, and an empty cell follows it.
    """
    reader = _reader(data, separator, skip, last_space=row_names, strict=True)
    line = start = before + skip
    try:
        for row in reader:
            line = start + reader.line_num
            yield line, row
    except csv.Error as error:
        fault = 'a quotation does not end with its cell. Close it; inside a quoted cell, write " as "".'
        if "field limit" in str(error):
            fault = (
                f"a cell has more than {csv.field_size_limit():,} characters, the limit. Shorten it; or close its "
                "quotation, if that runs on into other cells."
            )
        raise ValueError(f"{name}, line {line + 1}: {fault}") from None


def _reader(data: bytes, separator: str, skip: int = 0, *, last_space: bool = False, strict: bool) -> Any:
    """A csv reader, which does not see the padding that it would take for cells or for broken quotes."""
    mark = re.escape(separator.encode())
    if separator != " " and re.search(rb'(?m)" +(?:%b|$)' % mark, data):
        data = re.sub(rb'(?m)((?:^|%b) *"(?:[^"]+|"")*+")(?: +(?=%b|$))?' % (mark, mark), rb"\1", data)
    lines: Iterator[str] = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n"), skip, None)
    if separator == " ":
        padding = "\n" if last_space else None
        lines = (line.replace("\t", " ").lstrip().rstrip(padding) + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def sniff(
    data: bytes,
    name: str,
    separator: str | None,
    decimal: str | None,
    header: bool | None,
    skip: int | None,
    *,
    plink: bool = False,
) -> tuple[str, Layout]:
    """The separator that makes the best table of the first lines, and the layout that it gives.

    `plink` says that the file is made for PLINK, to which tabs and spaces are alike. So does a column IID.
    """
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(
            f"--separator must be comma, semicolon, tab, space, pipe or one character, got {separator!r}."
        )
    head, layouts = _first_lines(data, above := skip or 0), {}
    for candidate in (separator,) if separator else _SEPARATORS:
        if sample := _sample(head, candidate, above, name):
            layout = find_layout(sample, header, titles=skip is None)
            ends_all = min(map(len, layout.rows), default=0) > 1  # as it may after a single column
            if layout.width > 1 or ends_all or candidate in (separator, ONE_COLUMN):
                layouts[candidate] = layout
    if not layouts:
        raise ValueError(f"{name} is empty.")
    if "\t" in layouts and " " in layouts and _mixes_blanks(layouts["\t"], layouts[" "], plink):
        return " ", layouts[" "]
    if "\t" in layouts and _is_whole(layouts["\t"]):
        layouts.pop(" ", None)  # a name with a space in it could make up for a header that is one short
    best = max(layouts, key=lambda candidate: _merit(layouts[candidate], candidate))
    if best == "," and ONE_COLUMN in layouts and _has_decimal_commas(layouts[ONE_COLUMN], decimal, name):
        best = ONE_COLUMN
    layout = layouts[best]
    spaced = {k for k, line in enumerate(head.split(b"\n"), above + 1) if line[-1:] == b" "}
    # R ends a row in one space if its last cell is empty. It pads nothing, and ends no header so.
    if best == " " and layout.header and layout.start not in spaced and b"  " not in head:
        layout = replace(layout, body=[Row(k, row + [""] * (k in spaced)) for k, row in layout.body])
    return best, layout


def _mixes_blanks(tabs: Layout, blanks: Layout, plink: bool) -> bool:
    """Whether this is a file for PLINK that makes a full table, and another one, if spaces separate too."""
    header = blanks.header or []
    if not (plink or "IID" in map(str.upper, header[:2])) or extent(header) not in (0, blanks.width):
        return False
    is_full = all(extent(row) == blanks.width for row in blanks.rows)
    return is_full and (tabs.rows != blanks.rows or tabs.header != blanks.header)


def _first_lines(data: bytes, skip: int) -> bytes:
    """The lines up to some way into the table, however many comments and empty lines come first."""
    lines, count, size = [], 0, 0
    for line in islice(io.BytesIO(data), skip, skip + _MOST_LINES):
        lines.append(line)
        if line.strip(b" \t\n,;") and not line.startswith(b"#"):
            count, size = count + 1, size + len(line)
        if count >= SAMPLE_ROWS or (size > _SAMPLE_BYTES and count >= _FEWEST_LINES):
            break
    return b"".join(lines)


def _sample(head: bytes, separator: str, skip: int, name: str) -> list[Row]:
    if separator != " ":
        limits.check(name, columns=max(line.count(separator.encode()) for line in head.split(b"\n")) + 1)
    reader = _reader(head, separator, strict=False)
    # A cell that is too long must not rule out the right separator: `rows` refuses it, with its line.
    limit = csv.field_size_limit(limits.MAX_BYTES - 1)
    try:
        return [Row(skip + reader.line_num, row) for row in reader if extent(row)]
    finally:
        csv.field_size_limit(limit)


def _is_whole(layout: Layout) -> bool:
    is_split = layout.header is None or len(layout.header) > 1
    return is_split and all(len(row.cells) == layout.width > 1 for row in layout.body)


def _merit(layout: Layout, separator: str) -> tuple[bool, bool, bool, bool, int]:
    """Best is a table of several columns with numbers in it, whose header and rows are equally long."""
    body = layout.rows
    misfits = sum(len(row) < layout.width or extent(row) > layout.width for row in body)
    named = layout.header is not None and not layout.lacks_first_name
    is_split = separator != ONE_COLUMN
    # Any text is a regular table of one column, so that reading counts only if the lines are numbers.
    is_regular = 2 * misfits <= len(body) if is_split else _is_list(body)
    return bool(layout.numeric), is_regular, is_split, named, -misfits


def _is_list(body: list[list[str]]) -> bool:
    numbers = [row for row in body if any(cells.to_number(row[0], mark) is not None for mark in ".,")]
    return 2 * len(numbers) >= len(body)


def _has_decimal_commas(single: Layout, decimal: str | None, name: str) -> bool:
    """Whether lines such as 0,05 are one number each, rather than two."""
    texts = [row[0].strip() for row in single.rows]
    pairs = [text for text in texts if re.fullmatch(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?", text)]
    if not pairs or len(pairs) < sum("," in text for text in texts) or decimal == ".":
        return False
    if decimal == "," or any(re.search(r",0\d", text) for text in pairs):
        return True
    if single.header is not None and "," in single.header[0]:
        return False
    if single.header is not None or all(re.match(r"0,|1,0+$|.*[eE]-", text) for text in pairs):
        return True
    raise ValueError(
        f"In {name}, {pairs[0]!r} could be one number or two. "
        "Pass --decimal , for one, or --separator comma for two."
    )
