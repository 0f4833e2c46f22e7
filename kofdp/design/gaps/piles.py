"""Values that many rows share: zeros, a floor or half a limit of detection in a graded column, or the label "unknown".

Such a pile may be real, or stand for values that nobody knows. The column alone cannot tell which.
"""

import re
from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices, Mask
from kofdp.design.columns.encoding import Encoded
from kofdp.design.gaps.modelled import are_shrunk, off_the_grid, regression_imputations
from kofdp.design.gaps.tally import ValueCounts, dwarfs
from kofdp.io.tables.cells import NO_ANSWER

_CODE = re.compile(r"-\d+|9+|[78]{2,}|9+[78]")  # a label that is all number, as surveys code their gaps
_GRADED = 15  # distinct values
_MOST_PILES = 12  # in one column, as when each group's gaps got its own mean
_LEAST, _MOST = 0.02, 0.7  # of the rows
_LEVEL = 1e-3
_SCREENED = 600  # rows, in which any pile shows as a tie


@dataclass(frozen=True)
class Piles:
    """Of the features' columns and then the covariates'.

    For each column of a category with over two levels, `unknown` has the rows of any such label, and `modes` those of
    the commonest level. For a column of numbers, `fitted` has any rows that lie on a regression.
    """

    unknown: dict[int, Mask]
    modes: dict[int, Mask]
    fitted: dict[int, Mask]

    @classmethod
    def of(cls, values: Array, *tables: Encoded) -> "Piles":
        """Of some `tables`, whose `values` stand side by side with NaN in their gaps."""
        unknown, modes, start = dict[int, Mask](), dict[int, Mask](), 0
        for table in tables:
            for feature, labels in table.categories.items():
                if len(labels) > 2:
                    own = np.flatnonzero(table.feature == feature)
                    columns, mode = (start + own).tolist(), table.values[:, own].sum(axis=1) == 0
                    modes |= dict.fromkeys(columns, mode)
                    if lacking := _no_answers(labels):
                        unknown |= dict.fromkeys(columns, _rows_of(lacking, table, own, mode))
            start += len(table.feature)
        return cls(unknown, modes, regression_imputations(values))

    def keeping(self, kept: Mask) -> "Piles":
        places = np.cumsum(kept) - 1
        return Piles(
            *(
                {int(places[j]): rows[j] for j in rows if kept[j]}
                for rows in (self.unknown, self.modes, self.fitted)
            )
        )

    def rows(self, column: int, values: Array) -> Mask:
        """Those of the pile in a `column` that has these `values`, with NaN for its gaps."""
        return self.unknown[column] if column in self.unknown else _pile(values)

    def suspects(self, column: int, values: Array) -> dict[str, Mask]:
        """By kind, rows whose values are nearly always real, but which an imputer or a code would also give."""
        if column in self.modes:
            return {"mode": self.modes[column]}
        if len(tally := ValueCounts.of(values)) < 3:
            return {}
        found = {
            "carried": _carried(values, tally),
            "heaps": np.isin(values, _commonest(tally)[1]),
            "between": np.isin(values, tally.values[off_the_grid(tally)]),
            "fitted": self.fitted.get(column, np.zeros(len(values), dtype=bool)),
        }
        if len(tally) < _GRADED:
            found["mode"] = values == tally.values[np.argmax(tally.counts)]
            steps = np.diff(tally.values)
            if steps[-1] > steps[:-1].max():  # as 8 is beside the answers 1 to 5
                found["end"] = values == tally.values[-1]
            elif tally.values[0] <= 0 < tally.values[1] and np.argmax(tally.counts):
                found["end"] = values == tally.values[0]
        return {kind: rows for kind, rows in found.items() if _LEAST <= rows.mean() <= _MOST}

    def any_in(self, X: Array) -> bool:
        return bool(self.unknown) or any(_pile(X[:, j]).any() for j in _tied(X))

    def any_suspects(self, X: Array) -> bool:
        some = X[:_SCREENED]
        columns = np.union1d(_tied(X), np.flatnonzero(_are_midpoints(some).mean(axis=0) >= _LEAST))
        return bool(self.modes or self.fitted) or any(self.suspects(j, X[:, j]) for j in columns.tolist())


def _tied(X: Array) -> Indices:
    some = np.sort(X[:_SCREENED].T), np.sort(X[:: len(X) // _SCREENED + 1].T)
    return np.flatnonzero(np.logical_or(*((each[:, 1:] == each[:, :-1]).any(axis=1) for each in some)))


def _no_answers(labels: list[str]) -> list[str]:
    """A number is no code among the numbers that lead up to it."""
    return [
        label
        for label in labels
        if NO_ANSWER.fullmatch(label) or (_CODE.fullmatch(label) and str(int(label) - 3) not in labels)
    ]


def _rows_of(labels: list[str], table: Encoded, columns: Indices, mode: Mask) -> Mask:
    """A category's commonest level has no column."""
    indicators = {table.levels[j]: table.values[:, j] == 1 for j in columns.tolist()}
    return np.logical_or.reduce([indicators.get(label, mode) for label in labels])


def _pile(values: Array) -> Mask:
    piled = _commonest(tally := ValueCounts.of(values))[0]
    if (
        len(tally) >= _GRADED
        and (between := off_the_grid(tally)).sum() >= _GRADED
        and are_shrunk(tally, between)
    ):
        piled = np.append(piled, tally.values[between])
    return np.isin(values, piled)


def _commonest(tally: ValueCounts) -> tuple[Array, Array]:
    """The commonest few values of a graded column, if those dwarf the next: its pile, and its heaps.

    Heaps are several values between the ends, other than 0. People who round make them, and so do the means of groups.
    """
    if len(tally) < _GRADED:
        return np.empty(0), np.empty(0)
    top = np.argsort(-tally.counts)[: min(_MOST_PILES, len(tally) // 6) + 1]
    counts = tally.counts[top]
    stands_out = dwarfs(counts[:-1], counts[1:], _LEVEL)
    stands_out &= np.cumsum(counts[:-1]) >= _LEAST * tally.size * np.sqrt(np.arange(1, len(top)))
    top = top[: np.flatnonzero(stands_out).max(initial=-1) + 1]
    are_heaps = (top > 0) & (top < len(tally) - 1) & (tally.values[top] != 0)
    if are_heaps.any() and tally.lone_pile(1) is not None:
        are_heaps[:] = False
    return tally.values[top[~are_heaps]], tally.values[top[are_heaps]]


def _carried(values: Array, tally: ValueCounts) -> Mask:
    """The rows that repeat the one before, or lie halfway between their neighbours, if chance gives far fewer."""
    rows = np.r_[False, values[1:] == values[:-1]] | np.r_[False, _are_midpoints(values), False]
    by_chance = 2 * tally.counts @ (tally.counts - 1) / tally.size + 1
    return rows & dwarfs(rows.sum(), by_chance, _LEVEL)


def _are_midpoints(A: Array) -> Mask:
    before, after = A[1:-1] / 2 - A[:-2] / 2, A[2:] / 2 - A[1:-1] / 2
    return np.abs(after - before) < 1e-4 * np.abs(after)
