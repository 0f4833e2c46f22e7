"""Zeros that stand for "not detected", as in the output of a mass spectrometer."""

from dataclasses import replace

import numpy as np

from kofdp.association.depth.scales import LARGEST_LOG, LEAST_FOR_MEDIAN, numeric_columns
from kofdp.design.columns.encoding import Encoded
from kofdp.findings import Finding, repaired

_LEAST_HOLE = 6  # doublings between 1 and the least value
_SPREADS = 3  # the same, in standard deviations of the typical feature


def zeros_as_gaps(table: Encoded) -> tuple[Encoded, list[Finding]]:
    """The `table` with gaps for its zeros, if those lie far below every other value.

    Counts run down to 1. Intensities start in the hundreds or the millions, and their logarithms well above 0.
    """
    columns = numeric_columns(table)
    columns = columns[np.fmin.reduce(table.values, axis=0)[columns] == 0]
    X = table.values[:, columns]
    positive = np.where(X > 0, X, np.nan)
    # A column of two values, such as a 0 or 1 for sex, keeps its zeros.
    varies = np.fmax.reduce(positive, axis=0) > np.fmin.reduce(positive, axis=0)
    if varies.sum() < LEAST_FOR_MEDIAN:
        return table, []
    least = float(np.nanmin(positive[:, varies]))
    if least < _LEAST_HOLE:
        return table, []
    logs = positive[:, varies]
    logs = np.log2(logs) if np.nanmax(logs) > LARGEST_LOG else logs
    if np.nanmin(logs) < max(_LEAST_HOLE, _SPREADS * np.median(np.nanstd(logs, axis=0))):
        return table, []
    is_gap = (X == 0) & (np.fmin.reduce(positive, axis=0) >= least / 2)
    values = table.values.copy()
    values[:, columns] = np.where(is_gap, np.nan, X)
    return replace(table, values=values), [repaired("depth.zeros", count=int(is_gap.sum()), least=least)]
