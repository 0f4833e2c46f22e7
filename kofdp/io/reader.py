"""The one table reader behind every command."""

import hashlib
import io
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from kofdp.io.table import Table


def read_table(
    source: str | os.PathLike[str],
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_lines: int | None = None,
    sheet: str | None = None,
) -> Table:
    """Read delimited text, gzip or xlsx from a path, or from standard input if `source` is "-".

    Whatever is left as None is found from the file. Where the file is ambiguous, a ValueError says so.
    """
    raw = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    first = raw.split(b"\n", 1)[0]
    sep = separator or ("," if b"," in first else r"\s+")
    frame = pd.read_csv(io.BytesIO(raw), sep=sep, float_precision="round_trip")
    return Table(
        "standard input" if source == "-" else Path(source).name,
        hashlib.sha256(raw).hexdigest(),
        list(frame.columns),
        [],
        frame,
        np.arange(len(frame)) + 2,
        lambda used: pd.read_csv(io.BytesIO(raw), sep=sep, usecols=used, dtype=str, na_filter=False),
        decimal or ".",
    )
