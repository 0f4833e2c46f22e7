"""The rows of a workbook's sheet. They are text, since titles, names and numbers share its columns."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from kofdp._base.checks import shortlist
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells, limits, names
from kofdp.io.tables.formats.source import reading
from kofdp.io.tables.layout import SAMPLE_ROWS, Row, extent

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ANY_FORMULA = re.compile(rb"[<:]f[\s>/]")
_FORMULA = re.compile(
    rb'<(?P<x>(?:\w+:)?)c (?=[^>]*\br="(?P<cell>(?P<column>[A-Z]+)\d+)")[^>]*>\s*<(?P=x)f[\s>/].*?</(?P=x)c>',
    re.S,
)
_NO_RESULT = "\ue000"  # a character for private use, which stands in for a formula that was never calculated
_UNCALCULATED = "0" + cells.UNCALCULATED
_MANY_FORMULAS = 10
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass(frozen=True)
class Sheet:
    """The sheet to read: the one with this `title`, or else any but that `besides`. `flag` is what names it."""

    title: str | None = None
    flag: str = "--sheet"
    besides: str = ""


class SheetError(ValueError):
    """The sheet is unclear, or is not there."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read(data: bytes, sheet: Sheet, name: str, findings: list[Finding]) -> tuple[str, list[Row]]:
    """The title of the sheet, and its rows that are not empty. A merged cell is in all of its rows."""
    import python_calamine as calamine

    parts = _parts(data, name) if data.startswith(_ZIP) else {}
    ods = parts.get("content.xml")
    with reading(name, "Save it again, without one.", kind="workbook, or one with a password"):
        book = calamine.load_workbook(io.BytesIO(_with_formulas_marked(parts) or data))
        listed = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        pages = [book.get_sheet_by_name(each.name, load_merged_cells=not ods) for each in listed]
    hidden = {each.name for each in listed if each.visible != calamine.SheetVisibleEnum.Visible}
    page = _choose([page for page in pages if page.height], hidden, sheet, name, findings)
    rows = list(map(_texts, page.to_python(skip_empty_area=False, preserve_errors=True)))
    for (first, j), (last, _) in _merged_in_ods(ods, page.name) if ods else page.merged_cell_ranges:
        for row in rows[first + 1 : last + 1]:
            if j < len(row) and extent(row):
                row[j] = rows[first][j] + cells.COPIED
    return page.name, [Row(line, row) for line, row in enumerate(rows, 1) if extent(row)]


def _texts(row: list[Any]) -> list[str]:
    """An error, such as #DIV/0!, has its text as its `value`."""
    return [_UNCALCULATED if c == _NO_RESULT else cells.written(getattr(c, "value", c)) for c in row]


def _merged_in_ods(xml: bytes, title: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The top and the bottom cell of each merged range, which calamine gives only for Excel's formats."""
    for table in ElementTree.XML(xml).iter(f"{_ODS}table") if b"number-rows-spanned" in xml else ():
        i = 0
        for row in table.iter(f"{_ODS}table-row") if table.get(f"{_ODS}name") == title else ():
            j = 0
            for cell in row:
                if height := cell.get(f"{_ODS}number-rows-spanned"):
                    yield (i, j), (i + int(height) - 1, j)
                j += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            i += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _choose(filled: list[Any], hidden: set[str], sheet: Sheet, name: str, findings: list[Finding]) -> Any:
    if not filled:
        raise ValueError(f"{name} is empty.")
    titles = shortlist(repr(page.name) for page in filled)
    if sheet.title is not None:
        for page in filled:
            if names.loose(page.name) == names.loose(sheet.title):
                return page
        raise SheetError(f"{name} has no sheet {sheet.title!r} with anything on it. It has {titles}.")
    if len(filled) == 1:
        return filled[0]
    tables = [page for page in filled if page.name != sheet.besides]
    if len(tables) > 1:
        tables = [page for page in tables if page.name not in hidden and _has_numbers(page)]
    if len(tables) != 1:
        raise SheetError(f"{name} has the sheets {titles}. Choose one with {sheet.flag}.")
    findings.append(noted("tables.sheet", title=tables[0].name, other=bool(sheet.besides), flag=sheet.flag))
    return tables[0]


def _has_numbers(page: Any) -> bool:
    return sum(any(map(cells.is_quantity, _texts(row))) for row in islice(page.iter_rows(), SAMPLE_ROWS)) > 1


def _parts(data: bytes, name: str) -> dict[str, bytes]:
    """The members of a zipped workbook that is within the limit."""
    with reading(name, kind="workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(member.startswith(("xl/", "content.xml")) for member in archive.namelist()):
        raise ValueError(f"{name} is a zip archive, but no workbook. Unpack it, or save it as CSV or xlsx.")
    limits.check(name, size=sum(member.file_size for member in archive.infolist()))
    with reading(name, kind="workbook"):
        return {member: archive.read(member) for member in archive.namelist()}


def _with_formulas_marked(parts: dict[str, bytes]) -> bytes | None:
    """An xlsx that has formulas, with `_NO_RESULT` where calamine would see a gap or a false 0."""
    sheets = [m for m in parts if re.search(r"worksheets/.*xml$", m) and _ANY_FORMULA.search(parts[m])]
    if not sheets:
        return None
    recalculates = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', parts.get("xl/workbook.xml", b"")))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for member, xml in parts.items():
            copy.writestr(member, _marked(xml, recalculates) if member in sheets else xml)
    return buffer.getvalue()


def _marked(xml: bytes, recalculates: bool) -> bytes:
    """A program that cannot calculate saves no result; or it saves 0, and mostly asks for a calculation on loading."""
    zero = re.compile(rb"v>0(?:\.0)?</")
    formulas = list(_FORMULA.finditer(xml))
    calculated = {m["column"] for m in formulas if re.search(rb"v>[^<]+</", m[0]) and not zero.search(m[0])}
    distrusts_zeros = recalculates or (not calculated and len(formulas) >= _MANY_FORMULAS)

    def mark(m: re.Match[bytes]) -> bytes:
        has_result = re.search(rb'(?s)v>[^<]+</|t="inlineStr"|t="str".*[<:]v[ />]', m[0])  # text may be empty
        if has_result and not (distrusts_zeros and m["column"] not in calculated and zero.search(m[0])):
            return m[0]
        x = m["x"]
        return b'<%bc r="%b" t="str"><%bv>%b</%bv></%bc>' % (x, m["cell"], x, _NO_RESULT.encode(), x, x)

    return _FORMULA.sub(mark, xml)
