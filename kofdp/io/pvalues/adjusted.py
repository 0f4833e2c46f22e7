"""Whether a column holds p-values that were already adjusted for multiple testing."""

import re
from itertools import takewhile

import numpy as np

from kofdp._base.arrays import Floats
from kofdp.io.tables import cells
from kofdp.io.tables.table import Table

_P = r"p ?(?:val(?:ue)?s?)?"
_NAME = re.compile(
    rf"\b(?:(?:adj(?:usted)?|corrected) ?{_P}|{_P} ?(?:adj(?:ust(?:ed)?)?|corrected)|q ?val(?:ue)?s?"
    r"|p?(?:fdr|fwer?|bh|bonf(?:erroni)?|holm|sidak)|benjamini)\b|^q$"
)
_STOREYS = re.compile(r"\b(?:q ?(?:val(?:ue)?s?)?|p?fdr)\b")
_ENOUGH = 50
_COLUMNS_JUDGED = 200


def fractions(table: Table) -> dict[str, Floats]:
    """The first rows of each column that could hold p-values, with NaN for gaps."""
    found = {}
    for name in table.columns[:_COLUMNS_JUDGED]:
        head = table.head(name)
        numbers = (cells.to_number(cell.replace(",", ".")) for cell in head)
        values = list(takewhile(lambda x: x is not None and not (x < 0 or x > 1), numbers))
        if len(values) == len(head):
            found[name] = np.array(values, dtype=np.float64)
    return found


def raw_column(heads: dict[str, Floats], column: str) -> str | None:
    """Which of the `fractions` `column` was adjusted from: it has that order, smaller values and fewer ties."""
    if column not in heads:
        return None
    for name, head in heads.items():
        both = ~np.isnan(head + heads[column])
        raw, p = head[both], heads[column][both]
        if name == column or len(p) < 3 or is_named(name):
            continue
        if (np.diff(p[np.lexsort((p, raw))]) < 0).any():
            continue
        if is_named(column):
            if np.mean(p > raw) >= 0.5:
                return name
        elif 3 < len(set(p)) <= 0.9 * len(set(raw)) and np.mean(p > 1.05 * raw + 0.005) > 0.6:
            return name
    return None


def looks_adjusted(column: str, p: Floats) -> bool:
    """Whether the name or the values alone say so."""
    if is_named(column):  # every adjustment makes ties: without any, it was for covariates
        return len(p) < _ENOUGH or len(np.unique(p)) < len(p)
    return _has_plateaus(p)


def stops_short(column: str, adjusted: Floats) -> bool:
    """Whether the values all stay well below 1. Storey's q-values end at the share of nulls, and others near 1.

    A few of any kind may do so by chance, so they count only under a name that Storey's go by.
    """
    is_telling = len(adjusted) >= _ENOUGH or bool(_STOREYS.search(_words(column)))
    return is_telling and 0.05 < adjusted.max() < 0.9


def is_named(column: str) -> bool:
    """Whether the name is one such as padj, FDR or q-value."""
    words = _words(column)
    return bool(_NAME.search(words)) and not re.search(r"\b(?:un|non?|not|without)\b", words)


def _words(column: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", column).lower().strip()


def _has_plateaus(p: Floats) -> bool:
    """Whether the values pile up just under 1, in ties of very unequal sizes, as a step-up procedure leaves them.

    Rounding makes ties of like sizes, and discrete tests have their pile at 1 itself.
    """
    upper = p[p > 0.25]
    values, sizes = np.unique(upper, return_counts=True)
    if len(upper) < _ENOUGH or 2 * len(values) > len(upper) or values[-1] == 1:
        return False
    is_top_heavy = (upper > 0.75).sum() > 2 * (upper <= 0.5).sum()
    is_uneven = sizes.min() <= 2 and np.mean(sizes**2) > 1.5 * sizes.mean() ** 2 + sizes.mean()
    return bool(is_top_heavy and is_uneven)
