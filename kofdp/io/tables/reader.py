"""The one table reader behind every command."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import pandas as pd

from kofdp._base.checks import check_choice, check_count, shortlist
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells, limits
from kofdp.io.tables.formats import delimited, frames, source, workbook
from kofdp.io.tables.grid import Grid, gather
from kofdp.io.tables.layout import SAMPLE_ROWS, Layout, Row, extent, find_layout
from kofdp.io.tables.numbers import Decimal, decimal_of
from kofdp.io.tables.table import Table

Rows = Iterable[tuple[int, list[str]]]

_GEO_BEGIN, _GEO_END = (re.compile(rb'^ *"?!\w+_table_' + end, re.MULTILINE) for end in (b"begin", b"end"))


def read_table(path: str | os.PathLike[str], **reading: Any) -> Table:
    """Read a table of any format from a path, or from standard input if `path` is "-".

    The keywords are those of `parse_table`.
    """
    return parse_table(*source.read_bytes(path), **reading)


def parse_table(
    name: str,
    data: bytes,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    row_names: bool = False,
    skip_lines: int | None = None,
    sheet: str | workbook.Sheet | None = None,
    plink: bool = False,
) -> Table:
    """The table in the bytes of a file. Messages call the file `name`.

    Whatever is left as None is found from the file. Where the file is ambiguous, a ValueError says so. With
    `plink`, tabs and spaces both separate cells wherever that makes a full table.

    >>> table = parse_table("genes.csv", b"Results\\n\\ngene;P value\\nTP53;0,003\\nEGFR;0,4\\n")
    >>> table.pvalues("p_value").tolist(), table.labels()[0].tolist()
    ([0.003, 0.4], ['TP53', 'EGFR'])
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if skip_lines is not None:
        check_count("skip_lines", skip_lines)
    checksum = hashlib.sha256(data).hexdigest()
    data = source.unpack(data, name)
    if frames.is_frame(data):
        frame, labels = frames.read(data, name)
        return replace(table_of(frame, name), sha256=checksum, value_labels=labels)
    findings: list[Finding] = []
    marks, is_guessed = workbook.Marks(), separator is None
    if is_sheet := workbook.is_workbook(data):
        sheet = sheet if isinstance(sheet, workbook.Sheet) else workbook.Sheet(sheet)
        layout, rows = _open_sheet(
            workbook.rows(data, sheet, name, marks, findings), header, skip_lines, name
        )
    else:
        data = source.to_utf8(data, encoding, name, findings)
        data, skip_lines = _between_markers(data, skip_lines, name, findings)
        limits.check_rows(data.count(b"\n"), name)
        separator, layout = delimited.sniff(data, name, separator, decimal, header, skip_lines, plink=plink)
        rows = delimited.rows(data, separator, layout.start, name, row_names=row_names)
    limits.check_columns(layout.width, name)
    if header is None:
        _refuse_unclear_header(layout, name)
    if row_names:
        layout = layout.with_row_names()
    elif layout.lacks_first_name:
        _refuse_unclear_row_names(layout, separator, name)
    elif header is None and layout.is_shifted:
        raise ValueError(
            f"{name}, line {layout.start}: the last column has values but no name. Pass --row-names if the first "
            "column holds row names, so that every name is one column off; or else --header."
        )
    findings += _layout_findings(layout, header)
    written = [""] * layout.lacks_first_name + (layout.header or [""] * layout.width)[: layout.width]
    names = _column_names(
        written, f"{name}, line {layout.start}", ", or pass --no-header if this line is data"
    )
    try:
        grid, lines = gather(rows, layout.width, name, findings, pad=is_sheet)
    except ValueError as error:
        if not (is_guessed and separator == "\t"):
            raise
        grid, lines = _by_blanks(data, layout, name, findings, error)
    if layout.header is None and len(lines) == 1 and all(map(cells.is_quantity, layout.body[0].cells)):
        names, grid, lines = names[:1], grid.T, lines.repeat(layout.width)  # a bare list along one line
    return Table(
        name,
        checksum,
        findings,
        dict(zip(names, grid.T, strict=True)),
        lines,
        Decimal(decimal, stated=True) if decimal else decimal_of(grid, separator),
        _has_header=layout.header is not None,
        _has_row_names=layout.header is not None and not written[0].strip(),
        _marks=marks,
    )


def is_text(start: bytes) -> bool:
    """Whether an unpacked file that opens with `start` is text, and so can be cut between its lines."""
    return not frames.is_frame(start) and not workbook.is_workbook(start)


