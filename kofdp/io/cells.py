"""What a single cell means: a number, a missing value or a word."""

import re

import numpy as np
from numpy.typing import NDArray

# Compared without regard to case. "None" is left out: it is as often a category, such as a treatment.
MISSING = ("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "\\n", ".", "?", "-", "--")
MISSING += ("\N{EN DASH}", "\N{EM DASH}")
_MISSING_NUMBER = frozenset((*MISSING, "none", "missing"))

_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
# 1,234 and 1.234 are each a number in both conventions, a thousandfold apart.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(cell: str) -> bool:
    """Whether `cell` is one of the usual spellings of a missing value."""
    return cell.strip().lower() in MISSING


def to_number(cell: str, decimal: str = ".") -> float | None:
    """The number in `cell`: NaN if it is missing, None if it is anything else.

    >>> to_number("1.234,5", decimal=","), to_number("NA"), to_number("<0.001")
    (1234.5, nan, None)
    """
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if grouped := _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if cell.lower() in _MISSING_NUMBER:
        return np.nan
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def to_numbers(cells: NDArray[np.object_], decimal: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The numbers in `cells`, and a mask of those that are neither a number nor missing."""
    numbers = {cell: to_number(cell, decimal) for cell in set(cells)}
    values = [numbers[cell] for cell in cells]
    return np.array(values, dtype=np.float64), np.array([value is None for value in values], dtype=bool)


def why_not_a_number(cell: str) -> str:
    """The end of a message about a `cell` that should have been a number: the cause and the remedy."""
    shown = repr(cell if len(cell) <= 40 else cell[:40] + "...")
    if cell.lstrip("pP ").startswith(("<", ">", "\N{LESS-THAN OR EQUAL TO}", "\N{GREATER-THAN OR EQUAL TO}")):
        return f"{shown} is a limit, not a number. Export the exact values, or write the limit alone."
    if cell.endswith("%"):
        return f"{shown} is a percentage. Write it as a plain number, such as 0.05 for 5%."
    if to_number(cell, ".") is not None or to_number(cell, ",") is not None:
        return f"{shown} has another decimal mark than the rest of the file. Correct it, or pass --decimal."
    return f"{shown} is not a number. Correct it, or write NA for a missing value."


def parse_pvalue(cell: str, where: str, decimal: str = ".") -> float:
    """One p-value, as from a stream. An error starts with `where`, such as "standard input, line 3"."""
    value = to_number(cell, decimal)
    if value is None:
        raise ValueError(f"{where}: {why_not_a_number(cell.strip())}")
    if np.isnan(value):
        raise ValueError(f"{where}: the p-value is missing.")
    if not 0 <= value <= 1:
        raise ValueError(f"{where}: {cell.strip()} is not a p-value, which lies between 0 and 1.")
    return value
