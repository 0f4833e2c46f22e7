"""What is tested: the columns that are left once redundant ones are set aside, and their groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from kofdp._base.arrays import Array, Indices
from kofdp._base.checks import check_choice, shortlist
from kofdp.design import redundancy
from kofdp.design.encoding import Encoded
from kofdp.design.groups import automatic_groups, number_groups
from kofdp.design.standardized import Standardized


class Usable:
    """The `columns` of a table that can have knockoffs, as `features`, and the `reasons` against the rest."""

    def __init__(self, table: Encoded, features: Standardized) -> None:
        self.table, self.features = table, features
        self.columns = np.arange(features.width)
        self.reasons: dict[int, str] = {}
        self.originals: dict[int, int] = {}
        self._combined = False
        constant = np.ptp(table.values[:, features.scale == 0], axis=0) == 0
        flat = np.flatnonzero(features.scale == 0).tolist()
        explained = "a combination of the covariates" if features.adjustment.has_covariates else "constant"
        self._drop({j: "constant" if is_so else explained for j, is_so in zip(flat, constant, strict=True)})
        if self.features.width == 0:
            raise ValueError(
                "Every feature is constant, given any covariates, so there is nothing to select from."
            )
        if self.features.width > 1:
            found = redundancy.duplicates(self.features)
            self.originals = {int(self.columns[j]): int(self.columns[k]) for j, k in found.items()}
            self._drop({j: f"a duplicate of {self._labels([k])}" for j, k in found.items()})

    def drop_combinations(self) -> None:
        """Set aside linearly dependent columns. This forms the correlation matrix."""
        found = redundancy.combinations(self.features.correlation)
        self._drop({j: f"a combination of {self._labels(others)}" for j, others in found.items()})
        self._combined = bool(found)

    @property
    def dependent(self) -> bool:
        """Whether some kept columns also stand for one that was set aside."""
        return bool(self.originals) or self._combined

    def _labels(self, positions: Any) -> str:
        return shortlist(self.table.label(column) for column in self.columns[positions])

    def _drop(self, reasons: dict[int, str]) -> None:
        self.reasons |= {int(self.columns[j]): reason for j, reason in reasons.items()}
        kept = np.setdiff1d(np.arange(len(self.columns)), list(reasons))
        self.columns, self.features = self.columns[kept], self.features.take(kept)

    def by_feature(self, values: Array, missing: float) -> Array:
        """For each feature, the mean of `values` over its usable columns."""
        owners, size = self.table.feature[self.columns], len(self.table.names)
        counts = np.bincount(owners, minlength=size)
        return np.where(counts > 0, np.bincount(owners, values, size) / np.maximum(counts, 1), missing)

    def set_aside(self) -> dict[str, str]:
        """Name -> reason. A categorical feature that loses only some levels is listed by those levels."""
        table, alive = self.table, set(self.table.feature[self.columns].tolist())
        return {
            table.label(column)
            if table.feature[column] in alive
            else table.names[table.feature[column]]: reason
            for column, reason in sorted(self.reasons.items())
        }


@dataclass(frozen=True)
class Hypotheses:
    """One hypothesis for each feature, or for each group.

    Attributes
    ----------
    of_feature
        Each feature's hypothesis, numbered in order of first appearance.
    names
        A name for each hypothesis.
    tested
        The hypotheses that have a usable column.
    of_column
        For each usable column, the position of its hypothesis in `tested`.
    """

    of_feature: Indices
    names: Array
    tested: Indices
    of_column: Indices


def form_hypotheses(groups: Any, usable: Usable) -> Hypotheses:
    """The hypotheses for a `groups` argument: None, "auto", labels in order, or labels by feature name."""
    table = usable.table
    names = np.array(table.names, dtype=object)
    if groups is None:
        of_feature = np.arange(len(names))
    elif isinstance(groups, str):
        check_choice("groups, if not a label for each feature,", groups, ["auto"])
        of_feature = _clusters(usable)
        names = pd.Series(names).groupby(of_feature).agg(_group_name).to_numpy(dtype=object)
    else:
        of_feature, names = number_groups(_in_order(groups, table.names), len(names))
    of_column, tested = pd.factorize(of_feature[table.feature[usable.columns]])
    return Hypotheses(of_feature, names, tested, of_column)


def _group_name(members: pd.Series) -> str:
    return members.iloc[0] + (f" and {len(members) - 1} more" if len(members) > 1 else "")


def _in_order(groups: Any, names: list[str]) -> Any:
    by_name = isinstance(groups, Mapping) or (
        isinstance(groups, pd.Series) and groups.index.isin(names).any()
    )
    if not by_name:
        return groups
    if missing := [name for name in names if name not in groups]:
        raise ValueError(f"groups has no label for {shortlist(missing)}. Give every feature one.")
    return [groups[name] for name in names]


def _clusters(usable: Usable) -> Indices:
    """Features join by their columns' clusters, and a duplicate joins its original."""
    feature = usable.table.feature
    joined = DisjointSet(range(len(usable.table.names)))
    first: dict[int, int] = {}
    clusters = automatic_groups(usable.features).tolist()
    for column, cluster in zip(usable.columns.tolist(), clusters, strict=True):
        joined.merge(feature[first.setdefault(cluster, column)], feature[column])
    for column, original in usable.originals.items():
        joined.merge(feature[column], feature[original])
    return pd.factorize(np.array([joined[j] for j in range(len(usable.table.names))]))[0]
