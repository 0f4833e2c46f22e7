"""What openpyxl's streaming reader does not tell of a sheet: merged cells, and formulas without a result."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from kofdp.io.tables.layout import extent

_WORTH_A_LOOK = re.compile(rb"<(?:\w+:)?(?:f|mergeCell)[\s>/]")
_MANY_FORMULAS = 10

Lines = dict[int, list[int]]  # the numbers of some rows, by the position of their column


@dataclass
class Marks:
    """A sheet's `title`, and its cells that are not what they seem: `uncalculated` formulas, and merged `copies`."""

    title: str = ""
    uncalculated: Lines = field(default_factory=dict)
    copies: Lines = field(default_factory=dict)


def mended(
    rows: Iterable[tuple[int, list[str]]], data: bytes, title: str, marks: Marks, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The `rows` of the sheet `title`, with each merged cell in all of its rows. Fills in `marks`."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        path, recalculates = _locate(archive, title)
        xml = archive.read(path)
    merged = _survey(xml, recalculates, marks, notes) if _WORTH_A_LOOK.search(xml) else {}
    del xml
    first_formula = {line: j for j, lines in marks.uncalculated.items() for line in lines}
    running: dict[int, tuple[int, str]] = {}
    for line, row in rows:
        if not extent(row) and line in first_formula:  # it must not pass for an empty row
            row = [""] * first_formula[line] + ["0"]
        running = {j: (last, text) for j, (last, text) in running.items() if last >= line}
        for j, (_, text) in running.items() if extent(row) else ():
            row += [""] * (j + 1 - len(row))
            row[j] = text
            marks.copies.setdefault(j, []).append(line)
        running |= {j: (last, row[j]) for j, last in merged.get(line, ()) if j < len(row)}
        yield line, row


def _locate(archive: zipfile.ZipFile, title: str) -> tuple[str, bool]:
    """The sheet's member of the archive, and whether the workbook asks to be calculated on loading."""
    main = next(path for kind, path in _links(archive, "").values() if kind.endswith("/officeDocument"))
    book = ElementTree.fromstring(archive.read(main))
    sheet = next(sheet for sheet in book.iterfind("{*}sheets/{*}sheet") if sheet.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    recalculates = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    return _links(archive, main)[link][1], recalculates


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the member of each relationship of `part`."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: (
            link.attrib["Type"],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    }


def _survey(
    xml: bytes, recalculates: bool, marks: Marks, notes: list[str]
) -> dict[int, list[tuple[int, int]]]:
    """Mark the formulas that lack a result. Returns each merged range's column and last row, by its first row.

    A program that cannot calculate saves no result, or saves 0 and asks for a calculation on loading. If it was
    given the results, a column's formulas are not all 0.
    """
    from openpyxl.utils import range_boundaries

    merged, zeros, calculated = defaultdict(list), defaultdict(list), set()
    line = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}mergeCell"):
            column, first, _, last = range_boundaries(element.attrib["ref"])
            merged[first].append((column - 1, last))
        elif element.tag.endswith("}row"):
            line = int(float(element.get("r", line + 1)))
            for j, result in _formulas(element):
                if result is None:
                    marks.uncalculated.setdefault(j, []).append(line)
                elif result in ("0", "0.0"):
                    zeros[j].append(line)
                else:
                    calculated.add(j)
            element.clear()
    if recalculates:
        for j in zeros.keys() - calculated:
            marks.uncalculated.setdefault(j, []).extend(zeros[j])
    elif not calculated and sum(map(len, zeros.values())) >= _MANY_FORMULAS:
        notes.append("Every formula of the sheet was saved as 0. If that is wrong, recalculate and save it.")
    return merged


def _formulas(row: ElementTree.Element) -> Iterator[tuple[int, str | None]]:
    """The column and the saved result of each formula. Only a result that is text can be empty."""
    from openpyxl.utils import range_boundaries

    j = -1
    for cell in row:
        j = range_boundaries(cell.attrib["r"])[0] - 1 if "r" in cell.attrib else j + 1
        if cell.find("{*}f") is not None:
            result = cell.findtext("{*}v")
            is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and result is not None)
            yield j, result or ("" if is_text else None)
