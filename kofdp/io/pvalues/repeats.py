"""Rows that share a name: copies of one test, tests that move together, or separate ones."""

import math

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Floats, Mask
from kofdp.findings import Finding, refused, repaired, warned
from kofdp.io.tables import cells

_MIDDLING = 0.05
_LEAST_CORRELATION, _LEAST_Z = 0.3, 4


def check_repeats(column: str, names: Array, p: Floats) -> tuple[Mask, list[Finding]]:
    """Mask of the rows that are copies of an earlier one, and what else the `names` in a `column` show."""
    copied = np.zeros(len(p), dtype=bool)
    if np.diff(np.sort(np.fromiter(map(hash, names), np.int64))).all():  # in less memory than a set
        return copied, []
    rows = pd.DataFrame({"name": pd.Series(names, dtype=object), "p": p})
    rows["ties"] = rows.groupby("p").p.transform("size")
    rows = rows[rows.name.duplicated(keep=False)]
    rows = rows[~rows.name.isin(list(filter(cells.is_missing, rows.name.unique())))]
    # Joining a table of annotations leaves copies. Discrete tests tie by chance, so no other name may have the p-value.
    copied[rows.index] = rows.duplicated() & (rows.groupby(["name", "p"]).p.transform("size") == rows.ties)
    found = [repaired("pvalues.copies", count=int(copied.sum()), column=column)] if copied.any() else []
    return copied, [*_check_dependence(column, rows[~copied[rows.index]]), *found]


def _check_dependence(column: str, rows: pd.DataFrame) -> list[Finding]:
    """Shared effects make small p-values go together even in independent tests, so only middling ones are compared."""
    if not len(repeated := rows.name[rows.name.duplicated()].unique()):
        return []
    pairs = pd.DataFrame({"own": rows.p, "earlier": rows.groupby("name").p.shift()})
    pairs = pairs[((pairs > _MIDDLING) & (pairs < 1)).all(axis=1)]
    correlation = float(pairs.corr("spearman").iloc[0, 1])
    if correlation > _LEAST_CORRELATION and correlation * math.sqrt(len(pairs)) > _LEAST_Z:
        return [refused("pvalues.dependent", column=column, correlation=correlation)]
    return [warned("pvalues.repeats", column=column, names=repeated[:3].tolist(), count=len(repeated))]
