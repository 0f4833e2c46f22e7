"""What a column holds: numbers, categories or identifiers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp.io.tables import cells, dates, names

_ROW_NAMES = re.compile(r"unnamed: ?\d+(?:\.\d+)?|\.\.\.\d+|row[ ._]?names?|index|level_0", re.IGNORECASE)
_IDENTIFIER = re.compile(
    r"(?i:[fie]?id|rsid|name|(?:sample|subject|patient|participant|record)[ ._-]?(?:id|name|no|number)?"
    r"|.*[ ._-]id|id[ ._-].*)|.*[a-z](?:ID|Id)"
)
_FEATURES = re.compile(
    r"(?:ensembl|entrez|hgnc|ncbi)?(?:gene|probe(?:set)?|transcript|protein|peptide|metabolite|feature|otu|asv|cpg"
    r"|snp|variant|marker)s?(?:id|name|symbol)?|idref|symbols?|(?:entrez|ensembl|hgnc|ncbi|tax|taxon)(?:id)?"
)
_RANGE = re.compile(
    r"\d[\d.,]* ?(?:(?:[-\N{EN DASH}]|to) ?\d[\d.,]*|\+|or (?:more|less|over|under))(?: ?[a-z%]+)?"
)
_CHOICES = re.compile(r"[1-9]\d?(?:(?:[,;|] ?| )[1-9]\d?)*")
_FEW = 20  # levels
TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def is_row_names(name: str) -> bool:
    """Whether `name` is what R or pandas calls row names that were saved and read again."""
    return bool(_ROW_NAMES.fullmatch(name))


def has_identifier_name(name: str) -> bool:
    return is_row_names(name) or bool(_IDENTIFIER.fullmatch(name))


def is_called_features(name: str) -> bool:
    """Whether `name` is that of a column of genes, probes or other things that were measured or tested."""
    return bool(_FEATURES.fullmatch(names.loose(name).replace(".", "")))


def is_numeric(written: Iterable[str]) -> bool:
    """Whether numbers make up half of the cells or of the distinct values. Any words are then strays."""
    counts = Counter(written)
    numbers = [count for cell, count in counts.items() if cells.is_quantity(cell)]
    words = [count for cell, count in counts.items() if cells.is_word(cell)]
    return sum(numbers) >= sum(words) or len(numbers) >= len(words)


def are_bands(written: NDArray[np.object_]) -> bool:
    """Whether cells that look like quantities name a few categories: "<=20" and "20-50", or "0", "1-3" and "4+".

    That takes a range that recurs, or no number at all. Limits among numbers, such as "<5", are strays.
    """
    counts = Counter(cell for cell in written if not cells.is_missing(cell))
    others = [cell for cell in counts if all(cells.to_number(cell, mark) is None for mark in ".,")]
    if not others or not has_few_levels(written):
        return False
    return len(others) == len(counts) or any(counts[cell] > 1 for cell in filter(_RANGE.fullmatch, others))


def are_choices(written: Iterable[str]) -> bool:
    """Whether the cells list the options that were ticked, as "1,2" does. They are no numbers with a decimal comma.

    Fractions give themselves away: by a 0, by a digit that is doubled as in 2,2, by digits that never stand alone,
    or by being all halves.
    """
    distinct = dict.fromkeys(written)
    if not all(_CHOICES.fullmatch(cell) or cells.is_missing(cell) for cell in distinct):
        return False
    lists = [options for cell in distinct if len(options := re.findall(r"\d+", cell)) > 1]
    offered = {option for options in lists for option in options}
    if any(len(set(options)) < len(options) for options in lists):
        return False
    stand_alone = 4 * len(offered.intersection(distinct)) >= 3 * len(offered)
    return any(len(options) > 2 for options in lists) or (stand_alone and len({o[1] for o in lists}) > 1)


def is_mostly_distinct(written: Iterable[str]) -> bool:
    """Whether there are too many different values for categories: more than half as many as cells."""
    missing = cells.gaps(written)
    present = [cell.casefold() for cell in written if cell not in missing]
    return 2 * len(set(present)) > len(present)


def has_few_levels(written: NDArray[np.object_]) -> bool:
    """Whether the values are so few, and so often repeated, that dates are batches and quantities are bands."""
    return len(set(written) - cells.gaps(written)) <= _FEW and not is_mostly_distinct(written)


def is_code(values: NDArray[np.float64], codes: Collection[float]) -> NDArray[np.bool_]:
    """Mask of the `values` that are one of the `codes` for a gap, in double or in single precision.

    A column of just 0 and 1 keeps both, since without one of them it would say nothing.
    """
    with np.errstate(over="ignore"):
        coded = np.isin(values, [*codes, *np.array(list(codes), np.float32).tolist()])
    zero, one = values == 0, values == 1
    is_binary = (zero | one | coded | np.isnan(values)).all(axis=0) & zero.any(axis=0) & one.any(axis=0)
    return coded & ~(is_binary & (zero | one))


def without_codes(column: NDArray, codes: Collection[str]) -> NDArray:
    """A column of floats or text, with a gap for each of the `codes`. 99 is also 99.0, and case does not matter."""
    if not codes:
        return column
    words = {code.strip().casefold() for code in codes if not np.isfinite(_as_floats([code]))}
    if column.dtype != object:
        return np.where(is_code(column, _as_floats(codes)), np.nan, column)
    places, distinct = pd.factorize(column)
    coded = is_code(_as_floats(distinct), _as_floats(codes)) | [cell.casefold() in words for cell in distinct]
    return np.where(coded[places], "", column)


def _as_floats(written: Iterable[str]) -> NDArray[np.float64]:
    """NaN for a word."""
    return np.array(list(map(cells.to_number, written)), np.float64)


def is_distinct_text(written: NDArray[np.object_]) -> bool:
    """Whether the cells are words or dates that could name their rows."""
    return is_mostly_distinct(written) and (dates.are_dates(written) or not is_numeric(written))


def level_key(cell: str) -> str:
    """What all spellings of a category have in common."""
    word = unicodedata.normalize("NFKC", cell).rstrip(".")
    is_word = re.fullmatch(r"[^\W\d]{3,}(?: \w+)*|[Nn][Oo]", word)
    return word.casefold() if is_word else unicodedata.normalize("NFC", cell)


def as_categories(written: NDArray[np.object_], *, outcome: bool = False) -> pd.Categorical:
    """The cells as categories, with the commonest spelling of each: Male and male are one, AA and Aa two.

    `cells.gaps` says which are missing.
    """
    counts = Counter(written)
    missing = cells.gaps(counts, outcome=outcome)
    commonest = {level_key(cell): cell for cell, _ in reversed(counts.most_common()) if cell not in missing}
    level = {cell: commonest[level_key(cell)] for cell in counts.keys() - missing}
    return pd.Categorical([level.get(cell) for cell in written])
