"""The data rows of a file, checked for shape and kept as an array of text."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from kofdp._base.words import counted
from kofdp.findings import Finding, noted
from kofdp.io.tables.layout import extent, is_comment, is_data, is_totals

Grid = tuple[NDArray, NDArray[np.int64]]  # the cells, and the line of the file that each row is from


def gather(
    rows: Iterable[tuple[int, list[str]]], width: int, name: str, findings: list[Finding], *, pad: bool
) -> Grid:
    """Keep the rows of data, and refuse one of the wrong length. With `pad`, short rows end in gaps."""
    lines = array("q")
    comments: dict[str, list[int]] = {"tables.comments": [], "tables.like_comments": []}

    def kept() -> Iterator[list[str]]:
        for line, row in rows:
            if len(row) != width or not (first := row[0].strip()) or first[0] in "#/%`":
                if not (filled := extent(row)):
                    continue
                if not is_data(row, width):
                    comments["tables.comments"].append(line)
                    continue
                if is_comment(row):
                    comments["tables.like_comments"].append(line)
                if filled > width or (len(row) < width and not pad):
                    raise ValueError(
                        _misfit(f"{name}, line {line}", max(filled, min(len(row), width)), width)
                    )
                row = row[:width] + [""] * (width - len(row))
            lines.append(line)
            yield row

    grid = np.fromiter(chain.from_iterable(kept()), np.dtypes.StringDType())
    if not lines:
        raise ValueError(f"{name} has no rows of data.")
    grid = grid.reshape(-1, width)
    if len(lines) > 1 and width > 1 and is_totals(grid[-1]):
        findings.append(noted("tables.totals", line=lines.pop()))
    findings += [noted(code, lines=found[:5], count=len(found)) for code, found in comments.items() if found]
    return grid[: len(lines)], np.array(lines, dtype=np.int64)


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
