"""Reading a column of text as numbers: at once if they are plain, and otherwise cell by cell."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kofdp._base.words import counted
from kofdp.io.tables import cells, kinds

# 1,234 and 1.234 are each a number under both conventions, a thousandfold apart.
_EITHER_WAY = re.compile(r"[+\-\N{MINUS SIGN}]?[1-9]\d{0,2}([.,])\d{3}")
_GAPS = {spelling: "nan" for gap in cells.MISSING for spelling in (gap, gap.upper(), gap.title())}


class Decimal(NamedTuple):
    """A table's decimal mark, or None if nothing shows it; and whether the user `stated` it."""

    mark: str | None
    stated: bool = False


def decimal_of(grid: NDArray, separator: str) -> Decimal:
    """The mark that most of a sample of the cells show. With semicolons and none, 1.234 may be in the thousands."""
    sample = grid[:: len(grid) // 500 + 1, :200].ravel().tolist()
    marked = [cell for cell in sample if "." in cell or "," in cell][:2000]
    return Decimal(_column_mark(marked, None if separator == ";" else "."))


def plain_numbers(text: NDArray, mark: str | None) -> NDArray[np.float64] | None:
    """The column as floats, if it holds nothing but gaps and plain numbers with the decimal `mark`."""
    if text.dtype == np.float64:
        return text
    if (np.strings.find(text, "_") >= 0).any():  # Python takes 1_0 for 10
        return None
    with suppress(ValueError):
        if mark == ".":
            return text.astype(np.float64)
    written = text.tolist()
    written = list(map(_GAPS.get, written, written))
    if mark != "." and ("." in "".join(written) or kinds.are_choices(written)):
        return None
    with suppress(ValueError):
        return np.array([cell.replace(",", ".") for cell in written] if mark == "," else written, np.float64)
    return None


def read_column(
    written: NDArray[np.object_], decimal: Decimal, where: Callable[[int], str], advice: str = ""
) -> NDArray[np.float64]:
    """The numbers in `written`, with NaN for gaps. An error starts with `where(row)`."""
    distinct = list(dict.fromkeys(written))
    mark = decimal.mark if decimal.stated else _column_mark(distinct, decimal.mark)
    numbers = {cell: cells.to_number(cell, mark or ".") for cell in distinct}
    if strays := [cell for cell, number in numbers.items() if number is None]:
        rows = np.flatnonzero([numbers[cell] is None for cell in written])
        more = f" The column has {counted(len(rows) - 1, 'more such cell')}." if len(rows) > 1 else ""
        raise ValueError(f"{where(rows[0])}: {cells.why_not_a_number(strays[0])}{more}{advice}")
    if not decimal.stated and (unclear := _unclear(distinct, mark)):
        raise ValueError(
            f"{where(written.tolist().index(unclear))}: {unclear!r} could be {unclear.replace(',', '.')} or "
            f"{re.sub('[.,]', '', unclear)}. Say which mark is decimal, with --decimal . or --decimal ,"
        )
    return np.array([numbers[cell] for cell in written], dtype=np.float64)


def _column_mark(distinct: list[str], usual: str | None) -> str | None:
    """The mark that most of the column's own cells show, else the table's."""
    shown = [cells.mark_shown(cell) for cell in distinct[:10_000]]
    points, commas = shown.count("."), shown.count(",")
    return usual if points == commas else "." if points > commas else ","


def _unclear(distinct: list[str], mark: str | None) -> str | None:
    """A cell that would be read as thousands, in a column that shows no other sign of grouping digits."""
    if mark and any(re.search(r"[.,]\d{3}[.,]", cell) for cell in distinct):
        return None
    return next((cell for cell in distinct if (m := _EITHER_WAY.fullmatch(cell)) and m[1] != mark), None)
