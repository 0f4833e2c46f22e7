"""The rows of a workbook's sheet. They are text, since titles, names and numbers share its columns."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from kofdp._base.checks import shortlist
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells, limits, names
from kofdp.io.tables.formats.source import damage
from kofdp.io.tables.layout import SAMPLE_ROWS, extent

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ANY_FORMULA = re.compile(rb"[<:]f[\s>/]")
_FORMULA = re.compile(
    rb'<(?P<x>(?:\w+:)?)c (?=[^>]*\br="(?P<cell>(?P<column>[A-Z]+)\d+)")[^>]*>\s*<(?P=x)f[\s>/].*?</(?P=x)c>',
    re.S,
)
_NO_RESULT = "\ue000"  # a character for private use, which stands in for a formula that was never calculated
_MANY_FORMULAS = 10


@dataclass(frozen=True)
class Sheet:
    """The sheet to read: the one with this `title`, or else any but that `besides`. `flag` is what names it."""

    title: str | None = None
    flag: str = "--sheet"
    besides: str = ""


class SheetError(ValueError):
    """The sheet is unclear, or is not there."""


@dataclass
class Marks:
    """A sheet's `title`; and for each column, the lines of its `uncalculated` formulas and its merged `copies`."""

    title: str = ""
    uncalculated: dict[int, list[int]] = field(default_factory=dict)
    copies: dict[int, list[int]] = field(default_factory=dict)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def rows(
    data: bytes, sheet: Sheet, name: str, marks: Marks, findings: list[Finding]
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row, with a merged cell in all of its rows. Fills in `marks` as it goes."""
    import python_calamine as calamine

    if data.startswith(_ZIP):
        data = _checked(data, name)
    merges = b"opendocument" not in data[:100]  # calamine does not tell of those in ods files
    with damage(name, "workbook, or one with a password"):
        book = calamine.load_workbook(io.BytesIO(data))
        listed = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        pages = [book.get_sheet_by_name(each.name, load_merged_cells=merges) for each in listed]
    hidden = {each.name for each in listed if each.visible != calamine.SheetVisibleEnum.Visible}
    page = _choose([page for page in pages if page.height], hidden, sheet, name, findings)
    marks.title = page.name
    values = page.to_python(skip_empty_area=False, preserve_errors=True)
    for (first, j), (last, _) in page.merged_cell_ranges if merges else ():
        for i in range(first + 1, min(last + 1, len(values))):
            if j < len(values[i]) and any(value != "" for value in values[i]):
                values[i][j] = values[first][j]
                marks.copies.setdefault(j, []).append(i + 1)
    for line, row in enumerate(map(_texts, values), start=1):
        while _NO_RESULT in row:
            row[j := row.index(_NO_RESULT)] = "0"
            marks.uncalculated.setdefault(j, []).append(line)
        yield line, row[: extent(row)]


def _texts(row: list[Any]) -> list[str]:
    """An error, such as #DIV/0!, has its text as its `value`."""
    return [cells.written(getattr(cell, "value", cell)) for cell in row]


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


def _checked(data: bytes, name: str) -> bytes:
    """A zipped workbook within the limit, with `_NO_RESULT` where calamine would see a gap or a false 0."""
    with damage(name, "workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(member.startswith(("xl/", "content.xml")) for member in archive.namelist()):
        raise ValueError(f"{name} is a zip archive, but no workbook. Unpack it, or save it as CSV or xlsx.")
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), name)
    with damage(name, "workbook"):
        parts = {member: archive.read(member) for member in archive.namelist()}
    sheets = [
        m for m, xml in parts.items() if re.search(r"worksheets/.*xml$", m) and _ANY_FORMULA.search(xml)
    ]
    if not sheets:
        return data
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
        has_result = re.search(
            rb'v>[^<]+</|t="inlineStr"|t="str".*[<:]v[ />]', m[0], re.S
        )  # text may be empty
        if has_result and not (distrusts_zeros and m["column"] not in calculated and zero.search(m[0])):
            return m[0]
        x = m["x"]
        return b'<%bc r="%b" t="str"><%bv>%b</%bv></%bc>' % (x, m["cell"], x, _NO_RESULT.encode(), x, x)

    return _FORMULA.sub(mark, xml)
