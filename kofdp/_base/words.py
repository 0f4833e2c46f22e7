"""Text on which the library and its reports must agree."""

import math
import unicodedata
from pathlib import Path

# Control characters, lone surrogates and line separators. Bidirectional overrides are added by name.
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def confidence(delta: float) -> str:
    """`1 - delta` as a percentage that is never rounded up."""
    return f"{math.floor((1 - delta) * 1e8 + 1e-6) / 1e6:.8g}%" if delta > 1e-8 else "99.999999%"


def plural(noun: str) -> str:
    return "loci" if noun == "locus" else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"1 {noun}" if count == 1 else f"{count:,} {plural(noun)}"


def shown(label: object) -> str:
    """A label as text, in which 2.0 is 2."""
    return f"{label:g}" if isinstance(label, float) else str(label)


def portable(value: object) -> str:
    """`value` as text, but an absolute path from the current folder on or, outside that, only its last part."""
    path = Path(str(value))
    if not path.is_absolute() or len(path.parts) < 3:  # a column may be named "/day"
        return str(value)
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else path.name


def printable(text: object) -> str:
    r"""`text` with anything that a terminal would act on written as an escape.

    >>> print(printable("red\x1b[31m\n"))
    red\x1b[31m\n
    """
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1]
        if unicodedata.category(c) in _UNPRINTABLE or unicodedata.bidirectional(c) in _REORDERING
        else c
        for c in text
    )
