"""Values that many rows share: zeros, a floor or half a limit of detection in a graded column, or the label "unknown".

Such a pile may be real, or stand for values that nobody knows. The column alone cannot tell which.
"""

from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.encoding import Encoded
from kofdp.design.gaps.tally import ValueCounts, dwarfs
from kofdp.io.tables.cells import NO_ANSWER

_GRADED = 15  # distinct values
_LEAST = 0.02  # of the rows
_LEVEL = 1e-3
_SCREENED = 600  # rows, in which any pile shows as a tie


@dataclass(frozen=True)
class Piles:
    """Of the features' columns and then the covariates'. `unknown` has the rows of such a label, by column."""

    unknown: dict[int, Mask]

    @classmethod
    def of(cls, *tables: Encoded) -> "Piles":
        unknown, start = dict[int, Mask](), 0
        for table in tables:
            for feature, labels in table.categories.items():
                if len(labels) > 2 and any(map(NO_ANSWER.fullmatch, labels)):
                    columns = np.flatnonzero(table.feature == feature)
                    unknown |= dict.fromkeys(
                        (start + columns).tolist(), _unknown_rows(table, columns, labels)
                    )
            start += len(table.feature)
        return cls(unknown)

    def keeping(self, kept: Mask) -> "Piles":
        places = np.cumsum(kept) - 1
        return Piles({int(places[j]): rows for j, rows in self.unknown.items() if kept[j]})

    def rows(self, column: int, values: Array) -> Mask:
        """Those of the pile in a `column` that has these `values`, with NaN for its gaps."""
        return self.unknown[column] if column in self.unknown else _commonest(values)

    def any_in(self, X: Array) -> bool:
        some = np.sort(X[:: len(X) // _SCREENED + 1].T)
        suspects = np.flatnonzero((some[:, 1:] == some[:, :-1]).any(axis=1))
        return bool(self.unknown) or any(_commonest(X[:, j]).any() for j in suspects)


def _unknown_rows(table: Encoded, columns: Indices, labels: list[str]) -> Mask:
    """One of a category's `labels` has no column, and holds the rows that no other does."""
    indicators = {table.levels[j]: table.values[:, j] == 1 for j in columns.tolist()}
    others = ~table.values[:, columns].any(axis=1)
    return np.logical_or.reduce(
        [indicators.get(label, others) for label in labels if NO_ANSWER.fullmatch(label)]
    )


def _commonest(values: Array) -> Mask:
    """The rows that have the commonest value of a graded column, or the two commonest, if those dwarf the next."""
    tally = ValueCounts.of(values)
    if len(tally) < _GRADED:
        return np.zeros(len(values), dtype=bool)
    top = np.argsort(-tally.counts)[:3]
    counts = tally.counts[top]
    stands_out = dwarfs(counts[:2], counts[1:], _LEVEL) & (counts[:2] >= _LEAST * len(values))
    return np.isin(values, tally.values[top[: 2 if stands_out[1] else int(stands_out[0])]])
