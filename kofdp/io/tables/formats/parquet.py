"""A Parquet file as the grid that a text file would give."""

import io
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from kofdp._base.checks import shortlist
from kofdp._base.extras import require
from kofdp.io.tables import limits
from kofdp.io.tables.grid import CELL_END, CELLS_AT_A_TIME, ROW_END, Grid

_UUID_BYTES = 16


def is_parquet(data: bytes) -> bool:
    """A text file may start with PAR1 too, which is a gene."""
    return data.startswith(b"PAR1") and (data[4:5] == b"\x15" or data.endswith(b"\0PAR1"))


def read(data: bytes, name: str, notes: list[str]) -> tuple[list[str], Grid, list[int]]:
    """The header, the cells, and the positions of the columns that are stored as categories.

    The index that pandas saved comes first, as it does in a CSV file.
    """
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    with _readable(arrow, name):
        file = parquet.ParquetFile(arrow.BufferReader(data))
        schema, stored = file.schema_arrow, file.metadata
        described = schema.pandas_metadata or {}
    index = described.get("index_columns", [])
    # Arrow gives back categories of numbers as plain numbers.
    declared = {
        c.get("field_name") for c in described.get("columns", []) if c.get("pandas_type") == "categorical"
    }
    limits.check_rows(stored.num_rows, name)
    limits.check_columns(len(schema), name)
    # A cell takes at least its separator, however well it was compressed.
    limits.check_bytes(stored.num_rows * len(schema), name)
    limits.check_bytes(sum(stored.row_group(i).total_byte_size for i in range(stored.num_row_groups)), name)
    fields = [one.with_type(getattr(one.type, "storage_type", one.type)) for one in schema]
    if nested := [one.name for one in fields if arrow.types.is_nested(one.type)]:
        notes.append(f"Left out columns that hold lists or records: {shortlist(nested)}.")
    kept = [j for j, one in enumerate(fields) if not arrow.types.is_nested(one.type)]
    kept.sort(key=lambda j: fields[j].name not in index)
    if not stored.num_rows or not kept:
        raise ValueError(f"{name} has no rows of data.")
    text = io.BytesIO()
    with _readable(arrow, name):
        for batch in file.iter_batches(min(max(CELLS_AT_A_TIME // len(fields), 200), 2**14)):
            text.write(_records([batch.column(j) for j in kept], arrow))
            limits.check_bytes(text.tell(), name)
    header = ["" if fields[j].name == "__index_level_0__" else fields[j].name for j in kept]
    categories = [
        place
        for place, j in enumerate(kept)
        if arrow.types.is_dictionary(fields[j].type) or fields[j].name in declared
    ]
    return header, Grid(text.getvalue(), np.arange(1, stored.num_rows + 1), len(kept)), categories


def _records(columns: list[Any], arrow: Any) -> bytes:
    """Arrow writes a number with the fewest digits that give it back."""
    compute = require("pyarrow.compute", "parquet")
    texts = []
    for column in columns:
        text = _as_text(getattr(column, "storage", column), arrow)
        if not arrow.types.is_primitive(column.type):
            text = compute.replace_substring_regex(text, r"[\x00\x1e\x1f]", " ")
        texts.append(text.fill_null("NA" if len(columns) == 1 else ""))
    return (ROW_END.join(compute.binary_join_element_wise(*texts, CELL_END).to_pylist()) + ROW_END).encode()


def _as_text(column: Any, arrow: Any) -> Any:
    """Bytes that are no text, such as a UUID's, are written in hexadecimal."""
    if not (arrow.types.is_fixed_size_binary(column.type) and column.type.byte_width == _UUID_BYTES):
        with suppress(arrow.ArrowInvalid):
            return column.cast(arrow.string())
    return arrow.array([_hexadecimal(value) for value in column.to_pylist()], arrow.string())


def _hexadecimal(value: object) -> str | None:
    if not isinstance(value, bytes):
        return None if value is None else str(value)
    return str(uuid.UUID(bytes=value)) if len(value) == _UUID_BYTES else f"0x{value.hex()}"


@contextmanager
def _readable(arrow: Any, name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(
            f"{name} is a Parquet file that is damaged or cannot be read as a table ({str(error).strip()}). "
            "Copy it again, or save it as CSV."
        ) from error
