"""From a table to named hypotheses, each with a p-value or a statistic."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kofdp.io.table import Table


@dataclass(frozen=True)
class Hypotheses:
    """The `values` of a `column`, their `names`, the table's `rows` that hold them, and `notes`."""

    column: str
    values: NDArray[np.float64]
    names: NDArray[np.object_]
    rows: NDArray[np.intp]
    notes: list[str]


def read_hypotheses(
    table: Table, column: str | None, id_column: str | None, *, pvalues: bool, besides: Collection[str] = ()
) -> Hypotheses:
    """Read what --column and --id ask for. A row with no value was not tested: it is dropped and counted.

    The columns `besides` have another use, and give neither the values nor the names.
    """
    column = table.numeric_column(column, besides=besides)
    values = (table.pvalues if pvalues else table.numbers)(column, allow_missing=True)
    names, origin = table.labels(id_column, besides=[column, *besides])
    rows = np.flatnonzero(~np.isnan(values))
    notes = [*table.notes, origin]
    if lacking := len(table) - len(rows):
        notes.append(f"Dropped {lacking:,} of {len(table):,} rows, which have no {column}.")
    return Hypotheses(column, values[rows], names[rows], rows, notes)
