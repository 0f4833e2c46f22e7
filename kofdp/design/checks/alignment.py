"""Putting the rows of pandas arguments into one order: that of X or, where X lacks their labels, that of `y`.

Labels decide where they can. Where they may be leftovers, or match only in part, the data must tell: rows that are
matched rightly go with the other arguments, and rows that are matched wrongly do not.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

from kofdp._base.arrays import Array, Indices
from kofdp.design.checks.labels import label_parts
from kofdp.design.columns.frames import to_pandas
from kofdp.design.outcome.clusters import cluster_means
from kofdp.findings import Finding, noted, refused, repaired

_LEVEL = 1e-3  # for an association to speak for one way of matching the rows
_ROWS, _COLUMNS = 2000, 1000  # that are looked at
_BINS = 4
_LABELS = ("clusters", "strata")

Tables = dict[str, Any]


@dataclass(frozen=True)
class _Match:
    """An argument's `own` labels beside the `wanted` ones of the argument named `of`, in a form that compares.

    `numbered` says that either are just the row numbers, which may be real labels or all that a reset has left.
    """

    of: str
    own: pd.Index
    wanted: pd.Index
    found: Array
    numbered: bool

    @classmethod
    def between(cls, index: pd.Index, of: str, other: pd.Index) -> "_Match":
        own, wanted = index.to_flat_index(), other.to_flat_index()
        are_numbers = own.dtype.kind in "iuf" and wanted.dtype.kind in "iuf"
        if not are_numbers and (own.dtype != wanted.dtype or not wanted.isin(own).all()):
            own, wanted = _spelled(index), _spelled(other)
        numbered = any(each.equals(pd.RangeIndex(len(index))) for each in (index, other))
        return cls(of, own, wanted, wanted.isin(own), numbered)

    @property
    def is_meant(self) -> bool:
        """Whether too many labels are shared for that to be chance."""
        return not self.numbered and self.found.mean() > 0.5

    def by_label(self) -> Indices:
        """The argument's row for each wanted label. The rows that are left over go to those that it lacks."""
        order = self.own.get_indexer(self.wanted)
        order[~self.found] = np.setdiff1d(np.arange(len(order)), order)
        return order

    def by_rank(self) -> Indices:
        """The same, were the labels two spellings of one series, such as 0, 1, 2 and P1, P2, P3."""
        return self.own.argsort()[self.wanted.argsort().argsort()]


def aligned(X: Any, beside: Tables) -> tuple[Tables, list[Finding]]:
    """The arguments `beside` X, by name, with their rows in its order. Those that share an index move together."""
    beside, findings = dict(beside), list[Finding]()
    waiting = [name for name, table in beside.items() if isinstance(table, pd.Series | pd.DataFrame)]
    if not waiting:
        return beside, findings
    X = X if hasattr(X := to_pandas(X), "shape") else np.asarray(X)
    waiting = [name for name in waiting if beside[name].shape[:1] == X.shape[:1]]
    settled = {"X": X.index} if isinstance(X, pd.DataFrame) else {}
    while waiting:
        index = beside[waiting[0]].index
        tables = {name: beside[name] for name in waiting if beside[name].index.equals(index)}
        waiting = [name for name in waiting if name not in tables]
        # A `y` with nothing to be compared with sets the order. If that is wrong, no feature goes with it.
        if (settled or "y" not in tables) and not any(map(index.equals, settled.values())):
            order, found = _order(tables, settled, X, None if "y" in tables else beside.get("y"))
            beside |= {} if order is None else _taken(tables, order)
            findings += found
        settled |= {name: beside[name].index for name in tables}
    return beside, findings


def _order(
    tables: Tables, settled: dict[str, pd.Index], X: Any, y: Any
) -> tuple[Indices | None, list[Finding]]:
    """The rows to take of `tables` that share an index, or None to leave them. The `settled` indexes are in order."""
    names, index = list(tables), next(iter(tables.values())).index
    matches = [_Match.between(index, name, other) for name, other in settled.items()]
    if not matches:
        match = _Match.between(index, "X", pd.RangeIndex(len(index)))
    else:
        match = max(matches, key=lambda each: (each.is_meant, each.found.all()))
    values = {"names": names, "of": match.of}
    if match.own.equals(match.wanted):
        return None, []
    if not (match.own.is_unique and match.wanted.is_unique):
        return None, [refused("rows.unmatched", repeats=True, **values)] if match.is_meant else []
    is_placed = match.of in ("X", "y") and match.of in settled
    if not (match.found.all() and (is_placed or match.is_meant)):
        return None, _check_positions(tables, match, settled, [X, y])
    order = match.by_label()
    if match.numbered:
        by_position, by_label = _evidence([X, y], tables, order)
        if by_position < min(by_label, _LEVEL):
            if by_label > _LEVEL:
                return None, [noted("rows.by_position", **values)]
            return None, [refused("rows.unmatched", repeats=False, **values)]
    elif not is_placed or (
        # It may be y that is out of order.
        match.of == "y" and _is_clear(*_evidence([X], _taken(tables, order) | {"y": y}, order.argsort()))
    ):
        return None, [refused("rows.unplaced", **values)]
    return order, [repaired("rows.aligned", **values)]


