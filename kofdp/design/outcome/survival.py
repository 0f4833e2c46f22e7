"""Reading censored times."""

from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array, Mask
from kofdp._base.checks import check_vector, shortlist
from kofdp._base.words import counted
from kofdp.design.columns.frames import as_numbers, plain_column, to_pandas
from kofdp.numerics.likelihoods.risk_sets import martingale_residuals

_CODING = "Code an event as 1 or True, and a censored time as 0 or False"


def is_structured(y: Any) -> bool:
    """Whether `y` has two named fields, as scikit-survival's arrays do."""
    return isinstance(y, np.ndarray) and len(y.dtype.names or ()) == 2


def has_two_columns(y: Any) -> bool:
    return is_structured(y) or np.asarray(y).shape[1:] == (2,)


def read_survival(y: Any, n: int, entry: Any = None) -> tuple[Array, Mask, Array | None]:
    """The times, the events and the entry times. `y` is a structured array, or two columns (time, event).

    The entry times are None if they change no risk set. A row that leaves as it enters is never at risk, and its
    event does not count.
    """
    time, event = time_and_event(y)
    if len(time) != n:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n} rows but {len(time)} times.")
    _check_known("event", event)
    times = _read_times("time", time)
    if times.min() < 0:
        raise ValueError(
            f"The time is negative at row index {np.argmin(times)} ({times.min():g}). Give the time from the start "
            "of follow-up, not its logarithm or a code for missing, or drop such rows."
        )
    events = _events(event, looks_swapped=set(times.tolist()) <= {0, 1})
    if entry is not None:
        entry = _read_entry(entry, times)
        if entry.max() < times[events].min() or entry.min() == entry.max():
            entry = None
        else:
            events = events & (entry < times)
    if not events.any() or np.abs(martingale_residuals(times, events, entry)).max() < 1e-12:
        raise ValueError("No event happens while another row stays at risk. Check the time and the event.")
    return times, events, entry


def _check_known(name: str, column: pd.Series) -> None:
    if (missing := column.isna().to_numpy()).any():
        raise ValueError(f"The {name} is NaN at row index {np.argmax(missing)}. Drop the rows that lack it.")


def _read_times(name: str, column: pd.Series) -> Array:
    _check_known(name, column := plain_column(column))
    if column.dtype.kind == "M":
        raise ValueError(
            f"The {name} holds dates. Subtract each row's start, to give the time that has passed."
        )
    return check_vector(f"The {name}", as_numbers(column) if column.dtype.kind == "m" else column)


def _read_entry(entry: Any, times: Array) -> Array:
    entry = to_pandas(entry)
    if np.shape(entry) not in ((len(times),), (len(times), 1)):
        got = repr(entry) if np.ndim(entry) == 0 else f"shape {np.shape(entry)}"
        raise ValueError(f"entry must hold one time for each of the {len(times)} rows, got {got}.")
    entry = _read_times("entry time", pd.DataFrame(entry).iloc[:, 0])
    if (late := entry > times).any():
        row = np.argmax(late)
        raise ValueError(
            f"The entry time ({entry[row]:g}) is after the time ({times[row]:g}) at row index {row}, as it is in "
            f"{late.sum():,} of {len(times):,} rows. Give both on one scale, such as the ages at entry and at exit."
        )
    return entry


def time_and_event(y: Any) -> tuple[pd.Series, pd.Series]:
    if not has_two_columns(y):
        raise ValueError(
            "A survival y must be two columns (time, event), or scikit-survival's structured array; "
            f"got shape {np.shape(y)}."
        )
    first, second = (column.infer_objects() for _, column in pd.DataFrame(y).items())
    # scikit-survival puts the event first.
    event_first = first.dtype.kind == "b" or (is_structured(y) and first.nunique() < min(second.nunique(), 4))
    return (second, first) if event_first else (first, second)


def _events(event: pd.Series, looks_swapped: bool) -> Mask:
    counts = event.astype(object).value_counts()
    found = sorted(counts.index.tolist(), key=str)
    shown = [f"{v:g}" if isinstance(v, float) else repr(v) for v in found]
    listed = shortlist(
        (f"{text} in {counted(counts[v], 'row')}" for text, v in zip(shown, found, strict=True)), 8
    )
    if len(found) > 2 and looks_swapped:
        raise ValueError(
            "The time is 0 or 1 and the event is not. Give the time first, and the event second."
        )
    if len(found) > 2:
        raise ValueError(
            f"The event column has {len(found)} values ({listed}), but must have two. {_CODING}: "
            "event == CODE counts one of them, and censors the others."
        )
    if not set(found) <= {0, 1}:
        raise ValueError(f"The event column holds {listed}. {_CODING}.")
    if not any(found):
        raise ValueError(f"There are no events: every time is censored. {_CODING}.")
    return event.to_numpy(dtype=bool)
