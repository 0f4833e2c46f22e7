"""The sentences that the terminal, the page and the notebook share."""

import math

import numpy as np
from numpy.typing import NDArray

from kofdp._base.words import confidence, printable
from kofdp.report.result import Result

CHOOSE_BEFOREHAND = (
    "The method must be chosen before seeing the data: the best of several bounds, picked afterwards, "
    "does not hold at this confidence."
)
ON_ENTRY = "The FDP bound on entry is for the whole set up to that row, not the chance that the row is false."
_MAX_CELL = 80
_METHOD_NAMES = {"kr": "KR", "kr-u": "KR-U", "dkw": "DKW"}


def shortened(text: object, limit: int) -> str:
    """`text` as printable, in at most `limit` characters."""
    text = printable(text)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def method_name(method: str) -> str:
    """A method's name as it is written in prose."""
    return _METHOD_NAMES.get(method, method.upper() if method.startswith("kji") else method.capitalize())


def confidence_in(result: Result) -> str:
    hedge = "approximately " if result.is_approximate else ""
    return f"{hedge}{confidence(result.envelope.delta)} confidence"


def fdp_text(bound: float) -> str:
    """An FDP bound to three places, never rounded down."""
    return "" if math.isnan(bound) else f"{math.ceil(bound * 1000 - 1e-9) / 1000:.3f}"


def counted(n: int, unit: tuple[str, str]) -> str:
    return f"{n:,} {unit[n != 1]}"


def cell_text(value: object, column: str) -> str:
    """A value of the table, for reading."""
    if isinstance(value, float | np.floating):
        value = float(value)
        if column == "fdp_bound" or math.isnan(value):
            return fdp_text(value)
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.4g}"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return "" if value is None else shortened(value, _MAX_CELL)


def headline(result: Result) -> str:
    """The opening sentence. It claims no more than the envelope certifies."""
    n, false = result.n_selected, result.max_false()
    if n == 0:
        return f"No {result.unit[1]} selected."
    level = confidence_in(result)
    if false >= n:
        claim = f"at {level} {'it may' if n == 1 else 'all of them may'} be false"
    elif false == 0:
        claim = f"with {level} {'it is not' if n == 1 else 'none is'} false"
    else:
        claim = f"with {level} at most {false:,} {'is' if false == 1 else 'are'} false"
    condition = f", if {result.condition}" if result.condition and false < n else ""
    caveat = " The guarantee is approximate: see the assumptions." if result.is_approximate else ""
    return f"{counted(n, result.unit)} selected; {claim}{condition}.{caveat}"


def rule(result: Result) -> str:
    """How the selection was made, and from how many."""
    among = f"out of {counted(len(result.selected), result.unit)}"
    if result.max_fdp is not None:
        return f"The largest set whose FDP is certified to be at most {result.max_fdp:g}, {among}."
    return f"By {result.procedure} at an FDR level of {result.alpha:g}, {among}."


def bound_rows(result: Result) -> list[list[str]]:
    """A row for each envelope: its name, its two bounds on the selection, and its largest certified sets."""
    rows = [
        [
            method_name(method),
            f"{result.max_false(method):,}",
            fdp_text(bound),
            *(f"{size:,}" for size in result.certified[method].values()),
        ]
        for method, bound in result.bounds.items()
    ]
    if len(rows) > 1:
        rows[0][0] += " (headline)"
    return rows


def listing(result: Result, indices: NDArray[np.intp]) -> list[list[str]]:
    """The rows of the table for some hypotheses, as text."""
    frame = result.table.iloc[indices]
    columns = [[cell_text(value, name) for value in frame[name].tolist()] for name in result.shown_columns]
    return [list(row) for row in zip(*columns, strict=True)]


def listing_header(result: Result) -> list[tuple[str, bool]]:
    """Each shown column's title, and whether it holds numbers."""
    titles = {"fdp_bound": "FDP bound on entry"}
    return [
        (titles.get(name, printable(name)), result.table[name].dtype.kind in "iuf")
        for name in result.shown_columns
    ]
