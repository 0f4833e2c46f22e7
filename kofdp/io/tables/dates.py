"""Telling a column of dates, and reading it where it can be read in one way only."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kofdp.io.tables import cells

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"[12]\d{3}"
_DATE = re.compile(
    rf"(?:{_YEAR}[-/.]\d\d?[-/.]\d\d?|\d\d?\. ?\d\d?\. ?{_YEAR}|\d\d?-\d\d?-{_YEAR}|{_MONTH} \d\d?,? {_YEAR}"
    rf"|\d\d?(?:/\d\d?/|[- ]?{_MONTH}[- ]?)(?:{_YEAR}|\d\d))(?:[ T]+\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)")
_SHORT_YEARS = 50  # the widest span that two digits can be trusted with


def are_dates(written: NDArray[np.object_]) -> bool:
    """Whether most of the first different values are dates."""
    distinct = [cell for cell in dict.fromkeys(written[:1000]) if not cells.is_missing(cell)][:30]
    return 2 * sum(bool(_DATE.fullmatch(cell)) for cell in distinct) > len(distinct)


def read_dates(written: NDArray[np.object_], where: Callable[[int], str]) -> NDArray[np.datetime64]:
    """Times to the second, with NaT for gaps. An error starts with `where(row)`.

    >>> read_dates(np.array(["1990-01-02 12:00", "NA", "13/01/1990", "03FEB1990"], dtype=object), str).astype(str)
    array(['1990-01-02T12:00:00', 'NaT', '1990-01-13T00:00:00', '1990-02-03T00:00:00'], ...)
    """

    def refuse(cell: str, why: str) -> ValueError:
        return ValueError(f"{where(written.tolist().index(cell))}: {cell!r} {why}, or pass --categorical.")

    distinct = [cell for cell in dict.fromkeys(written) if not cells.is_missing(cell)]
    pairs = {cell: (int(m[1]), int(m[3]), m[2]) for cell in distinct if (m := _DAY_AND_MONTH.match(cell))}
    day_first = any(first > 12 or mark == "." for first, _, mark in pairs.values())
    if not day_first and not any(second > 12 for _, second, _ in pairs.values()):
        for cell in (cell for cell, (first, second, _) in pairs.items() if first != second):
            raise refuse(cell, "could have the day or the month first. Write dates as 2024-01-31")
    # Told that the day comes first, pandas would also read 2024-01-02 as the first of February.
    times = pd.Series(pd.NaT, distinct, "datetime64[s]")
    for part, first in ([*pairs], day_first), ([cell for cell in distinct if cell not in pairs], False):
        parsed = pd.to_datetime(part, format="mixed", dayfirst=first, utc=True, errors="coerce")
        times[part] = parsed.tz_localize(None).as_unit("s")
    for cell, lacking in times.isna().items():
        if lacking or not _DATE.fullmatch(cell) or (day_first and cell in pairs and pairs[cell][1] > 12):
            raise refuse(cell, "is not a date like the others. Correct it, write NA")
    short = times[[cell for cell in distinct if not re.search(_YEAR, cell)]]
    if len(short) and (short.max() - short.min()).days > 365 * _SHORT_YEARS:
        raise refuse(short.idxmax(), "has no century. Write years with four digits")
    return times.reindex(written).to_numpy("datetime64[s]")
