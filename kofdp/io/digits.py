"""How far a number may have been moved when it was written with few digits."""

import numpy as np

from kofdp._base.arrays import Array

_DIGITS = 7  # a number that has more counts as exact
_JUDGED = 2000


def half_unit(x: Array) -> Array:
    """Half a unit of each number's last digit that is not 0: 0.005 for 1.23, and 0.05 for 1.20. It is 0 for 0."""
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(np.abs(x))) - _DIGITS + 1)
        scaled = np.abs(x) / unit
        short = np.abs(scaled - np.round(scaled)) < 1e-6
    digits = np.where(short, np.round(scaled), 1).astype(np.int64)
    zeros = sum((digits % 10**k == 0).astype(int) for k in range(1, _DIGITS))
    return np.where(short, np.minimum(unit * 10.0**zeros, 1) / 2, 0)


def slack(x: Array) -> Array:
    """`half_unit` for a column of positive numbers, whose longest show how many decimals or digits all were given.

    >>> slack(np.array([0.5, 0.812, 0.004]))
    array([0.0005, 0.0005, 0.0005])
    """
    step, magnitude = max(len(x) // _JUDGED, 1), 10 ** np.floor(np.log10(x))
    own = half_unit(x[::step])
    by_decimals, by_digits = own.min(), magnitude * (own / magnitude[::step]).min()
    return np.maximum(np.maximum(by_decimals, by_digits), x / 10**_DIGITS)
