"""Rows that share a name: copies of one test, tests that move together, or separate ones."""

import math

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Floats, Mask
from kofdp.findings import Finding, refused, warned
from kofdp.io.tables import cells

_MIDDLING = 0.05
_LEAST_CORRELATION, _LEAST_Z = 0.3, 4


def _repeated(names: Array, p: Floats) -> pd.DataFrame:
    """The rows whose name another has too."""
    again = np.flatnonzero(pd.Index(names, dtype=object).duplicated(keep=False))
    rows = pd.DataFrame({"name": pd.Series(names[again], again, dtype=object), "p": p[again]})
    return rows[~rows.name.isin(list(filter(cells.is_missing, rows.name.unique())))]


def copies(names: Array, p: Floats) -> Mask:
    """Mask of the rows that repeat an earlier row's name and p-value, as joining a table of annotations leaves them.

    Discrete tests tie by chance, so no other name may have that p-value.
    """
    rows, found = _repeated(names, p), np.zeros(len(p), dtype=bool)
    if (again := rows.duplicated()).any():
        in_table = pd.Series(p).value_counts().reindex(rows.p).to_numpy()
        found[rows.index] = again & (rows.groupby(["name", "p"]).p.transform("size") == in_table)
    return found


def check_repeats(column: str, names: Array, p: Floats) -> list[Finding]:
    """Whether the `names` repeat, and whether their rows are dependent.

    Shared effects make small p-values go together even in independent tests, so only the middling ones are compared.
    """
    if (rows := _repeated(names, p)).empty:
        return []
    pairs = pd.DataFrame({"own": rows.p, "earlier": rows.groupby("name").p.shift()})
    pairs = pairs[((pairs > _MIDDLING) & (pairs < 1)).all(axis=1)]
    correlation = float(pairs.corr("spearman").iloc[0, 1])
    if correlation > _LEAST_CORRELATION and correlation * math.sqrt(len(pairs)) > _LEAST_Z:
        return [refused("pvalues.dependent", column=column, correlation=correlation)]
    repeated = rows.name[rows.name.duplicated()].unique()
    return [warned("pvalues.repeats", column=column, names=repeated[:3].tolist(), count=len(repeated))]
