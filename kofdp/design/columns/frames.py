"""Tables of polars, Arrow, AnnData and other libraries as those of pandas."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp._base.memory import check_memory


def from_anndata(table: Any) -> Any:
    """An AnnData object's `X` as a DataFrame, named by its variables and observations. Anything else as it is."""
    if not all(hasattr(type(table), name) for name in ("to_df", "obs_names", "var_names")):
        return table
    if table.X is None:
        raise ValueError("The AnnData object has no X. Pass one of its layers, as adata.to_df(layer).")
    n, p = table.shape
    check_memory(8 * n * p, f"A dense table of {n:,} rows and {p:,} features", "Take a subset of them first.")
    return table.to_df()


def with_plain_values(table: Any) -> Any:
    """A DataFrame with types that can share one array: floats and objects, with NaN for every gap."""
    if not isinstance(table, pd.DataFrame) or all(
        isinstance(t, np.dtype) and t.kind in "biuf" for t in table.dtypes
    ):
        return table
    plain = table.copy(deep=False)
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind in "biuf" and not isinstance(dtype, np.dtype | pd.SparseDtype):
            plain.isetitem(j, as_numbers(table.iloc[:, j]))
        elif dtype.kind not in "biuf":
            column = table.iloc[:, j].astype(object)
            plain.isetitem(j, column.where(column.notna(), np.nan).astype(object))
    return plain


def to_pandas(table: Any) -> Any:
    """Another library's table as a DataFrame, and its column as a Series. Anything else as it is."""
    if table is None or isinstance(table, np.ndarray | pd.DataFrame | pd.Series):
        return table
    if hasattr(table, "__arrow_c_array__") and hasattr(table, "to_pandas"):  # which narwhals does not take
        return table.to_pandas()
    other = nw.from_native(table, pass_through=True, allow_series=True)
    if isinstance(other, nw.LazyFrame):
        raise ValueError("A lazy table holds no data yet. Pass its .collect(), or its .compute().")
    if not isinstance(other, nw.DataFrame | nw.Series):
        return from_anndata(table)
    if not other.implementation.is_polars():
        return other.to_pandas()
    if isinstance(other, nw.Series):
        return _column(other)
    return pd.DataFrame({column.name: _column(column) for column in other.iter_columns()})


def _column(column: Any) -> pd.Series:
    """Without pyarrow, which polars's own conversion needs."""
    if column.dtype in (nw.Categorical, nw.Enum):
        order = column.dtype.categories if isinstance(column.dtype, nw.Enum) else None
        return pd.Series(pd.Categorical(column.to_list(), categories=order), name=column.name)
    values = (column.cast(nw.Float64) if column.dtype == nw.Decimal else column).to_numpy()
    return pd.Series(values if values.ndim == 1 else list(values), name=column.name)


def plain_column(column: pd.Series) -> pd.Series:
    """A column of a DataFrame with the type that its values have, whether Arrow or Python objects hold them."""
    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.array.__arrow_array__().to_pandas()
    column = column.infer_objects()
    held = pd.api.types.infer_dtype(column) if column.dtype == object else ""
    if held in ("decimal", "boolean", "integer", "floating", "mixed-integer-float"):
        return column.where(column.notna(), np.nan).astype(float)
    return pd.to_datetime(column, utc=True) if held in ("date", "datetime") else column


def as_numbers(column: pd.Series) -> Array:
    """A plain column as floats, with NaN for gaps. Durations count in days, and dates in days since 1970."""
    if column.isna().all():
        return np.full(len(column), np.nan)
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, tz=column.dt.tz and "UTC")
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)
