"""The usual names of a column of p-values, and p-values that are written as logarithms."""

import re
import shlex

import numpy as np
from numpy.typing import NDArray

from kofdp.io.tables.table import Table

_P = r"p(?:val(?:ue)?s?)?"
_PVALUE = re.compile(rf"(?:raw|nom(?:inal)?|unadj(?:usted)?|uncorrected)?{_P}(?:raw|nom(?:inal)?|unc|wald)?")
_LOGARITHM = re.compile(rf"(?:neg(?:ative)?|minus|m|n)?(?:log(?:10)?{_P}|{_P}log10)|.*log10{_P}.*|lp")
# Beyond this a p-value would round to 0. Raising it is safe.
_LARGEST = 307
# Of so many logarithms of p-values, some exceed 1.
_ENOUGH = 100
LOG10_HINT = " If it holds -log10 of the p-values, pass --log10."
NEGATIVE = (
    "{cell} is negative, and --log10 needs -log10 of the p-values. If the signs are directions, remove them."
)


def is_pvalue(column: str) -> bool:
    """Whether the name is one such as P, p_val, P.Value, NOM p-val or R's Pr(>|t|)."""
    return column.startswith("Pr(>") or bool(_PVALUE.fullmatch(re.sub(r"[\W_]", "", column.lower())))


def is_logarithm(column: str) -> bool:
    """Whether the name is one such as LOG10P, LP or -log10(p)."""
    return bool(_LOGARITHM.fullmatch(re.sub(r"[\W_]", "", column.lower())))


def from_log10(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.float_power(10, -np.minimum(np.abs(x), _LARGEST))


def advice(table: Table) -> str:
    """The end of an error about the choice of column."""
    if named := next(filter(is_logarithm, table.columns), None):
        return f" If {named!r} holds -log10 of the p-values, pass --column {shlex.quote(named)} --log10."
    return ""


def refuse_logarithm(column: str, name: str) -> None:
    """Read as p-values, logarithms below 1 would make discoveries of the weakest tests."""
    if is_logarithm(column):
        raise ValueError(
            f"The column {column!r} of {name} looks like -log10 of the p-values. Pass --log10, or rename it if "
            "it holds p-values."
        )


def read_pvalues(table: Table, column: str, *, log10: bool, allow_missing: bool) -> NDArray[np.float64]:
    """A column of p-values or, with `log10`, of their logarithms: all negated, as is usual, or none."""
    x = table.numbers(column, allow_missing=allow_missing)
    is_fraction, count = not ((x < 0) | (x > 1)).any(), int((~np.isnan(x)).sum())
    if log10:
        table.refuse(column, (x < 0) & (x > 0).any(), NEGATIVE)
        if is_fraction and count >= _ENOUGH and not is_logarithm(column):
            raise ValueError(
                f"All {count:,} values of {column!r} lie between 0 and 1, as p-values do and their logarithms do "
                "not. Leave out --log10."
            )
        return from_log10(x)
    if not (is_fraction and count >= _ENOUGH):
        refuse_logarithm(column, table.name)
    return table.pvalues(column, allow_missing=allow_missing, advice=advice(table) or LOG10_HINT)