def _check_positions(
    tables: Tables, match: _Match, settled: dict[str, pd.Index], known: list[Any]
) -> list[Finding]:
    """Labels that cannot all be matched leave the rows as they stand. Refuse if they show that to be wrong."""
    order, by_rank = match.by_label(), match.by_rank()
    shifts = (order - np.arange(len(order)))[match.found]
    if match.is_meant:
        if np.ptp(shifts) == 0:  # a few rows were renamed, or one series lags behind the other
            return []
        by_position, by_label = _evidence(known, tables, order)
        if _is_clear(by_label, by_position):
            return []
        lacking = settled[match.of][~match.found]
        values = {"count": len(lacking), "first": str(lacking[0])}
        return [refused("rows.partly_matched", names=list(tables), of=match.of, **values)]
    if (by_rank == np.arange(len(order))).all():
        return []
    orders = [by_rank, order] if match.found.any() else [by_rank]
    if any(_is_clear(*_evidence(known, tables, each)) for each in orders):
        return [refused("rows.out_of_order", names=list(tables))]
    return []


def _spelled(index: pd.Index) -> pd.Index:
    """Labels as text, in which 7, 7.0 and "007" are one, as are "s5" and "S-05". Numbers sort by their size."""
    if isinstance(index, pd.MultiIndex):
        levels = sorted(range(index.nlevels), key=lambda level: str(index.names[level]))
        return pd.Index(
            map(" ".join, zip(*(_spelled(index.get_level_values(k)) for k in levels), strict=True))
        )
    texts = (str(label).removesuffix(".0").removesuffix(" 00:00:00") for label in index)
    return pd.Index(
        [" ".join(part.zfill(20 * part.isdigit()) for part in label_parts(text)) for text in texts]
    )


def _taken(tables: Tables, rows: Indices) -> Tables:
    return {name: table.iloc[rows] for name, table in tables.items()}


def _evidence(known: list[Any], tables: Tables, order: Indices) -> tuple[float, float]:
    """The p-values that the `tables` go with the `known` ones as they stand, and in an `order`, where those differ."""
    rows = np.flatnonzero(order != np.arange(len(order)))[:_ROWS]
    if len(rows) <= _BINS:
        return 1.0, 1.0
    ranks = _ranks([table for table in map(to_pandas, known) if np.shape(table)[:1] == order.shape], rows)
    return _association(ranks, _taken(tables, rows)), _association(ranks, _taken(tables, order[rows]))


def _is_clear(against: float, p: float) -> bool:
    """Whether `p` speaks for its order, and far more than the p-value `against` it does for the other."""
    return p < _LEVEL * against**2


def _ranks(tables: list[Any], rows: Indices) -> Array:
    """Some `rows` of the first columns of the `tables`, as centred ranks. A gap is 0."""
    frames = [
        pd.DataFrame(sparse.csr_array(table)[rows][:, :_COLUMNS].toarray())
        if sparse.issparse(table)
        else pd.DataFrame(table, copy=False).iloc[rows, :_COLUMNS]
        for table in tables
    ]
    codes = np.column_stack([_codes(column) for frame in frames for _, column in frame.items()])
    ranks = pd.DataFrame(np.where(codes < 0, np.nan, codes)).rank()
    return (ranks - ranks.mean()).fillna(0).to_numpy()


def _codes(column: pd.Series) -> Array:
    return pd.factorize(column, sort=column.dtype.kind in "biufmM")[0]


def _association(known: Array, tables: Tables) -> float:
    """The p-value that any column of the `tables` goes with any `known` one, by analysis of variance and Bonferroni."""
    n, total, p_values = len(known), np.sum(known**2, axis=0), []
    for name, table in tables.items():
        for _, column in pd.DataFrame(table).iloc[:, : _BINS**2].items():
            codes = _codes(column) + 1
            if name not in _LABELS and column.dtype.kind in "iufmM":
                codes = codes * _BINS // (codes.max() + 1)
            groups = np.unique(codes, return_inverse=True)[1]
            if 1 < (k := groups.max() + 1) < n:
                between = np.bincount(groups) @ cluster_means(known, groups) ** 2
                share = np.max(between / np.maximum(total, 1))
                p_values.append(stats.beta.sf(share, (k - 1) / 2, (n - k) / 2) * known.shape[1])
    return float(min(p_values, default=1.0) * max(len(p_values), 1))