def table_of(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame, with its numbers and categories as they are. An index that says anything comes first."""
    index = [
        (label or "", frame.index.get_level_values(k).to_series())
        for k, label in enumerate(frame.index.names)
    ]
    index = [
        (label, level) for label, level in index if label not in frame and (label or level.dtype.kind != "i")
    ]
    nested = [label for label, column in frame.items() if frames.is_nested(column)]
    columns = [(str(label), column) for label, column in (*index, *frame.items()) if label not in nested]
    if not len(frame) or not columns:
        raise ValueError(f"{name} has no rows of data.")
    named = dict(
        zip(_column_names([label for label, _ in columns], name), (c for _, c in columns), strict=True)
    )
    return Table(
        name,
        "",
        [noted("tables.nested", columns=list(map(str, nested)))] if nested else [],
        {label: frames.typed(column) for label, column in named.items()},
        _has_row_names=not columns[0][0],
        _categorical=frozenset(label for label, column in named.items() if column.dtype == "category"),
    )


def _between_markers(
    data: bytes, skip: int | None, name: str, findings: list[Finding]
) -> tuple[bytes, int | None]:
    """GEO puts its table between two marker lines. Returns the text up to the second, and the lines to `skip`."""
    begins = list(islice(_GEO_BEGIN.finditer(data), 2)) if b"_table_begin" in data else []
    if len(begins) > 1:
        raise ValueError(
            f"{name} holds several of GEO's tables. Download the series matrix file, which has one."
        )
    end = _GEO_END.search(data, begins[0].end() if begins else max(len(data) - 2**16, 0))
    if begins and not end:
        raise ValueError(
            f"{name} lacks the line that ends GEO's table, so it is incomplete. Download it again."
        )
    if begins and skip is None:
        skip = data.count(b"\n", 0, begins[0].end()) + 1
        findings.append(noted("tables.geo", line=skip + 1))
    return data[: end.start()] if end else data, skip


def _by_blanks(data: bytes, layout: Layout, name: str, findings: list[Finding], error: ValueError) -> Grid:
    """A table that starts with tabs and goes on with spaces too. If it is not one, `error` stands."""
    if all(len(row.cells) == len(" ".join(row.cells).split()) for row in layout.body):
        with suppress(ValueError):
            rows = delimited.rows(data, " ", layout.start, name, row_names=False)
            grid = gather(rows, layout.width, name, findings, pad=False)
            findings.append(noted("tables.blanks"))
            return grid
    raise error


def _open_sheet(
    rows: Iterator[tuple[int, list[str]]], header: bool | None, skip: int | None, name: str
) -> tuple[Layout, Rows]:
    """A sheet's layout and its rows of data. The table need not start in the first column."""
    filled = (Row(line, row) for line, row in islice(rows, skip or 0, None) if extent(row))
    head = list(islice(filled, SAMPLE_ROWS))
    if not head:
        raise ValueError(f"{name} has no rows of data.")
    width = max(len(row.cells) for row in head)
    head = [Row(line, row + [""] * (width - len(row))) for line, row in head]
    layout = find_layout(head, header, titles=skip is None)
    return layout, chain(layout.body, filled)


def _refuse_unclear_header(layout: Layout, name: str) -> None:
    first = [row.cells[0].strip() for row in layout.body]
    is_list = layout.header is None and layout.width == 1 and len(first) > 1
    if is_list and first[0] == "0" and not any(re.fullmatch(r"\d+", cell) for cell in first[1:]):
        raise ValueError(
            f"{name} starts with 0, which could be a value or the name that pandas gives a column. "
            "Pass --no-header if it is a value, or --header if it is a name."
        )


def _refuse_unclear_row_names(layout: Layout, separator: str | None, name: str) -> None:
    first = [row.cells[0].strip() for row in layout.body]
    are_names = len(set(first)) == len(first) and not any(map(cells.mark_shown, first))
    points = any(cells.mark_shown(cell) == "." for row in layout.body for cell in row.cells)
    if not are_names or (separator == "," and not points):
        raise ValueError(
            f"{name}, line {layout.start}: the header has one name fewer than the rows have cells. Name each "
            "column, and quote numbers with a decimal comma; or pass --row-names if the first column holds "
            "row names."
        )


def _layout_findings(layout: Layout, header: bool | None) -> Iterator[Finding]:
    for code, rows in ("tables.titles", layout.titles), ("tables.captions", layout.captions):
        if rows:
            yield noted(code, first=rows[0].line, last=rows[-1].line)
    if layout.header is None and header is None:
        yield noted("tables.no_header")
    if layout.may_lack_first_name:
        yield noted("tables.shifted")


def _column_names(written: list[str], where: str, advice: str = "") -> list[str]:
    tidy = [" ".join(re.sub("[\ufeff\u200b]", "", cell).split()) for cell in written]
    names = [cell or f"column{j + 1}" for j, cell in enumerate(tidy)]
    if repeated := [cell for cell, count in Counter(names).items() if count > 1]:
        places = [j + 1 for j, cell in enumerate(names) if cell == repeated[0]]
        others = f" So is each of {shortlist(map(repr, repeated[1:]))}." if repeated[1:] else ""
        raise ValueError(
            f"{where}: the column name {repeated[0]!r} is repeated, in columns "
            f"{shortlist(places)}.{others} Give each column its own name{advice}."
        )
    return names
