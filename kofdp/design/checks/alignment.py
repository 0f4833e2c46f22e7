"""Putting the rows of pandas arguments into the order of X, where their index has its labels in another order."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from kofdp._base.arrays import Array
from kofdp.design.outcome.clusters import cluster_means
from kofdp.findings import Finding, noted, refused, repaired

_LEVEL = 1e-3  # for an association to speak for one way of matching the rows
_ROWS, _COLUMNS = 2000, 1000  # that are looked at
_BINS = 4
_LABELS = ("clusters", "strata")


def aligned(X: Any, beside: dict[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
    """The arguments `beside` X, by name, with their rows in its order. Those that share an index move together."""
    beside, findings = dict(beside), []
    waiting = [name for name, table in beside.items() if _is_reordered(table, X)]
    while waiting:
        index = beside[waiting[0]].index
        names = [name for name in waiting if beside[name].index.equals(index)]
        waiting = [name for name in waiting if name not in names]
        if not index.is_unique:
            findings.append(refused("rows.unmatched", names=names, repeats=True))
            continue
        order = index.get_indexer(X.index)
        moved = {name: beside[name].iloc[order] for name in names}
        by_position = by_label = 1.0
        # Row numbers in order may be real labels, or all that is left of an index that was reset. The data must tell.
        if any(each.equals(pd.RangeIndex(len(X))) for each in (index, X.index)):
            known = _ranks([X] if "y" in names else [X, beside.get("y")], len(X))
            by_position, by_label = (
                _association(known, {n: each[n] for n in names}) for each in (beside, moved)
            )
        if by_position >= min(by_label, _LEVEL):
            beside |= moved
            findings.append(repaired("rows.aligned", names=names))
        elif by_label > _LEVEL:
            findings.append(noted("rows.by_position", names=names))
        else:
            findings.append(refused("rows.unmatched", names=names, repeats=False))
    return beside, findings


def _is_reordered(table: Any, X: Any) -> bool:
    if not (isinstance(table, pd.Series | pd.DataFrame) and isinstance(X, pd.DataFrame)):
        return False
    if len(table) != len(X) or table.index.equals(X.index):
        return False
    own, wanted = table.index.to_flat_index(), X.index.to_flat_index()
    return bool(own.isin(wanted).all() and wanted.isin(own).all() and own.tolist() != wanted.tolist())


def _ranks(tables: list[Any], n: int) -> Array:
    """The first rows and columns of the `tables`, as centred ranks. A gap is 0."""
    frames = [pd.DataFrame(table).iloc[:_ROWS, :_COLUMNS] for table in tables if np.shape(table)[:1] == (n,)]
    codes = np.column_stack([_codes(column) for frame in frames for _, column in frame.items()])
    ranks = pd.DataFrame(np.where(codes < 0, np.nan, codes)).rank()
    return (ranks - ranks.mean()).fillna(0).to_numpy()


def _codes(column: pd.Series) -> Array:
    return pd.factorize(column, sort=column.dtype.kind in "biufmM")[0]


def _association(known: Array, tables: dict[str, Any]) -> float:
    """The p-value that any column of the `tables` goes with any `known` one, by analysis of variance and Bonferroni."""
    n, total, p_values = len(known), np.sum(known**2, axis=0), []
    for name, table in tables.items():
        for _, column in pd.DataFrame(table).iloc[:_ROWS, : _BINS**2].items():
            codes = _codes(column) + 1
            if name not in _LABELS and column.dtype.kind in "iufmM":
                codes = codes * _BINS // (codes.max() + 1)
            groups = np.unique(codes, return_inverse=True)[1]
            if 1 < (k := groups.max() + 1) < n:
                between = np.bincount(groups) @ cluster_means(known, groups) ** 2
                share = np.max(between / np.maximum(total, 1))
                p_values.append(stats.beta.sf(share, (k - 1) / 2, (n - k) / 2) * known.shape[1])
    return float(min(p_values, default=1.0) * max(len(p_values), 1))
