"""The data rows of a file, checked for shape and kept as an array of text."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from kofdp._base.words import counted
from kofdp.findings import Finding, noted
from kofdp.io.tables import cells
from kofdp.io.tables.layout import extent, is_comment

Grid = tuple[NDArray, NDArray[np.int64]]  # the cells, and the line of the file that each row is from


def gather(
    rows: Iterable[tuple[int, list[str]]],
    width: int,
    name: str,
    findings: list[Finding],
    *,
    blanks: bool = False,
) -> Grid:
    """Keep the rows of data, and refuse one of the wrong length. With `blanks`, spaces may part its cells too."""
    lines = array("q")
    comments: dict[str, list[int]] = {"tables.comments": [], "tables.like_comments": []}

    def kept() -> Iterator[list[str]]:
        for line, row in rows:
            if len(row) != width or not (first := row[0].strip()) or first[0] in "#/%`":
                if not extent(row):
                    continue
                if is_comment(row):
                    # A full row with numbers is data, however it starts.
                    is_data = extent(row) <= width <= len(row) and any(map(cells.is_quantity, row[1:]))
                    comments["tables.like_comments" if is_data else "tables.comments"].append(line)
                    if not is_data:
                        continue
                if not extent(row) <= width <= len(row):
                    found, row = max(extent(row), min(len(row), width)), " ".join(row).split()
                    if not blanks or len(row) != width:
                        raise ValueError(_misfit(f"{name}, line {line}", found, width))
                    if noted("tables.blanks") not in findings:
                        findings.append(noted("tables.blanks"))
                row = row[:width]
            lines.append(line)
            yield row

    grid = np.fromiter(chain.from_iterable(kept()), np.dtypes.StringDType())
    findings += [noted(code, lines=found[:5], count=len(found)) for code, found in comments.items() if found]
    return grid.reshape(-1, width), np.frombuffer(lines, np.int64)


def _misfit(where: str, found: int, width: int) -> str:
    advice = (
        "Put quotation marks around a cell that holds the separator"
        if found > width
        else "Write NA for a missing value, remove any footnote, and check that the file is complete"
    )
    shifted = " If the first column holds row names, pass --row-names." if found == width + 1 else ""
    return (
        f"{where}: the row has {counted(found, 'cell')}, but the table has {counted(width, 'column')}. "
        f"{advice}; or pass --separator or --skip-lines.{shifted}"
    )
