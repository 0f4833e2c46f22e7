"""What a single cell means: a number, a missing value or a word."""

import math
import re
import string
import uuid
from collections.abc import Iterable

TEXT = "T"  # NumPy's type for text of any length
# A workbook's cells can hold more than their text. These say so, and are white space to all that trims a cell.
UNCALCULATED, COPIED = "\x1e", "\x1f"  # a formula without a result; the repeat of a merged cell

# A label such as "Refused", "-8. Don't know" or "DK/NA". "Refused treatment" is an answer.
NO_ANSWER = re.compile(
    r"(?i)[\W\d]*(?:(?:missing|unknown|refus(?:ed|al)|(?:refused|declined|prefer not) to (?:answer|say)|dk(?=/)|n/?a"
    r"|do(?:n.?t| not) know|no answer|inapplicable|not (?:known|applicable|available|answered|asked|reported"
    r"|recorded|evaluated))(?:\W+or)?\W*)+"
)
_NO_ANSWERS = {"missing", "unknown", "refused", "don't know", "no answer"}
_NO_ANSWERS |= {f"not {word}" for word in ("available", "applicable", "reported", "evaluated", "recorded")}
# Compared without regard to case. "None" and "unknown" are missing only among numbers: they are often categories.
MISSING = {"", ".", "?", "'--", "\\n", "null", "#null!"}
MISSING |= {"na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan"}
MISSING |= {f".{letter}" for letter in string.ascii_lowercase + "_"}  # Stata's and SAS's reasons for a gap
MISSING |= {f"[{words}]" for words in (*_NO_ANSWERS, "discrepancy", "pending", "completed")}  # TCGA's
_DASHES = {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
MISSING |= _DASHES
# Beside both words of such a pair there is no third level, and a dash is a gap.
_PAIRS = ("yes no", "y n", "true false", "male female", "m f", "case control", "affected unaffected")
_MISSING_NUMBER = frozenset((*MISSING, *_NO_ANSWERS, "none"))

_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_LIMITS = "<>\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}"
_DECORATED = re.compile(
    rf"(?:[pP]\s*(?=[{_LIMITS}=]))?[{_LIMITS}=~$€£'(\s]*[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?"
    r"(?:[%*$€£)\s-]*| [A-Za-zµ°/]{1,5})"
)


def is_missing(cell: str) -> bool:
    """Whether `cell` is one of the usual spellings of a missing number. For categories, see `gaps`."""
    return cell.strip().lower() in _MISSING_NUMBER


def written(value: object) -> str:
    """A typed value as a text file would have it. Bytes that are no text, such as a UUID's, are in hexadecimal."""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        if text.isprintable() and "\ufffd" not in text:
            return text
        return str(uuid.UUID(bytes=value)) if len(value) == 16 else f"0x{value.hex()}"
    return str(value)


def gaps(column: Iterable[str], *, outcome: bool = False) -> set[str]:
    """Those cells of a column of categories that are missing values.

    "None" is a level, and so is a dash, except among numbers or beside a pair such as yes and no. In an
    `outcome`, which should not gain a class of unknowns, a dash is a level only beside a plus or a lone word.

    >>> gaps(["Statin", "Insulin", "None", "-", "NA"]), gaps(["male", "female", "-"])
    ({'NA'}, {'-'})
    """
    lowered = {cell: cell.strip().lower() for cell in set(column)}
    levels = set(lowered.values()) - MISSING
    if any("+" in level and not is_quantity(level) for level in levels):
        is_level = True
    elif all(map(is_quantity, levels)) or any(levels == set(pair.split()) for pair in _PAIRS):
        is_level = False
    else:
        is_level = not outcome or len(levels) == 1
    missing = MISSING - _DASHES if is_level else MISSING
    return {cell for cell, word in lowered.items() if word in missing}


def to_number(cell: str, decimal: str = ".") -> float | None:
    """The number in `cell`: NaN if it is missing, None if it is anything else.

    >>> to_number("1.234,5", decimal=","), to_number("NA"), to_number("<0.001")
    (1234.5, nan, None)
    """
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if grouped := _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if is_missing(cell):
        return math.nan
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def mark_shown(cell: str) -> str | None:
    """The decimal mark that `cell` can only be read with. 1,234 shows none, and nor does a word."""
    point, comma = to_number(cell, "."), to_number(cell, ",")
    return None if (point is None) == (comma is None) else "." if comma is None else ","


def is_quantity(cell: str) -> bool:
    """Whether `cell` is meant as a number, even if it cannot be read as one: 0,5, <0.001, 5% or 3 kg."""
    if _DECORATED.fullmatch(cell.strip()):
        return True
    return not is_missing(cell) and (to_number(cell, ".") is not None or to_number(cell, ",") is not None)


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_quantity(cell)


def why_not_a_number(cell: str) -> str:
    """The end of a message about a `cell` that should have been a number: the cause and the remedy."""
    shown = repr(cell if len(cell) <= 40 else cell[:40] + "...")
    if cell.lstrip("pP ").startswith(tuple(_LIMITS)):
        return f"{shown} is a limit, not a number. Export the exact values, or write the limit as a number."
    if cell.endswith("%"):
        return f"{shown} is a percentage. Write it as a plain number, such as 0.05 for 5%."
    if mark_shown(cell):
        return f"{shown} has another decimal mark than expected. Correct it, or pass --decimal."
    return f"{shown} is not a number. Correct it, or write NA for a missing value."
