"""Names for the arrays that the modules pass around, and a reduction by group."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def group_maxima(values: Array, groups: Indices) -> Array:
    """For each group, the largest of its members' `values`, which are at least zero."""
    maxima = np.zeros(groups.max() + 1)
    np.maximum.at(maxima, groups, values)
    return maxima
