"""Tables whose columns come with their types: DataFrames, Parquet, and the files of Stata, SPSS and SAS."""

import io
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp._base.extras import require
from kofdp.io.tables import cells, limits
from kofdp.io.tables.cells import NO_ANSWER
from kofdp.io.tables.formats.source import reading

# How each kind of file starts, and pyreadstat's function for it. A text file may start with PAR1, which is a gene.
_PARQUET = re.compile(rb"PAR1\x15")
_PACKAGES = {
    re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"): ("Stata", "read_dta"),
    re.compile(rb"\$FL[23]@"): ("SPSS", "read_sav"),
    re.compile(rb"(?s).{40}ASCII SPSS PORT FILE"): ("SPSS portable", "read_por"),
    re.compile(rb"\x00{12}\xc2\xea\x81\x60"): ("SAS", "read_sas7bdat"),
    re.compile(rb"HEADER RECORD\*{7}LIB"): ("SAS transport", "read_xport"),
}


def is_frame(data: bytes) -> bool:
    return any(start.match(data) for start in (_PARQUET, *_PACKAGES))


def read(data: bytes, name: str, encoding: str | None) -> tuple[pd.DataFrame, dict[str, dict[object, str]]]:
    """The table, and for some of its columns the label of each code."""
    for start, (package, reader) in _PACKAGES.items():
        if start.match(data):
            load, stated = getattr(require("pyreadstat", "stats"), reader), {"encoding": encoding}
            with reading(name, "Save it again, or pass the --encoding of its text.", kind=f"{package} file"):
                # Values that the file declares missing come as NaN.
                frame, about = load(io.BytesIO(data), **stated if encoding else {})
            singles = [column for column, kind in about.readstat_variable_types.items() if kind == "float"]
            frame = frame.astype(dict.fromkeys(frame[singles].select_dtypes("number"), np.float32))
            for column, labels in about.variable_value_labels.items():
                frame[column] = _labelled(frame[column], labels)
            return frame, about.variable_value_labels
    return _parquet(data, name), {}


def _labelled(column: pd.Series, labels: dict[object, str]) -> pd.Series:
    """Categories if every value has a label. A scale with labels for its ends, or for "Refused", stays numbers."""
    column = column.mask(column.isin([code for code in labels if NO_ANSWER.fullmatch(labels[code])]))
    return column.map(labels).astype("category") if column.dropna().isin(list(labels)).all() else column


def _parquet(data: bytes, name: str) -> pd.DataFrame:
    require("pyarrow", "parquet")
    from pyarrow import parquet

    with reading(name, kind="Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
    rows, columns = file.metadata.num_rows, file.metadata.num_columns
    unpacked = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
    limits.check(name, size=max(unpacked, rows * columns), rows=rows, columns=columns)
    with reading(name, kind="Parquet file"):
        frame = file.read().to_pandas(integer_object_nulls=True)
    # Arrow gives back categories of numbers as plain numbers.
    described = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    for column in (c["name"] for c in described if c["pandas_type"] == "categorical" and c["name"] in frame):
        frame[column] = frame[column].astype("category")
    return frame


def is_nested(column: pd.Series) -> bool:
    return column.dtype == object and any(map(pd.api.types.is_list_like, column.dropna().iloc[:1]))


def typed(column: pd.Series) -> NDArray:
    """Numbers as floats, and all else as text. So are whole numbers that a float cannot hold: they are names."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
        if column.dtype.kind == "f":
            return _as_shown(values) if getattr(column.dtype, "itemsize", 8) == 4 else values
        if not (np.abs(values) >= 2**53).any():
            return values
    return np.array(list(map(cells.written, column.astype(object).where(column.notna(), ""))), cells.TEXT)


def _as_shown(single: NDArray[np.float64]) -> NDArray[np.float64]:
    """Single precision holds 0.05 as 0.0500000007, which is on the other side of a threshold."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (6 - np.floor(np.log10(np.abs(single))))
        rounded = np.round(single * scale) / scale
        return np.where(rounded.astype(np.float32) == single, rounded, single)
