"""Gaps that arrive as values: the caller's own codes, the usual ones, and an imputer's means or medians."""

from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Mask
from kofdp.design.columns.frames import as_numbers, plain_column, to_pandas
from kofdp.design.gaps.codes import find_codes, inner_code, usual_codes
from kofdp.design.gaps.imputed import imputed_value
from kofdp.design.gaps.tally import ValueCounts, tied_columns
from kofdp.findings import Finding, refused, repaired
from kofdp.io.tables.kinds import is_code

_MOST_CLASSES = 6


@dataclass(frozen=True)
class MissingValues:
    """The caller's codes, as `numbers` and as `texts`; and whether to `search` for others."""

    numbers: tuple[float, ...] = ()
    texts: tuple[str, ...] = ()
    search: bool = True

    @classmethod
    def read(cls, given: Any) -> Self:
        codes = list(given) if pd.api.types.is_list_like(given) else [] if given is None else [given]
        if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in codes):
            raise ValueError(f"missing_values must be a code, a list of codes or 'none', got {given!r}.")
        numbers, named = [], [code for code in codes if code != "none"]
        for code in named:
            with suppress(ValueError):
                numbers.append(float(code))
        texts = [code if isinstance(code, str) else f"{code:.15g}" for code in named]
        return cls(tuple(numbers), tuple(texts), len(named) == len(codes))

    def blank_labels(self, table: Any) -> Any:
        """The table with gaps for the codes in its columns of text or categories. The rest may then be numbers."""
        table = to_pandas(table)
        if not self.texts or not isinstance(table, pd.DataFrame | pd.Series):
            return table
        frame = pd.DataFrame(table).copy(deep=False)
        for j in np.flatnonzero([dtype.kind in "OU" for dtype in frame.dtypes]):
            column = frame.iloc[:, j]
            if (coded := column.isin([*self.texts, *self.numbers])).any():
                column = column.mask(coded)
                if not isinstance(column.dtype, pd.CategoricalDtype):
                    with suppress(ValueError, TypeError):
                        column = pd.to_numeric(column)
                frame.isetitem(j, column)
        return frame


def unmask(A: Array, names: list[str], y: Any = None) -> tuple[Array, list[Finding]]:
    """`A` with NaN for the codes and imputed values that are found in its columns, which have these `names`.

    Where `y` has classes, each may have been imputed on its own.
    """
    codes, imputed = find_codes(A), {}
    A, counts = _blanked(A, codes)
    inner = {}
    for j, tally in tied_columns(A):
        if (code := inner_code(tally, A.shape[1])) is not None:
            inner[j], codes[j] = [code], [*codes.get(j, []), code]
            tally = ValueCounts.of(A[A[:, j] != code, j])
        if (value := imputed_value(A, j, tally)) is not None:
            imputed[j] = [value]
    A, more = _blanked(A, inner)
    A, piles = _blanked(A, imputed)
    for rows in _classes(y, len(A)):
        own = A[rows]
        values = {
            j: [value]
            for j, tally in tied_columns(own)
            if (value := imputed_value(own, j, tally)) is not None
        }
        if values:
            A = A.copy()
            A[rows], within = _blanked(own, values)
            piles |= {j: piles.get(j, 0) + count for j, count in within.items()}
    findings = []
    if codes:
        findings.append(
            repaired(
                "gaps.codes",
                codes={names[j]: sorted(codes[j]) for j in sorted(codes)},
                counts={names[j]: counts.get(j, 0) + more.get(j, 0) for j in sorted(codes)},
            )
        )
    if piles:
        findings.append(repaired("gaps.imputed", counts={names[j]: count for j, count in piles.items()}))
    return A, findings


def _classes(y: Any, n: int) -> list[Mask]:
    """The rows of each class of `y`, if it has a few; or of the events and the censored times."""
    if y is None or (values := np.asarray(to_pandas(y))).shape[:1] != (n,):
        return []
    table = pd.DataFrame(values)
    labels = (pd.factorize(column)[0] for _, column in table.items() if table.shape[1] <= 2)
    codes = next((each for each in labels if 0 < each.max() < _MOST_CLASSES), np.empty(0, dtype=np.intp))
    return [codes == k for k in np.unique(codes)]


def _blanked(A: Array, values: dict[int, list[float]]) -> tuple[Array, dict[int, int]]:
    """`A` without these `values` of its columns, and how many cells of each were blanked."""
    A, counts = A.copy() if values else A, {}
    for j, each in values.items():
        rows = np.isin(A[:, j], each)
        A[rows, j], counts[j] = np.nan, int(rows.sum())
    return A, counts


def outcome_codes(y: Any, missing_values: Any) -> list[Finding]:
    """A refusal if `y` holds a code. Were its rows dropped here, a Pipeline's next step would still get them."""
    asked, y = MissingValues.read(missing_values), to_pandas(y)
    if not isinstance(y, pd.Series | pd.DataFrame):
        y = np.asarray(y)
    if y.ndim not in (1, 2) or not y.size:
        return []
    for _, column in (table := pd.DataFrame(y)).items():
        column = plain_column(column)
        if column.dtype.kind in "iuf":
            values = as_numbers(column)
            # The usual codes in censored times are sought by `follow_up`.
            found = usual_codes(values) if asked.search and table.shape[1] == 1 else []
            coded = values[is_code(values, asked.numbers) | np.isin(values, found)]
        else:
            coded = column[column.isin([*asked.texts, *asked.numbers])].to_numpy()
        if len(coded):
            return [refused("gaps.in_outcome", codes=pd.unique(coded).tolist(), count=len(coded))]
    return []
