"""Turning a caller's tables into numbers, with errors that name the column at fault."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from kofdp._base.arrays import Array, Indices
from kofdp.design.columns.frames import as_numbers, plain_column, to_pandas
from kofdp.design.outcome.classes import number_classes

MOST_LEVELS = 500  # a fit costs the cube of their number


@dataclass(frozen=True)
class Contrast:
    """Of a feature's two levels, in words; and the `sign` that turns its indicator's effect into that."""

    label: str
    sign: int


@dataclass(frozen=True)
class Encoded:
    """A table as numbers. A categorical feature has an indicator for each level but its commonest.

    Attributes
    ----------
    values
        The numeric columns.
    names
        A name for each feature.
    feature
        For each column of `values`, the feature it comes from.
    levels
        For each column that is an indicator, its level.
    contrasts
        For each feature of two levels, the one against the other. The reference is chosen as an outcome's is.
    categories
        For each categorical feature, all its levels, with the reference first.
    """

    values: Array
    names: list[str]
    feature: Indices
    levels: dict[int, str]
    contrasts: dict[int, Contrast] = field(default_factory=dict)
    categories: dict[int, list[str]] = field(default_factory=dict)

    def label(self, column: int) -> str:
        name = self.names[self.feature[column]]
        return f"{name}={self.levels[column]}" if column in self.levels else name


def encode(table: Any, what: str = "X", *, gaps: bool = False) -> Encoded:
    """Read an array, a sparse matrix or a DataFrame of numbers, categories, text, and dates, which count in days.

    With `gaps`, a missing value is NaN in each of its feature's columns. Otherwise it is refused.
    """
    table = to_pandas(table)
    if isinstance(table, pd.DataFrame) and table.size and not all(d.kind in "biuf" for d in table.dtypes):
        encoded = _encode_frame(table, what)
    else:
        values = check_array(
            table, accept_sparse=True, dtype=np.float64, ensure_all_finite=False, input_name=what
        )
        p = values.shape[1]
        dense = values.toarray() if sparse.issparse(values) else values
        encoded = Encoded(dense, column_names(table, p), np.arange(p), {})
    refused = np.isinf(encoded.values) if gaps else ~np.isfinite(encoded.values)
    if refused.any():
        row, column = np.argwhere(refused)[0]
        name = encoded.names[encoded.feature[column]]
        raise _not_finite(what, name, row, bool(np.isnan(encoded.values[row, column])))
    return encoded


def encode_covariates(covariates: Any, n: int, *, gaps: bool = False) -> Encoded:
    """The `n` rows of a `covariates` argument, which may be None, a vector or a table."""
    nothing = Encoded(np.empty((n, 0)), [], np.empty(0, dtype=np.intp), {})
    if covariates is None:
        return nothing
    if not sparse.issparse(covariates):
        covariates = pd.DataFrame(to_pandas(covariates))
    if covariates.shape[0] != n:
        raise ValueError(f"covariates has {covariates.shape[0]} rows, but X has {n}. Give one row for each.")
    if not covariates.shape[1]:
        return nothing
    encoded = encode(covariates, "covariates", gaps=gaps)
    if encoded.names == list(getattr(covariates, "columns", [])):
        return encoded
    return replace(encoded, names=[f"covariate {j}" for j in range(len(encoded.names))])


def column_names(table: Any, p: int) -> list[str]:
    """The names of the `p` columns, or x0, x1 and so on where they have none."""
    columns = list(getattr(table, "columns", []))
    return columns if columns and all(isinstance(c, str) for c in columns) else [f"x{j}" for j in range(p)]


def _not_finite(what: str, name: str, row: int, missing: bool) -> ValueError:
    found, remedy = "infinity", "Replace such values, by NaN if they are unknown."
    if missing:
        found, remedy = "NaN", "Drop such rows, or let a selector fill the gaps with missing='auto'."
    return ValueError(f"{what} contains {found} in column {name!r}, at row index {row}. {remedy}")


def _encode_frame(frame: pd.DataFrame, what: str) -> Encoded:
    names = column_names(frame, frame.shape[1])
    parts: list[Array] = []
    feature: list[int] = []
    levels: dict[int, str] = {}
    contrasts: dict[int, Contrast] = {}
    categories: dict[int, list[str]] = {}
    for j, name in enumerate(names):
        column = plain_column(frame.iloc[:, j])
        if column.dtype.kind in "biufmM" or column.isna().all():
            parts.append(as_numbers(column))
            feature.append(j)
            continue
        codes, found = _categories(column, f"Column {name!r} of {what}")
        commonest = np.argmax(np.bincount(codes[codes >= 0]))
        ordered = number_classes(np.asarray(found, dtype=object), column.dtype)[1]
        categories[j] = [str(level) for level in ordered]
        if len(found) == 2:
            reference, other = ordered
            contrasts[j] = Contrast(
                f"{other} against {reference}", 1 if found[commonest] == reference else -1
            )
        for code in [c for c in range(len(found)) if c != commonest] or [0]:
            levels[len(parts)] = str(found[code])
            parts.append(np.where(codes < 0, np.nan, codes == code))
            feature.append(j)
    return Encoded(np.array(parts).T, names, np.array(feature), levels, contrasts, categories)


def _categories(column: pd.Series, described: str) -> tuple[Indices, pd.Index]:
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if not declared and pd.api.types.infer_dtype(column) != "string":
        raise ValueError(f"{described} is neither all numbers nor all text. Convert it to one or the other.")
    codes, found = pd.factorize(column)
    if len(found) > max(len(column) // 2, 10):
        raise ValueError(
            f"{described} has {len(found)} different labels in {len(column)} rows, too many for a category. "
            "Drop it if it is an identifier, or convert it if it holds numbers."
        )
    if len(found) > MOST_LEVELS:
        raise ValueError(
            f"{described} has {len(found):,} levels, and a category may have at most {MOST_LEVELS}. Merge its rare "
            "levels, or pass it as strata to adjust for it, or as clusters if it labels subjects."
        )
    return codes, found
