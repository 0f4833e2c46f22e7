"""The one table reader behind every command."""

import hashlib
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from kofdp._base.checks import shortlist
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells, limits
from kofdp.io.tables.formats import delimited, frames, source, workbook
from kofdp.io.tables.grid import Grid, gather
from kofdp.io.tables.layout import SAMPLE_ROWS, Layout, extent, find_layout, is_totals
from kofdp.io.tables.numbers import Decimal, decimal_of
from kofdp.io.tables.table import Table

_GEO_BEGIN, _GEO_END = (re.compile(rb'^ *"?!\w+_table_' + end, re.MULTILINE) for end in (b"begin", b"end"))


def read_table(path: source.PathLike, **reading: Any) -> Table:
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
    >>> table.pvalues("p_value").tolist(), table.labels(table.label_column())[0].tolist()
    ([0.003, 0.4], ['TP53', 'EGFR'])
    """
    checksum, data = hashlib.sha256(data).hexdigest(), source.unpack(data, name)
    if frames.is_frame(data):
        frame, labels = frames.read(data, name, encoding)
        return replace(table_of(frame, name), sha256=checksum, value_labels=labels)
    findings: list[Finding] = []
    title, found = "", ""
    if workbook.is_workbook(data):
        sheet = sheet if isinstance(sheet, workbook.Sheet) else workbook.Sheet(sheet)
        title, rows = workbook.read(data, sheet, name, findings)
        if not (rows := [row for row in rows if row.line > (skip_lines or 0)]):
            raise ValueError(f"{name} has no rows of data.")
        layout = find_layout(rows[:SAMPLE_ROWS], header, titles=skip_lines is None)
    else:
        data = source.to_utf8(data, encoding, name, findings)
        data, skip_lines = _between_markers(data, skip_lines, name, findings)
        limits.check(name, rows=data.count(b"\n"))
        found, layout = delimited.sniff(data, name, separator, decimal, header, skip_lines, plink=plink)
    limits.check(name, columns=layout.width)
    written = _header(layout, found, name, is_stated=header is not None, row_names=row_names)
    names = _column_names(written, f"{name}, line {layout.start}", ", or pass --no-header if it is data")
    for code, skipped in ("tables.titles", layout.titles), ("tables.captions", layout.captions):
        if skipped:
            findings.append(noted(code, first=skipped[0].line, last=skipped[-1].line))
    if layout.header is None and header is None:
        findings.append(noted("tables.no_header"))
    # A table that starts with tabs may go on with spaces too, unless its cells hold spaces or nothing.
    blanks = found == "\t" and not separator and all(row == " ".join(row).split() for row in layout.rows)

    def split(text: bytes, before: int, notes: list[Finding], skip: int = 0) -> Grid:
        rows = delimited.rows(text, found, skip, before, name, row_names=row_names)
        return gather(rows, len(written), name, notes, blanks=blanks)

    if title:
        grid, lines = gather((row for row in rows if row.line > layout.start), len(names), name, findings)
    else:
        grid, lines = split(data, 0, findings, layout.start)
    if not len(lines):
        raise ValueError(f"{name} has no rows of data.")
    if min(grid.shape) > 1 and is_totals(grid[-1, 0]):
        findings.append(noted("tables.totals", line=int(lines[-1])))
        grid, lines = grid[:-1], lines[:-1]
    if layout.header is None and len(lines) == 1 and all(map(cells.is_quantity, layout.body[0].cells)):
        names, grid, lines = names[:1], grid.T, lines.repeat(layout.width)  # a bare list along one line
    return Table(
        name,
        checksum,
        findings,
        dict(zip(names, grid.T, strict=True)),
        lines,
        Decimal(decimal, stated=True) if decimal else decimal_of(grid, found),
        sheet=title,
        _has_header=layout.header is not None,
        _has_row_names=layout.header is not None and not written[0].strip(),
        _split=split,
    )


def table_of(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame, with its numbers and categories as they are. An index that says anything comes first."""
    for level, label in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if label not in frame and (label or values.dtype.kind != "i"):
            frame = pd.concat([pd.Series(values, frame.index, name=label or ""), frame], axis=1)
    nested = [str(label) for label, column in frame.items() if frames.is_nested(column)]
    if (frame := frame.rename(columns=str).drop(columns=nested)).empty:
        raise ValueError(f"{name} has no rows of data.")
    named = frame.set_axis(_column_names(list(frame), name), axis=1)
    return Table(
        name,
        "",
        [noted("tables.nested", columns=nested)] if nested else [],
        {label: frames.typed(column) for label, column in named.items()},
        _has_row_names=not frame.columns[0],
        _categorical=frozenset(label for label, column in named.items() if column.dtype == "category"),
    )


def _between_markers(
    data: bytes, skip: int | None, name: str, findings: list[Finding]
) -> tuple[bytes, int | None]:
    """GEO puts its table between two marker lines. Returns the text up to the second, and the lines to `skip`."""
    begins = list(islice(_GEO_BEGIN.finditer(data), 2)) if b"_table_begin" in data else []
    end = _GEO_END.search(data, begins[0].end() if begins else max(len(data) - 2**16, 0))
    if len(begins) > 1 or (begins and not end):
        fault = "holds several of GEO's tables" if begins[1:] else "is incomplete: GEO's table has no end"
        raise ValueError(f"{name} {fault}. Download the whole series matrix file, which has one.")
    if begins and skip is None:
        skip = data.count(b"\n", 0, begins[0].end()) + 1
        findings.append(noted("tables.geo", line=skip + 1))
    return data[: end.start()] if end else data, skip


def _header(layout: Layout, separator: str, name: str, *, is_stated: bool, row_names: bool) -> list[str]:
    """The header's cell for each column, or "". Refuses a layout that reads in two ways, unless it `is_stated`."""
    header, where = layout.header, f"{name}, line {layout.start}"
    if header is None:
        first = [row.cells[0].strip() for row in layout.body] if layout.width == 1 and not is_stated else []
        if len(first) > 1 and first[0] == "0" and not any(map(str.isdecimal, first[1:])):
            raise ValueError(
                f"{name} starts with 0, which could be a value or the name that pandas gives a column. "
                "Pass --no-header if it is a value, or --header if it is a name."
            )
        return [""] * layout.width
    if row_names and header[0].strip():
        return ["", *header[: extent(header)]]
    if layout.lacks_first_name:
        points = any(cells.mark_shown(cell) == "." for row in layout.rows for cell in row)
        if not row_names and (not layout.may_have_row_names or (separator == "," and not points)):
            raise ValueError(
                f"{where}: the header has one name fewer than the rows have cells. Name each column, and quote "
                "numbers with a decimal comma; or pass --row-names if the first column holds row names."
            )
        return ["", *header]
    if not is_stated and layout.may_be_shifted:
        raise ValueError(
            f"{where}: the rows end in a cell that has no name. Pass --row-names if the first column holds row "
            f"names, as R writes them, so that every name is one column off; or --header if it is {header[0]!r}."
        )
    return header[: layout.width]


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
