"""The order in which the rows were gathered, where a table is not in it: that of an index, a date, or a place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.encoding import column_names
from kofdp.design.columns.frames import to_pandas
from kofdp.design.dependence.columns import Columns, sample
from kofdp.design.dependence.neighbours import lagged
from kofdp.design.dependence.rows import Rows
from kofdp.design.dependence.sharing import CLEAR, LEAST_LIKENESS, chance_likeness

_TIME = re.compile(r"(?i)date|time|day|week|month|year|order|run|seq")
_AXES = [
    re.compile(rf"(?i)(?:.*[\W_])?(?:{names})(?:[\W_].*)?|(?:coord[\W_]?)?{letter}(?:[\W_]?coord\w*)?")
    for names, letter in (("lon|long|lng|longitude|easting", "x"), ("lat|latitude|northing", "y"))
]
_TRIED = 5  # columns at each end of a table, and as many dates or labels
_MANY = 50  # values, from which a column can put the rows in order
_FAR = 30  # A smooth curve changes little over one part in so many of the rows.
_SIDE = 2**10  # cells of a map


@dataclass(frozen=True)
class Sequence:
    """The `keys` that sort the rows, and the `names` of their columns. An index may have none.

    Where they are `measured`, the features may simply be correlated with them.
    """

    names: list[str]
    keys: Array
    measured: bool = False


def other_sequence(X: Any, y: Any, covariates: Any, rows: Rows, *, by_columns: bool) -> Sequence | None:
    """The one in which neighbouring rows are most alike, if that is clearly more than in the table's own order."""
    offered = [*_of_index(X), *_of_index(y)]
    if by_columns:
        offered += _of_columns(X, rows.X)
        if covariates is not None and np.shape(covariates)[:1] == (rows.n,) and np.size(covariates):
            table = covariates if sparse.issparse(covariates) else pd.DataFrame(to_pandas(covariates))
            offered += _of_columns(table, Columns.of(table))
    if not offered:
        return None
    unit = rows.unit[some := sample(rows.n)]

    def likeness(each: Sequence) -> float:
        ordered = unit[np.argsort(each.keys[some], kind="stable")]
        return lagged(ordered, 1) - (lagged(ordered, len(some) // _FAR + 2) if each.measured else 0)

    found = [likeness(each) for each in offered]
    lead = max(found) - max(lagged(unit, 1), 0)
    is_clear = lead > LEAST_LIKENESS and lead > CLEAR * chance_likeness(unit) * np.sqrt(2 / len(some))
    return offered[int(np.argmax(found))] if is_clear else None


def _of_index(table: Any) -> Iterator[Sequence]:
    """A shuffled split keeps the index, and a scaler before the selector leaves that of `y`."""
    if isinstance(table, pd.DataFrame | pd.Series):
        for level in map(table.index.get_level_values, range(table.index.nlevels)):
            if not level.is_monotonic_increasing:
                yield Sequence([] if level.name is None else [str(level.name)], _ranks(level))


def _of_columns(table: Any, columns: Columns) -> Iterator[Sequence]:
    names = column_names(table, len(columns.positions) + len(columns.labels))
    for j in [j for j, codes in columns.labels.items() if codes.max() >= _MANY][:_TRIED]:
        yield Sequence([names[j]], _ranks(table.iloc[:, j]))
    numeric, times = [names[j] for j in columns.positions], []
    if isinstance(table, pd.DataFrame):
        kinds = [dtype.kind for dtype in table.dtypes]
        times = [k for k, j in enumerate(columns.positions) if kinds[j] in "mMO" or _TIME.search(names[j])]
        axes = [next((k for k, name in enumerate(numeric) if axis.fullmatch(name)), -1) for axis in _AXES]
        if min(axes) >= 0:
            yield Sequence([numeric[k] for k in axes], _along_a_curve(columns.numbers[:, axes]))
    places = range(len(numeric))
    for k in dict.fromkeys([*times[:_TRIED], *places[:_TRIED], *places[-_TRIED:]]):
        if len(pd.unique(columns.sampled(np.array([k]))[:, 0])) >= _MANY:
            yield Sequence([numeric[k]], columns.numbers[:, k], measured=True)


def _ranks(labels: pd.Index | pd.Series) -> Array:
    return pd.factorize(labels if labels.dtype.kind in "biufmM" else labels.astype(str), sort=True)[0] * 1.0


def _along_a_curve(coordinates: Array) -> Array:
    """Each point's place on Hilbert's curve, every stretch of which is a compact region of the map."""
    x, y = (np.searchsorted(np.sort(axis), axis) * _SIDE // len(axis) for axis in coordinates.T)
    place: Indices = np.zeros_like(x)
    for side in _SIDE >> np.arange(1, _SIDE.bit_length()):
        right, up = x & side > 0, y & side > 0
        place += side**2 * (3 * right ^ up)
        x, y = np.where(right & ~up, [~x, ~y], [x, y])
        x, y = np.where(up, [x, y], [y, x])
    return place * 1.0
