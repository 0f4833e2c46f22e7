"""The rows of a sheet in an xlsx file, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from kofdp._base.checks import shortlist
from kofdp._base.extras import require
from kofdp.io.tables import cells, limits, names
from kofdp.io.tables.formats import sheets
from kofdp.io.tables.layout import SAMPLE_ROWS

# Strict Open XML differs from the usual kind, as far as cells go, only in its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


@dataclass(frozen=True)
class Sheet:
    """The sheet to read: the one with this `title`, or else any but that `besides`. `flag` is what names it."""

    title: str | None = None
    flag: str = "--sheet"
    besides: str = ""


class SheetError(ValueError):
    """The sheet is unclear, or is not there."""


def rows(
    data: bytes, sheet: Sheet, name: str, marks: sheets.Marks, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row. A formula gives the value that was saved with it.

    `marks` is complete once the last row has been read.
    """
    with _readable(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.bin" in members:
        raise ValueError(f"{name} is a binary Excel workbook (xlsb). Save it as CSV or xlsx.")
    if not any(member.startswith("xl/") and member.endswith(".xml") for member in members):
        raise ValueError(f"{name} is a zip archive, but no xlsx file. Unpack it, or save it as CSV or xlsx.")
    limits.check_bytes(sum(members.values()), name)
    openpyxl = require("openpyxl", "excel")
    with _readable(name):
        data = _transitional(data)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        filled = [page for page in book.worksheets if any(any(row) for row in _cells(page))]
    page = _choose(filled, sheet, name, notes)
    marks.title = page.title
    with _readable(name):
        yield from sheets.mended(enumerate(_cells(page), start=1), data, page.title, marks, notes)


def _transitional(data: bytes) -> bytes:
    """The workbook in the kind of Open XML that openpyxl reads."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        books = [member for member in archive.namelist() if re.fullmatch(r"xl/[^/]*workbook[^/]*", member)]
        if not any(_STRICT.search(archive.read(member)) for member in books):
            return data
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as copy:
            for member in archive.namelist():
                content = archive.read(member)
                if member.endswith((".xml", ".rels")):
                    content = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", content)
                copy.writestr(member, content)
    return buffer.getvalue()


def _cells(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # some programs state them wrongly
    for row in page.iter_rows(values_only=True):
        yield ["" if value is None else str(value) for value in row]


def _choose(filled: list[Any], sheet: Sheet, name: str, notes: list[str]) -> Any:
    if not filled:
        raise ValueError(f"{name} is empty.")
    titles = shortlist(repr(page.title) for page in filled)
    if sheet.title is not None:
        for page in filled:
            if names.loose(page.title) == names.loose(sheet.title):
                return page
        raise SheetError(f"{name} has no sheet {sheet.title!r} with anything on it. It has {titles}.")
    if len(filled) == 1:
        return filled[0]
    tables, only = [page for page in filled if page.title != sheet.besides], "other one"
    if len(tables) > 1:
        with _readable(name):
            tables = [page for page in tables if page.sheet_state == "visible" and _has_numbers(page)]
        only = "other one with numbers" if sheet.besides else "one with numbers"
    if len(tables) != 1:
        raise SheetError(f"{name} has the sheets {titles}. Choose one with {sheet.flag}.")
    notes.append(f"Read the sheet {tables[0].title!r}, the only {only}; {sheet.flag} chooses another.")
    return tables[0]


def _has_numbers(page: Any) -> bool:
    return sum(any(map(cells.is_quantity, row)) for row in islice(_cells(page), SAMPLE_ROWS)) > 1


@contextmanager
def _readable(name: str) -> Iterator[None]:
    """openpyxl warns of styles that it skips, and lets through whatever its zip and XML parsers raise."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{name} is a damaged xlsx file ({error}). Save it again, or as CSV.") from error
