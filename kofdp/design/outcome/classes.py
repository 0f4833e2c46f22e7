"""The order of an outcome's classes. Effects are against the first, which is the reference."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices

_CONTROL = re.compile(
    r"controls?|ctrl?|ctl|con|cntl|hc|healthy|normal|placebo|vehicle|veh|dmso|sham|mock|naive|baseline|ref|reference"
    r"|wt|wildtype|wild|benign|un(?:treated|affected|exposed|infected|stimulated)"
)
_LESSER = re.compile(
    r"neg|negative|absent|no|none|never|false|alive|survived|survivors?|before|pre|low|non|not"
)
_NEGATIONS = ("non", "not", "no", "un")
_BAND = re.compile(
    r"(?:(?P<below>[<≤]=?|under|below|less than|up to)|(?P<above>[>≥]=?|over|above|more than)|[(\[])? ?[$€£]?"
    r"(?P<limit>-?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|inf\b))(?P<or_below>\D* (?:or|and) (?:less|under|below))?"
)
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\b)")


def number_classes(labels: Array, dtype: Any = None) -> tuple[Indices, Array]:
    """Each label's class number, and the classes in order.

    An ordered categorical `dtype` sets the order. Otherwise it is sorted, with bands by their limits, but a class that
    is called what controls are called comes first.

    >>> number_classes(np.array(["case", "Control", "case"], dtype=object))
    (array([1, 0, 1]), array(['Control', 'case'], dtype=object))
    >>> number_classes(np.array([">50", "20-50", "<=20"], dtype=object))[1].tolist()
    ['<=20', '20-50', '>50']
    """
    codes, distinct = pd.factorize(labels, sort=True)
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        order = np.argsort(dtype.categories.get_indexer(distinct))
    elif labels.dtype.kind in "OU":
        first = _control(distinct)
        ranks = [(k != first, *_band(str(label))) for k, label in enumerate(distinct)]
        order = np.array(sorted(range(len(ranks)), key=ranks.__getitem__), dtype=np.intp)
    else:
        return codes, distinct
    return np.argsort(order)[codes], distinct[order]


def _band(label: str) -> tuple[float, int]:
    """A band's first limit, and -1 if it lies below that or 1 if above. A label that is no band comes after all."""
    is_interval = label.startswith(("(", "["))  # as cut writes it in R: its comma parts the two limits
    band = _BAND.match((label if is_interval else _THOUSANDS.sub("", label)).casefold())
    if band is None:
        return np.inf, 0
    return float(band["limit"]), -1 if band["below"] or band["or_below"] else int(bool(band["above"]))


def _control(classes: Sequence[object]) -> int | None:
    """The position of the one class that reads as a control, or as the negation of another class."""
    words = [re.findall(r"[^\W\d_]+", str(label).casefold()) for label in classes]
    joined = ["".join(each) for each in words]
    negated = {prefix + name for name in joined for prefix in _NEGATIONS if name}
    for is_control in (
        [bool(_CONTROL.fullmatch(name)) for name in joined],
        [name in negated for name in joined],
        [any(map(_CONTROL.fullmatch, each)) for each in words],
        [any(map(_LESSER.fullmatch, each)) for each in words],
    ):
        if any(is_control):
            return is_control.index(True) if sum(is_control) == 1 else None
    return None
