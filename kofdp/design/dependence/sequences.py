"""The order in which the rows were gathered, where a table is not in it: that of an index, a date, or a place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp.design.checks.labels import label_ranks
from kofdp.design.columns.encoding import column_names
from kofdp.design.dependence.columns import Columns, sample
from kofdp.design.dependence.cycles import closest_lag
from kofdp.design.dependence.neighbours import lagged
from kofdp.design.dependence.rows import Rows, unit_rows
from kofdp.design.dependence.sharing import CLEAR, LEAST_LIKENESS, chance_likeness
from kofdp.design.outcome.clusters import cluster_means

_TIME = re.compile(r"(?i)date|time|day|week|month|year|visit|wave|period|order|run|seq")
_AXES = [
    re.compile(rf"(?i)(?:.*[\W_])?(?:{names})(?:[\W_].*)?|(?:coord[\W_]?)?{letter}(?:[\W_]?coord\w*)?")
    for names, letter in (("lon|long|lng|longitude|easting", "x"), ("lat|latitude|northing", "y"))
]
_TRIED = 3  # columns at each end of a table, and as many dates or labels
_COMPARED = 40  # features
_MANY = 50  # values, from which a column alone can put the rows in order
_SHORTEST = 5  # rows, of the average unit's series
_FAR = 30  # A smooth curve changes little over one part in so many of the rows.
_SIDE = 2**10  # cells of a map


@dataclass(frozen=True)
class Key:
    """The `values` by which rows can be sorted, and the `names` of their columns. An index may have none.

    Where they are `measured`, the features may simply be correlated with them. They may be the `times` of a series, or
    label the `units` that each have one. They are `dated` if they are an index, or their name or type tells a time.
    """

    names: list[str]
    values: Array
    measured: bool = False
    times: bool = False
    units: bool = False
    dated: bool = False

    def count(self, rows: Indices) -> int:
        return len(pd.unique(self.values[rows]))


@dataclass(frozen=True)
class Sequence:
    """The rows of each `unit` in turn, in the order of their `time` or else of the table."""

    time: Key | None
    unit: Key | None = None

    @property
    def names(self) -> list[str]:
        return [name for key in (self.unit, self.time) if key for name in key.names]

    def order(self, rows: Indices) -> Indices:
        return np.lexsort([key.values[rows] for key in (self.time, self.unit) if key])

    def lead(self, Z: Array, rows: Indices) -> float:
        """How much more alike neighbours are than in the table, beyond any unit's mean or curve in a measurement."""
        if self.unit:
            groups = pd.factorize(self.unit.values[rows], use_na_sentinel=False)[0]
            Z = Z - cluster_means(Z, groups)[groups]
        ordered, explained = Z[self.order(rows)], 0.0
        if self.time and self.time.measured:
            by_time = Z[Sequence(self.time).order(rows)] if self.unit else ordered
            explained = lagged(by_time, 1 if self.unit else len(rows) // _FAR + 2)
        return lagged(ordered, 1) - max(explained, lagged(Z, 1), 0)


def sorting_keys(y: Any, *tables: tuple[Any, Columns], by_columns: bool) -> list[Key]:
    """Those of the index, which the first of the `tables` or `y` has; and `by_columns`, those in the tables."""
    keys = list(_of_index(tables[0][0])) or list(_of_index(y))
    return [*keys, *(key for table in tables if by_columns for key in _of_columns(*table))]


def dated_orders(keys: list[Key]) -> Iterator[Indices]:
    """The orders that an index or a date gives, other than the table's own."""
    for key in keys:
        if key.dated and key.count(sample(len(key.values))) >= _MANY and (np.diff(key.values) < 0).any():
            yield np.argsort(key.values, kind="stable")


def other_sequence(keys: list[Key], rows: Rows, *, by_unit: bool) -> Sequence | None:
    """The one in which neighbouring rows are most alike, if that is clearly more than in the table's own order."""
    some = sample(rows.n)
    offered = [Sequence(key) for key in keys if key.count(some) >= _MANY]
    if by_unit:
        offered += _by_unit(keys, rows, some)
    if not offered:
        return None
    Z = rows.unit[some, :: -(-rows.unit.shape[1] // _COMPARED)]
    leads = [each.lead(Z, some) for each in offered]
    error = chance_likeness(unit_rows(Z)) * np.sqrt(2 / len(some))
    return offered[int(np.argmax(leads))] if max(leads) > max(LEAST_LIKENESS, CLEAR * error) else None


def _by_unit(keys: list[Key], rows: Rows, some: Indices) -> list[Sequence]:
    """Besides the `keys`, strata can be the units, and so can the rows that are a fixed distance apart."""
    unnamed = [*rows.absorbed, np.arange(rows.n) % closest_lag(rows)]
    units = [*(key for key in keys if key.units), *(Key([], groups * 1.0) for groups in unnamed)]
    return [
        Sequence(time, unit)
        for unit in units
        if 1 < unit.count(some) <= len(some) / _SHORTEST
        for time in [None, *(key for key in keys if key.times and key is not unit)]
    ]


def _of_index(table: Any) -> Iterator[Key]:
    """A shuffled split keeps the index, and a scaler before the selector leaves that of `y`."""
    if isinstance(table, pd.DataFrame | pd.Series):
        for level in map(table.index.get_level_values, range(table.index.nlevels)):
            if not level.is_monotonic_increasing:
                names = [] if level.name is None else [str(level.name)]
                yield Key(names, label_ranks(level), times=True, units=True, dated=True)


def _of_columns(table: Any, columns: Columns) -> Iterator[Key]:
    names = column_names(table, len(columns.positions) + len(columns.labels))
    for j in sorted(columns.labels, key=lambda j: -columns.labels[j].max())[:_TRIED]:
        is_dated = bool(_TIME.search(names[j]))
        yield Key([names[j]], label_ranks(table.iloc[:, j]), times=is_dated, units=True, dated=is_dated)
    numeric, times = [names[j] for j in columns.positions], []
    if isinstance(table, pd.DataFrame):
        kinds = [dtype.kind for dtype in table.dtypes]
        times = [k for k, j in enumerate(columns.positions) if kinds[j] in "mMO" or _TIME.search(names[j])]
        axes = [next((k for k, name in enumerate(numeric) if axis.fullmatch(name)), -1) for axis in _AXES]
        if min(axes) >= 0:
            yield Key([numeric[k] for k in axes], _along_a_curve(columns.numbers[:, axes]))
    places = range(len(numeric))
    for k in dict.fromkeys([*times[:_TRIED], *places[:_TRIED], *places[-_TRIED:]]):
        values = columns.numbers[:, k]
        is_whole = bool((values == np.round(values)).all())
        yield Key(
            [numeric[k]],
            values,
            measured=True,
            times=is_whole or k in times,
            units=is_whole,
            dated=k in times,
        )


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
