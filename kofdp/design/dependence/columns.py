"""The columns of a table, tamed so that its rows can be compared."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.encoding import encode
from kofdp.design.columns.frames import as_numbers, plain_column, to_pandas
from kofdp.design.outcome.clusters import first_rows, is_constant_within

FEW_LEVELS = 10  # a category with fewer is a sex or a site, and one with more may label subjects
SAMPLE = 3000  # rows
COLUMNS = 200  # on which rows are compared, and from which the outcome is fitted
_CLIPPED = 3.5  # robust standard deviations


@dataclass(frozen=True)
class Columns:
    """A table of any types: its `numbers`, with NaN for gaps, and their `positions`; and by position, its `labels`."""

    numbers: Array
    positions: Indices
    labels: dict[int, Indices]

    @classmethod
    def of(cls, table: Any) -> "Columns":
        table = to_pandas(table)
        if not isinstance(table, pd.DataFrame) or all(dtype.kind in "biuf" for dtype in table.dtypes):
            values = encode(table, gaps=True).values
            return cls(values, np.arange(values.shape[1]), {})
        numbers, labels = {}, {}
        for j, (_, column) in enumerate(table.items()):
            if (column := plain_column(column)).dtype.kind in "biufmM":
                numbers[j] = np.nan_to_num(as_numbers(column), nan=np.nan, posinf=np.nan, neginf=np.nan)
            else:
                labels[j] = pd.factorize(column.astype(str).where(column.notna()))[0]
        values = np.array(list(numbers.values())).reshape(-1, len(table)).T
        return cls(values, np.array(list(numbers), dtype=np.intp), labels)

    def in_order(self, order: Indices) -> "Columns":
        """Labels are numbered as they come, so that those by which the rows are now sorted rise."""
        labels = {
            j: pd.factorize(np.where(codes < 0, np.nan, codes)[order])[0] for j, codes in self.labels.items()
        }
        return Columns(self.numbers[order], self.positions, labels)

    def means(self, clusters: Indices) -> "Columns":
        """A row for each of the `clusters`. What is constant within them stays exact, and any other label goes."""
        first, groups = first_rows(clusters), pd.DataFrame(self.numbers).groupby(clusters)
        least = groups.min()
        numbers = groups.mean().mask(least == groups.max(), least).to_numpy()
        labels = {j: codes[first] for j, codes in self.labels.items() if is_constant_within(codes, clusters)}
        return Columns(numbers, self.positions, labels)

    @cached_property
    def compared(self) -> Indices:
        """Up to 200 of the numbers' columns, on which rows are compared."""
        p = self.numbers.shape[1]
        return np.unique(np.linspace(0, p - 1, min(p, COLUMNS)).astype(np.intp))

    @cached_property
    def _compared(self) -> tuple[Array, Array]:
        numbers = self.numbers if self.numbers.shape[1] <= COLUMNS else self.numbers[:, self.compared]
        ordered = _ordered(numbers)
        return np.mean(ordered[1:] == ordered[:-1], axis=0), tamed(numbers, ordered)

    @property
    def ties(self) -> Array:
        """The share of each compared column's values that are repeats."""
        return self._compared[0]

    @cached_property
    def levels(self) -> Array:
        """The tamed indicators of the categories that have few."""
        return tamed(self.indicators(FEW_LEVELS)[:, :COLUMNS])

    @property
    def tamed(self) -> Array:
        """The compared columns, and then the `levels`."""
        return np.hstack([self._compared[1], self.levels]) if self.levels.size else self._compared[1]

    @cached_property
    def whole(self) -> tuple[Array, Indices]:
        """All the numbers, tamed, and then the `levels`; and the position of the feature that each comes from."""
        few = [np.full(codes.max() + 1, j) for j, codes in self.labels.items() if codes.max() < FEW_LEVELS]
        positions = np.concatenate([self.positions, *few])[: len(self.positions) + COLUMNS]
        if self.numbers.shape[1] <= COLUMNS:
            return self.tamed, positions[: self.tamed.shape[1]]
        return np.hstack([tamed(self.numbers), self.levels]), positions

    def sampled(self, columns: Indices) -> Array:
        """These `columns` of the numbers, in the `sample` of the rows."""
        n = len(self.numbers)
        return self.numbers[:, columns] if n <= SAMPLE else self.numbers[np.ix_(sample(n), columns)]

    def indicators(self, most_levels: int) -> Array:
        few = [codes for codes in self.labels.values() if codes.max() < most_levels]
        return np.hstack([self.numbers[:, :0], *(indicators(codes) for codes in few)])


def sample(n: int) -> Indices:
    """Some of the rows, at random but always the same."""
    return np.arange(n) if n <= SAMPLE else np.sort(np.random.default_rng(0).choice(n, SAMPLE, replace=False))


def indicators(codes: Indices) -> Array:
    return (codes[:, None] == np.arange(codes.max() + 1)).astype(np.float32)


def _ordered(A: Array) -> Array:
    """Each column's values in the `sample` of the rows, sorted."""
    some = np.array(A if len(A) <= SAMPLE else A[sample(len(A))], order="F")
    some.sort(axis=0)
    return some


def tamed(A: Array, ordered: Array | None = None) -> Array:
    """Standardised columns in single precision, with outliers drawn in and gaps at the centre."""
    some = _ordered(A) if ordered is None else ordered
    last = np.maximum(np.isfinite(some).sum(axis=0) - 1, 0)
    low, first, centre, third, high = np.take_along_axis(some, np.outer(range(5), last) // 4, axis=0)
    scale = np.where(
        third > first, (third - first) / 1.35, np.where(high > low, high - low, np.inf) / _CLIPPED
    )
    Z = np.empty(A.shape, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(A), SAMPLE):
            Z[start : start + SAMPLE] = (A[start : start + SAMPLE] - centre) / scale
    Z[np.isnan(Z)] = 0
    np.clip(Z, -_CLIPPED, _CLIPPED, out=Z)
    Z -= np.ones(len(Z), np.float32) @ Z / len(Z)
    Z /= np.maximum(np.sqrt(np.einsum("ij,ij->j", Z, Z) / len(Z)), 1e-4)
    return Z
