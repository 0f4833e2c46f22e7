"""The columns that are left once redundant ones are set aside."""

import copy

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._base.checks import shortlist
from kofdp.design.columns import redundancy
from kofdp.design.columns.encoding import Encoded
from kofdp.design.columns.factors import are_proportions, is_one_hot, one_hot_runs
from kofdp.design.columns.standardized import Standardized

_RARE = 10  # rows


class Usable:
    """The `columns` of a table that can have knockoffs, as `features`, and the `reasons` against the rest.

    `given` has the table's values before any clusters were averaged.

    Attributes
    ----------
    originals
        For each column that repeats an earlier one, that column.
    factors
        The columns of each one-hot factor. One level is left out, and the others are tested together.
    remainders
        The proportions that were left out, since the others determine them.
    """

    def __init__(self, table: Encoded, features: Standardized, given: Array) -> None:
        self.table, self.features, self._given = table, features, given
        self.columns = np.arange(features.width)
        self.reasons: dict[int, str] = {}
        self.originals: dict[int, int] = {}
        self.remainders: list[int] = []
        self._combined = self._searched = False
        self.factors = one_hot_runs(given, np.setdiff1d(self.columns, list(table.levels)))
        self._drop_flat()
        self._keep(~np.isin(self.columns, [factor[-1] for factor in self.factors]))
        self._drop_duplicates()

    def on(self, features: Standardized) -> "Usable":
        """The same choice among all the table's `features` on another scale, less those that it makes redundant."""
        other = copy.copy(self)
        other.features = features.take(self.columns)
        other._drop_flat()
        other._drop_duplicates()
        if self._searched:
            other.drop_combinations()
        return other

    def drop_combinations(self, *, factor: bool = True) -> None:
        """Set aside linearly dependent columns. This forms the correlation matrix and, if asked to, its `factor`."""
        self._searched = True
        if not factor and redundancy.are_clearly_independent(self.features.correlation):
            return
        found = self._drop_dependent(redundancy.combinations(self.features.factored), "a combination of")
        self._combined |= bool(found)

    @property
    def dependent(self) -> bool:
        """Whether some kept columns also stand for one that was set aside."""
        return bool(self.originals) or self._combined

    def coincidences(self, of_feature: Indices) -> dict[int, int]:
        """Those of the `originals` that are rare, and whose duplicate belongs to another of these hypotheses.

        Two columns that stand out in only a few rows can be equal by chance. The duplicate is then another feature, not
        a copy, and may be the real one.
        """
        X, owner = self.table.values, of_feature[self.table.feature]
        return {
            column: original
            for column, original in self.originals.items()
            if owner[column] != owner[original]
            and np.count_nonzero(X[:, original] != np.median(X[:, original])) < _RARE
        }

    def _drop_flat(self) -> None:
        flat = self.columns[self.features.scale == 0]
        constant = np.ptp(self.table.values[:, flat], axis=0) == 0
        explained = (
            "a combination of the covariates" if self.features.adjustment.has_covariates else "constant"
        )
        reasons = ["constant" if is_so else explained for is_so in constant]
        self.reasons = self.reasons | dict(zip(flat.tolist(), reasons, strict=True))
        self._keep(self.features.scale > 0)

    def _drop_duplicates(self) -> None:
        if self.features.width > 1:
            found = {j: np.array([k]) for j, k in redundancy.duplicates(self.features).items()}
            dropped = self._drop_dependent(found, "a duplicate of")
            self.originals = self.originals | {j: int(others[0]) for j, others in dropped.items()}

    def _drop_dependent(self, found: dict[int, Indices], relation: str) -> dict[int, Indices]:
        """Drop the `found` positions. Returns those that complete no factor, as columns of the table."""
        dropped = {}
        for position, others in found.items():
            column, sources = int(self.columns[position]), self.columns[others]
            members = np.sort(np.append(sources, column))
            if is_one_hot(self._given[:, members]):
                self.factors = [*self.factors, members]
                continue
            reason = f"{relation} {shortlist(self.table.label(source) for source in sources)}"
            if are_proportions(self._given[:, members]):
                self.remainders = [*self.remainders, column]
                reason += ", which are proportions and stand in for it"
            self.reasons, dropped[column] = self.reasons | {column: reason}, sources
        self._keep(~np.isin(np.arange(len(self.columns)), list(found)))
        return dropped

    def _keep(self, kept: Mask) -> None:
        if not kept.any():
            raise ValueError(
                "Every feature is constant, given any covariates, so there is nothing to select from."
            )
        self.columns, self.features = self.columns[kept], self.features.take(np.flatnonzero(kept))

    @property
    def levels(self) -> Indices:
        """The features that are categories, or levels of one, and so have no one effect."""
        return self.table.feature[[*self.table.levels, *(j for factor in self.factors for j in factor)]]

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
