"""The columns that are left once redundant ones are set aside."""

from dataclasses import dataclass, field, replace

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns import redundancy
from kofdp.design.columns.encoding import Encoded
from kofdp.design.columns.factors import are_proportions, is_one_hot, one_hot_runs
from kofdp.design.columns.standardized import Standardized
from kofdp.findings import Finding, noted

_RARE = 10  # rows


@dataclass(frozen=True)
class Usable:
    """The `columns` of a `table` that can be tested, as `features`, and the `reasons` against the rest.

    Attributes
    ----------
    given
        The table's values with their gaps, before any clusters were averaged.
    originals
        For each column that repeats an earlier one, that column.
    parts
        For each column that is a combination of others, those others.
    factors
        The columns of each one-hot factor. One level is left out, and the others are tested together.
    remainders
        The proportions that were left out, since the others determine them.
    independent
        Whether the combinations were looked for.
    """

    table: Encoded
    features: Standardized
    columns: Indices
    given: Array
    reasons: dict[int, Finding] = field(default_factory=dict)
    originals: dict[int, int] = field(default_factory=dict)
    parts: dict[int, Indices] = field(default_factory=dict)
    factors: tuple[Indices, ...] = ()
    remainders: tuple[int, ...] = ()
    independent: bool = False

    @classmethod
    def of(cls, table: Encoded, features: Standardized, given: Array) -> "Usable":
        """Without the constant columns, the duplicates and one level of each one-hot factor."""
        columns = np.arange(features.width)
        factors = tuple(one_hot_runs(given, np.setdiff1d(columns, list(table.levels))))
        usable = cls(table, features, columns, given, factors=factors)._without_flat()
        last_levels = np.isin(usable.columns, [factor[-1] for factor in factors])
        return usable._keeping(~last_levels)._without_duplicates()

    def on(self, features: Standardized) -> "Usable":
        """The same choice among all the table's `features` on another scale, less those that it makes redundant."""
        other = replace(self, features=features.take(self.columns))._without_flat()._without_duplicates()
        return other.without_combinations() if self.independent else other

    def without_combinations(self) -> "Usable":
        """Without the linearly dependent columns. This forms the correlation matrix and its factor."""
        found = redundancy.combinations(self.features.factored)
        usable, parts = self._without_dependent(found, "redundant.combination")
        return replace(usable, parts=self.parts | parts, independent=True)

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

    def _without_flat(self) -> "Usable":
        flat = self.columns[self.features.scale == 0]
        is_constant = np.ptp(self.table.values[:, flat], axis=0) == 0
        reasons = {
            column: noted("redundant.constant" if constant else "redundant.of_covariates")
            for column, constant in zip(flat.tolist(), is_constant, strict=True)
        }
        return replace(self._keeping(self.features.scale > 0), reasons=self.reasons | reasons)

    def _without_duplicates(self) -> "Usable":
        if self.features.width == 1:
            return self
        found = {j: np.array([k]) for j, k in redundancy.duplicates(self.features).items()}
        usable, dropped = self._without_dependent(found, "redundant.duplicate")
        return replace(usable, originals=self.originals | {j: int(k) for j, (k,) in dropped.items()})

    def _without_dependent(self, found: dict[int, Indices], code: str) -> tuple["Usable", dict[int, Indices]]:
        """Without the `found` positions; and those that complete no factor, with their sources, as table columns."""
        dropped, reasons = {}, dict(self.reasons)
        factors, remainders = list(self.factors), list(self.remainders)
        for position, others in found.items():
            column, sources = int(self.columns[position]), self.columns[others]
            members = np.sort(np.append(sources, column))
            if is_one_hot(self.given[:, members]):
                factors.append(members)
                continue
            if proportions := bool(are_proportions(self.given[:, members])):
                remainders.append(column)
            labels = [self.table.label(source) for source in sources]
            reasons[column], dropped[column] = noted(code, sources=labels, proportions=proportions), sources
        usable = self._keeping(~np.isin(np.arange(len(self.columns)), list(found)))
        return replace(usable, reasons=reasons, factors=tuple(factors), remainders=tuple(remainders)), dropped

    def _keeping(self, kept: Mask) -> "Usable":
        if not kept.any():
            raise ValueError(
                "Every feature is constant, given any covariates, so there is nothing to select from."
            )
        return replace(self, columns=self.columns[kept], features=self.features.take(np.flatnonzero(kept)))

    @property
    def levels(self) -> Indices:
        """The features that are categories, or levels of one, and so have no one effect."""
        return self.table.feature[[*self.table.levels, *(j for factor in self.factors for j in factor)]]

    def by_feature(self, values: Array, missing: float) -> Array:
        """For each feature, the mean of `values` over its usable columns."""
        owners, size = self.table.feature[self.columns], len(self.table.names)
        counts = np.bincount(owners, minlength=size)
        return np.where(counts > 0, np.bincount(owners, values, size) / np.maximum(counts, 1), missing)

    def set_aside(self) -> dict[str, Finding]:
        """The reasons by name. A categorical feature that loses only some levels is listed by those levels."""
        table, alive = self.table, set(self.table.feature[self.columns].tolist())

        def name(column: int) -> str:
            feature = table.feature[column]
            return table.label(column) if feature in alive else table.names[feature]

        return {name(column): reason for column, reason in sorted(self.reasons.items())}
