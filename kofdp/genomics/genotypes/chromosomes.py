"""The names of chromosomes, which differ between tools.

PLINK numbers the human X, Y and MT as 23, 24 and 26. It parts the pseudoautosomal ends from X, as XY or 25, and
plink2 also as PAR1 and PAR2. Their positions are still those on X. Results keep the files' own names.
"""

import re
from collections.abc import Collection, Iterable

_NAMED_LAST = ("PAR1", "X", "PAR2", "Y", "XY", "MT")
_PLINK_NUMBERS = {"23": "X", "24": "Y", "25": "XY", "26": "MT"}
_PARTS_OF_X = ("XY", "PAR1", "PAR2")


def chromosome_name(name: str) -> str:
    """One spelling for each chromosome: "chr7" is "7", and "chrM" is "MT"."""
    name = re.sub(r"(?i)^chr(?=.)", "", name)
    return "MT" if name.upper() == "M" else name.upper() if name.upper() in _NAMED_LAST else name


def natural_order(name: str) -> tuple[int, list[str], str]:
    """A key that sorts as 1, 2, 10, X, Y, XY, MT; and 2A before 10A."""
    digits_padded = [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
    return _NAMED_LAST.index(name) if name in _NAMED_LAST else -1, digits_padded, name


def has_plink_numbers(names: Collection[str]) -> bool:
    """Whether 23 to 26 stand for X, Y, XY and MT among these `names`. In cattle or dogs they are autosomes."""
    beyond = any(name.isdecimal() and int(name) > 26 for name in names)
    return not beyond and not any(
        number in names and named in names for number, named in _PLINK_NUMBERS.items()
    )


def assembly_name(name: str, *, plink_numbers: bool = True) -> str:
    """The chromosome of the reference genome on which the positions of `name` are counted."""
    if plink_numbers:
        name = _PLINK_NUMBERS.get(name, name)
    return "X" if name in _PARTS_OF_X else name


def assembly_names(names: Iterable[str]) -> dict[str, str]:
    """`assembly_name` for each of a genome's `names`."""
    held = dict.fromkeys(names)
    plink_numbers = has_plink_numbers(held)
    return {name: assembly_name(name, plink_numbers=plink_numbers) for name in held}


def browser_names(names: Iterable[str]) -> dict[str, str]:
    """What a genome browser calls each of a genome's `names`.

    >>> browser_names(["7", "23", "PAR1", "MT"])
    {'7': 'chr7', '23': 'chrX', 'PAR1': 'chrX', 'MT': 'chrM'}
    """
    return {name: "chrM" if own == "MT" else f"chr{own}" for name, own in assembly_names(names).items()}


def meant_by(asked: str, names: Collection[str]) -> list[str]:
    """Those of a genome's `names` that a user means by the chromosome `asked`. X includes its pseudoautosomal ends."""
    if asked in names and asked != "X":
        return [asked]
    numbers = _PLINK_NUMBERS if has_plink_numbers(names) else {}
    asked = numbers.get(asked, asked)
    wanted = {"X": ("X", *_PARTS_OF_X), "XY": _PARTS_OF_X}.get(asked, (asked,))
    return [name for name in names if numbers.get(name, name) in wanted]
